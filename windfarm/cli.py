"""The `windfarm` command: its options, and what becomes of an error. The work is in `windfarm.commands`."""

import argparse
import io
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from windfarm import __version__, terminal
from windfarm.errors import InfeasibleError, InputError

INFEASIBLE, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141
INSTANCE_HELP = "borssele-1 to borssele-4, an instance file (.toml) or a windIO plant (.yaml)"
CABLE_PATHS: dict[str, Any] = {"type": str.lower, "choices": ("straight", "bent"), "help": "whether cables may bend"}
EXIT_CODES = "Exit codes: 0 done; 1 infeasible, or no layout found; 2 bad input or a failed write; 130 interrupted."


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has € or a site's name
    try:
        options = parser().parse_args(argv)
        from windfarm import commands  # after parsing, so that help and a mistyped option answer at once

        with terminal.plain_warnings():
            code: int = getattr(commands, options.command)(options)
        sys.stdout.flush()
        return code
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except InfeasibleError as error:
        return _fail(error, INFEASIBLE)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return CLOSED_PIPE
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error, BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _fail(message: object, code: int) -> int:
    terminal.say(message)
    return code


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, takes no abbreviations, and reads `-500,200` as a value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # as argparse itself does in later Pythons

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="windfarm", description="Place offshore wind turbines and route their cables.", epilog=EXIT_CODES
    )
    top.add_argument("--version", action="version", version=f"windfarm {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, add_options in (
        ("init", "write a small example farm to start from", _init_options),
        ("check", "show how each input of an instance was read", _check_options),
        ("optimise", "place the turbines and route their cables", _optimise_options),
        ("route", "route the cables between turbines that are already placed", _route_options),
        ("evaluate", "score a layout and name each constraint that it breaks", _evaluate_options),
        ("study", "run the paper's study: its tables, its figures and a report", _study_options),
    ):
        description = f"{purpose[0].upper()}{purpose[1:]}."
        add_options(commands.add_parser(name, help=purpose, description=description, epilog=EXIT_CODES))
    return top


def _init_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR", type=_path, help="where to write farm.toml and its tables")


def _check_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("instance", metavar="INSTANCE", help=INSTANCE_HELP)
    command.add_argument("--json", action="store_true", help="print the reading as JSON")


def _optimise_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("instance", metavar="INSTANCE", help=INSTANCE_HELP)
    add("--out", metavar="DIR", type=_path, required=True, help="the folder for the layout, tables, map and report")
    add("--turbines", metavar="N|LOW:HIGH", type=_count, help="how many to place (default: as the instance says)")
    add("--start", metavar="LAYOUT", type=_path, help="a layout to start from; it need not be feasible")
    add("--exact", action="store_true", help="on a small set of sites, go on to a proof or a lower bound")
    _model_options(command)
    _search_options(command)


def _route_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("positions", metavar="POSITIONS", type=_path, help="a table of turbines, a .turb file, or a windIO plant")
    add("--cables", metavar="FILE", type=_path, help="cable types: a table or a .cbl file (default: the instance's)")
    add("--out", metavar="DIR", type=_path, required=True, help="the folder for the layout, tables, map and report")
    add("--instance", metavar="INSTANCE", help="take substations, cables, wind and constraints from this instance")
    add("--substation", metavar="X,Y", type=_point, action="append", default=[], help="a substation; may be repeated")
    add("--turbine-mw", metavar="MW", type=_number(float), help="nameplate output, for cables rated in MW or amperes")
    add("--max-feeders", metavar="N", type=_number(int), help="the most cables into each substation")
    add("--clearance", metavar="M", type=_number(float, zero=True), help="metres from a cable to any other turbine")
    add("--cable-paths", **CABLE_PATHS)
    add("--exact", action="store_true", help="go on with a MILP solver, and report a lower bound and the gap")
    _search_options(command)


def _evaluate_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("instance", metavar="INSTANCE", help=INSTANCE_HELP)
    add(
        "layout",
        metavar="LAYOUT",
        type=_path,
        nargs="?",
        help="a layout file or a results folder (default: the one in the instance)",
    )
    add("--turbines", metavar="N|LOW:HIGH", type=_count, help="how many are allowed (default: as the instance says)")
    add("--json", action="store_true", help="print the figures as JSON")
    _model_options(command)


def _study_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--out", metavar="DIR", type=_path, help="the folder for the results; the same command resumes there")
    add("--config", metavar="FILE", type=_path, help="a file of parameters, such as repeats, iterations and seed")
    add("--jobs", metavar="N", type=_number(int), help="cores to use (default: all)")
    add("--quick", action="store_true", help="run every notebook at a small size")
    add("--extended", action="store_true", help="add the extended experiments, such as sequential against simultaneous")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _model_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("model (default: as the instance says)").add_argument
    add("--cables", metavar="FILE", type=_path, help="a table of cable types that replaces the instance's")
    add("--cable-paths", **CABLE_PATHS)
    add("--wake", type=str.lower, choices=("jensen", "gaussian", "turbopark"), help="the wake model")
    add("--wake-decay", metavar="K", type=_number(float), help="how fast a wake widens")
    add("--directions", metavar="N", type=_number(int), help="how many wind directions to sum over")
    add("--rose", type=str.lower, choices=("nearest", "linear"), help="how a direction takes its wind from the sectors")


def _search_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("search (Ctrl-C stops it and writes the best so far)")
    budget = group.add_mutually_exclusive_group().add_argument
    budget("--seconds", metavar="S", type=_number(float), help="how long to search (default: 10)")
    budget("--iterations", metavar="N", type=_number(int), help="a budget that gives the same layout every time")
    group.add_argument("--seed", metavar="N", type=_number(int, zero=True), default=1, help="default: 1")
    group.add_argument("--jobs", metavar="N", type=_number(int), help="cores to use (default: all)")


def _number(kind: Callable[[str], float], *, zero: bool = False) -> Callable[[str], float]:
    """A parser of finite numbers above zero, or with `zero` from it."""

    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if 0 < value < math.inf or (zero and value == 0):
            return value
        wanted = f"a {'whole ' * (kind is int)}number {'of at least' if zero else 'above'} 0"
        raise argparse.ArgumentTypeError(f"must be {wanted}, not '{text}'")

    return parse


def _count(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", text)):
        raise argparse.ArgumentTypeError(f"must be a count such as 30 or a range such as 20:40, not '{text}'")
    return int(match[1]), int(match[2] or match[1])


def _point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not (math.isfinite(x) and math.isfinite(y)):
        raise argparse.ArgumentTypeError(f"must be two numbers such as 497620.7,5730622, not '{text}'")
    return x, y


def _path(text: str) -> str:
    if not text:  # an unset shell variable must not stand for the current folder
        raise argparse.ArgumentTypeError("must not be empty")
    return text
