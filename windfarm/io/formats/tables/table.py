"""A table under its header. Every complaint names the file, the row, the column and the cause."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfarm.errors import InputError, unknown
from windfarm.io.formats.tables.cells import NO, UNCALCULATED, YES, Cell, as_text, decimal_marks, parse_number
from windfarm.io.formats.tables.columns import Column, Match, squash, unit_text
from windfarm.io.formats.tables.header import header_index, with_heights_above, with_subheaders, without_footer
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.tables.sheets import Source, read_sheet
from windfarm.io.formats.tables.values import Converter, UnitError, unit_refused
from windfarm.io.messages import error_at, record, warn_at
from windfarm.limits import MAX_ROWS
from windfarm.model.arrays import Floats
from windfarm.model.reading import ColumnRead


def read_table(source: Source | Sheet, what: str, columns: Sequence[Column], most: int = MAX_ROWS) -> "Table":
    """Anything above the header is a title."""
    sheet = source if isinstance(source, Sheet) else read_sheet(source, what, columns, most)
    table = Table(sheet, header := header_index(sheet, columns), columns)
    if not table.rows:
        raise table.error("there are no rows below the header")
    if header:
        record().leave_out([f"{header} row{'s' * (header > 1)} above the header"])
    return table


class Table:
    """Rows are given by their index among the data, and columns as a `Column` or by their position.

    The user's `columns`, `units` and `missing` are applied here, and each column that is read goes into the record.
    """

    def __init__(self, sheet: Sheet, header: int, columns: Sequence[Column] = ()) -> None:
        self.sheet, self.name, self.file = sheet, sheet.name, sheet.file
        self.header_row, self._written = sheet.rows[header]
        self.titles = sheet.rows[:header]
        above = self.titles[-1].cells if header and any(column.measured for column in columns) else []
        self.header, rows = with_subheaders(with_heights_above(above, self._written), sheet.rows[header + 1 :], columns)
        self.rows = without_footer(sheet, rows)
        self._check_widths()
        self._columns, self._record = columns, record()
        if columns:
            self._record.headers = [as_text(cell) for cell in self.header]
        self._asked = self._overruled()
        self._found = {column: found for column in columns if (found := self._find(column))}
        self._units = {self._called(name): squash(unit) for name, unit in self._option("units").items()}
        for column in self._units.keys() - self._found.keys():
            raise self.missing(column.name)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: Column) -> bool:
        return column in self._found

    @property
    def unread(self) -> list[str]:
        """The headers that no reader asked for."""
        taken = {position for matches in self._found.values() for position in matches}
        return [as_text(cell) for position, cell in enumerate(self.header) if position not in taken and cell != ""]

    def only(self, keep: Iterable[bool]) -> "Table":
        part = copy(self)
        part.rows = list(compress(self.rows, keep))
        return part

    def candidates(self, column: Column) -> dict[int, str]:
        """The headers that fit a column equally well, by position. Reading it is refused until one is chosen."""
        return {position: as_text(self.header[position]) for position in self._found.get(column, ())}

    def choose(self, column: Column, position: int) -> None:
        self._found[column] = {position: self._found[column][position]}

    def is_overruled(self, column: Column) -> bool:
        return column in self._asked

    def place(self, row: int) -> str:
        return f"{self.sheet.row_word} {self.rows[row].number}"

    def advice(self, **options: Any) -> str:
        """The line to paste, for the end of a message."""
        return "" if self.file is None else self.file.advice(**options)

    def advice_to_read(self, column: Column, position: int) -> str:
        header = as_text(self.header[position])
        unique = header and self.header.count(self.header[position]) == 1
        return self.advice(columns={column.name: header if unique else position + 1})

    def error(self, cause: object, row: int | None = None, column: Column | int | None = None) -> InputError:
        place = self.name if row is None else f"{self.name}, {self.place(row)}"
        if column is not None:
            position = self._position(column)
            title = as_text(self.header[position])
            place += f", column '{title}'" if title else f", column {position + 1}"
        return error_at(place, cause)

    def missing(self, wanted: str, *columns: Column) -> InputError:
        """`columns` are those to offer in the line to paste, if `wanted` is not itself one's name."""
        headers = ", ".join(as_text(cell)[:40] for cell in self.header[:15] if cell != "")
        place = f"{self.name}, row {self.header_row}" if self.header_row else self.name
        columns = columns or tuple(column for column in self._columns if column.name == wanted)
        guesses = {
            column.name: next(filter(column.resembles, self.unread), "…") for column in columns if column not in self
        }
        advice = self.advice(columns=guesses) if guesses and self.unread else ""
        return error_at(place, f"there is no column for {wanted}; the header has: {headers}{advice}")

    def warn_of_near_misses(self, *columns: Column) -> None:
        """An optional column under a name that is not understood must not go unnoticed."""
        for column in columns:
            absent = column in self._columns and column not in self and column not in self._asked
            for header in filter(column.resembles, self.unread if absent else []):
                doubt = f"column '{header}' is not read; if it is meant as {column.name}, name it so"
                warn_at(self.name, doubt + self.advice(columns={column.name: header}))

    def cells(self, column: Column | int) -> list[Cell]:
        position = self._position(column)
        cells = [row.cells[position] if position < len(row.cells) else "" for row in self.rows]
        distinct = dict.fromkeys(cells)
        for cell in (cell for cell in distinct if isinstance(cell, str) and cell.startswith(UNCALCULATED)):
            cause = f"cell {cell[1:]} holds a formula that was never calculated; open the workbook and save it"
            raise self.error(cause, cells.index(cell), position)
        if codes := self._option("missing"):
            gaps = {cell for cell in distinct if any(_is_code(cell, code) for code in codes)}
            return ["" if cell in gaps else cell for cell in cells]
        return cells

    def texts(self, column: Column | int, *, gaps: bool = False) -> list[str]:
        texts = [as_text(cell) for cell in self.cells(column)]
        if not gaps and "" in texts:
            raise self.error("the cell is empty", texts.index(""), column)
        if isinstance(column, Column) and column.units is None:
            self.taken_in(column, "")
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

    def unit(self, column: Column) -> str:
        """The one that the user, the header or a cell states, if any."""
        typed = (parse_number(cell).unit for cell in dict.fromkeys(self.cells(column)))
        return self._header_unit(column) or squash(next(filter(None, typed), ""))

    def taken_in(self, column: Column, unit: str) -> None:
        """Put a column into the record. A reader that infers a unit calls this again."""
        position = self._position(column)
        self._record.columns[position] = ColumnRead(column.name, as_text(self.header[position]), unit)

    def numbers(self, column: Column, *, gaps: bool = False, at: int | None = None, unit: str = "") -> Floats:
        """A column in the model's unit; NaN for an allowed gap. `at` and `unit` place one that has no name."""
        position = self._position(column if at is None else at)
        unit = self._header_unit(column) if at is None else unit
        if unit and unit not in (column.units or {}):
            advice = self.advice(units={column.name: column.usual_unit or "-"})
            raise self.error(unit_refused(column, unit) + advice, column=position)
        cells = self.cells(position)
        numbers = {cell: parse_number(cell) for cell in dict.fromkeys(cells)}
        marks, values = decimal_marks(list(numbers.values())), {}
        convert = Converter(column, unit, lambda: marks or self._decimal_marks, self.sheet.decimal, gaps)
        for cell, number in numbers.items():
            try:
                values[cell] = convert.value(cell, number)
            except InputError as error:
                advice = self.advice(units={column.name: "…"}) if isinstance(error, UnitError) and column.units else ""
                advice = self.advice(missing=[as_text(cell)]) if gaps and column.measured else advice
                raise self.error(f"{error}{advice}", cells.index(cell), position) from None
        if at is None:
            stated = unit or squash(next((each.unit for each in numbers.values() if each.unit), ""))
            self.taken_in(column, unit_text(stated) if stated in (column.units or {}) else column.usual_unit)
        return np.array([values[cell] for cell in cells])

    def counts(self, column: Column, *, gaps: bool = False) -> list[int | None]:
        values = self.numbers(column, gaps=gaps)
        for row in np.flatnonzero(values % 1 > 0).tolist():
            raise self.error(f"{values[row]:g} is not a whole number", row, column)
        return [None if np.isnan(value) else int(value) for value in values]

    def check_distinct(self, keys: Iterable[Hashable], column: Column | int, remark: str = "") -> None:
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                text = self.texts(column)[row]
                raise self.error(f"'{text}' repeats {self.place(first[key])}{remark}", row, column)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = [at for column, matches in self._found.items() if column.units is not None for at in matches]
        cells = {cell for position in numeric or range(1, len(self.header)) for cell in self.cells(position)}
        return decimal_marks([parse_number(cell) for cell in cells])

    def _header_unit(self, column: Column) -> str:
        position = self._position(column)
        return self._units.get(column, self._found[column][position].unit)

    def _position(self, column: Column | int) -> int:
        if not isinstance(column, Column):
            return column
        if column not in self._found:
            raise self.missing(column.name)
        first, *rivals = self._found[column]
        if rivals:
            both = f"'{self.header[first]}' and '{self.header[rivals[0]]}'"
            raise self.error(f"the columns {both} could both be {column.name}{self.advice_to_read(column, first)}")
        return first

    def _find(self, column: Column) -> dict[int, Match]:
        if column in self._asked:
            return self._asked[column]
        taken = {position for matches in self._asked.values() for position in matches}
        matches = {
            at: match for at, cell in enumerate(self.header) if (match := column.match(cell)) and at not in taken
        }
        merit = {at: (match.rank, match.unit not in ("", *(column.units or ()))) for at, match in matches.items()}
        best = min(merit.values(), default=None)
        return {at: match for at, match in matches.items() if merit[at] == best}

    def _option(self, name: str) -> Any:
        return getattr(self.file, name) if self.file and (self._columns or name == "missing") else {}

    def _called(self, name: str) -> Column:
        """The column that the user means by a key of `columns` or `units`."""
        exact = (column for column in self._columns if column.name == name)
        if (column := next(exact, None) or next((each for each in self._columns if each.match(name)), None)) is None:
            raise self.error(unknown("column", name, (column.name for column in self._columns)))
        return column

    def _overruled(self) -> dict[Column, dict[int, Match]]:
        asked: dict[Column, dict[int, Match]] = {}
        spellings = [
            {as_text(cell).casefold() for cell in cells} for cells in zip(self.header, self._written, strict=True)
        ]
        for name, header in self._option("columns").items():
            column = self._called(name)
            if isinstance(header, str):
                positions = [at for at, each in enumerate(spellings) if header and header.strip().casefold() in each]
            else:
                positions = [header - 1] if 0 < header <= len(self.header) else []
            if header and not positions:
                raise self.error(unknown("header", header, (as_text(cell) for cell in self.header[:60] if cell != "")))
            asked[column] = {at: Match(0, column.unit_in(self.header[at]) or column.unit_in(name)) for at in positions}
        return asked

    def _check_widths(self) -> None:
        width = len(self.header)
        for row, (_, cells) in enumerate(self.rows if width > 1 else []):
            if len(cells) > width and any(cell != "" for cell in cells[width:]):
                cause = f"it has {len(cells)} cells under a header of {width}; does a number or a name hold a comma?"
                raise self.error(cause, row)


def _is_code(cell: Cell, code: str | float) -> bool:
    """-999 also stands for -999.0 and -999,00."""
    if isinstance(code, str):
        return as_text(cell).casefold() == code.strip().casefold()
    return code in parse_number(cell).values.values()
