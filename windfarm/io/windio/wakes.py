"""A windIO plant's wake model."""

from typing import Any

import numpy as np

from windfarm.io.formats.document import Node
from windfarm.io.messages import record
from windfarm.io.windio.fields import audited
from windfarm.model.wakes import Gaussian

WAKE_MODELS = dict.fromkeys(("jensen", "noj", "park"), "jensen") | {"turbopark": "turbopark"}
WAKE_MODELS |= dict.fromkeys(("bastankhah2014", "bastankhah", "gaussian"), "gaussian")
STEEPEST = 0.2  # no constant k is larger, and no factor of the turbulence smaller


def read_wake(analysis: Node, extension: Node, turbulence: float) -> dict[str, Any]:
    """The keys wake, wake_decay and wake_epsilon. `turbulence` is the site's mean intensity."""
    audited(analysis, "analysis")
    for section in ("superposition_model", "rotor_averaging", "blockage_model", "turbulence_model"):
        audited(analysis.get(section), section)
    model = analysis.get("wind_deficit_model", "wake_model")
    name = str(model.get("name").value or "jensen")
    wake = WAKE_MODELS.get(name.casefold())
    audited(model, "turbopark" if wake == "turbopark" else "wind_deficit_model")
    expansion = audited(model.get("wake_expansion_coefficient"), "wake_expansion_coefficient")
    if not isinstance(expansion.value, dict | None):
        expansion = Node({"k": expansion.number()}, expansion.file, expansion.keys)
    added = analysis.get("turbulence_model")
    added = added if isinstance(added.value, str) else added.get("name")
    if added and str(added.value).casefold() not in ("none", "crespohernandez"):
        added.warn(f"{added.value} is not modelled, so energy will differ from that of the plant's own tools")
    if wake is None:
        model.warn(f"the wake model {name} is not available, so Jensen's is used")
        return {}
    if wake == "turbopark":  # its one coefficient multiplies the turbulence, under whichever name it comes
        given = {expansion[key].number() for key in ("k", "k_a", "k_b") if key in expansion} - {0}
        if len(given) > 1:
            expansion.warn(f"TurbOPark has one coefficient, and {max(given):g} is taken")
        return {"wake": wake, "wake_decay": max(given, default=None)}
    gaussian = wake == "gaussian"
    constant, slope = _growth(expansion, ours=bool(extension))
    decay = constant + slope * turbulence or None
    if gaussian and np.allclose(Gaussian().growth([0, 1]), [constant, constant + slope], atol=1e-4):
        decay = None
    elif slope:
        expansion.warn(f"this growth is held at k = {decay:.4g}, its value at the mean ambient turbulence")
    if not gaussian:
        return {"wake": "jensen", "wake_decay": decay}
    ambient = str(added.value or "").casefold() == "none" or expansion.get("free_stream_ti").value is True
    epsilon = extension.get("wake_epsilon").value
    return {"wake": Gaussian(added_turbulence=not ambient), "wake_decay": decay, "wake_epsilon": epsilon}


def _growth(expansion: Node, *, ours: bool) -> tuple[float, float]:
    """The constant and the slope of k = constant + slope × turbulence.

    The schema has them as k_a and k_b, and some versions of WIFA and foxes the other way round. Their sizes tell.
    """
    if "k" in expansion:
        return expansion["k"].number(), 0
    a, b = (expansion[key].number() if key in expansion else 0 for key in ("k_a", "k_b"))
    swapped = abs(a) > abs(b) if a and b else a > STEEPEST or 0 < b <= STEEPEST
    if swapped and not ours:
        record().note("by their sizes, k_b is taken as the wake's constant growth, and k_a as the factor of turbulence")
        return b, a
    return a, b
