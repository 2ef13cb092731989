"""The work of each subcommand of `windfarm`.

`windfarm.cli` parses the command line and calls the public function here that has the subcommand's name. That function
takes the parsed options, prints its result on stdout and returns the exit code. It imports what only it needs when it
is called, so that every command starts quickly.

An *instance* is a farm's description: a file, or the name of a built-in farm. The modules `facts` and `basis` supply
the figures and sentences that the terminal shares with the HTML report. *The paper* is Butterwick et al. (2023).
"""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import windfarm as wf
from windfarm import terminal
from windfarm.errors import abridged_list
from windfarm.model.farm import movable_substation_names
from windfarm.report import basis, facts

MAX_PRINTED_VIOLATIONS = 50  # the JSON output holds them all
DEFAULT_TERMINAL_SIZE = (120, 24)  # columns and lines, where the output does not go to a terminal
MIN_TERMINAL_COLUMNS = 60


def init(options: Namespace) -> int:
    """Write a small example farm into a folder, and print the command that optimises it."""
    from windfarm.io.instance.starter import write_example

    instance = write_example(Path(options.folder))
    words = ["windfarm", "optimise", str(instance), "--out", str(instance.parent / "out")]
    # shlex puts single quotes round a path with spaces, which cmd.exe would take as a part of the path.
    command = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    print(f"Wrote {instance} and its tables. Next:\n\n    {command}")
    return 0


def check(options: Namespace) -> int:
    """Load a farm and print how each of its input files was understood, as text or as JSON."""
    from windfarm.report import inputs

    farm = wf.load(options.instance)
    if options.json:
        reading = {"name": farm.name, "crs": farm.crs, **inputs.settings(farm), "inputs": inputs.describe(farm)}
        print(json.dumps(reading, indent=2))
        return 0

    sites = "free placement" if farm.placement == "free" else facts.counted(len(farm.sites), "site")
    print(f"{farm.name}: {sites}, in {farm.crs or 'metres of no stated system'}")
    width = max(shutil.get_terminal_size(DEFAULT_TERMINAL_SIZE).columns, MIN_TERMINAL_COLUMNS)
    for input_name, item, text in inputs.table(farm).itertuples(index=False):
        if input_name:  # only the first row of each input has its name
            print(f"\n{input_name}")
        print(textwrap.fill(text, width, initial_indent=f"  {item:<10}", subsequent_indent=" " * 12))
    return 0


def evaluate(options: Namespace) -> int:
    """Score a layout and print its figures and the constraints that it breaks. The exit code is 1 if it breaks any."""
    farm = _load_farm(options)
    layout = wf.read_layout(options.layout, farm) if options.layout else None  # None scores the instance's own
    evaluation = wf.evaluate(farm, layout)
    _warn_of_cables_outside(evaluation)
    if options.json:
        print(json.dumps(evaluation.to_dict(), indent=2))
    else:
        print(_evaluation_text(evaluation))
    return 0 if evaluation.feasible else 1


def optimise(options: Namespace) -> int:
    """Place a farm's turbines and route their cables, and write the design into the folder `--out`."""
    farm = _load_farm(options)
    start = wf.read_layout(options.start, farm) if options.start else None
    search = partial(wf.optimise, farm, start=start, exact=options.exact)
    return _search_and_save(search, farm.objective_unit, options)


def route(options: Namespace) -> int:
    """Route the cables between turbines at given positions, and write the design into the folder `--out`."""
    from windfarm.io.instance.route_input import read_routing

    farm = read_routing(
        options.positions,
        cables=options.cables,
        instance=options.instance,
        substations=options.substation,
        turbine_mw=options.turbine_mw,
        max_feeders=options.max_feeders,
        clearance=options.clearance,
        cable_paths=options.cable_paths,
    )
    search = partial(wf.route, farm, exact=options.exact)
    return _search_and_save(search, "€", options)  # the objective of routing is the cost of the cables


def study(options: Namespace) -> int:
    """Run the notebooks that reproduce the paper's study. The exit code is 1 if a notebook fails."""
    # The library that checks notebooks would import this package, if it is there, for a format that no notebook has.
    # That takes over a second. The entry None makes the import fail, which is allowed.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from windfarm.study.publishing.command import run_study
    from windfarm.study.publishing.jupyter_kernels import NotebookError

    try:
        outcome = run_study(
            options.out,
            config=options.config,
            jobs=options.jobs,
            quick=options.quick,
            extended=options.extended,
            scheduler=options.scheduler,
        )
    except NotebookError as error:
        terminal.print_message(error)
        return 1
    print(outcome)
    return 0


def _load_farm(options: Namespace) -> wf.Farm:
    """Load the farm that the command line names, with the settings that its options override."""
    farm = wf.load(options.instance, cables=options.cables, cable_paths=options.cable_paths)
    return farm.with_options(
        wake=options.wake,
        wake_decay=options.wake_decay,
        directions=options.directions,
        rose=options.rose,
        turbines=options.turbines,
    )


def _search_and_save(search: Callable[..., wf.Result], objective_unit: str, options: Namespace) -> int:
    """Run a search with the command line's budget, save and print what it finds, and return the exit code.

    `search` is `wf.optimise` or `wf.route`, with its farm already given. `objective_unit` is the unit in which the
    lines of progress give the objective. The exit code is 1 if the best layout is infeasible. The first Ctrl-C while
    the results are being written is ignored, since it may be a second press that was meant to stop the search.
    """
    from windfarm.report.folder import check_folder

    check_folder(options.out)  # before the search, so that no time is spent on a result that cannot be saved
    progress = terminal.progress_argument(partial(facts.objective_text, unit=objective_unit))
    result = search(
        progress=progress,
        seconds=options.seconds,
        iterations=options.iterations,
        seed=options.seed,
        jobs=options.jobs,
    )
    with terminal.ignoring_one_interrupt():
        report = _save_or_divert(result, Path(options.out).expanduser())
        _warn_of_cables_outside(result.best)
        print(_evaluation_text(result.best), *facts.remarks(result), f"Report: {report}", sep="\n")
    return 0 if result.best.feasible else 1


def _save_or_divert(result: wf.Result, folder: Path) -> Path:
    """Save a result into `folder`, or into a new subfolder if a file there is locked, and return the report's path.

    A user may open an earlier design's table in Excel while the search runs. That must not cost them the new design.
    """
    from windfarm.report.folder import FileInUseError

    try:
        return wf.save(result, folder)
    except FileInUseError as error:
        subfolder = tempfile.mkdtemp(prefix="new-", dir=folder)
        terminal.print_message(
            f"warning: {error.filename} is open in another program, so the results are in {subfolder}"
        )
        return wf.save(result, subfolder)


def _warn_of_cables_outside(evaluation: wf.Evaluation) -> None:
    """Print a warning if any straight cable of a layout leaves the farm's boundary.

    A straight cable is allowed to leave it, so no violation would tell the user. A farm whose cables may bend needs no
    warning, because there a cable that leaves its permitted area breaks a constraint.
    """
    for warning in facts.boundary_warnings(evaluation):
        terminal.print_message(f"warning: {warning}")


def _evaluation_text(evaluation: wf.Evaluation) -> str:
    """Describe a scored layout for the terminal: whether it is feasible, its figures, and the constraints it breaks."""
    verdict = "feasible" if evaluation.feasible else "infeasible"
    lines = [f"{evaluation.farm.name}: {verdict}"]
    lines += [f"  {label:<20}{value}" for label, value in _labelled_figures(evaluation)]
    if evaluation.violations:
        listed = abridged_list(evaluation.violations, MAX_PRINTED_VIOLATIONS, separator="\n", before_and="\n")
        if len(evaluation.violations) > MAX_PRINTED_VIOLATIONS:
            listed += ", which --json lists"
        lines.append(listed)
    return "\n".join(lines)


def _labelled_figures(evaluation: wf.Evaluation) -> list[tuple[str, str]]:
    """Return the figures that the terminal shows for a scored layout, each as a label and a formatted value."""
    figures = list(facts.key_figures(evaluation).items())
    if counts := basis.counts_by_type(evaluation):
        figures.append(("By type", facts.type_counts_text(counts)))
    for name in movable_substation_names(evaluation.farm):
        easting, northing = evaluation.substations[name]
        figures.append(("Substation", f"{name} at {easting:.0f}, {northing:.0f}"))
    # A search ranks layouts by a fast model that takes each turbine's thrust at the free wind speed. The *full model*
    # takes it at the waked speed. Where the key figures come from the full model, the search's value is shown too.
    if facts.uses_full_model(evaluation) and evaluation.objective is not None:
        figures.append(("Search objective", facts.objective_text(evaluation.objective, evaluation.objective_unit)))
    return figures
