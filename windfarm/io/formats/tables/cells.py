"""What one cell can mean: a number in either convention, a yes or no, or a name."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

Cell = str | float  # an empty cell is ""
UNCALCULATED = "\0"  # before the address of a formula that has no value; no text holds this character

YES = {"1", "1.0", "true", "t", "yes", "y", "x", "fixed", "ja", "oui", "wahr", "waar", "vrai"}
NO = {"0", "0.0", "false", "f", "no", "n", "", "-", "free", "nein", "nee", "non", "falsch", "onwaar", "faux"}

_QUANTITY = re.compile(r"([€$£]?) *([+-]?[\d.,' ]*\d\.?(?:[eE][+-]?\d+)?) *([^\d.,].*)?")
_CONVENTIONS = {
    mark: re.compile(rf"[+-]?([1-9]\d{{0,2}}([{group}' ]\d{{3}})+([{mark}]\d*)?|\d*([{mark}]\d*)?([eE][+-]?\d+)?)")
    for mark, group in (".,", ",.")
}
_ALTERED_BY_SPREADSHEETS = re.compile(r"'*([=+\-@\t\r]|(0\d+|\d+[eE]\d+)\Z)")


class Number(NamedTuple):
    """A cell's value under each decimal mark that fits it, and the unit that was typed beside it."""

    values: dict[str, float]
    unit: str = ""

    @property
    def ambiguous(self) -> bool:
        """Such as 1.234 and 1,234."""
        return len(set(self.values.values())) > 1


@lru_cache(maxsize=4096)
def parse_number(cell: Cell) -> Number:
    """No value at all where the cell is not a number."""
    if not isinstance(cell, str):
        return Number({".": cell, ",": cell})
    if len(cell) > 100:
        return Number({})
    quantity = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'"))
    if quantity is None:
        return Number({})
    currency, digits, unit = quantity.groups("")
    values = {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", digits).replace(",", "."))
        for mark, convention in _CONVENTIONS.items()
        if convention.fullmatch(digits) and re.match(r"[^eE]*\d", digits)
    }
    return Number(values, unit + currency if unit in ("k", "M", "m") else currency + unit)


def decimal_marks(numbers: list[Number]) -> set[str]:
    """The marks that some number can only be read with."""
    return {mark for number in numbers if len(number.values) == 1 for mark in number.values}


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula or rewrite as another number."""
    return f"'{text}" if _ALTERED_BY_SPREADSHEETS.match(text) else text


def as_text(cell: Cell) -> str:
    """A cell as a name. Undoes `guard`."""
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    return cell[1:] if cell.startswith("'") and _ALTERED_BY_SPREADSHEETS.match(cell) else cell
