"""The `windfarm study` command, which executes the notebooks and publishes what they write as a folder of results.

command           the command from start to end; read this first
stages            which notebooks run, in what order and with what parameters
jupyter_kernels   executes notebooks through papermill
staging           keeps the last results whole until the new ones are complete
executed_copies   tidies the executed notebooks that are meant for committing
html_report       turns the executed notebook of results into report.html
"""
