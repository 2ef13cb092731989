"""Compares simultaneous optimisation with two sequential methods, and says what the comparison shows.

The *simultaneous* method places turbines and routes cables in one search. A *sequential* method places
first and routes afterwards: the *energy-only* one ignores cables while it places, and the
*substation-aware* one charges each site for the cable that it will need. Stored runs name their method
in the column `side`.

A *setting* is a farm, a number of wind directions, a number of turbines and a factor on the price of
cable. Its *baseline* is the sequential method with the lower mean cost, and its *gain* is the per cent
that the simultaneous method saves over that baseline. `compare` gives a frame of `gains`, with a row for
each setting. The other functions turn that frame into a table or into Markdown for the report.

The farms are Borssele, which is the paper's, and a second farm of our own. A price factor of 1 is the *usual price*.
*The paper* is Butterwick et al. (2023).
"""

import pandas as pd

from windfarm.study.markup import Table, listed
from windfarm.study.results import Results, select
from windfarm.study.running.run_series import ENERGY_ONLY, MAIN_FARM, SIMULTANEOUS, SUBSTATION_AWARE
from windfarm.study.statistics import CONFIDENCE, SIGNIFICANCE, gain_interval, gain_percent, holm, mann_whitney
from windfarm.study.tables.building import EUROS, TableColumn, plain_table

SETTING = ["farm", "directions", "turbines", "cable_price"]
# What the report calls each method and each farm, by the name that it has in stored runs.
METHOD_NAMES = {ENERGY_ONLY: "energy-only", SUBSTATION_AWARE: "substation-aware", SIMULTANEOUS: "simultaneous"}
FARM_NAMES = {MAIN_FARM: "Borssele", "lease": "Second farm"}
NO_WINNER = "neither"


def stored_runs(study: Results) -> pd.DataFrame | None:
    """Return a study's runs of the methods in every setting, or None if it has not compared the methods.

    Runs that left the number of turbines free are dropped. They end at the fewest turbines allowed,
    and so repeat a setting with a fixed number. Runs at other prices and on the second farm are added
    only if they were made with the same parameters and the same methods as the rest.
    """
    if not study.has("extended/sides"):
        return None
    # "extended/sides" holds the runs at Borssele at the usual price, and "extended/prices" holds all the others.
    # The latter has all three methods, so it matches only if the former has the substation-aware method too.
    runs = study.read("extended/sides").query("count != 'free'").assign(farm=MAIN_FARM, cable_price=1.0)
    if study.alike("extended/sides", "extended/prices") and (runs["side"] == SUBSTATION_AWARE).any():
        runs = pd.concat([runs, study.read("extended/prices")], ignore_index=True)
    return runs


def compare(runs: pd.DataFrame) -> pd.DataFrame:
    """Compare the methods in each setting, with Holm's correction over all the settings that `runs` holds.

    Returns
    -------
    pandas.DataFrame
        A row for each setting, with these columns beside those of `SETTING`:

        - `seeds`: the number of simultaneous runs.
        - `energy_only`, `substation_aware`, `together`: each method's mean cost. The last is the simultaneous one.
        - `rival`: the name of the baseline.
        - `gain_percent`, `gain_low`, `gain_high`: the gain and its bootstrap interval. A positive
          gain means that simultaneous optimisation costs less than the baseline.
        - `gain_over_energy`, with `_low` and `_high`: the same against the energy-only method.
        - `effect_size`, `p`, `p_holm`: the Mann–Whitney test against the baseline.
        - `winner`: the method that is significantly better, or "neither".
    """
    rows = []
    for setting, setting_runs in runs.groupby(SETTING):
        rows.append(dict(zip(SETTING, setting, strict=True)) | _compare_in_one_setting(setting_runs))
    gains = pd.DataFrame(rows)
    gains["p_holm"] = holm(gains["p"])
    cheaper_method = gains["rival"].mask(gains["gain_percent"] > 0, SIMULTANEOUS)
    gains["winner"] = cheaper_method.where(gains["p_holm"] <= SIGNIFICANCE, NO_WINNER)
    return gains


def _compare_in_one_setting(runs: pd.DataFrame) -> dict[str, float | str]:
    """Return one setting's row of `compare`, without the columns that depend on Holm's correction."""
    objectives = runs.groupby("side")["objective"]
    samples = {method: sample.to_numpy() for method, sample in objectives}
    means = objectives.mean()
    baseline = means.drop(SIMULTANEOUS).idxmin()

    gain_low, gain_high = gain_interval(samples[baseline], samples[SIMULTANEOUS])
    energy_low, energy_high = gain_interval(samples[ENERGY_ONLY], samples[SIMULTANEOUS])
    p_value, effect_size = mann_whitney(samples[SIMULTANEOUS], samples[baseline])
    return {
        "seeds": len(samples[SIMULTANEOUS]),
        "energy_only": means[ENERGY_ONLY],
        "substation_aware": means.get(SUBSTATION_AWARE, float("nan")),
        "together": means[SIMULTANEOUS],
        "rival": METHOD_NAMES[baseline],
        "gain_percent": gain_percent(means[baseline], means[SIMULTANEOUS]),
        "gain_low": gain_low,
        "gain_high": gain_high,
        "gain_over_energy": gain_percent(means[ENERGY_ONLY], means[SIMULTANEOUS]),
        "gain_over_energy_low": energy_low,
        "gain_over_energy_high": energy_high,
        "effect_size": effect_size,
        "p": p_value,
    }


def table(gains: pd.DataFrame) -> Table:
    """Tabulate the rows of `compare`, with the significant gains in bold."""
    text = gains.assign(
        farm=gains["farm"].map(FARM_NAMES),
        interval=[f"{low:z.2f} to {high:z.2f}" for low, high in gains[["gain_low", "gain_high"]].to_numpy()],
        p_holm=gains["p_holm"].map(lambda p_value: "<0.001" if p_value < 0.001 else f"{p_value:.3f}"),
    )
    for method in ("energy_only", "substation_aware", "together"):
        text[method] = gains[method].map(_format_cost, na_action="ignore")
    columns = {
        "farm": TableColumn("Farm"),
        "directions": TableColumn("Wind directions", "d"),
        "turbines": TableColumn("Turbines", "d"),
        "cable_price": TableColumn("Price factor", "g"),
        "seeds": TableColumn("Runs", "d"),
        "energy_only": TableColumn("Energy-only", "s"),
        "substation_aware": TableColumn("Substation-aware", "s"),
        "together": TableColumn("Simultaneous", "s"),
        "gain_percent": TableColumn("Gain (%)", "z.2f"),
        "interval": TableColumn(f"{CONFIDENCE:.0%} interval"),
        "p_holm": TableColumn("p-value", "s"),
        "gain_over_energy": TableColumn("Gain over energy-only (%)", "z.2f"),
    }
    if (gains["cable_price"] == 1).all():
        del columns["cable_price"]
    caption = (
        "The mean cost that each method reaches, in €/MW at Borssele and €/MWh on the second farm. The gain is the "
        "saving of simultaneous optimisation over the better sequential method, and is in bold where it is "
        "significant. The p-values have Holm's correction, and the bootstrap intervals have none."
    )
    return plain_table(caption, gains, columns, bold={"gain_percent": gains["winner"] != NO_WINNER}, text=text)


def _format_cost(cost: float) -> str:
    """Write a cost in €/MW, which is about a million, in whole euros, and one in €/MWh to three decimals.

    Borssele's costs are in €/MW and the second farm's in €/MWh, and the two share the columns of `table`.
    """
    return format(cost, EUROS if cost > 1_000 else ".3f")


def headline(gains: pd.DataFrame) -> str:
    """Say whether simultaneous optimisation beats sequential, the paper's open question, at the usual cable price."""
    usual_price = select(gains, cable_price=1.0)
    sentences = [f"**At the usual price of cable, simultaneous optimisation is {_describe_wins(usual_price)}.**"]
    if not _includes_substation_aware(gains):
        sentences.append("The only baseline in these runs places turbines for energy alone.")
    sentences.append(_describe_gains_at_usual_price(gains, directions=360))
    return " ".join(sentences)


def coarse_wind(gains: pd.DataFrame) -> str:
    """Describe the gains at the usual price of cable with only 12 wind directions, where `headline` uses 360."""
    return _describe_gains_at_usual_price(gains, directions=12)


def when_it_pays(gains: pd.DataFrame) -> list[str]:
    """Describe how the gain depends on the price of cable.

    There is a paragraph for each number of wind directions at which several prices were tried. The study uses 360
    directions as a fine wind rose, and 12 as a coarse one.
    """
    paragraphs = []
    for directions in (360, 12):
        rows = select(gains, directions=directions)
        borssele = select(rows, farm=MAIN_FARM)
        if borssele["cable_price"].nunique() < 2:
            continue
        lowest_price = borssele["cable_price"].min()
        highest_price = borssele["cable_price"].max()
        gains_when_cheap = _percent_range(select(borssele, cable_price=lowest_price)["gain_percent"])
        gains_when_dear = _percent_range(select(borssele, cable_price=highest_price)["gain_percent"])
        other_prices = rows[rows["cable_price"] != 1]
        factors = listed(f"{factor:g}" for factor in sorted(set(other_prices["cable_price"])))
        paragraphs.append(
            f"With {directions} wind directions and cable at {lowest_price:g} times its usual price, the gain at "
            f"Borssele is {gains_when_cheap}, depending on the number of turbines. At {highest_price:g} times the "
            f"price it is {gains_when_dear}. Over both farms and the price factors {factors}, simultaneous "
            f"optimisation is {_describe_wins(other_prices)}."
        )
    return paragraphs


def advice(gains: pd.DataFrame, worthwhile: float = 0.1) -> list[str]:
    """Return paragraphs of advice for a designer, drawn from the runs with 360 wind directions.

    `worthwhile` is the smallest gain that matters, in per cent. There is no advice unless the
    substation-aware method was run.
    """
    if not _includes_substation_aware(gains):
        return []
    fine_wind = select(gains, directions=360)
    usual_price = select(fine_wind, cable_price=1.0)
    paragraphs = [
        "**Avoid placing turbines for energy alone.** With cable at its usual price, simultaneous optimisation "
        f"saves {_percent_range(usual_price['gain_over_energy'])} over that method. Over all the prices that we "
        f"tried, it saves up to {fine_wind['gain_over_energy'].max():.1f}%."
    ]
    wide_gaps = fine_wind[fine_wind["gain_over_energy"] >= worthwhile]
    if not wide_gaps.empty:
        # Where the baseline is the substation-aware method, `gain_percent` is the part of the gap that remains.
        # Where the baseline is the energy-only method, the two gains are equal, and none of the gap counts as closed.
        share_closed = 1 - wide_gaps["gain_percent"] / wide_gaps["gain_over_energy"]
        paragraphs.append(
            "**If you must place the turbines first, charge each site for the cable that it will need.** The "
            f"substation-aware method typically closes {share_closed.median():.0%} of the gap between the energy-only "
            f"and simultaneous methods, in the settings where that gap is at least {worthwhile:g}%."
        )
    wins, losses = _count_wins_and_losses(fine_wind)
    if wins and not losses:
        paragraphs.append(
            "**With 360 wind directions, simultaneous optimisation did no harm.** We did not tune it for any setting, "
            f"and yet it was significantly better in {wins} of the {len(fine_wind)} settings and never significantly "
            "worse."
        )
    return paragraphs


def _includes_substation_aware(gains: pd.DataFrame) -> bool:
    """Return whether the substation-aware method was run in every setting. Some stored studies lack it."""
    return bool(gains["substation_aware"].notna().all())


def _count_wins_and_losses(gains: pd.DataFrame) -> tuple[int, int]:
    """Count the settings in which the simultaneous method is significantly better, and significantly worse."""
    significant = gains[gains["winner"] != NO_WINNER]
    wins = int((significant["winner"] == SIMULTANEOUS).sum())
    return wins, len(significant) - wins


def _describe_wins(gains: pd.DataFrame) -> str:
    """Complete the sentence "Simultaneous optimisation is ..." with its numbers of wins and losses."""
    wins, losses = _count_wins_and_losses(gains)
    if not wins and not losses:
        return f"neither significantly better nor significantly worse in any of the {len(gains)} settings"
    return f"significantly better in {wins or 'none'} of the {len(gains)} settings, and worse in {losses or 'none'}"


def _percent_range(percentages: pd.Series) -> str:
    """Write the range of some percentages, as in "0.10% to 0.25%", or one if both ends read the same."""
    low = f"{percentages.min():z.2f}%"
    high = f"{percentages.max():z.2f}%"
    return low if low == high else f"{low} to {high}"


def _describe_gains_at_usual_price(gains: pd.DataFrame, directions: int) -> str:
    """Give the gain on each farm with this number of wind directions, and say which gains are significant."""
    rows = select(gains, directions=directions, cable_price=1.0)
    borssele = select(rows, farm=MAIN_FARM)
    second_farm = rows[rows["farm"] != MAIN_FARM]

    gains_by_size = listed(f"{row.gain_percent:z.2f}% for {row.turbines} turbines" for row in borssele.itertuples())
    sentences = [f"With {directions} wind directions, the gain at Borssele is {gains_by_size}."]
    for gain in second_farm["gain_percent"]:
        sentences.append(f"On the second farm it is {gain:z.2f}%.")

    significant_places = []
    significant_sizes = borssele.loc[borssele["winner"] != NO_WINNER, "turbines"]
    if not significant_sizes.empty:
        significant_places.append(f"at Borssele with {listed(significant_sizes)} turbines")
    if (second_farm["winner"] != NO_WINNER).any():
        significant_places.append("on the second farm")
    if significant_places:
        sentences.append(f"Of these results, only those {listed(significant_places)} are significant.")
    else:
        sentences.append("None of these results is significant.")
    return " ".join(sentences)
