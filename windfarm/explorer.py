"""An interactive panel for notebooks: run a search, watch it, compare two runs and see their wakes."""

import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd

import windfarm as wf
from windfarm.model.wakes import WAKES
from windfarm.report import facts, pictures
from windfarm.report.page import table_html
from windfarm.search.paper.solve import ACCEPTANCES, MODELS, SELECTIONS
from windfarm.search.result import Progress

BORSSELE = tuple(f"borssele-{number}" for number in range(1, 5))
OURS, PAPERS = "optimise", "the paper's"
OWN = "the instance's"
REDRAW_SECONDS = 0.4  # between frames; drawing more often would starve the search
DPI = 90


class Explorer(widgets.VBox):
    """The panel. `instances` are names, paths or farms; `runs` holds each finished `Result` by its label."""

    def __init__(self, instances: Iterable[str | wf.Farm] = BORSSELE) -> None:
        farms = [each if isinstance(each, wf.Farm) else wf.load(each) for each in instances]
        if not farms:
            raise wf.InputError("the explorer needs at least one instance")
        self.runs: dict[str, wf.Result] = {}
        self.form = Form(farms)
        self.run = widgets.Button(description="Run", button_style="primary")
        self.stop = widgets.Button(description="Stop", disabled=True)
        self.bar = widgets.FloatProgress(max=1)
        self.status = widgets.HTML()
        self.map = _picture("live-map")
        self.comparison, self.wakes = Comparison(), Wakes()
        self._stopping = threading.Event()
        self._worker: threading.Thread | None = None
        self._drawn_at = 0.0
        self._drawn: wf.Layout | None = None
        tabs = widgets.Tab([self.map, self.comparison, self.wakes], titles=("Layout", "Compare", "Wakes"))
        super().__init__([self.form, widgets.HBox([self.run, self.stop, self.bar]), self.status, tabs])
        self.run.on_click(lambda _: self._start())
        self.stop.on_click(lambda _: self._stopping.set())
        self.form.instance.observe(lambda _: self._show_sites(), "value")
        self._show_sites()

    def wait(self) -> None:
        """Return when the search that is under way has finished."""
        if self._worker is not None:
            self._worker.join()

    def _say(self, text: str) -> None:
        self.status.value = escape(text)

    def _show_sites(self) -> None:
        farm = self.form.instance.value
        self.map.value = pictures.sites_png(farm, dpi=DPI)
        places = "free placement" if farm.placement == "free" else f"{len(farm.sites):,} sites"
        self._say(f"{farm.name}: {places}. Press Run.")

    def _start(self) -> None:
        """Search on a thread, so that the kernel stays free to hear the Stop button."""
        if self.run.disabled:
            return
        self._stopping.clear()
        self._set_busy(True)
        self.bar.value, self._drawn = 0, None
        self._say("Starting. The very first search compiles, which takes a little while.")
        self._worker = threading.Thread(target=self._search, daemon=True)
        self._worker.start()

    def _set_busy(self, busy: bool) -> None:
        self.form.lock(busy)
        self.run.disabled, self.stop.disabled = busy, not (busy and self.form.method.value == OURS)

    def _search(self) -> None:
        try:
            self._finish(self._result(self.form.farm()))
        except (wf.InputError, wf.InfeasibleError) as error:
            self._say(f"No layout: {error}")
        except Exception as error:  # a notebook does not show a thread's traceback beside the panel
            self._say(f"The search failed: {error!r}")
            raise
        finally:
            self._set_busy(False)

    def _result(self, farm: wf.Farm) -> wf.Result:
        form, seed = self.form, self.form.seed.value
        if form.method.value == OURS:
            return wf.optimise(
                farm,
                seconds=form.seconds.value,
                seed=seed,
                stop=self._stopping,
                progress=lambda at: self._watch(farm, at),
            )
        pairing = {name: getattr(form, name).value for name in ("model", "selection", "acceptance")}
        result = wf.solve(farm, iterations=form.iterations.value, seed=seed, **pairing)
        self.map.value = pictures.map_png(result.initial, labels=False, dpi=DPI)  # too quick for frames in between
        return result

    def _watch(self, farm: wf.Farm, progress: Progress) -> None:
        self.bar.value = progress.fraction
        if progress.layout is None or progress.objective is None:
            return
        self._say(f"Searching: {facts.objective_text(progress.objective, farm.objective_unit)} so far.")
        if progress.layout != self._drawn and time.monotonic() - self._drawn_at > REDRAW_SECONDS:
            self.map.value = pictures.map_png(wf.evaluate(farm, progress.layout), labels=False, dpi=DPI)
            self._drawn, self._drawn_at = progress.layout, time.monotonic()

    def _finish(self, result: wf.Result) -> None:
        label = f"{len(self.runs) + 1}: {result.farm.name}, {result.method}"
        self.runs[label] = result
        self.map.value = pictures.map_png(result.best, labels=False, dpi=DPI)
        self.comparison.offer(self.runs)
        self.wakes.offer(self.runs)
        self.bar.value = 1
        outcome = f"{facts.objective_text(result.objective, result.farm.objective_unit)}, {len(result.layout)} turbines"
        self._say(" ".join([f"Finished run {label}: {outcome}.", *facts.outside(result.best), *facts.remarks(result)]))


class Form(widgets.VBox):
    """The choice of instance, method and budget. It shows only the controls that the chosen method reads."""

    def __init__(self, farms: list[wf.Farm]) -> None:
        self.instance = widgets.Dropdown(description="Instance", options=[(farm.name, farm) for farm in farms])
        self.wake = widgets.Dropdown(description="Wake", options=_or_own(*WAKES))
        self.directions = widgets.Dropdown(description="Directions", options=_or_own(12, 36, 360))
        self.method = widgets.Dropdown(description="Method", options=(OURS, PAPERS))
        self.seed = widgets.BoundedIntText(1, description="Seed", max=2**31 - 1)
        self.seconds = widgets.BoundedFloatText(5, description="Seconds", min=0.1, max=3600)
        self.model = widgets.Dropdown(description="Model", options=MODELS, value="M2")
        self.selection = widgets.Dropdown(description="Selection", options=SELECTIONS, value="SR")
        self.acceptance = widgets.Dropdown(description="Acceptance", options=ACCEPTANCES, value="IE")
        self.iterations = widgets.BoundedIntText(20_000, description="Iterations", min=1, max=1_000_000, step=1000)
        self.paths = widgets.Dropdown(description="Cables", options=_or_own("straight", "bent"))
        self.substations = widgets.Dropdown(description="Substations", options=_or_own("fixed", "movable"))
        self.types = widgets.Dropdown(description="Types")
        self.capacity = widgets.Text(description="Total MW ≤", placeholder=OWN)
        self.least_power = widgets.Text(description="Each MW ≥", placeholder=OWN)
        self._papers = (self.iterations, self.model, self.selection, self.acceptance)
        rows = [
            (self.instance, self.wake, self.directions),
            (self.paths, self.substations, self.types),
            (self.capacity, self.least_power),
            (self.method, self.seed, self.seconds, *self._papers),
        ]
        super().__init__([_row(*row) for row in rows])
        self.method.observe(lambda _: self._show_relevant(), "value")
        self.instance.observe(lambda _: self._offer_choices(), "value")
        self._show_relevant()
        self._offer_choices()

    def farm(self) -> wf.Farm:
        farm: wf.Farm = self.instance.value
        changes: dict[str, Any] = {
            "cable_paths": self.paths.value,
            "turbine_types": self.types.value,
            "max_capacity_mw": _megawatts(self.capacity),
            "min_turbine_power": _megawatts(self.least_power),
        }
        if (choice := self.substations.value) is not None:
            changes["substations"] = [replace(each, movable=choice == "movable") for each in farm.substations]
        farm = replace(farm, **{name: value for name, value in changes.items() if value is not None})
        return farm.with_options(wake=self.wake.value, directions=self.directions.value)

    def lock(self, locked: bool) -> None:
        for row in self.children:
            for control in row.children:
                control.disabled = locked

    def _offer_choices(self) -> None:
        """A substation can move only in a boundary, and only a mixed farm has types to choose from."""
        farm = self.instance.value
        self.types.options = [("all", None), *((f"only {kind.name}", (kind,)) for kind in farm.turbine_types)]
        self.types.index = self.substations.index = 0
        for control, applies in ((self.types, farm.mixed), (self.substations, farm.cabled and farm.boundary)):
            control.layout.display = None if applies else "none"

    def _show_relevant(self) -> None:
        ours = self.method.value == OURS
        self.seconds.layout.display = None if ours else "none"
        for control in self._papers:
            control.layout.display = "none" if ours else None


class Comparison(widgets.VBox):
    """Two runs side by side: their figures, maps and traces."""

    def __init__(self) -> None:
        self.choices = [widgets.Dropdown(description=name) for name in ("Compare", "with")]
        self.table = widgets.HTML("Each finished run appears here.").add_class("jp-RenderedHTMLCommon")
        self.maps, self.traces = [_picture("compared-map") for _ in "ab"], [_picture("trace") for _ in "ab"]
        halves = widgets.Layout(grid_template_columns="1fr 1fr", grid_gap="1em")
        super().__init__([_row(*self.choices), self.table, widgets.GridBox(self.maps + self.traces, layout=halves)])
        for side, choice in enumerate(self.choices):
            choice.observe(lambda _, side=side: self._draw(side), "value")

    def offer(self, runs: dict[str, wf.Result]) -> None:
        """List the runs, and compare the last two."""
        for choice, back in zip(self.choices, (2, 1), strict=True):
            _choose(choice, runs, max(len(runs) - back, 0))

    def _draw(self, side: int) -> None:
        if (result := self.choices[side].value) is None:
            return
        self.maps[side].value = pictures.map_png(result.best, labels=False, dpi=DPI)
        self.traces[side].value = pictures.trace_png(result)
        figures = {each.label: facts.key_figures(each.value.best) for each in self.choices if each.value is not None}
        self.table.value = table_html(pd.DataFrame.from_dict(figures, orient="index").rename_axis("Run"), index=True)


class Wakes(widgets.VBox):
    """A run's wake field, in a wind of the user's choosing."""

    def __init__(self) -> None:
        self.choice = widgets.Dropdown(description="Run")
        self.direction = widgets.IntSlider(240, 0, 359, description="From (°)", continuous_update=False)
        self.speed = widgets.IntSlider(10, 4, 25, description="Speed (m/s)", continuous_update=False)
        self.note = widgets.HTML("Each finished run appears here.")
        self.field = _picture("wake-field")
        super().__init__([_row(self.choice, self.direction, self.speed), self.note, self.field])
        for control in (self.choice, self.direction, self.speed):
            control.observe(lambda _: self._draw(), "value")

    def offer(self, runs: dict[str, wf.Result]) -> None:
        """List the runs, and show the last."""
        _choose(self.choice, runs, len(runs) - 1)

    def _draw(self) -> None:
        if (result := self.choice.value) is None:
            return
        try:
            self.field.value = pictures.wake_png(result.best, self.direction.value, self.speed.value, dpi=DPI)
            self.note.value = ""
        except wf.InputError as error:
            self.field.value, self.note.value = b"", escape(str(error))


def _or_own(*values: object) -> list[tuple[str, object]]:
    return [(OWN, None), *((str(value), value) for value in values)]


def _megawatts(box: widgets.Text) -> float | None:
    try:
        return float(box.value) if box.value.strip() else None
    except ValueError:
        raise wf.InputError(f"'{box.value}' is not a number of MW") from None


def _row(*controls: widgets.Widget) -> widgets.Widget:
    return widgets.Box(controls, layout=widgets.Layout(flex_flow="row wrap"))


def _picture(css_class: str) -> widgets.Image:
    """An image that is hidden while it is empty."""
    layout = widgets.Layout(max_width="100%", object_fit="contain", align_self="flex-start", display="none")
    image = widgets.Image(format="png", layout=layout).add_class(css_class)
    image.observe(lambda change: setattr(layout, "display", None if change.new else "none"), "value")
    return image


def _choose(choice: widgets.Dropdown, runs: dict[str, wf.Result], index: int) -> None:
    choice.index = None
    choice.options = list(runs.items())
    choice.index = index
