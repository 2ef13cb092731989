"""The study: a replication of Butterwick et al. (2023), and its extension. The notebooks are its main user.

Notebooks import many of these modules by their paths, and users keep copies of those notebooks. Most
modules therefore stay side by side in this folder. By job, they are as follows.

Setting up
    settings        a study's parameters, their defaults, and the file that changes them
    parameters      the check that a notebook was given only parameters that it has
    plan            the farms and the series of runs that each experiment consists of
    paper           the results that the paper prints, and the lower bound that its model implies
    example         a tiny farm for showing the constraints and the moves

Running
    experiments     makes each experiment's runs, and writes them to a folder
    runner          spreads runs over processes, and reuses those that are stored
    results         reads and writes that folder
    running/        what a run is, and the machinery that computes and stores runs
    publishing/     the command `windfarm study`, which executes the notebooks and writes the report

Analysing
    statistics      summaries, significance tests and bootstrap intervals
    claims/         a verdict on each of the paper's findings
    contest         the comparison of simultaneous with sequential optimisation
    ranking         how reliably a study of the paper's size ranks the algorithms
    optima          the proved optima of the smallest instances, and the algorithms' gaps to them
    analysis/       agreement with the paper under each interpretation, and its entries below the bound

Presenting
    tables/         the tables
    figures/        the figures
    findings        sentences whose numbers are computed
    markup          a table as HTML, Markdown and LaTeX
    article         shows all of those in a notebook, and saves them

Keeping released notebooks working
    for_released_notebooks      functions that today's notebooks do not use
    released_names              keeps those functions reachable at their released paths
"""

import lazy_loader

# __init__.pyi lists the names that notebooks import from here. Each loads when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
