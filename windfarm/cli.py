"""The `windfarm` command: its subcommands and their options, and the exit code that each error leads to.

The work of a subcommand is done by the function of the same name in `windfarm.commands`. An *instance* is a farm's
description: one of the built-in farms, or a file. *The paper* is Butterwick et al. (2023).
"""

import argparse
import io
import math
import os
import re
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from windfarm import __version__, terminal
from windfarm.errors import InfeasibleError, InputError

EXIT_INFEASIBLE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it
EXIT_CLOSED_PIPE = 141  # 128 + SIGPIPE

EXIT_CODES_HELP = (
    "Exit codes: 0 done; 1 infeasible, or no layout found; 2 bad input or a failed write; 130 interrupted."
)
INSTANCE_HELP = "borssele-1 to borssele-4, an instance file (.toml) or a windIO plant (.yaml)"
OUT_HELP = "the folder for the layout, tables, map and report"
JOBS_HELP = "cores to use (default: all)"
CABLE_PATHS_OPTION: dict[str, Any] = {
    "type": str.lower,
    "choices": ("straight", "bent"),
    "help": "whether cables may bend",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default that of this process, and return its exit code.

    An error that the user can put right is printed as one line, without a traceback.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show € or the letters of a site's name
    try:
        return _run_command(argv)
    except InputError as error:
        return _fail(error, EXIT_BAD_INPUT)
    except InfeasibleError as error:
        return _fail(error, EXIT_INFEASIBLE)
    except BrokenPipeError:
        # The reader of our output, such as `head`, has left. Unless stdout is redirected, Python complains on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_CLOSED_PIPE
    except OSError as error:
        if error.filename:
            return _fail(f"{error.filename}: {error.strerror}", EXIT_BAD_INPUT)
        return _fail(error.strerror or error, EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", EXIT_INTERRUPTED)


def _run_command(argv: Sequence[str] | None) -> int:
    """Parse a command line, call the function that it names in `windfarm.commands`, and return that one's exit code."""
    options = parser().parse_args(argv)
    from windfarm import commands  # imported after parsing, so that help and a mistyped option answer at once

    with terminal.plain_warnings():
        exit_code: int = getattr(commands, options.command)(options)
    sys.stdout.flush()  # so that a closed pipe is noticed while `main` can still handle it
    return exit_code


def _fail(message: object, exit_code: int) -> int:
    """Print an error's message, and return `exit_code` for `main` to pass on."""
    terminal.print_message(message)
    return exit_code


class _Parser(ArgumentParser):
    """A parser that reports a mistake in one line, takes no abbreviated options, and reads `-500,200` as a value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # Whatever begins like a negative number is a value and not an option, as in the argparse of later Pythons.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        """Raise `InputError`, where argparse would print its whole usage text and exit."""
        raise InputError(f"{message} (see `{self.prog} --help`)")


def parser() -> ArgumentParser:
    """Build the parser of the whole command line, with a subparser for each subcommand."""
    program = _Parser(
        prog="windfarm", description="Place offshore wind turbines and route their cables.", epilog=EXIT_CODES_HELP
    )
    program.add_argument("--version", action="version", version=f"windfarm {__version__}")
    subcommands = program.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, add_options in (
        ("init", "write a small example farm to start from", _add_init_options),
        ("check", "show how each input of an instance was read", _add_check_options),
        ("optimise", "place the turbines and route their cables", _add_optimise_options),
        ("route", "route the cables between turbines that are already placed", _add_route_options),
        ("evaluate", "score a layout and name each constraint that it breaks", _add_evaluate_options),
        ("study", "run the paper's study: its tables, its figures and a report", _add_study_options),
    ):
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        command = subcommands.add_parser(name, help=purpose, description=sentence, epilog=EXIT_CODES_HELP)
        add_options(command)
    return program


def _add_init_options(command: ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR", type=_parse_path, help="where to write farm.toml and its tables")


def _add_check_options(command: ArgumentParser) -> None:
    command.add_argument("instance", metavar="INSTANCE", help=INSTANCE_HELP)
    command.add_argument("--json", action="store_true", help="print the reading as JSON")


def _add_optimise_options(command: ArgumentParser) -> None:
    """Add the arguments of `windfarm optimise`, with the shared options for cables, wakes and the search."""
    add = command.add_argument
    add("instance", metavar="INSTANCE", help=INSTANCE_HELP)
    add("--out", metavar="DIR", type=_parse_path, required=True, help=OUT_HELP)
    add(
        "--turbines",
        metavar="N|LOW:HIGH",
        type=_parse_count_range,
        help="how many to place (default: as the instance says)",
    )
    add("--start", metavar="LAYOUT", type=_parse_path, help="a layout to start from; it need not be feasible")
    add("--exact", action="store_true", help="on a small set of sites, go on to a proof or a lower bound")
    _add_model_options(command)
    _add_search_options(command)


def _add_route_options(command: ArgumentParser) -> None:
    """Add the arguments of `windfarm route`. It needs no instance, so its options can describe a whole farm."""
    add = command.add_argument
    add("positions", metavar="POSITIONS", type=_parse_path, help="a table of turbines, a .turb file, or a windIO plant")
    add(
        "--cables",
        metavar="FILE",
        type=_parse_path,
        help="cable types: a table or a .cbl file (default: the instance's)",
    )
    add("--out", metavar="DIR", type=_parse_path, required=True, help=OUT_HELP)
    add("--instance", metavar="INSTANCE", help="take substations, cables, wind and constraints from this instance")
    add(
        "--substation",
        metavar="X,Y",
        type=_parse_point,
        action="append",
        default=[],
        help="a substation; may be repeated",
    )
    add(
        "--turbine-mw",
        metavar="MW",
        type=_number_parser(float),
        help="nameplate output, for cables rated in MW or amperes",
    )
    add("--max-feeders", metavar="N", type=_number_parser(int), help="the most cables into each substation")
    add(
        "--clearance",
        metavar="M",
        type=_number_parser(float, allow_zero=True),
        help="metres from a cable to any other turbine",
    )
    add("--cable-paths", **CABLE_PATHS_OPTION)
    add("--exact", action="store_true", help="go on with a MILP solver, and report a lower bound and the gap")
    _add_search_options(command)


def _add_evaluate_options(command: ArgumentParser) -> None:
    """Add the arguments of `windfarm evaluate`, with the shared options for cables and wakes."""
    add = command.add_argument
    add("instance", metavar="INSTANCE", help=INSTANCE_HELP)
    add(
        "layout",
        metavar="LAYOUT",
        type=_parse_path,
        nargs="?",
        help="a layout file or a results folder (default: the one in the instance)",
    )
    add(
        "--turbines",
        metavar="N|LOW:HIGH",
        type=_parse_count_range,
        help="how many are allowed (default: as the instance says)",
    )
    add("--json", action="store_true", help="print the figures as JSON")
    _add_model_options(command)


def _add_study_options(command: ArgumentParser) -> None:
    """Add the arguments of `windfarm study`, which runs the notebooks that reproduce the paper."""
    add = command.add_argument
    add("--out", metavar="DIR", type=_parse_path, help="the folder for the results; the same command resumes there")
    add("--config", metavar="FILE", type=_parse_path, help="a file of parameters, such as repeats, iterations and seed")
    add("--jobs", metavar="N", type=_number_parser(int), help=JOBS_HELP)
    add("--quick", action="store_true", help="run every notebook at a small size")
    add("--extended", action="store_true", help="add the extended experiments, such as sequential against simultaneous")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _add_model_options(command: ArgumentParser) -> None:
    """Add the options that override an instance's cables and wake model, which `optimise` and `evaluate` share."""
    add = command.add_argument_group("model (default: as the instance says)").add_argument
    add("--cables", metavar="FILE", type=_parse_path, help="a table of cable types that replaces the instance's")
    add("--cable-paths", **CABLE_PATHS_OPTION)
    add("--wake", type=str.lower, choices=("jensen", "gaussian", "turbopark"), help="the wake model")
    add("--wake-decay", metavar="K", type=_number_parser(float), help="how fast a wake widens")
    add("--directions", metavar="N", type=_number_parser(int), help="how many wind directions to sum over")
    add("--rose", type=str.lower, choices=("nearest", "linear"), help="how a direction takes its wind from the sectors")


def _add_search_options(command: ArgumentParser) -> None:
    """Add the options for a search's budget, seed and cores, which `optimise` and `route` share."""
    group = command.add_argument_group("search (Ctrl-C stops it and writes the best so far)")
    budget = group.add_mutually_exclusive_group()
    budget.add_argument("--seconds", metavar="S", type=_number_parser(float), help="how long to search (default: 10)")
    budget.add_argument(
        "--iterations", metavar="N", type=_number_parser(int), help="a budget that gives the same layout every time"
    )
    group.add_argument("--seed", metavar="N", type=_number_parser(int, allow_zero=True), default=1, help="default: 1")
    group.add_argument("--jobs", metavar="N", type=_number_parser(int), help=JOBS_HELP)


def _number_parser(number_type: type[int] | type[float], *, allow_zero: bool = False) -> Callable[[str], float]:
    """Return a function that reads an option's text as a finite number above zero, or with `allow_zero` from zero."""
    noun = "whole number" if number_type is int else "number"
    limit = "of at least 0" if allow_zero else "above 0"

    def parse(text: str) -> float:
        """Convert `text` to a number, or raise the error that argparse shows beside the option's name."""
        try:
            value = number_type(text)
        except ValueError:
            value = math.nan  # fails the test below
        if 0 < value < math.inf or (allow_zero and value == 0):
            return value
        raise argparse.ArgumentTypeError(f"must be a {noun} {limit}, not '{text}'")

    return parse


def _parse_count_range(text: str) -> tuple[int, int]:
    """Read "20:40" as the fewest and the most turbines, (20, 40), and "30" as (30, 30).

    Only the form is checked here. The farm that is given the range refuses one such as 0 or 40:20.
    """
    match = re.fullmatch(r"(?P<low>\d{1,9})(?::(?P<high>\d{1,9}))?", text)
    if not match:
        raise argparse.ArgumentTypeError(f"must be a count such as 30 or a range such as 20:40, not '{text}'")
    return int(match["low"]), int(match["high"] or match["low"])


def _parse_point(text: str) -> tuple[float, float]:
    """Read "X,Y" as a finite easting and northing."""
    try:
        easting, northing = map(float, text.split(","))
    except ValueError:
        easting, northing = math.nan, math.nan  # fails the test below
    if not (math.isfinite(easting) and math.isfinite(northing)):
        raise argparse.ArgumentTypeError(f"must be two numbers such as 497620.7,5730622, not '{text}'")
    return easting, northing


def _parse_path(text: str) -> str:
    """Refuse an empty path, so that an unset shell variable cannot come to stand for the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("must not be empty")
    return text
