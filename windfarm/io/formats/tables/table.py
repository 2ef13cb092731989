"""A user's table, from which the readers of sites, turbines, winds and cables take their columns.

A reader lists the `Column`s that it looks for and calls `read_table`. It then asks the resulting
`InputTable` for each column as numbers, text or flags. Errors name the file, row, column and cause.

The user can correct the reader's guesses with three options of a file, which are written in the
*instance file*, the TOML file that describes the farm. `columns` assigns a header to a column, which
is then said to be *overruled*. `units` gives a column's unit. `missing` lists the codes for a *gap*,
which is a missing value. *Advice* is the end of a message that shows the user such a line to paste.

A *normalised* unit is spelt as `normalise_label` spells it, such as "mpers" for m/s. The *model's unit*
is the one in which windfarm computes. A *grid* is a table whose headers are values, such as wind
speeds, and not names. The *log* lists how the input was read, for `windfarm check`.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfarm.errors import InputError
from windfarm.io.formats.tables.columns import Column, HeaderMatch, assigned_matches, best_matches, column_called
from windfarm.io.formats.tables.header import find_header, join_heights_above, join_subheaders, without_footer
from windfarm.io.formats.tables.quantities import (
    CellConverter,
    UnitError,
    evident_decimal_marks,
    parse_number,
    unconvertible_unit_message,
)
from windfarm.io.formats.tables.rows import NO_WORDS, UNCALCULATED_MARK, YES_WORDS, Cell, Sheet, as_text
from windfarm.io.formats.tables.sheets import TableSource, read_sheet
from windfarm.io.formats.tables.units import normalise_label, unit_text
from windfarm.io.messages import current_log, error_at, locate_errors, warn_at
from windfarm.limits import MAX_ROWS
from windfarm.model.arrays import Floats
from windfarm.model.farm import ColumnRead


def read_table(
    source: TableSource | Sheet, key: str, columns: Sequence[Column], max_rows: int = MAX_ROWS
) -> "InputTable":
    """Read a table from a file or Python data, and find its header and `columns` in it.

    `key` is what messages call the input, such as "wind". Rows above the header are left out, as are
    totals and notes at the bottom. Raises an `InputError` if no row of data remains. A missing column
    is not an error until the reader asks for it.
    """
    sheet = source if isinstance(source, Sheet) else read_sheet(source, key, columns, max_rows)
    header_index = find_header(sheet, columns)
    table = InputTable(sheet, header_index, columns)
    if not table.rows:
        raise table.error("there are no rows below the header")
    if header_index > 0:
        noun = "row" if header_index == 1 else "rows"
        current_log().leave_out([f"{header_index} {noun} above the header"])
    return table


class InputTable:
    """A sheet's rows of data, with its headers matched to the `columns` that a reader looks for.

    Methods take a row as its index among the data, and a column as a `Column` or as its *position*
    in the table. Both count from 0.

    `header_index` says which of the sheet's rows is the header. A grid is given no `columns`, and is
    read by position. A column is *measured* if it may come from instruments, as a mast's wind speed does.
    Its height may then stand in a row above the header, and its cells may hold a logger's codes for gaps.
    """

    def __init__(self, sheet: Sheet, header_index: int, columns: Sequence[Column] = ()) -> None:
        self.sheet = sheet
        self.name = sheet.name
        self.file = sheet.file  # holds the user's options; None for a table that was given as Python data
        self.titles = sheet.rows[:header_index]  # the rows above the header
        self._columns = columns
        self._header_row = sheet.rows[header_index]

        header = self._header_row.cells
        if self.titles and any(column.measured for column in columns):
            header = join_heights_above(self.titles[-1].cells, header)
        self.header, rows = join_subheaders(header, sheet.rows[header_index + 1 :], columns)
        self.rows = without_footer(sheet, rows)
        self._check_row_widths()

        self._log = current_log()
        self._assigned: dict[Column, dict[int, HeaderMatch]] = {}  # the user's choices of header
        self._matches: dict[Column, dict[int, HeaderMatch]] = {}  # by position, for each column present
        self._user_units: dict[Column, str] = {}
        if columns:
            self._log.headers = [as_text(cell) for cell in self.header]
            self._match_columns()

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: Column) -> bool:
        return column in self._matches

    def _check_row_widths(self) -> None:
        """Refuse a row with more cells than the header, as an unquoted comma in a cell would cause.

        Empty cells at the end of a row do not count, and a table of one column is not checked.
        """
        width = len(self.header)
        if width <= 1:
            return
        for row, (_, cells) in enumerate(self.rows):
            if len(cells) > width and any(cell != "" for cell in cells[width:]):
                cause = f"it has {len(cells)} cells under a header of {width}; does a number or a name hold a comma?"
                raise self.error(cause, row)

    def _match_columns(self) -> None:
        """Find each column's header, applying the user's options `columns` and `units` first.

        Raises an `InputError` if an option names a column or a header that the table does not have.
        """
        if self.file:
            with locate_errors(self.name):
                written = self._header_row.cells
                self._assigned = assigned_matches(self.file.columns, self._columns, self.header, written)
                for name, unit in self.file.units.items():
                    self._user_units[column_called(name, self._columns)] = normalise_label(unit)
        taken = {position for matches in self._assigned.values() for position in matches}
        for column in self._columns:
            matches = self._assigned[column] if self.is_overruled(column) else best_matches(column, self.header, taken)
            if matches:
                self._matches[column] = matches
        for column in self._user_units:
            if column not in self:
                raise self.missing_column_error(column.name)

    # Choosing rows and columns

    @property
    def unread(self) -> list[str]:
        """The headers that name none of the reader's columns.

        Messages suggest them in place of a missing column, and some readers refuse them as misspelt keys.
        """
        taken = {position for matches in self._matches.values() for position in matches}
        return [as_text(cell) for position, cell in enumerate(self.header) if position not in taken and cell != ""]

    def select_rows(self, keep: Iterable[bool]) -> "InputTable":
        """Return a table of the rows for which `keep` is true. It shares this table's columns and log."""
        selection = copy(self)
        selection.rows = list(compress(self.rows, keep))
        return selection

    def candidates(self, column: Column) -> dict[int, str]:
        """Return, by position, the headers that name a column equally well.

        If there are several, such as speeds at two heights, `choose` must pick one before it is read.
        """
        return {position: as_text(self.header[position]) for position in self._matches.get(column, ())}

    def choose(self, column: Column, position: int) -> None:
        """Settle that `column` is read from the one of its candidates that is at `position`."""
        self._matches[column] = {position: self._matches[column][position]}

    def is_overruled(self, column: Column) -> bool:
        """Return whether the user's option `columns` says which header is this column, or that none is.

        The options `units` and `missing` do not count. Readers ask this where a table offers the same
        thing in two ways, such as x and y beside degrees, so that the user's choice wins over theirs.
        """
        return column in self._assigned

    def _position(self, column: Column | int) -> int:
        """Return a column's position, and raise an error if no header names it or several do."""
        if not isinstance(column, Column):
            return column
        if column not in self:
            raise self.missing_column_error(column.name)
        first, *others = self._matches[column]
        if others:
            both = f"'{self.header[first]}' and '{self.header[others[0]]}'"
            raise self.error(f"the columns {both} could both be {column.name}{self.advice_to_read(column, first)}")
        return first

    # Reading a column

    def cells(self, column: Column | int) -> list[Cell]:
        """Return a column's raw cells. Any that the user's option `missing` lists are made empty.

        Raises an `InputError` if a cell is a workbook's formula that was never calculated.
        """
        position = self._position(column)
        cells = [row.cells[position] if position < len(row.cells) else "" for row in self.rows]
        distinct_cells = dict.fromkeys(cells)
        for cell in distinct_cells:
            if isinstance(cell, str) and cell.startswith(UNCALCULATED_MARK):
                address = cell.removeprefix(UNCALCULATED_MARK)
                cause = f"cell {address} holds a formula that was never calculated; open the workbook and save it"
                raise self.error(cause, cells.index(cell), position)
        if self.file and self.file.missing:
            gaps = {cell for cell in distinct_cells for code in self.file.missing if _equals_gap_code(cell, code)}
            return ["" if cell in gaps else cell for cell in cells]
        return cells

    def texts(self, column: Column | int, *, gaps: bool = False) -> list[str]:
        """Return a column as text. An empty cell is an error unless `gaps` are allowed.

        A `Column` of text is logged as read. A numeric one is left for `numbers` to log with its unit, and
        one that is given by its position is not logged.
        """
        texts = [as_text(cell) for cell in self.cells(column)]
        if not gaps and "" in texts:
            raise self.error("the cell is empty", texts.index(""), column)
        if isinstance(column, Column) and not column.is_numeric:
            self.log_column(column, unit="")
        return texts

    def site_indices(self, column: Column | int, sites: Sequence[str]) -> list[int]:
        """Return, for each row, the index in `sites` of the name in this column.

        `sites` are the names of the farm's candidate sites, by which a table may refer to positions. Letter
        case matters only where it tells two sites apart. An unknown name raises an `InputError`.
        """
        exact = {name: index for index, name in enumerate(sites)}
        caseless_counts = Counter(name.casefold() for name in sites)
        caseless = {name.casefold(): index for name, index in exact.items() if caseless_counts[name.casefold()] == 1}
        index_by_name = caseless | exact
        indices = []
        for row, name in enumerate(self.texts(column)):
            spelling = name if name in index_by_name else name.casefold()
            if spelling not in index_by_name:
                raise self.error(f"there is no site '{name}'", row, column)
            indices.append(index_by_name[spelling])
        return indices

    def flags(self, column: Column) -> NDArray[np.bool_]:
        """Return a column of yes and no, or words to that effect, as booleans. An empty cell is no."""
        answers = [text.casefold() for text in self.texts(column, gaps=True)]
        for row, answer in enumerate(answers):
            if answer not in YES_WORDS and answer not in NO_WORDS:
                raise self.error(f"'{answer}' is neither yes nor no (or 1 or 0)", row, column)
        return np.array([answer in YES_WORDS for answer in answers], bool)

    def numbers(self, column: Column, *, gaps: bool = False, at: int | None = None, unit: str = "") -> Floats:
        """Return a column as numbers in the model's unit, with NaN for a gap if `gaps` are allowed.

        If no unit is stated, the column's `usual_unit` is assumed. The column is logged as read. A unit
        that cannot be converted, or a cell that is no number or is out of the column's range, raises an
        `InputError` that says where it is.

        To read a column that its header does not name, such as one of a grid's, give its position as
        `at` and its normalised `unit`. `column` then only says which values are valid, and is not
        logged.
        """
        position = self._position(column) if at is None else at
        if at is None:
            unit = self._header_unit(column)
        if not column.accepts_unit(unit):
            advice = self.advice(units={column.name: column.usual_unit or "-"})
            raise self.error(unconvertible_unit_message(column, unit) + advice, column=position)

        # A long time series has few distinct cells, so each of those is converted only once.
        cells = self.cells(position)
        parsed = {cell: parse_number(cell) for cell in dict.fromkeys(cells)}
        # A cell such as "1,234" may have a decimal comma or a thousands separator. The other cells of its column
        # decide which, or failing those the whole table, which is scanned only if need be. `sheet.decimal`
        # is the mark that the file's format implies, if any.
        column_marks = evident_decimal_marks(parsed.values())
        converter = CellConverter(column, unit, lambda: column_marks or self._decimal_marks, self.sheet.decimal, gaps)
        values = {}
        for cell, number in parsed.items():
            try:
                values[cell] = converter.convert(cell, number)
            except InputError as error:
                advice = self._advice_for_bad_cell(column, cell, error, gaps=gaps)
                raise self.error(f"{error}{advice}", cells.index(cell), position) from None

        if at is None:
            stated = unit or normalise_label(next((number.unit for number in parsed.values() if number.unit), ""))
            self.log_column(column, unit_text(stated) if stated in column.factors else column.usual_unit)
        return np.array([values[cell] for cell in cells])

    def counts(self, column: Column, *, gaps: bool = False) -> list[int | None]:
        """Return a column as whole numbers, with None for a gap if `gaps` are allowed."""
        values = self.numbers(column, gaps=gaps)
        is_fractional = values % 1 > 0
        if is_fractional.any():
            row = int(is_fractional.argmax())
            raise self.error(f"{values[row]:g} is not a whole number", row, column)
        return [None if np.isnan(value) else int(value) for value in values]

    def unit(self, column: Column) -> str:
        """Return the normalised unit that the user, the header or else a cell states, or "" if none does.

        `numbers` has already applied that unit. A reader asks so that, if there is none, it can judge
        the unit from the size of the values.
        """
        typed_units = (parse_number(cell).unit for cell in dict.fromkeys(self.cells(column)))
        return self._header_unit(column) or normalise_label(next(filter(None, typed_units), ""))

    def log_column(self, column: Column, unit: str) -> None:
        """Log that a column was read in `unit`. A reader that infers another unit calls this again."""
        position = self._position(column)
        self._log.columns[position] = ColumnRead(column.name, as_text(self.header[position]), unit)

    def _header_unit(self, column: Column) -> str:
        """Return the normalised unit that the user gave for a column, or else the one in its header."""
        position = self._position(column)
        return self._user_units.get(column, self._matches[column][position].unit)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks, point or comma, that the table's numbers prove to be in use."""
        numeric = [position for column, matches in self._matches.items() if column.is_numeric for position in matches]
        positions = numeric or range(1, len(self.header))  # A grid has numbers in all but its first column.
        cells = {cell for position in positions for cell in self.cells(position)}
        return evident_decimal_marks(parse_number(cell) for cell in cells)

    # Errors and warnings

    def row_label(self, row: int) -> str:
        """Return what the user calls a row of data, such as "row 12" or "feature 3"."""
        return f"{self.sheet.row_word} {self.rows[row].number}"

    def error(self, cause: object, row: int | None = None, column: Column | int | None = None) -> InputError:
        """Return, for the caller to raise, an error that names the table and any `row` and `column`."""
        place = self.name if row is None else f"{self.name}, {self.row_label(row)}"
        if column is not None:
            position = self._position(column)
            title = as_text(self.header[position])
            place += f", column '{title}'" if title else f", column {position + 1}"
        return error_at(place, cause)

    def missing_column_error(self, wanted: str, *columns: Column) -> InputError:
        """Return an error that says there is no column for `wanted`, and lists the first 15 headers.

        Its advice suggests an unread header for each of `columns`, or by default for the one named `wanted`.
        """
        headers = ", ".join(as_text(cell)[:40] for cell in self.header[:15] if cell != "")
        # A header that was not read from a row of a file, such as a DataFrame's, has the number 0.
        place = f"{self.name}, row {self._header_row.number}" if self._header_row.number else self.name
        columns = columns or tuple(column for column in self._columns if column.name == wanted)
        absent = [column for column in columns if column not in self]
        guesses = {column.name: next(filter(column.resembles, self.unread), "…") for column in absent}
        advice = self.advice(columns=guesses) if guesses and self.unread else ""
        return error_at(place, f"there is no column for {wanted}; the header has: {headers}{advice}")

    def warn_of_near_misses(self, *columns: Column) -> None:
        """Warn of each unread header that resembles one of these optional columns, if that one is absent.

        A misspelt optional column would otherwise be ignored without a word.
        """
        for column in columns:
            if column not in self._columns or column in self or self.is_overruled(column):
                continue
            for header in filter(column.resembles, self.unread):
                message = f"column '{header}' is not read; if it is meant as {column.name}, name it so"
                warn_at(self.name, message + self.advice(columns={column.name: header}))

    def check_distinct(self, keys: Iterable[Hashable], column: Column | int, remark: str = "") -> None:
        """Raise an `InputError` if two rows have the same key. `keys` holds one key for each row.

        The error quotes the later row's cell in `column`, and ends with `remark`.
        """
        first_row: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if key in first_row:
                text = self.texts(column)[row]
                raise self.error(f"'{text}' repeats {self.row_label(first_row[key])}{remark}", row, column)
            first_row[key] = row

    def advice(self, **options: Any) -> str:
        """Return advice to add these `options` to the table's file, or "" if the table is not from a file."""
        return "" if self.file is None else self.file.advice(**options)

    def advice_to_read(self, column: Column, position: int) -> str:
        """Return advice to read `column` from `position`: by its header if unique, else by its number."""
        header = as_text(self.header[position])
        is_unique = header and self.header.count(self.header[position]) == 1
        return self.advice(columns={column.name: header if is_unique else position + 1})

    def _advice_for_bad_cell(self, column: Column, cell: Cell, error: InputError, *, gaps: bool) -> str:
        """Return advice for a cell that could not be converted: to declare it a gap, or to state its unit.

        Where a measured column may have `gaps`, the cell may be a logger's code for one. A `UnitError` means
        that a wrong unit could be the cause, as for a value that is too large. Other errors get no advice.
        """
        if gaps and column.measured:
            return self.advice(missing=[as_text(cell)])
        if isinstance(error, UnitError) and column.units:
            return self.advice(units={column.name: "…"})
        return ""


def _equals_gap_code(cell: Cell, code: str | float) -> bool:
    """Return whether a cell holds the user's `code` for a gap. The code -999 also matches "-999,00"."""
    if isinstance(code, str):
        return as_text(cell).casefold() == code.strip().casefold()
    return code in parse_number(cell).values.values()  # the cell's value under each decimal mark that fits it
