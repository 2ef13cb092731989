"""From a column's cells to numbers in the model's unit."""

import re
from collections.abc import Callable
from math import isfinite, nan
from typing import NamedTuple

from windfarm.errors import InputError
from windfarm.io.formats.tables.cells import Cell, Number, as_text
from windfarm.io.formats.tables.columns import Column, squash, unit_text

_GAP = re.compile(r"|-?(nan|inf)|n[/.]?a\.?|#n/a|#(value|div/0|num)!|null|none|-{1,3}|mm?|missing|vrb", re.IGNORECASE)
_GAP_CODE = re.compile(
    r"9{2,}0?(\.9+)?|9\.9+|8{3,}|[67]999|3276[78]|65535|.*e\+[2-9]\d"
)  # loggers' and weather services'


class UnitError(InputError):
    """Perhaps the reader has the column in the wrong unit."""


class Converter(NamedTuple):
    column: Column
    unit: str  # of the header, as `squash` leaves it
    marks: Callable[[], set[str]]  # the decimal marks that other numbers show
    decimal: str | None  # that of the format
    gaps: bool

    def value(self, cell: Cell, number: Number) -> float:
        """NaN for a gap, where those are allowed."""
        column, shown = self.column, as_text(cell)
        if self.gaps and _GAP.fullmatch(shown):
            return nan
        if cell == "":
            raise InputError("the cell is empty")
        if column.label and (written := column.label(shown)) is not None:
            lettered = re.search("^[NSEW]|[NSEW]$", shown, re.IGNORECASE)  # a compass point or a hemisphere
            factor = 1 if lettered else (column.units or {}).get(self.unit, 1)
        elif number.values:
            factor = self._factor(number.unit, shown)
            written = self._choose(number, column.high / abs(factor), shown)
        else:
            raise InputError(f"'{shown:.60}' is not a number")
        if written < 0 and factor < 0:
            raise UnitError(f"{shown} is negative under a header that says west or south, which may be said twice")
        if isfinite(value := written * factor) and column.low <= value <= column.high:
            return value
        if self.gaps and column.measured and _GAP_CODE.fullmatch(f"{abs(written):.8g}"):
            return nan
        if value < 0 <= column.low:
            raise InputError(f"{column.name} cannot be negative, as {shown} is")
        limits = f"{column.low:,g} to {column.high:,g}"
        raise UnitError(f"{shown} is out of range for {column.name} ({limits}); is its unit in the header?")

    def _choose(self, number: Number, high: float, shown: str) -> float:
        """Settle 1.234 or 1,234 by the other numbers, the format or the column's range."""
        values = number.values
        if not number.ambiguous:
            return next(iter(values.values()))
        small, large = sorted(values.values(), key=abs)
        if len(marks := self.marks()) == 1:
            return values[next(iter(marks))]
        if abs(large) > high or (not marks and values.get(self.decimal or "") == small):
            return small
        raise InputError(
            f"'{shown}' may mean {small:g} or {large:g}, and the table does not show which; "
            "leave out the thousands separator, or add a fourth decimal"
        )

    def _factor(self, typed: str, shown: str) -> float:
        """The conversion for a cell, from the header's unit and the one `typed` beside the number."""
        unit, units, own = self.unit, self.column.units or {}, squash(typed) if typed else ""
        if not typed or (own == "eur" and (unit or "per").startswith(("eur", "per")) and "eurperm" in units):
            return units.get(unit, 1)  # "€145" under "cost per m" adds nothing
        if own not in units:
            raise InputError(f"'{shown:.60}' cannot be read: {unit_refused(self.column, own or typed)}")
        if unit and units[own] != units[unit]:
            raise InputError(f"'{shown}' is not in the unit that the header gives")
        return units[own]


def unit_refused(column: Column, unit: str) -> str:
    usual: dict[float, str] = {}
    for name, factor in (column.units or {}).items():
        usual.setdefault(factor, unit_text(name))
    takes = f"use {' or '.join(list(usual.values())[:4])}" if usual else "it has none"
    return f"the unit '{unit_text(unit)}' cannot be converted for {column.name}; {takes}"
