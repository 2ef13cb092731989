"""What a notebook of the study relies on while it makes its runs. `windfarm.study.runner` puts the parts together.

run_series          describes a run completely, and makes it
plugins             reads a researcher's own heuristics from a file
store               keeps finished runs on disk, so that none is computed twice
processes           starts worker processes that never outlive their parent
progress            reports how many runs are done
notebook_messages   shows the notebook's reader plain errors, and why it has stopped
"""
