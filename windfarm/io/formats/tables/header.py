"""Finding a sheet's header, and setting aside the other rows that are not data.

A real table may have a title above its header, rows of units or of measurement heights next to the
header, and totals or notes at the bottom. The table reader uses this module to tell them apart.

The header is recognised by its content: it is the row that names the most of the `columns` that a
reader looks for. The same test chooses a text file's delimiter and a workbook's sheet. The user can
also *assign* a header to a column, in a file's option `columns`. A column's *weight* is how much it
counts in the choice of a sheet: 1 for most columns that a reader relies on, and 0 for the others.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.quantities import parse_number
from windfarm.io.formats.tables.rows import Cell, Sheet, SheetRow, as_text
from windfarm.io.formats.tables.units import UNIT_WORDS, label_words
from windfarm.io.messages import warn_at

HEADER_SEARCH_ROWS = 60  # The header is normally among this many rows.
LOGGER_SEARCH_ROWS = 600  # A data logger may write a longer preamble before its time series.
TOTALS_LABEL = re.compile(r"(grand )?totals?:?|(sum|all( sectors)?|overall|mean|average):?", re.IGNORECASE)

_HEADER_SEARCH_COLUMNS = 1000
_ASSIGNED_HEADER_SCORE = 10  # A header that the user assigned counts as this many recognised ones.
_SUFFICIENT_WEIGHT = 2  # Columns whose weights add up to this are enough to make a sheet usable.
_NUMBER_OR_TIMESTAMP = re.compile(r"[-+\d.,:/TZ ]+")
# A note begins with a word such as "Source", or with an asterisk, or it is three or more words.
_NOTE_START = re.compile(r"(notes?|sources?|remarks?|nb)\b|\*|\S+ \S+ .*[^\W\d]{2}", re.IGNORECASE)
_WORD_START = re.compile(r"[^\W\d]\D{3}")  # a letter, and then three characters that are not digits
# Below the units, a Campbell Scientific logger writes a row that says which statistic each column is.
_LOGGER_STATISTIC = re.compile(r"|smp|avg|std|max|min|tot|wvc|tm[xn]", re.IGNORECASE)
_HEIGHT_CELL = re.compile(r"\d{1,3}(\.\d+)? ?m")
_HEIGHT_ROW_LABEL = re.compile(r"(measurement )?heights?( ?[(\[]m[)\]])?", re.IGNORECASE)


class _HeaderEvidence(NamedTuple):
    """The signs that one row is the header."""

    columns: set[Column]  # that the row names
    naming_cells: int  # how many different cells name them, since one cell can serve only one column
    assigned_headers: int  # how many cells are headers that the user assigned


def find_header(sheet: Sheet, columns: Sequence[Column]) -> int:
    """Return the index of the header among a sheet's rows.

    It is the first row that names the most of `columns`. If no row names any, it is the first row
    with as many filled cells as the rows usually have. There is no search if the header was supplied
    with the data, as a DataFrame's is.
    """
    if sheet.has_supplied_header:
        return 0
    scores = header_scores(sheet.rows, columns, sheet.file)
    if max(scores) > 0:
        return scores.index(max(scores))
    widths = [len(row.filled_cells) for row in sheet.rows[:HEADER_SEARCH_ROWS]]
    [(usual_width, _)] = Counter(widths).most_common(1)
    return next(index for index, width in enumerate(widths) if width >= usual_width)


def header_scores(rows: Sequence[SheetRow], columns: Sequence[Column], file: InputFile | None) -> list[int]:
    """Score each of the first rows as a header: how many of `columns` it names.

    A header that the user assigned in the options of `file` adds a large bonus. `file` is None for a
    table that was given as Python data, which has no options.
    """
    return [
        min(len(evidence.columns), evidence.naming_cells) + _ASSIGNED_HEADER_SCORE * evidence.assigned_headers
        for evidence in _header_evidence(rows, columns, file)
    ]


def sheet_score(rows: Sequence[SheetRow], columns: Sequence[Column], file: InputFile) -> int:
    """Score how well a worksheet could serve a reader of `columns`, by its best header.

    The score is the total weight of the columns that the header names, plus a bonus for each assigned
    header. The total is capped at `_SUFFICIENT_WEIGHT`, so that two usable sheets tie and the user is
    asked to choose between them.
    """
    scores = []
    for evidence in _header_evidence(rows, columns, file):
        weight = sum(column.weight for column in evidence.columns)
        bonus = _SUFFICIENT_WEIGHT * evidence.assigned_headers
        scores.append(min(weight, evidence.naming_cells, _SUFFICIENT_WEIGHT) + bonus)
    return max(scores)


def _header_evidence(
    rows: Sequence[SheetRow], columns: Sequence[Column], file: InputFile | None
) -> Iterator[_HeaderEvidence]:
    """Yield, for each row that is near enough to the top to be the header, the signs that it is."""
    assigned = set()
    if file:
        assigned = {header.strip().casefold() for header in file.columns.values() if isinstance(header, str)}
    for index, row in enumerate(rows[:LOGGER_SEARCH_ROWS]):
        texts = [
            cell
            for cell in row.cells[:_HEADER_SEARCH_COLUMNS]
            if isinstance(cell, str) and cell and not _NUMBER_OR_TIMESTAMP.fullmatch(cell)
        ]
        if index >= HEADER_SEARCH_ROWS:  # This far down, a header has three or more cells, all words.
            is_all_words = len(texts) == len(row.filled_cells)
            if not is_all_words or len(texts) < 3:
                texts = []
        matches = [(column, text) for column in columns for text in texts if column.match(text)]
        yield _HeaderEvidence(
            columns={column for column, _ in matches},
            naming_cells=len({text for _, text in matches}),
            assigned_headers=sum(text.casefold() in assigned for text in texts),
        )


def join_subheaders(
    header: list[Cell], rows: list[SheetRow], columns: Sequence[Column]
) -> tuple[list[Cell], list[SheetRow]]:
    """Merge any rows of units or heights into the header above them. Return the new header and the other rows.

    "Speed" over "m/s" becomes "Speed [m/s]". A logger's row of statistics, such as "Avg", is dropped.
    The last row is always kept as data.
    """
    while len(rows) > 1:
        cells = rows[0].cells
        titles_and_cells = list(zip_longest(header, cells[: len(header)], fillvalue=""))
        with_units = [_join_unit(title, str(unit)) for title, unit in titles_and_cells]
        is_wide = len(cells) > 2
        if is_wide and _HEIGHT_ROW_LABEL.fullmatch(str(cells[0])):
            with_heights = [
                f"{title} at {as_text(height)} m" if height else title for title, height in titles_and_cells[1:]
            ]
            header = [header[0], *with_heights]
        elif _is_row_of_units(cells, header, with_units, columns):
            header = with_units
        elif not (is_wide and all(_LOGGER_STATISTIC.fullmatch(str(cell)) for cell in cells)):
            break
        rows = rows[1:]
    return header, rows


def _is_row_of_units(
    cells: list[Cell], header: list[Cell], joined_header: list[Cell], columns: Sequence[Column]
) -> bool:
    """Return whether `cells`, the row below the header, holds units and not data.

    Such a row has no number. Either all its words are known units and the header names a numeric
    column, or joining it to the header (which gives `joined_header`) supplies one of `columns` with a
    unit that the column takes. Those units are the keys of the column's `factors`.
    """
    if _count_numbers(cells):
        return False
    has_numeric_column = any(column.is_numeric and column.match(title) for column in columns for title in header)
    if has_numeric_column and all(set(label_words(str(cell))) <= UNIT_WORDS for cell in cells):
        return True
    for changed_title in set(joined_header) - set(header):
        for column in columns:
            match = column.match(changed_title)
            if match and match.unit in column.factors:
                return True
    return False


def _join_unit(title: Cell, unit: str) -> Cell:
    """Return a column's title with `unit` added in brackets, less any words that the title has already.

    "cost_per_m" over "€/m" gives "cost_per_m [eur]".
    """
    unit_words = label_words(unit)
    new_words = [word for word in unit_words if word not in label_words(str(title))]
    if not new_words:
        return title
    if len(new_words) == len(unit_words):
        return f"{title} [{unit}]"
    return f"{title} [{' '.join(new_words)}]"


def join_heights_above(above: list[Cell], header: list[Cell]) -> list[Cell]:
    """Join the row `above` to the header if it is a row of heights, and return the header.

    A height such as "80 m" applies to every column from its own up to the next height, so "Speed"
    becomes "Speed at 80 m". Other text above a title shows that the row is not one of heights.
    """
    joined: list[Cell] = []
    height = ""
    for upper_cell, title in zip_longest(above[: len(header)], header, fillvalue=""):
        if _HEIGHT_CELL.fullmatch(str(upper_cell)):
            height = str(upper_cell)
        elif upper_cell != "" and title != "":
            return header
        if title and height:
            joined.append(f"{title} at {height}")
        else:
            joined.append(title or upper_cell)
    return joined if height else header


def without_footer(sheet: Sheet, rows: list[SheetRow]) -> list[SheetRow]:
    """Return a sheet's data `rows` without totals and notes at the bottom, and warn of each one dropped.

    Notes are looked for only in a table of numbers from a file. Elsewhere words could be data.
    """
    may_have_notes = len(rows) > 1 and _count_numbers(rows[0].cells[1:]) > 0 and not sheet.has_supplied_header
    text_block_start = _text_block_start(rows) if may_have_notes else len(rows)
    for index in range(len(rows) - 1, 0, -1):
        # A file's empty rows are gone by now. But the labels along the top of a two-way table are
        # also read as rows, one each, and an empty one is kept so that it can be reported as missing.
        if not rows[index].filled_cells:
            return rows[: index + 1]
        first, *others = rows[index].filled_cells
        begins_as_note = isinstance(first, str) and _NOTE_START.match(first[:200])
        if TOTALS_LABEL.fullmatch(str(first)):
            description = "a row of totals"
        elif index >= text_block_start or (may_have_notes and begins_as_note and not _count_numbers(others)):
            description = f"a note ('{first:.30}')"
        else:
            return rows[: index + 1]
        label = f"{sheet.row_word} {rows[index].number}"
        warn_at(f"{sheet.name}, {label}", f"this looks like {description}, so it is left out", subject=label)
    return rows[:1]


def _text_block_start(rows: list[SheetRow]) -> int:
    """Return the index at which a block of text begins below a table of numbers, or else `len(rows)`.

    The table's first row must be three or more numbers and nothing else. Each row of the block
    begins with a word and has at most one number, as "Hub height, 120" does. Such rows could be
    faulty data, so unless each is a single cell, an empty row must part the block from the table.
    """
    first_row = rows[0].filled_cells
    if len(first_row) < 3 or _count_numbers(first_row) < len(first_row):
        return len(rows)
    start = len(rows)
    while start > 1:
        first, *others = rows[start - 1].filled_cells
        if not _WORD_START.match(str(first)) or _count_numbers(others) > 1:
            break
        start -= 1
    could_be_data = any(len(row.filled_cells) > 1 for row in rows[start:])
    # Empty rows have already been dropped, so one shows only as a jump in the rows' numbers.
    if could_be_data and rows[start].number == rows[start - 1].number + 1:
        return len(rows)
    return start


def _count_numbers(cells: list[Cell]) -> int:
    """Return how many cells can be read as a number, with a decimal point or comma and perhaps a unit."""
    return sum(bool(parse_number(cell).values) for cell in cells)
