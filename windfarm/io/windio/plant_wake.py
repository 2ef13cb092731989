"""Read the wake model of a windIO plant, for the module `plant_keys`.

A plant is a farm in the windIO format, and an instance is windfarm's own description of a farm, as keys and values.

The model is in the plant's section `attributes.analysis`. windIO has a wake grow at the rate k = k_a + k_b × turbulence
intensity, which windfarm calls the wake's decay. The extension is the section that windfarm adds to a plant it writes.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
"""

from typing import Any

import numpy as np

from windfarm.io.formats.document import DocumentNode
from windfarm.io.messages import current_log
from windfarm.io.windio.fields import audit_fields
from windfarm.model.paper_wakes import Gaussian

WAKE_BY_WINDIO_NAME = {
    "jensen": "jensen",
    "noj": "jensen",
    "park": "jensen",
    "turbopark": "turbopark",
    "bastankhah2014": "gaussian",
    "bastankhah": "gaussian",
    "gaussian": "gaussian",
}
LARGEST_CONSTANT_GROWTH = 0.2  # no real constant k is larger than this, and no real factor of the turbulence smaller


def read_wake(analysis: DocumentNode, extension: DocumentNode, turbulence: float) -> dict[str, Any]:
    """Return the instance's keys `wake`, `wake_decay` and `wake_epsilon`, as far as a plant's `analysis` gives them.

    `turbulence` is the site's mean ambient intensity. A plant that names no model gets Jensen's. A model that windfarm
    lacks gives no key, and draws a warning. `wake_epsilon` is a Gaussian wake's width at the rotor, in diameters, which
    only the `extension` records. A key whose value is None leaves the model its default.
    """
    audit_fields(analysis, "analysis")
    for section in ("superposition_model", "rotor_averaging", "blockage_model", "turbulence_model"):
        audit_fields(analysis.get(section), section)
    deficit_model = analysis.get("wind_deficit_model", "wake_model")  # the current spelling, or the older
    windio_name = str(deficit_model.get("name").value or "jensen")
    wake = WAKE_BY_WINDIO_NAME.get(windio_name.casefold())
    audit_fields(deficit_model, "turbopark" if wake == "turbopark" else "wind_deficit_model")
    expansion = _expansion_coefficients(deficit_model)
    turbulence_model = _turbulence_model_name(analysis)

    if wake is None:
        deficit_model.warn(f"the wake model {windio_name} is not available, so Jensen's is used")
        return {}
    if wake == "turbopark":
        return {"wake": "turbopark", "wake_decay": _turbopark_coefficient(expansion)}

    constant, slope = _growth_constant_and_slope(expansion, written_by_windfarm=bool(extension))
    if wake == "jensen":
        return {"wake": "jensen", "wake_decay": _growth_at_mean(expansion, constant, slope, turbulence)}

    # Without a decay, windfarm's Gaussian wake grows by a linear law of its own. Two points tell if this is that law.
    is_default_law = np.allclose(Gaussian().growth([0, 1]), [constant, constant + slope], atol=1e-4)
    decay = None if is_default_law else _growth_at_mean(expansion, constant, slope, turbulence)
    # `free_stream_ti` says that a wake grows with the ambient turbulence alone, without that which other wakes add.
    only_ambient = turbulence_model == "none" or expansion.get("free_stream_ti").value is True
    return {
        "wake": Gaussian(added_turbulence=not only_ambient),
        "wake_decay": decay,
        "wake_epsilon": extension.get("wake_epsilon").value,
    }


def _expansion_coefficients(deficit_model: DocumentNode) -> DocumentNode:
    """Return the node that holds a wake's k, or its k_a and k_b. A bare number in their place is taken as k."""
    expansion = audit_fields(deficit_model.get("wake_expansion_coefficient"), "wake_expansion_coefficient")
    if isinstance(expansion.value, dict | None):
        return expansion
    return DocumentNode({"k": expansion.number()}, expansion.file, expansion.keys)


def _turbulence_model_name(analysis: DocumentNode) -> str:
    """Return the plant's model of the turbulence that wakes add, in lower case, or "" if it names none.

    windfarm has Crespo and Hernández's model, or "none" for no added turbulence. Any other draws a warning.
    """
    name = analysis.get("turbulence_model")
    if not isinstance(name.value, str):
        name = name.get("name")
    if not name:
        return ""
    lower_case = str(name.value).casefold()
    if lower_case not in ("none", "crespohernandez"):
        name.warn(f"{name.value} is not modelled, so energy will differ from that of the plant's own tools")
    return lower_case


def _turbopark_coefficient(expansion: DocumentNode) -> float | None:
    """Return TurbOPark's one coefficient, which multiplies the turbulence, under whichever name the plant gives it.

    None means that the plant gives none, so that the default holds. If it gives several that differ, the largest is
    taken, with a warning.
    """
    coefficients = {expansion[key].number() for key in ("k", "k_a", "k_b") if key in expansion} - {0}
    if len(coefficients) > 1:
        expansion.warn(f"TurbOPark has one coefficient, and {max(coefficients):g} is taken")
    return max(coefficients, default=None)


def _growth_constant_and_slope(expansion: DocumentNode, *, written_by_windfarm: bool) -> tuple[float, float]:
    """Return the constant and the slope of k = constant + slope × turbulence. One that is not given is 0.

    The schema has them as k_a and k_b, and some versions of the wake tools WIFA and foxes the other way round. Their
    sizes tell which is meant, since the constant is much the smaller. A plant that windfarm wrote always follows the
    schema.
    """
    if "k" in expansion:
        return expansion["k"].number(), 0
    k_a = expansion["k_a"].number() if "k_a" in expansion else 0
    k_b = expansion["k_b"].number() if "k_b" in expansion else 0
    if k_a and k_b:
        swapped = abs(k_a) > abs(k_b)
    else:
        too_large_for_constant = k_a > LARGEST_CONSTANT_GROWTH
        too_small_for_slope = 0 < k_b <= LARGEST_CONSTANT_GROWTH
        swapped = too_large_for_constant or too_small_for_slope
    if swapped and not written_by_windfarm:
        current_log().note(
            "by their sizes, k_b is taken as the wake's constant growth, and k_a as the factor of turbulence"
        )
        return k_b, k_a
    return k_a, k_b


def _growth_at_mean(expansion: DocumentNode, constant: float, slope: float, turbulence: float) -> float | None:
    """Return a wake's growth k at the mean `turbulence`, as a fixed decay; or None, for the default, if that k is 0.

    The key `wake_decay` is a single number. So if the plant's k does vary with the turbulence, a warning at `expansion`
    says that it is held fixed.
    """
    decay = constant + slope * turbulence
    if slope:
        expansion.warn(f"this growth is held at k = {decay:.4g}, its value at the mean ambient turbulence")
    return decay or None
