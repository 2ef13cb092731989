"""Which row of a sheet is its header, and which rows about it are not data."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from windfarm.io.formats.files import File
from windfarm.io.formats.tables.cells import Cell, as_text, parse_number
from windfarm.io.formats.tables.columns import UNIT_WORDS, Column, words
from windfarm.io.formats.tables.rows import Row, Sheet
from windfarm.io.messages import warn_at

HEAD = 60  # the header is among this many rows,
PREAMBLE = 600  # or among this many, if it begins a logger's time series
TOTAL = re.compile(r"(grand )?totals?:?|(sum|all( sectors)?|overall|mean|average):?", re.IGNORECASE)
_NOTE = re.compile(r"(notes?|sources?|remarks?|nb)\b|\*|\S+ \S+ .*[^\W\d]{2}", re.IGNORECASE)
_STATISTIC = re.compile(r"|smp|avg|std|max|min|tot|wvc|tm[xn]", re.IGNORECASE)  # Campbell's row below the units
_LEVEL = re.compile(r"\d{1,3}(\.\d+)? ?m")
_HEIGHTS = re.compile(r"(measurement )?heights?( ?[(\[]m[)\]])?", re.IGNORECASE)


def header_index(sheet: Sheet, columns: Sequence[Column]) -> int:
    """The first row that names the most of `columns`. If none names any, the first of the table's usual width."""
    if sheet.rows[0].number == 0:
        return 0
    scores = named(sheet.rows, columns, sheet.file)
    if max(scores):
        return scores.index(max(scores))
    widths = [len(row.cells) - row.cells.count("") for row in sheet.rows[:HEAD]]
    usual = Counter(widths).most_common(1)[0][0]
    return next(index for index, width in enumerate(widths) if width >= usual)


def named(rows: Sequence[Row], columns: Sequence[Column], file: File | None) -> list[int]:
    """For each row that may be the header, how many of `columns` it names."""
    return [min(len(found), cells) + 10 * asked for found, cells, asked in _matches(rows, columns, file)]


def fits(rows: Sequence[Row], columns: Sequence[Column], file: File) -> int:
    """How well a sheet could serve. Optional columns do not count, so that the user is asked where two would do."""
    matches = _matches(rows, columns, file)
    return max(min(sum(column.weight for column in found), cells, 2) + 2 * asked for found, cells, asked in matches)


def _matches(
    rows: Sequence[Row], columns: Sequence[Column], file: File | None
) -> Iterator[tuple[set[Column], int, int]]:
    """For each row: the columns that it names, in how many cells, and how many of the user's own headers it has."""
    asked = {header.strip().casefold() for header in file.columns.values() if isinstance(header, str)} if file else ()
    for index, row in enumerate(rows[:PREAMBLE]):
        texts = [cell for cell in row.cells[:1000] if isinstance(cell, str) and cell]
        headers = [text for text in texts if not re.fullmatch(r"[-+\d.,:/TZ ]+", text)]
        if index >= HEAD and not len(headers) == len(row.cells) - row.cells.count("") > 2:
            headers = []
        pairs = [(column, header) for column in columns for header in headers if column.match(header)]
        own = sum(header.casefold() in asked for header in headers)
        yield {column for column, _ in pairs}, len({header for _, header in pairs}), own


def with_subheaders(header: list[Cell], rows: list[Row], columns: Sequence[Column]) -> tuple[list[Cell], list[Row]]:
    """The header joined to the units and the heights below it, and the rows that are left."""
    while len(rows) > 1:
        cells = rows[0].cells
        pairs = list(zip_longest(header, cells[: len(header)], fillvalue=""))
        if len(cells) > 2 and _HEIGHTS.fullmatch(str(cells[0])):
            header = [header[0], *(f"{title} at {as_text(at)} m" if at else title for title, at in pairs[1:])]
        elif _are_units(header, merged := [_with_unit(title, str(unit)) for title, unit in pairs], cells, columns):
            header = merged
        elif len(cells) < 3 or not all(_STATISTIC.fullmatch(str(cell)) for cell in cells):
            break
        rows = rows[1:]
    return header, rows


def _are_units(header: list[Cell], merged: list[Cell], cells: list[Cell], columns: Sequence[Column]) -> bool:
    if any(parse_number(cell).values for cell in cells):
        return False
    numeric = any(column.units is not None and any(map(column.match, header)) for column in columns)
    if numeric and all(set(words(str(unit))) <= UNIT_WORDS for unit in cells):
        return True
    matches = ((column, column.match(title)) for title in set(merged) - set(header) for column in columns)
    return any(match and match.unit in (column.units or {}) for column, match in matches)


def _with_unit(title: Cell, unit: str) -> Cell:
    """A header joined to the cell below it, but for what the header already says: 'cost_per_m' over '€/m'."""
    new = [word for word in words(unit) if word not in words(str(title))]
    return f"{title} [{unit if len(new) == len(words(unit)) else ' '.join(new)}]" if new else title


def with_heights_above(above: list[Cell], header: list[Cell]) -> list[Cell]:
    """The header joined to a row of heights over it, each of which spans the columns up to the next."""
    joined, level = [], ""
    for top, title in zip_longest(above[: len(header)], header, fillvalue=""):
        if _LEVEL.fullmatch(str(top)):
            level = str(top)
        elif top != "" and title != "":
            return header
        joined.append(f"{title} at {level}" if title and level else title or top)
    return joined if level else header


def without_footer(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Without a last row of totals, and without notes below a table of numbers."""
    end = len(rows)
    has_numbers = end > 1 and _figures(rows[0].cells[1:]) and sheet.rows[0].number
    notes = _last_block(rows) if has_numbers else end
    while end > 1:
        first, *others = (cell for cell in rows[end - 1].cells if cell != "")
        prose = isinstance(first, str) and _NOTE.match(first[:200])
        if TOTAL.fullmatch(str(first)):
            nature = "a row of totals"
        elif end > notes or (prose and has_numbers and not _figures(others)):
            nature = f"a note ('{first:.30}')"
        else:
            break
        end -= 1
        place = f"{sheet.row_word} {rows[end].number}"
        warn_at(f"{sheet.name}, {place}", f"this looks like {nature}, so it is left out", place)
    return rows[:end]


def _figures(cells: list[Cell]) -> int:
    return sum(bool(parse_number(cell).values) for cell in cells)


def _last_block(rows: list[Row]) -> int:
    """Where words begin below a table of numbers alone: by themselves, or after an empty row with one figure each."""
    start, filled, beside = len(rows), [cell for cell in rows[0].cells if cell != ""], False
    while start > 1 and _figures(filled) == len(filled) > 2:
        first, *others = (cell for cell in rows[start - 1].cells if cell != "")
        if not re.match(r"[^\W\d]\D{3}", str(first)) or _figures(others) > 1:
            break
        start, beside = start - 1, beside or bool(others)
    return len(rows) if beside and rows[start].number == rows[start - 1].number + 1 else start
