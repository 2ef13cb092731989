"""Converting a table's cells to numbers in the model's units. `InputTable.numbers` uses this.

There are two steps. `parse_number` reads one cell alone. That may leave two values, because the
*decimal mark* may be a point or a comma, with the other one grouping thousands: "1,234" is either
1.234 or 1234. `CellConverter` then chooses with the help of the rest of the table, applies the unit
and checks the range.

A *gap* is a missing value, such as an empty cell, "NaN", or a data logger's -999.

The *model's unit* is the one in which windfarm computes, such as m or MW. A unit is *normalised* if it
is spelt as `normalise_label` spells it: "€/m" becomes "eurperm".

A `Column` says what its cells may hold. Its `factors` convert each normalised unit to the model's, in
which valid values lie from `low` to `high`. It is `measured` if it may come from instruments. A factor
is negative under a header such as "Longitude (W)", where 3.5 means -3.5 degrees east.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from math import isfinite, nan
from typing import NamedTuple

from windfarm.errors import InputError
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.rows import Cell, as_text
from windfarm.io.formats.tables.units import MONEY_UNITS, normalise_label, unit_text

_MAX_NUMBER_LENGTH = 100  # characters
_CURRENCY_DIGITS_UNIT = re.compile(r"([€$£]?) *([+-]?[\d.,' ]*\d\.?(?:[eE][+-]?\d+)?) *([^\d.,].*)?")
_GAP_WORD = re.compile(
    r"|-?(nan|inf)|n[/.]?a\.?|#n/a|#(value|div/0|num)!|null|none|-{1,3}|mm?|missing|vrb", re.IGNORECASE
)
# What data loggers and weather services write for a gap: 99, 999.9, 8888, 32767, 1e+20 and the like.
_GAP_CODE = re.compile(r"9{2,}0?(\.9+)?|9\.9+|8{3,}|[67]999|3276[78]|65535|.*e\+[2-9]\d")


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Return the pattern of a number with these marks. Spaces or apostrophes may group thousands too."""
    decimals = rf"([{decimal_mark}]\d*)?"
    grouped = rf"[1-9]\d{{0,2}}([{thousands_mark}' ]\d{{3}})+{decimals}"
    ungrouped = rf"\d*{decimals}([eE][+-]?\d+)?"
    return re.compile(rf"[+-]?({grouped}|{ungrouped})")


_PATTERN_BY_DECIMAL_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class ParsedNumber(NamedTuple):
    """What one cell may mean as a number."""

    values: dict[str, float]  # by each decimal mark that fits the cell; empty if the cell is no number
    unit: str = ""  # as it was typed beside the number

    @property
    def is_ambiguous(self) -> bool:
        """Whether the value depends on which decimal mark is meant, as for 1.234 and 1,234."""
        return len(set(self.values.values())) > 1


@lru_cache(maxsize=4096)
def parse_number(cell: Cell) -> ParsedNumber:
    """Return a cell's value under each decimal mark that fits it, with any unit typed in the cell."""
    if not isinstance(cell, str):  # it is a number already, so the decimal mark makes no difference
        return ParsedNumber({".": cell, ",": cell})
    if len(cell) > _MAX_NUMBER_LENGTH:
        return ParsedNumber({})
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    match = _CURRENCY_DIGITS_UNIT.fullmatch(text)
    if match is None:
        return ParsedNumber({})
    currency, digits, unit = match.groups("")

    values = {}
    has_digit_before_exponent = re.match(r"[^eE]*\d", digits)
    for mark, pattern in _PATTERN_BY_DECIMAL_MARK.items():
        if has_digit_before_exponent and pattern.fullmatch(digits):
            ungrouped = re.sub(rf"[^\deE+\-{mark}]", "", digits)
            values[mark] = float(ungrouped.replace(",", "."))
    if unit in ("k", "M", "m"):  # "€5k" is in k€ and "€5m" in millions, whereas "€5/m" is in €/m.
        return ParsedNumber(values, unit + currency)
    return ParsedNumber(values, currency + unit)


def evident_decimal_marks(numbers: Iterable[ParsedNumber]) -> set[str]:
    """Return the decimal marks that these numbers prove to be in use, as "0,5" proves the comma."""
    return {mark for number in numbers if len(number.values) == 1 for mark in number.values}


class UnitError(InputError):
    """A value that is impossible as it was read, perhaps because its column is in another unit."""


class CellConverter(NamedTuple):
    """A converter of one column's cells to numbers. Its errors leave the caller to say which cell."""

    column: Column
    header_unit: str  # normalised, and one of `column.factors`; or "" if none is stated
    # Returns the decimal marks that other numbers prove. That may scan the table, so it is done on demand.
    table_marks: Callable[[], set[str]]
    format_mark: str | None  # the decimal mark that the file's format implies, if any
    allow_gaps: bool

    def convert(self, cell: Cell, number: ParsedNumber) -> float:
        """Return a cell's value in the model's unit, or NaN for a gap. `number` is the cell, parsed.

        Raises an `InputError` if the cell is no number, is ambiguous, or is a gap where none is
        allowed. The error is a `UnitError` if a wrong unit could be the cause, as for a value that is
        too large.
        """
        text = as_text(cell)
        if self.allow_gaps and _GAP_WORD.fullmatch(text):
            return nan
        if cell == "":
            raise InputError("the cell is empty")
        written, factor = self._written_value_and_factor(text, number)
        if written < 0 and factor < 0:
            raise UnitError(f"{text} is negative under a header that says west or south, which may be said twice")

        column = self.column
        value = written * factor
        if isfinite(value) and column.low <= value <= column.high:
            return value
        # A code counts as a gap only here, where it is out of range and so cannot be a true value.
        if self.allow_gaps and column.measured and _GAP_CODE.fullmatch(f"{abs(written):.8g}"):
            return nan
        if value < 0 <= column.low:
            raise InputError(f"{column.name} cannot be negative, as {text} is")
        limits = f"{column.low:,g} to {column.high:,g}"
        raise UnitError(f"{text} is out of range for {column.name} ({limits}); is its unit in the header?")

    def _written_value_and_factor(self, text: str, number: ParsedNumber) -> tuple[float, float]:
        """Return the number that a cell's `text` gives, and the factor that converts it to the model's unit.

        The column's own notation, such as NNE or 54°30'N, is tried before ordinary numbers.
        `column.label` is the function that parses it.
        """
        column = self.column
        if column.label and (written := column.label(text)) is not None:
            # A compass point or a hemisphere fixes the unit and the sign, whatever the header says.
            has_compass_letter = re.search("^[NSEW]|[NSEW]$", text, re.IGNORECASE)
            return written, 1 if has_compass_letter else column.factors.get(self.header_unit, 1)
        if not number.values:
            raise InputError(f"'{text:.60}' is not a number")
        factor = self._unit_factor(number.unit, text)
        return self._choose_value(number, column.high / abs(factor), text), factor

    def _choose_value(self, number: ParsedNumber, largest_valid: float, text: str) -> float:
        """Return a number's value, deciding whether a cell such as "1,234" means 1.234 or 1234.

        If the table's other numbers all use one decimal mark, that mark decides. Otherwise the smaller
        value is taken in two cases: if the larger one exceeds `largest_valid`, and if no number shows a
        mark but the one that the file's format implies gives the smaller value. In any other case the
        cell is refused, since a wrong guess would be out by a factor of 1,000.
        """
        if not number.is_ambiguous:
            return next(iter(number.values.values()))
        marks = self.table_marks()
        if len(marks) == 1:
            (mark,) = marks
            return number.values[mark]
        smaller, larger = sorted(number.values.values(), key=abs)
        format_gives_smaller = number.values.get(self.format_mark or "") == smaller
        if abs(larger) > largest_valid or (not marks and format_gives_smaller):
            return smaller
        raise InputError(
            f"'{text}' may mean {smaller:g} or {larger:g}, and the table does not show which; "
            "leave out the thousands separator, or add a fourth decimal"
        )

    def _unit_factor(self, typed_unit: str, text: str) -> float:
        """Return the factor to the model's unit for the cell `text`, which has `typed_unit` or none.

        A unit in the cell must agree with the header's, if the header has one. If neither states a unit,
        the number is taken to be in the model's.
        """
        factors = self.column.factors
        cell_unit = normalise_label(typed_unit) if typed_unit else ""
        if not typed_unit or (cell_unit == "eur" and self._is_in_euros_per_length()):
            return factors.get(self.header_unit, 1)  # The € of "€145" adds nothing to "cost per m".
        if cell_unit in MONEY_UNITS and self.header_unit.startswith(f"{cell_unit}per"):
            return factors[self.header_unit]  # Nor does the k€ of "145 k€" add to "cost [k€/km]".
        if cell_unit not in factors:
            cause = unconvertible_unit_message(self.column, cell_unit or typed_unit)
            raise InputError(f"'{text:.60}' cannot be read: {cause}")
        if self.header_unit and factors[cell_unit] != factors[self.header_unit]:
            raise InputError(f"'{text}' is not in the unit that the header gives")
        return factors[cell_unit]

    def _is_in_euros_per_length(self) -> bool:
        """Return whether the column is a cost per length, in plain euros and not in thousands of them."""
        is_cost_per_length = "eurperm" in self.column.factors
        return is_cost_per_length and (not self.header_unit or self.header_unit.startswith(("eur", "per")))


def unconvertible_unit_message(column: Column, unit: str) -> str:
    """Return a message that `column` cannot be read in `unit`, with up to four units that would do."""
    spelling_by_factor: dict[float, str] = {}
    for spelling, factor in column.factors.items():
        spelling_by_factor.setdefault(factor, unit_text(spelling))
    examples = list(spelling_by_factor.values())[:4]
    remedy = f"use {' or '.join(examples)}" if examples else "it has none"
    return f"the unit '{unit_text(unit)}' cannot be converted for {column.name}; {remedy}"
