"""A table under its header. Every complaint names the file, the row, the column and the cause."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property
from itertools import compress, zip_longest
from math import isfinite, nan

import numpy as np
from numpy.typing import NDArray

from windfarm.errors import InputError
from windfarm.io.formats.tables.cells import NO, YES, Cell, Number, as_text, decimal_marks, parse_number
from windfarm.io.formats.tables.columns import UNIT_WORDS, Column, Match, squash, words
from windfarm.io.formats.tables.sheets import HEAD, Row, Sheet, Source, read_sheet
from windfarm.io.messages import error_at, warn_at
from windfarm.limits import MAX_ROWS
from windfarm.model.arrays import Floats

TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "-")


def read_table(source: Source | Sheet, what: str, columns: Sequence[Column], most: int = MAX_ROWS) -> "Table":
    """The header is the first row that names the most of `columns`. Anything above it is a title."""
    sheet = source if isinstance(source, Sheet) else find_sheet(source, what, columns, most)
    head = sheet.rows[: 1 if sheet.rows[0].number == 0 else HEAD]  # row 0 is a header that no file holds
    scores = [_named(row, columns) for row in head]
    table = Table(sheet, scores.index(max(scores)), columns)
    if not table.rows:
        raise table.error("there are no rows below the header")
    return table


def find_sheet(source: Source, what: str, columns: Sequence[Column], most: int = MAX_ROWS) -> Sheet:
    """The cells of `source`, under the delimiter or in the worksheet that has the most of `columns`."""
    return read_sheet(source, what, lambda rows: max((_named(row, columns) for row in rows), default=0), most)


def _named(row: Row, columns: Sequence[Column]) -> int:
    headers = [cell for cell in row.cells[:200] if isinstance(cell, str) and not cell[:1].isdigit()]
    return sum(any(column.match(cell) for cell in headers) for column in columns)


class Table:
    """Rows are given by their index among the data, and columns as a `Column` or by their position."""

    def __init__(self, sheet: Sheet, header: int, columns: Sequence[Column] = ()) -> None:
        self.sheet, self.name = sheet, sheet.name
        self.header_row, self.header = sheet.rows[header]
        self.rows = sheet.rows[header + 1 :]
        self._take_units_row(columns)
        self._drop_totals_row()
        self._check_widths()
        self._found = {column: found for column in columns if (found := self._find(column))}
        self._missing = [column for column in columns if column not in self._found]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: Column) -> bool:
        return column in self._found

    @property
    def unread(self) -> list[str]:
        """The headers that no reader asked for."""
        taken = {position for position, _ in self._found.values()}
        return [as_text(cell) for position, cell in enumerate(self.header) if position not in taken and cell != ""]

    def only(self, keep: Iterable[bool]) -> "Table":
        part = copy(self)
        part.rows = list(compress(self.rows, keep))
        return part

    def place(self, row: int) -> str:
        return f"{self.sheet.row_word} {self.rows[row].number}"

    def error(self, cause: object, row: int | None = None, column: Column | int | None = None) -> InputError:
        place = self.name if row is None else f"{self.name}, {self.place(row)}"
        if column is not None:
            position = self._position(column)
            title = as_text(self.header[position])
            place += f", column '{title}'" if title else f", column {position + 1}"
        return error_at(place, cause)

    def missing(self, wanted: str) -> InputError:
        headers = ", ".join(as_text(cell)[:40] for cell in self.header[:15] if cell != "")
        place = f"{self.name}, row {self.header_row}" if self.header_row else self.name
        return error_at(place, f"there is no column for {wanted}; the header has: {headers}")

    def warn_of_near_misses(self, *columns: Column) -> None:
        """An optional column under a name that is not understood must not go unnoticed."""
        for column in columns:
            for header in filter(column.resembles, self.unread if column in self._missing else []):
                warn_at(self.name, f"column '{header}' is not read; if it is meant as {column.name}, name it so")

    def cells(self, column: Column | int) -> list[Cell]:
        position = self._position(column)
        return [row.cells[position] if position < len(row.cells) else "" for row in self.rows]

    def texts(self, column: Column | int, *, gaps: bool = False) -> list[str]:
        texts = [as_text(cell) for cell in self.cells(column)]
        if not gaps and "" in texts:
            raise self.error("the cell is empty", texts.index(""), column)
        return texts

    def indices(self, column: Column | int, sites: Sequence[str]) -> list[int]:
        """Which of `sites` each row names. Letter case matters only where it tells two of them apart."""
        uses = Counter(name.casefold() for name in sites)
        index = {name.casefold(): position for position, name in enumerate(sites) if uses[name.casefold()] == 1}
        index |= {name: position for position, name in enumerate(sites)}
        names = [name if name in index else name.casefold() for name in self.texts(column)]
        for row, name in enumerate(names):
            if name not in index:
                raise self.error(f"there is no site '{self.texts(column)[row]}'", row, column)
        return [index[name] for name in names]

    def flags(self, column: Column) -> NDArray[np.bool_]:
        answers = [text.casefold() for text in self.texts(column, gaps=True)]
        for row, answer in enumerate(answers):
            if answer not in YES and answer not in NO:
                raise self.error(f"'{answer}' is neither yes nor no (or 1 or 0)", row, column)
        return np.array([answer in YES for answer in answers], bool)

    def has_unit(self, column: Column) -> bool:
        """Whether the header or a cell states one."""
        return any(parse_number(cell).unit for cell in self.cells(column)) or bool(self._found[column][1])

    def numbers(self, column: Column, *, gaps: bool = False, at: int | None = None, unit: str = "") -> Floats:
        """A column in the model's unit; NaN for an allowed gap. `at` and `unit` place one that has no name."""
        position = self._position(column if at is None else at)
        unit = self._found[column][1] if at is None else unit
        if unit and unit not in (column.units or {}):
            raise self.error(_unit_refused(column, unit), column=position)
        cells = self.cells(position)
        numbers = {cell: parse_number(cell) for cell in dict.fromkeys(cells)}
        marks, values = decimal_marks(list(numbers.values())), {}
        for cell, number in numbers.items():
            try:
                gap = gaps and str(cell).casefold() in GAPS
                values[cell] = nan if gap else self._value(cell, number, column, unit, marks)
            except InputError as error:
                raise self.error(error, cells.index(cell), position) from None
        return np.array([values[cell] for cell in cells])

    def counts(self, column: Column, *, gaps: bool = False) -> list[int | None]:
        values = self.numbers(column, gaps=gaps)
        for row in np.flatnonzero(values % 1 > 0).tolist():
            raise self.error(f"{values[row]:g} is not a whole number", row, column)
        return [None if np.isnan(value) else int(value) for value in values]

    def check_distinct(self, keys: Iterable[Hashable], column: Column | int) -> None:
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                text = self.texts(column)[row]
                raise self.error(f"'{text}' repeats {self.place(first[key])}", row, column)

    def _value(self, cell: Cell, number: Number, column: Column, unit: str, marks: set[str]) -> float:
        units, shown = column.units or {}, as_text(cell)
        if cell == "":
            raise InputError("the cell is empty")
        if column.label and (value := column.label(shown)) is not None:
            return value * (units.get(unit, 1) if number.values else 1)
        if not number.values:
            raise InputError(f"'{shown:.60}' is not a number")
        factor = _factor(column, unit, number.unit, shown)
        value = self._choose(number, marks, column.high / factor, shown) * factor
        if value < 0 <= column.low:
            raise InputError(f"{column.name} cannot be negative, as {shown} is")
        if not (isfinite(value) and column.low <= value <= column.high):
            limits = f"{column.low:,g} to {column.high:,g}"
            raise InputError(f"{shown} is out of range for {column.name} ({limits}); is its unit in the header?")
        return value

    def _choose(self, number: Number, marks: set[str], high: float, shown: str) -> float:
        """Settle 1.234 or 1,234 by its column, else the table's other numbers, the format or the column's range."""
        values = number.values
        if not number.ambiguous:
            return next(iter(values.values()))
        small, large = sorted(values.values(), key=abs)
        marks = marks or self._decimal_marks
        if len(marks) == 1:
            return values[next(iter(marks))]
        if abs(large) > high or (not marks and values.get(self.sheet.decimal or "") == small):
            return small
        raise InputError(
            f"'{shown}' may mean {small:g} or {large:g}, and the table does not show which; "
            "leave out the thousands separator, or add a fourth decimal"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = [position for column, (position, _) in self._found.items() if column.units is not None]
        cells = {cell for position in numeric or range(1, len(self.header)) for cell in self.cells(position)}
        return decimal_marks([parse_number(cell) for cell in cells])

    def _position(self, column: Column | int) -> int:
        if not isinstance(column, Column):
            return column
        if column not in self._found:
            raise self.missing(column.name)
        return self._found[column][0]

    def _find(self, column: Column) -> tuple[int, str] | None:
        matches: dict[int, Match] = {}
        for position, cell in enumerate(self.header):
            if match := column.match(cell):
                matches[position] = match
        if not matches:
            return None
        first, *rivals = [at for at, match in matches.items() if match.rank == min(matches.values()).rank]
        if rivals:
            both = f"'{self.header[first]}' and '{self.header[rivals[0]]}'"
            raise self.error(f"the columns {both} could both be {column.name}; remove or rename one")
        return first, matches[first].unit

    def _take_units_row(self, columns: Sequence[Column]) -> None:
        units = self.rows[0].cells if self.rows else []
        if any(parse_number(cell).values for cell in units):
            return
        pairs = list(zip_longest(self.header, units[: len(self.header)], fillvalue=""))
        merged = [_with_unit(title, str(unit)) for title, unit in pairs]
        matches = ((column, column.match(title)) for title in set(merged) - set(self.header) for column in columns)
        numeric = any(column.units is not None and any(map(column.match, self.header)) for column in columns)
        only_units = numeric and all(set(words(str(unit))) <= UNIT_WORDS for unit in units)
        if len(self.rows) > 1 and (
            only_units or any(match and match.unit in (column.units or {}) for column, match in matches)
        ):
            self.header, self.rows = merged, self.rows[1:]

    def _drop_totals_row(self) -> None:
        if len(self.rows) > 1 and TOTAL.fullmatch(next(str(cell) for cell in self.rows[-1].cells if cell != "")):
            warn_at(f"{self.name}, {self.place(-1)}", "this looks like a row of totals, so it is left out")
            self.rows = self.rows[:-1]

    def _check_widths(self) -> None:
        width = len(self.header)
        for row, (_, cells) in enumerate(self.rows if width > 1 else []):
            if len(cells) > width and any(cell != "" for cell in cells[width:]):
                cause = f"it has {len(cells)} cells under a header of {width}; does a number or a name hold a comma?"
                raise self.error(cause, row)


def _with_unit(title: Cell, unit: str) -> Cell:
    """A header joined to the cell below it, but for what the header already says: 'cost_per_m' over '€/m'."""
    new = [word for word in words(unit) if word not in words(str(title))]
    return f"{title} [{unit if len(new) == len(words(unit)) else ' '.join(new)}]" if new else title


def _factor(column: Column, unit: str, typed: str, shown: str) -> float:
    """The conversion for a cell, from the header's `unit` and the one `typed` beside the number."""
    units, own = column.units or {}, squash(typed) if typed else ""
    if not typed or (own == "eur" and (unit or "per").startswith(("eur", "per")) and "eurperm" in units):
        return units.get(unit, 1)  # "€145" under "cost per m" adds nothing
    if own not in units:
        raise InputError(f"'{shown:.60}' cannot be read: {_unit_refused(column, own or typed)}")
    if unit and units[own] != units[unit]:
        raise InputError(f"'{shown}' is not in the unit that the header gives")
    return units[own]


def _unit_refused(column: Column, unit: str) -> str:
    usual: dict[float, str] = {}
    for name, factor in (column.units or {}).items():
        usual.setdefault(factor, name)
    takes = f"use {' or '.join(list(usual.values())[:4])}" if usual else "it has none"
    unit, takes = (re.sub(r"per(?=[a-z])(?!cent|mille|es?\b)", "/", text) for text in (unit, takes))
    return f"the unit '{unit}' cannot be converted for {column.name}; {takes}"
