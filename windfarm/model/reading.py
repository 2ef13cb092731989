"""How an input was read. A farm keeps this, so that `windfarm check` and the report can show it."""

from typing import NamedTuple


class ColumnRead(NamedTuple):
    name: str  # windfarm's
    header: str  # the file's
    unit: str  # in which its values were taken; empty for text and plain numbers


class Reading(NamedTuple):
    """One file or table. It holds no path, since a farm's hash must be the same on every machine."""

    key: str  # of the instance
    file: str = ""  # its name; empty for a table that was given in place
    sheet: str = ""
    columns: tuple[ColumnRead, ...] = ()
    left_out: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed or converted
