"""The report on one design, and its short form for notebooks."""

from collections.abc import Iterator, Mapping
from html import escape

import pandas as pd

from windfarm.io.export import cable_schedule, cable_totals
from windfarm.model.evaluation import Evaluation
from windfarm.model.solution import Solution
from windfarm.model.wakes import Interference
from windfarm.report import basis, facts, inputs, pictures
from windfarm.report.page import image_html, page, table_html
from windfarm.resources import VERSION

MAP_ALT = "A map of the layout"
BUDGET_FORMATS = {
    **dict.fromkeys(("Amount (€)", "€/MW"), ",.0f"),
    **dict.fromkeys(("Power (MW)", "€/MWh"), ",.2f"),
    "Energy (GWh a year)": ",.1f",
    "Share": ".1%",
}
TYPE_FORMATS = {"Rating (MW)": "g", "Capacity (MW)": ",g", "Price each (€)": ",.0f"}
COLUMNS = {  # of the cable and turbine tables: heading and format
    "easting": ("Easting (m)", ".3f"),
    "northing": ("Northing (m)", ".3f"),
    "length_m": ("Length (m)", ",.0f"),
    "load_turbines": ("Turbines carried", ",.0f"),
    "load_mw": ("Design load (MW)", ",.1f"),
    "power_mw": ("Power (MW)", ",.2f"),
    "loss_mw": ("Loss (MW)", ",.4f"),
    "cost": ("Cost (€)", ",.0f"),
    "export_m": ("Export cable (m)", ",.0f"),
    "export_cost": ("Its cost (€)", ",.0f"),
    "bends": ("Bends", ",.0f"),
}


def summary_html(result: Solution) -> str:
    """The key figures and the map, without a style sheet of their own."""
    best = result.best
    return "".join(
        [
            f"<p><strong>{escape(result.farm.name)}</strong>: {escape(_search_sentence(result))}</p>",
            table_html(pd.DataFrame([facts.key_figures(best)])),
            *(_paragraph(note) for note in (*map(str, best.violations), *facts.outside(best), *facts.remarks(result))),
            image_html(pictures.map_png(best, labels=False, dpi=90), MAP_ALT),
        ]
    )


def report_html(result: Solution, map_png: bytes) -> str:
    """The whole report, as one page that opens offline."""
    best = result.best
    parts = [
        *_overview(result),
        "<h2>Layout</h2>",
        image_html(map_png, MAP_ALT),
        choices_html(best),
        *_energy(best),
        *_costs(best),
        *_cables(best),
        "<h2>Constraints</h2>",
        table_html(basis.rules(best)),
        *_basis(result),
        "<h2>Turbine positions</h2>",
        _listing(best.to_frame().filter(["site", "type", "easting", "northing", "power_mw"])),
        *(["<h2>Cable schedule</h2>", _listing(_schedule(best))] if best.farm.cabled else []),
        _paragraph(f"Made with windfarm {VERSION}.", "note"),
    ]
    return page(f"{result.farm.name}: {'cable network' if facts.is_routing(result) else 'layout'}", "\n".join(parts))


def budget_html(budget: pd.DataFrame) -> str:
    """The table of `facts.energy_budget` or `facts.cost_budget`."""
    return table_html(budget, formats=BUDGET_FORMATS)


def choices_html(best: Evaluation) -> str:
    """The turbines by type, and where the substations stand, for a farm that leaves those to the design."""
    farm, tables = best.farm, []
    if farm.mixed:
        tables.append(table_html(basis.turbine_types(best), formats=TYPE_FORMATS))
    if farm.cabled and (farm.landing is not None or any(station.movable for station in farm.substations)):
        tables.append(_listing(basis.substations(best)))
    return "".join(tables)


def _schedule(best: Evaluation) -> pd.DataFrame:
    """A path is too long to read, so its bends are counted."""
    schedule = cable_schedule(best)
    if "path" in schedule:
        schedule["bends"] = (schedule.pop("path").str.count(",") - 1).clip(lower=0)
    return schedule


def _paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if style else f"<p>{escape(text)}</p>"


def _listing(frame: pd.DataFrame) -> str:
    headings = {name: COLUMNS[name][0] if name in COLUMNS else name.replace("_", " ").capitalize() for name in frame}
    return table_html(frame.rename(columns=headings), formats=dict(COLUMNS.values()))


def _headline(figures: Mapping[str, str]) -> str:
    cards = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in figures.items())
    return f'<dl class="headline">{cards}</dl>'


def _search_sentence(result: Solution) -> str:
    return f"{result.method} (seed {result.seed}), {result.iterations:,} iterations in {result.seconds:,.1f} s"


def _overview(result: Solution) -> Iterator[str]:
    best, farm = result.best, result.farm
    turbines = f"{best.turbines:,} turbine{'s' * (best.turbines > 1)}"
    if farm.mixed:
        counts = basis.turbine_types(best)[["Type", "Turbines"]].to_numpy()
        turbines += (
            f" ({', '.join(f'{count:,} × {name}' for name, count in counts if count)}; {best.capacity_mw:,g} MW in all)"
        )
    elif farm.turbine is not None or farm.turbine_mw is not None:
        turbines += f" of {farm.rated_mw:g} MW ({best.capacity_mw:,g} MW in all)"
    verdict = "It meets every constraint." if best.feasible else "It breaks these constraints:"
    yield "<h2>Summary</h2>"
    yield _headline(facts.key_figures(best))
    cables = f" and {best.cable_length / 1000:,.1f} km of array cable" * farm.cabled
    yield _paragraph(f"The design has {turbines}{cables}. {verdict}")
    yield from (_paragraph(str(violation), "warning") for violation in best.violations)
    yield from (_paragraph(note, "warning") for note in (*facts.outside(best), *facts.remarks(result)))


def _energy(best: Evaluation) -> Iterator[str]:
    farm = best.farm
    if farm.wind is None or farm.turbine is None:
        return
    yield "<h2>Energy</h2>"
    yield budget_html(facts.energy_budget(best))
    if (lost := facts.neighbour_loss_gwh(best)) is not None:
        share = lost / ((best.aep_gwh or 0) + lost)
        yield _paragraph(f"Without the neighbouring farms it would make {lost:z,.1f} GWh more: they take {share:z.2%}.")
    if not facts.on_full_model(best):
        yield _paragraph(
            "In this table, on which the search works, a turbine alone counts for its nameplate. The annual energy of "
            f"{best.aep_gwh:,.1f} GWh is from the full wake model, before cable losses.",
            "note",
        )
    yield _paragraph("No figure allows for downtime.", "note")
    if not isinstance(farm.wake, Interference):
        yield image_html(pictures.wake_png(best, *pictures.typical_wind(best)), "The wakes in the commonest wind")
    yield image_html(pictures.resource_png(farm), f"The wind rose and the power curve{'s' * farm.mixed}")


def _costs(best: Evaluation) -> Iterator[str]:
    cost = best.lcoe if facts.on_full_model(best) else best.objective
    if best.farm.wind is None or cost is None:
        return
    yield "<h2>Costs</h2>"
    yield budget_html(facts.cost_budget(best))
    total = facts.objective_text(cost, best.objective_unit)
    if best.farm.conventions == "paper":
        yield _paragraph(f"Capital divided by net power comes to {total}.")
    else:
        yield _paragraph(f"A year's repayment of capital and its running costs, over its net energy, come to {total}.")


def _cables(best: Evaluation) -> Iterator[str]:
    if best.farm.cabled:
        yield "<h2>Cables</h2>"
        yield _listing(cable_totals(best))
        lengths = "follow each cable's path" if best.farm.bent else "are straight lines"
        yield _paragraph(f"Lengths {lengths} from centre to centre, with nothing added for risers or slack.", "note")


def _basis(result: Solution) -> Iterator[str]:
    yield "<h2>Assumptions</h2>"
    yield table_html(basis.assumptions(result.farm))
    if result.farm.cabled:
        yield table_html(basis.cable_types(result.farm), formats={"Capacity (MW)": ",.1f", "Price (€/m)": ",.2f"})
    if result.farm.readings:
        yield "<h2>How the inputs were read</h2>"
        yield table_html(inputs.table(result.farm))
    yield "<h2>Search</h2>"
    proven = result.bound is not None and result.bound.proven_optimal
    caveat = "" if proven else " This is the best layout found, not one proven optimal; a longer search may do better."
    yield _paragraph(f"Method: {_search_sentence(result)}.{caveat}")
    if facts.on_full_model(result.best) and result.best.objective is not None and not facts.is_routing(result):
        yield _paragraph(
            "The search ranks layouts by a faster wake model, which takes every thrust at the free wind speed. By that "
            f"measure, which the curve below and the turbines' powers follow, this one scores "
            f"{facts.objective_text(result.objective, result.farm.objective_unit)}.",
            "note",
        )
    if len(result.trace) > 1:
        yield image_html(pictures.trace_png(result), "The objective as the search went on")
