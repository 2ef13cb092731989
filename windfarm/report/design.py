"""The HTML report on one design, and the short form of it that a search's result shows in a notebook.

A `Solution` is a finished search. The *design* is its `best` layout, as an `Evaluation`: a layout that has been scored
on its farm. A farm is *cabled* unless its objective is the energy alone. It is *mixed* if it has several turbine types,
and *bent* if its cables may bend. Its *conventions* say how costs are counted: as the paper's capital per MW, or as a
cost of energy. The search ranks layouts by a fast wake model, while most reports give their figures under the slower
and more exact *full model*. In *routing*, the turbines are given, and the search minimises the cost of the cables.

`_report_sections` decides which sections a design's report has. Each `_…_section` function returns the pieces of HTML
that stand under one heading. *The paper* is Butterwick et al. (2023).
"""

from collections.abc import Mapping
from html import escape

import pandas as pd

from windfarm.io.export import cable_schedule, cable_totals
from windfarm.model.design_wakes import Interference
from windfarm.model.evaluation import Evaluation, Solution
from windfarm.model.farm import Farm, export_landing, movable_substation_names
from windfarm.model.farm_validation import has_rating
from windfarm.report import basis, facts, inputs, pictures
from windfarm.report.page import image_html, page, table_html
from windfarm.resources import VERSION

MAP_ALT_TEXT = "A map of the layout"

# The number formats of the report's tables, by the heading of the column.
BUDGET_FORMATS = {
    "Amount (€)": ",.0f",
    "€/MW": ",.0f",
    "€/MWh": ",.2f",
    "Power (MW)": ",.2f",
    "Energy (GWh a year)": ",.1f",
    "Share": ".1%",
}
TURBINE_TYPE_FORMATS = {"Rating (MW)": "g", "Capacity (MW)": ",g", "Price each (€)": ",.0f"}
CABLE_TYPE_FORMATS = {"Capacity (MW)": ",.1f", "Price (€/m)": ",.2f"}

# The tables of turbines, cables and substations come with the column names of a CSV file. These are the report's own.
HEADINGS_AND_FORMATS = {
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
    """Return a result's key figures, warnings and map as a piece of HTML that takes its style from the notebook."""
    best = result.best
    parts = [
        f"<p><strong>{escape(result.farm.name)}</strong>: {escape(_search_text(result))}</p>",
        table_html(pd.DataFrame([facts.key_figures(best)])),
    ]
    parts += [_paragraph(warning) for warning in _warnings(result)]
    parts.append(image_html(pictures.map_png(best, labels=False, dpi=90), MAP_ALT_TEXT))
    return "".join(parts)


def report_html(result: Solution, map_png: bytes) -> str:
    """Return the whole report as one page that opens offline. The map is passed in, since it is also saved alone."""
    parts = []
    for heading, content in _report_sections(result, map_png).items():
        parts += [f"<h2>{heading}</h2>", *content]
    parts.append(_paragraph(f"Made with windfarm {VERSION}.", "note"))
    subject = "cable network" if facts.is_routing(result) else "layout"
    return page(f"{result.farm.name}: {subject}", "\n".join(parts))


def budget_html(budget: pd.DataFrame) -> str:
    """Return the table from `facts.energy_budget` or `facts.cost_budget` as HTML, with its numbers rounded.

    An energy budget follows the power through each loss, and a cost budget gives each cost and its share of the total.
    """
    return table_html(budget, formats=BUDGET_FORMATS)


def choices_html(best: Evaluation) -> str:
    """Return HTML tables of what a design chose besides sites and cables, or an empty text if it chose nothing else.

    One table counts the turbines of each type, if the farm has several. The other says where the substations stand, if
    any can move or they have export cables to the shore.
    """
    farm = best.farm
    tables = []
    if farm.mixed:
        tables.append(table_html(basis.turbine_types(best), formats=TURBINE_TYPE_FORMATS))
    if export_landing(farm) is not None or movable_substation_names(farm):
        tables.append(_listing_html(basis.substations(best)))
    return "".join(tables)


def _report_sections(result: Solution, map_png: bytes) -> dict[str, list[str]]:
    """Return the sections that apply to a design, in their order: the pieces of HTML of each, by its heading."""
    best = result.best
    farm = result.farm
    cost = facts.headline_cost(best)  # None if the farm lacks the prices for it

    sections = {"Summary": _summary_section(result)}
    sections["Layout"] = [image_html(map_png, MAP_ALT_TEXT), choices_html(best)]
    if farm.wind is not None and farm.turbine is not None:  # a farm for routing alone need have neither
        sections["Energy"] = _energy_section(best)
    if farm.wind is not None and cost is not None:
        sections["Costs"] = _costs_section(best, cost)
    if farm.cabled:
        sections["Cables"] = _cables_section(best)
    sections["Constraints"] = [table_html(basis.rules(best))]
    sections["Assumptions"] = _assumptions_section(farm)
    if farm.readings:  # a farm that was made directly in Python has no inputs that were read
        sections["How the inputs were read"] = [table_html(inputs.table(farm))]
    sections["Search"] = _search_section(result)
    sections["Turbine positions"] = _positions_section(best)
    if farm.cabled:
        sections["Cable schedule"] = _schedule_section(best)
    return sections


def _summary_section(result: Solution) -> list[str]:
    """Give the key figures, say what the design consists of and whether it is feasible, and list the warnings."""
    best = result.best
    contents = _turbines_text(best)
    if result.farm.cabled:
        contents += f" and {best.cable_length / 1000:,.1f} km of array cable"
    verdict = "It meets every constraint." if best.feasible else "It breaks these constraints:"
    parts = [_figure_cards_html(facts.key_figures(best)), _paragraph(f"The design has {contents}. {verdict}")]
    parts += [_paragraph(warning, "warning") for warning in _warnings(result)]
    return parts


def _energy_section(best: Evaluation) -> list[str]:
    """Show where the power is lost, with pictures of the wakes, the wind rose and the power curve."""
    farm = best.farm
    parts = [budget_html(facts.energy_budget(best))]
    lost_gwh = facts.neighbour_loss_gwh(best)  # None if the farm has no neighbours
    if lost_gwh is not None:
        share = lost_gwh / ((best.aep_gwh or 0) + lost_gwh)
        text = f"Without the neighbouring farms it would make {lost_gwh:z,.1f} GWh more: they take {share:z.2%}."
        parts.append(_paragraph(text))
    if not facts.uses_full_model(best):  # the paper's conventions define a cabled farm's figures by the fast model
        text = (
            "In this table, on which the search works, a turbine alone counts for its nameplate. The annual energy of "
            f"{best.aep_gwh:,.1f} GWh is from the full wake model, before cable losses."
        )
        parts.append(_paragraph(text, "note"))
    parts.append(_paragraph("No figure allows for downtime.", "note"))

    if not isinstance(farm.wake, Interference):  # a matrix of losses between sites has no wakes to draw
        direction, speed = pictures.typical_wind(best)
        parts.append(image_html(pictures.wake_png(best, direction, speed), "The wakes in the commonest wind"))
    curves = "power curves" if farm.mixed else "power curve"
    parts.append(image_html(pictures.resource_png(farm), f"The wind rose and the {curves}"))
    return parts


def _costs_section(best: Evaluation, cost: float) -> list[str]:
    """Show each cost of the design, and say how they come to `cost`, which is in the objective's unit."""
    total = facts.objective_text(cost, best.objective_unit)
    if best.farm.conventions == "paper":
        text = f"Capital divided by net power comes to {total}."
    else:
        text = f"A year's repayment of capital and its running costs, over its net energy, come to {total}."
    return [budget_html(facts.cost_budget(best)), _paragraph(text)]


def _cables_section(best: Evaluation) -> list[str]:
    """Show the totals for each cable type, and say how the lengths were measured."""
    measured = "follow each cable's path" if best.farm.bent else "are straight lines"
    note = f"Lengths {measured} from centre to centre, with nothing added for risers or slack."
    return [_listing_html(cable_totals(best)), _paragraph(note, "note")]


def _assumptions_section(farm: Farm) -> list[str]:
    """Show the assumptions on which the figures rest, and the cable types that were on offer."""
    parts = [table_html(basis.assumptions(farm))]
    if farm.cabled:
        parts.append(table_html(basis.cable_types(farm), formats=CABLE_TYPE_FORMATS))
    return parts


def _search_section(result: Solution) -> list[str]:
    """Say how the design was found and whether it may be bettered, and chart the objective during the search."""
    method = f"Method: {_search_text(result)}."
    if result.bound is None or not result.bound.proven_optimal:  # only an exact solver gives a lower bound
        method += " This is the best layout found, not one proven optimal; a longer search may do better."
    parts = [_paragraph(method)]
    # The note says why the search's objective differs from the summary's figure. Routing minimises only cable cost.
    if facts.uses_full_model(result.best) and result.best.objective is not None and not facts.is_routing(result):
        text = (
            "The search ranks layouts by a faster wake model, which takes every thrust at the free wind speed. By that "
            "measure, which the curve below and the turbines' powers follow, this one scores "
            f"{facts.objective_text(result.objective, result.farm.objective_unit)}."
        )
        parts.append(_paragraph(text, "note"))
    if len(result.trace) > 1:
        parts.append(image_html(pictures.trace_png(result), "The objective as the search went on"))
    return parts


def _positions_section(best: Evaluation) -> list[str]:
    """List each turbine's position, and its type and power where the farm has those."""
    return [_listing_html(best.to_frame().filter(["site", "type", "easting", "northing", "power_mw"]))]


def _schedule_section(best: Evaluation) -> list[str]:
    """List each cable. The path of a bent cable is too long to read, so the number of its bends stands in for it."""
    schedule = cable_schedule(best)
    if "path" in schedule:
        # A path is text with a comma between each two points, and is empty for a straight cable.
        segments = schedule.pop("path").str.count(",")
        schedule["bends"] = (segments - 1).clip(lower=0)
    return [_listing_html(schedule)]


def _warnings(result: Solution) -> list[str]:
    """Return a sentence for each constraint that the design breaks, followed by the caveats on its figures.

    A *caveat* breaks no constraint. It says, for example, that the search was interrupted or used few wind directions.
    """
    broken = [str(violation) for violation in result.best.violations]
    return broken + facts.caveats(result)


def _search_text(result: Solution) -> str:
    """Describe a search by its method, its seed and the effort that it spent."""
    return f"{result.method} (seed {result.seed}), {result.iterations:,} iterations in {result.seconds:,.1f} s"


def _turbines_text(best: Evaluation) -> str:
    """Describe a design's turbines as fully as the farm allows, such as "20 turbines of 9.5 MW (190 MW in all)"."""
    turbines = facts.counted(best.turbines, "turbine")
    total = f"{best.capacity_mw:,g} MW in all"
    if counts := basis.counts_by_type(best):  # empty unless the farm is mixed
        in_use = {name: count for name, count in counts.items() if count}
        return f"{turbines} ({facts.type_counts_text(in_use)}; {total})"
    if has_rating(best.farm):  # a farm for routing alone need not state its turbines' MW
        return f"{turbines} of {best.farm.rated_mw:g} MW ({total})"
    return turbines


def _paragraph(text: str, css_class: str = "") -> str:
    """Escape plain text and wrap it in an HTML paragraph. The page's style sheet has the classes note and warning."""
    if css_class:
        return f'<p class="{css_class}">{escape(text)}</p>'
    return f"<p>{escape(text)}</p>"


def _listing_html(frame: pd.DataFrame) -> str:
    """Return a table of turbines, cables or substations as HTML, with readable headings in place of column names."""
    headings = {column: column.replace("_", " ").capitalize() for column in frame}
    formats = {}
    for column, (heading, number_format) in HEADINGS_AND_FORMATS.items():
        headings[column] = heading
        formats[heading] = number_format
    return table_html(frame.rename(columns=headings), formats=formats)


def _figure_cards_html(figures: Mapping[str, str]) -> str:
    """Return named figures as the HTML list that the style sheet shows as a grid of cards at the top of the report."""
    cards = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in figures.items())
    return f'<dl class="headline">{cards}</dl>'
