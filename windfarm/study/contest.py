"""Simultaneous optimisation against the better of two sequential methods: the tests, their table and what they show."""

from typing import Any

import pandas as pd

from windfarm.study.markup import Table, listed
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
    """Compare the methods in each setting, with Holm's correction over all the settings that `runs` holds.

    The baseline, in the column `rival`, is the sequential method with the lower mean. A positive gain means that
    simultaneous optimisation costs less than the baseline.
    """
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
    """Tabulate the rows of `compare`."""

    def objectives(column: str) -> pd.Series:
        return gains[column].map(lambda mean: format(mean, EUROS if mean > 1_000 else ".3f"), na_action="ignore")

    text = gains.assign(
        farm=gains["farm"].map(FARMS),
        interval=[f"{low:z.2f} to {high:z.2f}" for low, high in gains[["gain_low", "gain_high"]].to_numpy()],
        p_holm=gains["p_holm"].map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}"),
        **{column: objectives(column) for column in ("energy_only", "substation_aware", "together")},
    )
    columns = {
        "farm": ("Farm", ""),
        "directions": ("Wind directions", "d"),
        "turbines": ("Turbines", "d"),
        "cable_price": ("Price factor", "g"),
        "seeds": ("Runs", "d"),
        "energy_only": ("Energy-only", "s"),
        "substation_aware": ("Substation-aware", "s"),
        "together": ("Simultaneous", "s"),
        "gain_percent": ("Gain (%)", "z.2f"),
        "interval": (f"{CONFIDENCE:.0%} interval", ""),
        "p_holm": ("p-value", "s"),
        "gain_over_energy": ("Gain over energy-only (%)", "z.2f"),
    }
    if (gains["cable_price"] == 1).all():
        del columns["cable_price"]
    caption = (
        "The mean cost that each method reaches, in €/MW at Borssele and €/MWh on the second farm. The gain is the "
        "saving of simultaneous optimisation over the better sequential method, and is in bold where it is "
        "significant. The p-values have Holm's correction, and the bootstrap intervals have none."
    )
    return plain_table(caption, gains, columns, {"gain_percent": gains["winner"] != "neither"}, text)


def headline(gains: pd.DataFrame) -> str:
    """Answer the paper's open question, at the usual price of cable."""
    usual = select(gains, cable_price=1.0)
    sentences = [f"**At the usual price of cable, simultaneous optimisation is {_tally(usual)}.**"]
    if not _has_aware(gains):
        sentences.append("The only baseline in these runs places turbines for energy alone.")
    return " ".join([*sentences, *_at_usual_price(gains, 360)])


def coarse_wind(gains: pd.DataFrame) -> str:
    """Describe the gains with 12 wind directions, at the usual price of cable."""
    return " ".join(_at_usual_price(gains, 12))


def when_it_pays(gains: pd.DataFrame) -> list[str]:
    """Describe how the gain depends on the price of cable, in a paragraph for each number of wind directions."""
    paragraphs = []
    for directions in (360, 12):
        rows = select(gains, directions=directions)
        prices = select(rows, farm=MAIN_FARM).groupby("cable_price")["gain_percent"]
        if len(prices) < 2:
            continue
        (cheap, cheap_gains), *_, (dear, dear_gains) = prices
        altered = rows[rows["cable_price"] != 1]
        factors = listed(f"{factor:g}" for factor in sorted(set(altered["cable_price"])))
        paragraphs.append(
            f"With {directions} wind directions and cable at {cheap:g} times its usual price, the gain at Borssele is "
            f"{_percentages(cheap_gains)}, depending on the number of turbines. At {dear:g} times the price it is "
            f"{_percentages(dear_gains)}. Over both farms and the price factors {factors}, simultaneous "
            f"optimisation is {_tally(altered)}."
        )
    return paragraphs


def advice(gains: pd.DataFrame, worthwhile: float = 0.1) -> list[str]:
    """Advise a designer, from the runs with 360 wind directions. A gain is `worthwhile` from this many per cent."""
    if not _has_aware(gains):
        return []
    fine = select(gains, directions=360)
    usual = select(fine, cable_price=1.0)
    points = [
        "**Avoid placing turbines for energy alone.** With cable at its usual price, simultaneous optimisation "
        f"saves {_percentages(usual['gain_over_energy'])} over that method. Over all the prices that we tried, it "
        f"saves up to {fine['gain_over_energy'].max():.1f}%."
    ]
    costly = fine[fine["gain_over_energy"] >= worthwhile]
    if not costly.empty:
        recovered = 1 - costly["gain_percent"] / costly["gain_over_energy"]
        points.append(
            "**If you must place the turbines first, charge each site for the cable that it will need.** The "
            f"substation-aware method typically closes {recovered.median():.0%} of the gap between the energy-only and "
            f"simultaneous methods, in the settings where that gap is at least {worthwhile:g}%."
        )
    wins, losses = _wins_and_losses(fine)
    if wins and not losses:
        points.append(
            "**With 360 wind directions, simultaneous optimisation did no harm.** We did not tune it for any setting, "
            f"and yet it was significantly better in {wins} of the {len(fine)} settings and never significantly worse."
        )
    return points


def _has_aware(gains: pd.DataFrame) -> bool:
    return bool(gains["substation_aware"].notna().all())


def _wins_and_losses(gains: pd.DataFrame) -> tuple[int, int]:
    significant = gains[gains["winner"] != "neither"]
    wins = int((significant["winner"] == TOGETHER).sum())
    return wins, len(significant) - wins


def _tally(gains: pd.DataFrame) -> str:
    wins, losses = _wins_and_losses(gains)
    if not wins and not losses:
        return f"neither significantly better nor significantly worse in any of the {len(gains)} settings"
    return f"significantly better in {wins or 'none'} of the {len(gains)} settings, and worse in {losses or 'none'}"


def _percentages(values: pd.Series) -> str:
    low, high = f"{values.min():z.2f}%", f"{values.max():z.2f}%"
    return low if low == high else f"{low} to {high}"


def _at_usual_price(gains: pd.DataFrame, directions: int) -> list[str]:
    rows = select(gains, directions=directions, cable_price=1.0)
    borssele = select(rows, farm=MAIN_FARM)
    figures = listed(f"{row.gain_percent:z.2f}% for {row.turbines} turbines" for row in borssele.itertuples())
    sentences = [f"With {directions} wind directions, the gain at Borssele is {figures}."]
    for gain in rows.loc[rows["farm"] != MAIN_FARM, "gain_percent"]:
        sentences.append(f"On the second farm it is {gain:z.2f}%.")
    significant = rows[rows["winner"] != "neither"]
    places = []
    if not (sizes := select(significant, farm=MAIN_FARM)["turbines"]).empty:
        places.append(f"at Borssele with {listed(sizes)} turbines")
    if (significant["farm"] != MAIN_FARM).any():
        places.append("on the second farm")
    if places:
        sentences.append(f"Of these results, only those {listed(places)} are significant.")
    else:
        sentences.append("None of these results is significant.")
    return sentences
