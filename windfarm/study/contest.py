"""Simultaneous search against the stronger of two sequential sides: the comparison, its table and what it shows."""

from typing import Any

import pandas as pd

from windfarm.study.markup import Table, listed, span
from windfarm.study.results import Results, select
from windfarm.study.series import AWARE, MAIN_FARM, SIDES
from windfarm.study.statistics import CONFIDENCE, SIGNIFICANCE, gain_interval, holm, mann_whitney
from windfarm.study.tables import EUROS, plain_table

SETTING = ["farm", "directions", "turbines", "cable_price"]
ENERGY, TOGETHER = SIDES
NAMES = {ENERGY: "energy-only", AWARE: AWARE, TOGETHER: TOGETHER}
FARMS = {MAIN_FARM: "Borssele", "lease": "Second farm"}


def stored_runs(study: Results) -> pd.DataFrame | None:
    """The runs of every distinct setting. A free count ends at the fewest turbines, and so repeats a fixed one."""
    if not study.has("extended/sides"):
        return None
    runs = study.read("extended/sides").query("count != 'free'").assign(farm=MAIN_FARM, cable_price=1.0)
    if study.alike("extended/sides", "extended/prices") and (runs["side"] == AWARE).any():
        runs = pd.concat([runs, study.read("extended/prices")], ignore_index=True)
    return runs


def compare(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per setting. The `rival` is the sequential side with the lower mean; a positive gain is a loss for it."""
    table = pd.DataFrame(dict(zip(SETTING, key, strict=True)) | _compare(cell) for key, cell in runs.groupby(SETTING))
    table["p_holm"] = holm(table["p"])
    winner = table["rival"].mask(table["gain_percent"] > 0, TOGETHER)
    return table.assign(winner=winner.where(table["p_holm"] <= SIGNIFICANCE, "neither"))


def _compare(runs: pd.DataFrame) -> dict[str, Any]:
    samples = {side: sample.to_numpy() for side, sample in runs.groupby("side")["objective"]}
    means, ours = runs.groupby("side")["objective"].mean(), select(runs, side=TOGETHER)
    rival = means.drop(TOGETHER).idxmin()
    gains = 100 * (1 - means[TOGETHER] / means)
    intervals = {side: gain_interval(samples[side], samples[TOGETHER]) for side in {rival, ENERGY}}
    p, effect = mann_whitney(samples[TOGETHER], samples[rival])
    return {
        **{"seeds": len(ours), "energy_only": means[ENERGY], "substation_aware": means.get(AWARE, float("nan"))},
        **{"together": means[TOGETHER], "rival": NAMES[rival], "gain_percent": gains[rival]},
        **dict(zip(("gain_low", "gain_high"), intervals[rival], strict=True)),
        "gain_over_energy": gains[ENERGY],
        **dict(zip(("gain_over_energy_low", "gain_over_energy_high"), intervals[ENERGY], strict=True)),
        **{"effect_size": effect, "p": p},
    }


def table(gains: pd.DataFrame) -> Table:
    def objectives(column: str) -> pd.Series:
        return gains[column].map(lambda mean: format(mean, EUROS if mean > 1_000 else ".3f"), na_action="ignore")

    text = gains.assign(
        farm=gains["farm"].map(FARMS),
        interval=[f"{low:z.3f} to {high:z.3f}" for low, high in gains[["gain_low", "gain_high"]].to_numpy()],
        **{column: objectives(column) for column in ("energy_only", "substation_aware", "together")},
    )
    columns = {
        **{"farm": ("Farm", ""), "directions": ("Directions", "d"), "turbines": ("Turbines", "d")},
        **{"cable_price": ("Cable price ×", "g"), "seeds": ("Seeds", "d"), "energy_only": ("Energy-only", "s")},
        **{"substation_aware": ("Substation-aware", "s"), "together": ("Simultaneous", "s")},
        **{"gain_percent": ("Gain (%)", "z.2f"), "interval": (f"{CONFIDENCE:.0%} interval", "")},
        **{"p_holm": ("p (Holm)", ".1g"), "gain_over_energy": ("Over energy-only (%)", "z.2f")},
    }
    caption = (
        "Mean objectives, in €/MW at Borssele and €/MWh on the second farm. The gain is that of simultaneous search "
        "over the stronger sequential side, and is in bold where it is significant after Holm's correction. "
        "The intervals are not corrected."
    )
    return plain_table(caption, gains, columns, {"gain_percent": gains["winner"] != "neither"}, text)


def headline(gains: pd.DataFrame) -> str:
    """The answer to the paper's open question."""
    wins, level = (gains["winner"] == TOGETHER).sum(), (gains["winner"] == "neither").sum()
    rival = "the stronger sequential side" if _has_aware(gains) else "placing for energy alone, the only rival here"
    return (
        f"**Against {rival}, simultaneous search wins {wins} of {len(gains)} settings and loses "
        f"{len(gains) - wins - level}**; {level} are undecided. {_at_usual_price(gains, 360)}"
    )


def coarse_wind(gains: pd.DataFrame) -> str:
    rows = select(gains, directions=12)
    lost = rows[~rows["winner"].isin([TOGETHER, "neither"])]
    where = f" The sequential side wins with {listed(lost['turbines'])} turbines." if len(lost) else ""
    return _at_usual_price(gains, 12) + where


def when_it_pays(gains: pd.DataFrame) -> list[str]:
    """Nothing, if only one price of cable was run."""
    fine = select(gains, directions=360)
    prices = select(fine, farm=MAIN_FARM).groupby("cable_price")["gain_percent"]
    if len(prices) < 2:
        return []
    (cheap, low), *_, (dear, high) = prices
    second = fine[fine["farm"] != MAIN_FARM]
    return [
        f"**At Borssele the gain is {span(low, 'z.2f')}% with cable at ×{cheap:g} its price, and {span(high, 'z.2f')}% "
        f"at ×{dear:g}.** On the second farm, a crowded lease round its substation, it is "
        f"{span(second['gain_percent'], 'z.2f')}% over the same prices."
    ]


def advice(gains: pd.DataFrame, worthwhile: float = 0.1) -> list[str]:
    """What a designer can take from it. A gain counts as `worthwhile` from this many per cent."""
    fine = select(gains, directions=360)
    if not _has_aware(gains):
        return []
    forgone = 100 * (1 - fine["together"] / fine["energy_only"])
    pays = fine[(fine["winner"] == TOGETHER) & (fine["gain_percent"] >= worthwhile)]
    costly = forgone >= worthwhile
    points = [
        f"**Placing for energy alone forgoes {span(forgone, 'z.2f')}%** at 360 directions, by farm and price of cable."
    ]
    if costly.any():
        recovered = 1 - fine["gain_percent"] / forgone
        points.append(
            f"**If you must place first, charge each site for its cable.** Where energy alone forgoes {worthwhile:g}% "
            f"or more, the charges win back a median of {recovered[costly].median():.0%} of that. They need tuning, "
            "which simultaneous search does not."
        )
    if len(pays):
        where = [
            f"{FARMS[farm]} with {turbines} turbines at {listed(f'×{price:g}' for price in rows['cable_price'])}"
            for (farm, turbines), rows in pays.groupby(["farm", "turbines"])
        ]
        points.append(
            f"**Search for both at once if your farm is like one where that gains {worthwhile:g}% or more:** "
            f"{'; '.join(where)} the price of cable. In the other {len(fine) - len(pays)} settings at 360 directions "
            "it gains less, or nothing certain."
        )
    return points


def _has_aware(gains: pd.DataFrame) -> bool:
    return bool(gains["substation_aware"].notna().all())


def _at_usual_price(gains: pd.DataFrame, directions: int) -> str:
    rows = select(gains, farm=MAIN_FARM, directions=directions, cable_price=1.0)
    figures = listed(f"{gain:z.2f}%" for gain in rows["gain_percent"])
    return f"At Borssele and {directions} directions its gain is {figures} with {listed(rows['turbines'])} turbines."
