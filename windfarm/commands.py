"""What each command does. Each returns its exit code, and imports only what it uses, so that it starts quickly."""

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
from typing import Any

import windfarm as wf
from windfarm import terminal
from windfarm.report import basis, facts

MOST_VIOLATIONS = 50  # to print; JSON holds them all


def init(options: Namespace) -> int:
    from windfarm.io.instance.starter import write_example

    instance = write_example(Path(options.folder))
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join  # cmd.exe keeps single quotes
    command = join(["windfarm", "optimise", str(instance), "--out", str(instance.parent / "out")])
    print(f"Wrote {instance} and its tables. Next:\n\n    {command}")
    return 0


def check(options: Namespace) -> int:
    from windfarm.report import inputs

    farm = wf.load(options.instance)
    if options.json:
        reading = {"name": farm.name, "crs": farm.crs, **inputs.settings(farm), "inputs": inputs.describe(farm)}
        print(json.dumps(reading, indent=2))
        return 0
    sites = "free placement" if farm.placement == "free" else f"{len(farm.sites):,} site{'s' * (len(farm.sites) > 1)}"
    print(f"{farm.name}: {sites}, in {farm.crs or 'metres of no stated system'}")
    width = max(shutil.get_terminal_size((120, 24)).columns, 60)
    for key, item, text in inputs.table(farm).itertuples(index=False):
        lines = textwrap.fill(text, width, initial_indent=f"  {item:<10}", subsequent_indent=" " * 12)
        print(f"\n{key}\n{lines}" if key else lines)
    return 0


def evaluate(options: Namespace) -> int:
    farm = _farm(options)
    evaluation = wf.evaluate(farm, wf.read_layout(options.layout, farm) if options.layout else None)
    _warn_of_cables(evaluation)
    print(json.dumps(evaluation.to_dict(), indent=2) if options.json else _describe(evaluation))
    return 0 if evaluation.feasible else 1


def optimise(options: Namespace) -> int:
    farm = _farm(options)
    start = wf.read_layout(options.start, farm) if options.start else None
    return _design(partial(wf.optimise, farm, start=start, exact=options.exact), farm.objective_unit, options)


def route(options: Namespace) -> int:
    from windfarm.io.instance.routing import read_routing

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
    return _design(partial(wf.route, farm, exact=options.exact), "€", options)


def study(options: Namespace) -> int:
    from windfarm.study.running.command import run_study
    from windfarm.study.running.kernels import NotebookError

    try:
        print(run_study(options.out, **_pick(options, "config", "jobs", "quick", "extended", "scheduler")))
    except NotebookError as error:
        terminal.say(error)
        return 1
    return 0


def _pick(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def _farm(options: Namespace) -> wf.Farm:
    farm = wf.load(options.instance, **_pick(options, "cables", "cable_paths"))
    return farm.with_options(**_pick(options, "wake", "wake_decay", "directions", "rose", "turbines"))


def _design(search: Callable[..., wf.Result], unit: str, options: Namespace) -> int:
    """Run a search whose objective is in `unit`, and write what it finds."""
    from windfarm.report.folder import check_folder

    check_folder(options.out)
    progress = terminal.progress(partial(facts.objective_text, unit=unit))
    with terminal.announcing_compilation():
        result = search(progress=progress, **_pick(options, "seconds", "iterations", "seed", "jobs"))
    with terminal.finishing():
        report = _save(result, Path(options.out).expanduser())
        _warn_of_cables(result.best)
        print(_describe(result.best), *facts.remarks(result), f"Report: {report}", sep="\n")
    return 0 if result.best.feasible else 1


def _save(result: wf.Result, folder: Path) -> Path:
    """A file that was opened in Excel during the search must not cost its result."""
    from windfarm.report.folder import FileInUseError

    try:
        return wf.save(result, folder)
    except FileInUseError as error:
        other = tempfile.mkdtemp(prefix="new-", dir=folder)
        terminal.say(f"warning: {error.filename} is open in another program, so the results are in {other}")
        return wf.save(result, other)


def _warn_of_cables(evaluation: wf.Evaluation) -> None:
    for note in facts.outside(evaluation):
        terminal.say(f"warning: {note}")


def _describe(evaluation: wf.Evaluation) -> str:
    broken = evaluation.violations
    lines = [f"{evaluation.farm.name}: {'feasible' if evaluation.feasible else 'infeasible'}"]
    lines += [f"  {name:<20}{value}" for name, value in facts.key_figures(evaluation).items()]
    if evaluation.farm.mixed:
        counts = basis.turbine_types(evaluation)[["Type", "Turbines"]].to_numpy()
        lines.append(f"  {'By type':<20}{', '.join(f'{count:,} × {name}' for name, count in counts)}")
    for station in (each for each in evaluation.farm.substations if each.movable and evaluation.farm.cabled):
        easting, northing = evaluation.substations[station.name]
        lines.append(f"  {'Substation':<20}{station.name} at {easting:.0f}, {northing:.0f}")
    if facts.on_full_model(evaluation) and evaluation.objective is not None:
        lines.append(
            f"  {'Search objective':<20}{facts.objective_text(evaluation.objective, evaluation.objective_unit)}"
        )
    lines += map(str, broken[:MOST_VIOLATIONS])
    if len(broken) > MOST_VIOLATIONS:
        lines.append(f"and {len(broken) - MOST_VIOLATIONS:,} more, which --json lists")
    return "\n".join(lines)
