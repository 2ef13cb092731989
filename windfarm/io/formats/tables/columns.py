"""Deciding which of a table's headers names which of the columns that a reader looks for.

A reader, such as that of wind tables, describes each column that it wants with a `Column`. A
*header* is the text above a column in the user's table: a name, perhaps followed by a unit, as in
"Wind speed [m/s]". Names and units are compared *normalised*, which is in lower case, with symbols
spelt out and without spaces: "windspeed" and "mpers". A *position* counts a table's columns from 0.

The user can *assign* a header to a column with a file's option `columns`, and give a column's unit with
the option `units`. The *model's unit* is the one in which windfarm computes, such as m or MW.
"""

import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from math import inf
from typing import NamedTuple

from windfarm.errors import unknown
from windfarm.io.formats.tables.rows import Cell, as_text
from windfarm.io.formats.tables.units import LENGTH_UNITS, UNIT_WORDS, Units, label_words, normalise_label, unit_text

_LOGGER_CHANNEL = re.compile(r"^ch ?\d+", re.IGNORECASE)  # the "Ch1" that a data logger puts first
# A height in a header: "at 100 m", "u100", "330 ft", or "80mN", whose last letter names a mast's boom.
_HEIGHT_IN_HEADER = re.compile(
    r"(?:(?<![a-z])[Aa]t[ _]*)?"
    r"(?<![\d.])(?P<number>\d{1,3}(?:\.\d+)?)(?![\d.]| ?min)"  # but not "10 min"
    r"(?P<unit>[ _]?(?:(?P<feet>ft|feet)|[mM](?:et(?:er|re)s?(?! ?per))?)"
    r"(?:[ _]?(?:[NSEW]{1,3}|[AB]))?"  # the boom
    r"(?![a-z/]))?"  # The m is not the start of "mean" or "m/s".
)
_LEAST_HEIGHT_WITH_UNIT = 0.1
# In a header of unknown form, a single letter is too often something other than a unit.
_UNMISTAKABLE_UNIT_WORDS = UNIT_WORDS - {"m", "s", "a", "w"}
_NEAR_MISS_SIMILARITY = 0.8  # on difflib's scale, from 0 to 1


def height_in(header: str, least_bare: float = 10) -> float | None:
    """Return the height, in metres, that a header such as "Spd80mN" states, or None if it has none.

    A number without a unit is a height only if it is at least `least_bare`. A smaller one counts
    something else, such as a sensor. A height in feet is rounded to whole metres. The wind readers use
    the height to choose among a mast's columns.
    """
    match = _HEIGHT_IN_HEADER.search(_LOGGER_CHANNEL.sub("", header))
    if not match:
        return None
    height = float(match["number"])
    least = _LEAST_HEIGHT_WITH_UNIT if match["unit"] else least_bare
    if height < least:
        return None
    if match["feet"]:
        return max(round(height * LENGTH_UNITS["ft"]), 1)
    return height


class HeaderMatch(NamedTuple):
    """How well a header names a column, and the unit that the header states."""

    rank: int  # the index of the column's pattern that matched; lower is better
    unit: str  # normalised, or ""; it may be a unit that the column cannot convert


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a reader looks for: what its header may be, and what its cells may hold.

    Attributes
    ----------
    name
        What messages and the user's options call the column.
    names
        Regular expressions for the normalised name in a header, best first. The index of the one
        that a header matches is that header's *rank*.
    units
        For each normalised unit that the column may be in, the factor that converts it to the model's
        unit. It is empty for plain numbers, and None for a column of text.
    low, high
        The range of valid values, in the model's unit.
    with_unit
        One more expression, for names that are too vague unless one of `units` follows them.
        "Capacity [MW]" and "Capacity [A]", for example, are different columns.
    label
        A function, and not a caption: it parses a cell that gives a number in some other notation,
        such as "NNE" for 22.5 degrees. It takes the cell's text and returns the number, or None to
        have the cell read as an ordinary number.
    measured
        Whether the column may come from instruments. Its header may then state a height, and its
        cells may hold a data logger's code for a missing value.
    weight
        How much the column counts when a workbook is searched for the sheet to read. A sheet is
        suitable if the weights of the columns that it has add up to 2 or more.
    """

    name: str
    names: tuple[str, ...]
    units: Units | None = None
    low: float = 0
    high: float = inf
    with_unit: str | None = None
    label: Callable[[str], float | None] | None = field(default=None, repr=False)
    measured: bool = False
    weight: int = 0

    @property
    def is_numeric(self) -> bool:
        """Whether the column holds numbers, as opposed to text."""
        return self.units is not None

    @property
    def factors(self) -> Units:
        """The same as `units`, but empty and not None for a column of text."""
        return self.units or {}

    @property
    def usual_unit(self) -> str:
        """The unit that is assumed where none is stated, as people write it.

        It is "" for plain numbers, and for fractions and counts of turbines, which are written without a unit.
        """
        unit = next((unit for unit, factor in self.factors.items() if factor == 1), "")
        return "" if unit in ("fraction", "turbines") else unit_text(unit)

    def accepts_unit(self, unit: str) -> bool:
        """Return whether the column can be read in a normalised `unit`, where "" is none stated."""
        return not unit or unit in self.factors

    @lru_cache(maxsize=16_384)  # noqa: B019 (columns are constants, so the cache keeps nothing else alive)
    def match(self, header: Cell) -> HeaderMatch | None:
        """Return how well `header` names this column and in which unit, or None if it does not.

        The header's words are split into a name and the rest, trying the longest name first. The
        name must be one of the column's, and the rest must be nothing, a unit or a bracketed remark.
        For a column of numbers, a bracket is taken as a unit unless it holds another of the column's names.
        """
        text = self._without_height(header)
        words = label_words(text)
        words_before_bracket = len(label_words(re.split(r"[(\[]", text)[0]))
        for split in range(len(words), 0, -1):
            name = "".join(words[:split])
            rest = "".join(words[split:])
            if rest in self.factors and self.with_unit and re.fullmatch(self.with_unit, name):
                return HeaderMatch(0, rest)
            rank = self._rank(name)
            if rank is None:
                continue
            if self.accepts_unit(rest):
                return HeaderMatch(rank, rest)
            rest_is_bracketed = split >= words_before_bracket
            if rest_is_bracketed and (not self.is_numeric or self._rank(rest) is not None):
                return HeaderMatch(rank, "")  # a remark, as in "Thrust coefficient (Ct)"
            if self.is_numeric and (rest_is_bracketed or words[split] in UNIT_WORDS):
                return HeaderMatch(rank, rest)  # a unit that will be refused if the column is read
        return None

    def unit_in(self, header: Cell) -> str:
        """Return the normalised unit in a header, or "", even if the header's name is unknown.

        This serves a header that the user has assigned to the column. The unit is looked for in the
        last bracket, and then after the first word. It may be one that the column cannot convert.
        """
        if not self.is_numeric:
            return ""
        match = self.match(header)
        if match and self.accepts_unit(match.unit):
            return match.unit
        text = self._without_height(header)
        brackets = re.findall(r"[(\[]([^()\[\]]*)", text)
        last_bracket = brackets[-1] if brackets else ""
        for words in (label_words(last_bracket), label_words(text)[1:]):
            for start, first_word in enumerate(words):
                unit = "".join(words[start:])
                if unit in self.factors or first_word in _UNMISTAKABLE_UNIT_WORDS:
                    return unit
        return ""

    def resembles(self, header: Cell) -> bool:
        """Return whether a header that matches nothing may have been meant as this column.

        It may if it looks like a misspelling of the column's name or, for a column of numbers, if
        one of its longer words is a name of the column. Messages suggest such a header to the user.
        """
        words = label_words(self._without_height(header))
        if self.is_numeric and any(len(word) > 3 and self._rank(word) is not None for word in words):
            return True
        similarity = SequenceMatcher(None, "".join(words), normalise_label(self.name)).ratio()
        return similarity > _NEAR_MISS_SIMILARITY

    def _without_height(self, header: Cell) -> str:
        """Return a header's text, without the height and logger's channel if the column is measured."""
        text = as_text(header)[:200]  # No real header is longer, and matching a long one is slow.
        if not self.measured:
            return text
        return _HEIGHT_IN_HEADER.sub(" ", _LOGGER_CHANNEL.sub("", text), count=1)

    def _rank(self, name: str) -> int | None:
        """Return the index of the first of `names` that a normalised name matches, or None."""
        return next((rank for rank, pattern in enumerate(self.names) if re.fullmatch(pattern, name)), None)


def best_matches(column: Column, headers: Sequence[Cell], taken: Container[int]) -> dict[int, HeaderMatch]:
    """Return, by position, the headers that name `column` best. There are several if they tie.

    The better name wins, and then a unit that can be converted. The positions in `taken`, which the user
    has assigned to columns, are skipped.
    """
    matches = {}
    for position, header in enumerate(headers):
        match = column.match(header)
        if match and position not in taken:
            matches[position] = match

    def badness(match: HeaderMatch) -> tuple[int, bool]:
        return match.rank, not column.accepts_unit(match.unit)

    least_badness = min(map(badness, matches.values()), default=None)
    return {position: match for position, match in matches.items() if badness(match) == least_badness}


def column_called(name: str, columns: Sequence[Column]) -> Column:
    """Return the one of `columns` that the user means by `name` in the option `columns` or `units`.

    The name may be the column's own, or anything that would name the column as a header. Any other
    name raises an `InputError`.
    """
    for column in columns:
        if column.name == name:
            return column
    for column in columns:
        if column.match(name):
            return column
    raise unknown("column", name, (column.name for column in columns))


def assigned_matches(
    assignments: Mapping[str, str | int],
    columns: Sequence[Column],
    headers: Sequence[Cell],
    written_headers: Sequence[Cell],
) -> dict[Column, dict[int, HeaderMatch]]:
    """Return, by position, the headers that the user has assigned to each of some `columns`.

    `assignments` is the user's option `columns`. It maps a column's name to a header, to a number
    from 1, or to "" for none. A header may be given as the file has it (`written_headers`), or as it
    is once rows of units and heights are joined to it (`headers`). A column or a header that does not
    exist raises an `InputError`.
    """
    spellings = [
        {as_text(joined).casefold(), as_text(written).casefold()}
        for joined, written in zip(headers, written_headers, strict=True)
    ]
    assigned = {}
    for name, choice in assignments.items():
        column = column_called(name, columns)
        if not choice:
            positions = []
        elif isinstance(choice, str):
            wanted = choice.strip().casefold()
            positions = [position for position, spelling in enumerate(spellings) if wanted in spelling]
        else:
            positions = [choice - 1] if 0 < choice <= len(headers) else []
        if choice and not positions:
            raise unknown("header", choice, (as_text(header) for header in headers[:60] if header != ""))
        # If the header states no unit, the user's name for the column may, as "power_kw" does.
        assigned[column] = {
            position: HeaderMatch(0, column.unit_in(headers[position]) or column.unit_in(name))
            for position in positions
        }
    return assigned
