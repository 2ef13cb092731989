"""What a column is called and which units it may come in."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from math import inf, pi
from typing import NamedTuple

from windfarm.io.formats.tables.cells import Cell, as_text

Units = Mapping[str, float]  # spelt as `squash` leaves them, each with its factor to the unit that the model uses


def _units(spellings: dict[str, float]) -> dict[str, float]:
    return {unit: factor for alike, factor in spellings.items() for unit in alike.split()}


METRES = _units({"m metre metres meter meters": 1, "km": 1e3, "ft feet": 0.3048})
DEGREES = _units(
    {
        "deg degree degrees dd decimaldegrees degn dege degreesnorth degreeseast degt degtrue degreestrue": 1,
        "degreetrue degreest": 1,
        "rad radians": 180 / pi,
    }
)
METRES_PER_SECOND = _units(
    {
        "mpers ms ms1 mps mpersec metrespersecond meterspersecond": 1,
        "kmperh kmh kph kmh1": 1 / 3.6,
        "knots knot kn kt kts": 1852 / 3600,
        "mph": 0.44704,
    }
)
MEGAWATTS = _units({"mw mva megawatts": 1, "kw kva kilowatts": 1e-3, "w watts": 1e-6, "gw": 1e3})
SHARE = _units({"fraction": 1, "pct percent": 0.01, "permille": 0.001})
EUROS = _units({"eur": 1, "keur 1000eur": 1e3, "meur eurm millioneur eurmillion mioeur": 1e6})
EUROS_PER_METRE = {
    f"{money}per{length}": euros / metres
    for money, euros in {**EUROS, "": 1}.items()
    for length, metres in METRES.items()
} | _units({"eurm permeur": 1, "eurkm perkmeur": 1e-3, "keurkm": 1})
AMPERES = _units({"a amp amps ampere amperes": 1, "ka": 1e3})
KILOVOLTS = _units({"kv": 1, "v volts": 1e-3})
OHMS_PER_KM = _units({"ohmperkm ohmkm mohmperm": 1, "ohmperm": 1e3, "mohmperkm": 1e-3})
SQUARE_MM = _units({"mm2 sqmm": 1, "kcmil": 0.5067})
TURBINES = _units({"turbines turbine wtg wtgs wt": 1})

UNIT_WORDS = {
    *METRES, *DEGREES, *METRES_PER_SECOND, *MEGAWATTS, *SHARE, *EUROS, *AMPERES, *KILOVOLTS, *SQUARE_MM,
    *("per", "ohm", "usd", "gbp", "dkk", "nok", "sek", "pln", "cny", "jpy", "mm", "cm", "mi", "miles", "nm", "hp", "s"),
}  # fmt: skip
_SYMBOLS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy", "%": "pct", "‰": "permille", "°": "deg", "/": "per"}
_ASIDES = re.compile(
    r"\b(in|of|corrected|[ck]o+rd(ina+te?[nr]?)?s?|utm( zone)?( ?\d+ ?[ns]?)?"
    r"|(wgs|etrs|epsg|euref|sweref|nad|ed|gda) ?\d+)\b"
)
_CHANNEL = re.compile(r"^ch ?\d+", re.IGNORECASE)
_HEIGHT = re.compile(  # 'at 100 m', 'u100', or '80mN', which has a letter for the mast's boom
    r"(?:(?<![a-z])[Aa]t[ _]*)?(?<![\d.])(\d{1,3}(?:\.\d+)?)(?![\d.]| ?min)"
    r"([ _]?(?:(ft|feet)|[mM](?:et(?:er|re)s?(?! ?per))?)(?:[ _]?(?:[NSEW]{1,3}|[AB]))?(?![a-z/]))?"
)
_SPELLING = {"mw": "MW", "kw": "kW", "w": "W", "kv": "kV", "v": "V", "a": "A", "pct": "%", "ms": "m/s", "degt": "deg"}


@lru_cache(maxsize=1024)
def words(text: str) -> tuple[str, ...]:
    """'CostPerKm [€]' gives cost, per, km, eur."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).casefold()
    text = re.sub(r"[\W_]", lambda symbol: f" {_SYMBOLS.get(symbol[0], '')} ", text.replace("ω", " ohm "))
    text = _ASIDES.sub(" ", " ".join(text.split()))
    return tuple({"euro": "eur", "euros": "eur", "ohms": "ohm"}.get(word, word) for word in text.split())


def squash(text: str) -> str:
    return "".join(words(text))


def unit_text(unit: str) -> str:
    """A squashed unit as people write it."""
    text = re.sub(r"per(?=[a-z])(?!cent|mille|es?\b)", "/", unit)
    return _SPELLING.get(unit) or re.sub("^/", "eur/", text)


def height_in(header: str, least_bare: float = 10) -> float | None:
    """In metres. A number without its unit that is below `least_bare` counts something else, such as a sensor."""
    found = _HEIGHT.search(_CHANNEL.sub("", header))
    if not found or float(found[1]) < (0.1 if found[2] else least_bare):
        return None
    return max(round(float(found[1]) * METRES["ft"]), 1) if found[3] else float(found[1])


class Match(NamedTuple):
    rank: int  # lower is better
    unit: str  # perhaps not one that the column takes


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a reader looks for.

    `names` are patterns for a squashed header, best first. `with_unit` is one more that counts only when one of
    `units` follows. Without `units` the column holds text. `label` reads cells such as NNE that stand for a number.
    A `measured` column's header may hold a height, and its cells a code for a gap. A sheet fits a reader if the
    `weight` of its columns comes to 2.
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
    def usual_unit(self) -> str:
        """That of a column which states none."""
        unit = next((unit for unit, factor in (self.units or {}).items() if factor == 1), "")
        return "" if unit in ("fraction", "turbines") else unit_text(unit)

    def unit_in(self, header: Cell) -> str:
        """The unit in a header that the user has chosen, whatever its name. Perhaps not one that the column takes."""
        if self.units is None:
            return ""
        if (match := self.match(header)) and match.unit in ("", *self.units):
            return match.unit
        text = self._bare(header)
        bracket = words("".join(re.findall(r"[(\[]([^()\[\]]*)", text)[-1:]))
        for parts in (bracket, words(text)[1:]):
            for cut in range(len(parts)):
                if (unit := "".join(parts[cut:])) in self.units or parts[cut] in UNIT_WORDS - {"m", "s", "a", "w"}:
                    return unit
        return ""

    def _bare(self, header: Cell) -> str:
        text = as_text(header)[:200]
        return _HEIGHT.sub(" ", _CHANNEL.sub("", text), 1) if self.measured else text

    @lru_cache(maxsize=16_384)  # noqa: B019 (columns are constants)
    def match(self, header: Cell) -> Match | None:
        text = self._bare(header)
        parts, units = words(text), self.units or {}
        unbracketed = len(words(re.split(r"[(\[]", text)[0]))
        for cut in range(len(parts), 0, -1):
            name, unit = "".join(parts[:cut]), "".join(parts[cut:])
            if unit in units and self.with_unit and re.fullmatch(self.with_unit, name):
                return Match(0, unit)
            if (rank := self._rank(name)) is None:
                continue
            if not unit or unit in units:
                return Match(rank, unit)
            if cut >= unbracketed and (self.units is None or self._rank(unit) is not None):
                return Match(rank, "")  # an aside, as in "Thrust coefficient (Ct)"
            if self.units is not None and (cut >= unbracketed or parts[cut] in UNIT_WORDS):
                return Match(rank, unit)
        return None

    def resembles(self, header: Cell) -> bool:
        """Whether a header that matches nothing may have been meant as this column."""
        parts = words(self._bare(header))
        if self.units is not None and any(len(word) > 3 and self._rank(word) is not None for word in parts):
            return True
        return SequenceMatcher(None, "".join(parts), squash(self.name)).ratio() > 0.8

    def _rank(self, name: str) -> int | None:
        return next((rank for rank, pattern in enumerate(self.names) if re.fullmatch(pattern, name)), None)
