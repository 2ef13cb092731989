"""The units that a table's numbers may be in, and the spelling in which headers are compared.

A *label* is a header or a unit as the user wrote it. People write the same label in many ways, so it
is *normalised* before it is compared: "Cost [€/km]" and "cost_eur_per_km" both become "costeurperkm".

Each table of units below maps a normalised unit to the factor that converts it to the model's unit,
the one in which windfarm computes. That unit has a factor of 1.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from math import pi

Units = Mapping[str, float]


def _by_spelling(factors: dict[str, float]) -> dict[str, float]:
    """Give each spelling an entry of its own: {"ft feet": 0.3} becomes {"ft": 0.3, "feet": 0.3}."""
    return {unit: factor for spellings, factor in factors.items() for unit in spellings.split()}


LENGTH_UNITS = _by_spelling({"m metre metres meter meters": 1, "km": 1e3, "ft feet": 0.3048})
ANGLE_UNITS = _by_spelling(
    {
        "deg degree degrees dd decimaldegrees degn dege degreesnorth degreeseast": 1,
        "degt degtrue degreestrue degreetrue degreest": 1,
        "rad radians": 180 / pi,
    }
)
SPEED_UNITS = _by_spelling(
    {
        "mpers ms ms1 mps mpersec metrespersecond meterspersecond": 1,
        "kmperh kmh kph kmh1": 1 / 3.6,
        "knots knot kn kt kts": 1852 / 3600,
        "mph": 0.44704,
    }
)
POWER_UNITS = _by_spelling({"mw mva megawatts": 1, "kw kva kilowatts": 1e-3, "w watts": 1e-6, "gw": 1e3})
FRACTION_UNITS = _by_spelling({"fraction": 1, "pct percent": 0.01, "permille": 0.001})
MONEY_UNITS = _by_spelling({"eur": 1, "keur 1000eur": 1e3, "meur eurm millioneur eurmillion mioeur": 1e6})
# Any money per any length. Where the money is not named, as in "cost per km", it is euros.
# "eurm" is euros a metre in this table, but millions of euros in `MONEY_UNITS`.
COST_PER_LENGTH_UNITS = {
    f"{money}per{length}": euros / metres
    for money, euros in {**MONEY_UNITS, "": 1}.items()
    for length, metres in LENGTH_UNITS.items()
} | _by_spelling({"eurm permeur": 1, "eurkm perkmeur": 1e-3, "keurkm": 1})
CURRENT_UNITS = _by_spelling({"a amp amps ampere amperes": 1, "ka": 1e3})
VOLTAGE_UNITS = _by_spelling({"kv": 1, "v volts": 1e-3})
RESISTANCE_UNITS = _by_spelling({"ohmperkm ohmkm mohmperm": 1, "ohmperm": 1e3, "mohmperkm": 1e-3})
CROSS_SECTION_UNITS = _by_spelling({"mm2 sqmm": 1, "kcmil": 0.5067})
TURBINE_COUNT_UNITS = _by_spelling({"turbines turbine wtg wtgs wt": 1})

# The words that show where the unit begins in a header. Some of them cannot be converted. They are
# listed so that a header such as "x miles" is recognised, and refused for its unit.
_FOREIGN_CURRENCIES = {"usd", "gbp", "dkk", "nok", "sek", "pln", "cny", "jpy"}
UNIT_WORDS = {"per", "ohm", "mm", "cm", "mi", "miles", "nm", "hp", "s"}.union(
    _FOREIGN_CURRENCIES,
    LENGTH_UNITS,
    ANGLE_UNITS,
    SPEED_UNITS,
    POWER_UNITS,
    FRACTION_UNITS,
    MONEY_UNITS,
    CURRENT_UNITS,
    VOLTAGE_UNITS,
    CROSS_SECTION_UNITS,
)

_SYMBOL_WORDS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy", "%": "pct", "‰": "permille", "°": "deg", "/": "per"}
_WORD_SYNONYMS = {"euro": "eur", "euros": "eur", "ohms": "ohm"}
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")  # after two small letters, so that kW stays whole
# Words that say nothing of which column is meant: "in", "coordinate", a map's system such as UTM 31N,
# or the "corrected" of "Wind Direction (deg) at 100m (corrected)".
_FILLER_WORDS = re.compile(
    r"\b(in|of|corrected|[ck]o+rd(ina+te?[nr]?)?s?|utm( zone)?( ?\d+ ?[ns]?)?"
    r"|(wgs|etrs|epsg|euref|sweref|nad|ed|gda) ?\d+)\b"
)
_USUAL_SPELLINGS = {
    "mw": "MW",
    "kw": "kW",
    "w": "W",
    "kv": "kV",
    "v": "V",
    "a": "A",
    "pct": "%",
    "ms": "m/s",
    "degt": "deg",
}
_PER_AS_DIVISION = re.compile(r"per(?=[a-z])(?!cent|mille|es?\b)")  # not in percent, permille or amperes


@lru_cache(maxsize=1024)
def label_words(label: str) -> tuple[str, ...]:
    """Split a label into lower-case words, with symbols spelt out and filler words dropped.

    "CostPerKm [€]" gives ("cost", "per", "km", "eur").
    """
    text = _CAMEL_CASE_BREAK.sub(" ", unicodedata.normalize("NFKC", label)).casefold()
    text = text.replace("ω", " ohm ")
    text = re.sub(r"[\W_]", lambda symbol: f" {_SYMBOL_WORDS.get(symbol[0], '')} ", text)
    text = _FILLER_WORDS.sub(" ", " ".join(text.split()))
    return tuple(_WORD_SYNONYMS.get(word, word) for word in text.split())


def normalise_label(label: str) -> str:
    """Return a label in the spelling in which labels are compared: "km/h" gives "kmperh"."""
    return "".join(label_words(label))


def unit_text(unit: str) -> str:
    """Return a normalised unit as people write it, for a message: "kmperh" gives "km/h".

    A unit that begins with "per" is taken for a price that names no money, so "perkm" gives "eur/km".
    """
    if unit in _USUAL_SPELLINGS:
        return _USUAL_SPELLINGS[unit]
    text = _PER_AS_DIVISION.sub("/", unit)
    return f"eur{text}" if text.startswith("/") else text
