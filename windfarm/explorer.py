"""An interactive panel for notebooks, in which a user runs a search, watches it, compares two runs and sees wakes.

`Explorer` is the whole panel, which notebook 08 shows. It is made of a `SearchForm` and three tabs: a live map, a
`RunComparison` and a `WakeViewer`. A *run* is the `Result` of one finished search, and an *instance* is a farm.

The search is either `wf.optimise` or the paper's hyper-heuristic, `wf.solve`. The latter takes a *selection* method,
which picks the next move, an *acceptance* rule, which decides whether to keep the move's result, and a *model*. Model
M1 places the turbines first and then changes only cables. M2 and M3 change both together, from different starts.
*The paper* is Butterwick et al. (2023).
"""

import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd

import windfarm as wf
from windfarm.model.design_wakes import WAKES
from windfarm.report import facts, pictures
from windfarm.report.page import table_html
from windfarm.search.paper.acceptance import ACCEPTANCES
from windfarm.search.paper.algorithm import MODELS
from windfarm.search.paper.selection import SELECTIONS
from windfarm.search.result import Progress
from windfarm.waiting import send_announcements_to

DEFAULT_INSTANCES = ("borssele-1", "borssele-2", "borssele-3", "borssele-4")
OPTIMISE_METHOD = "optimise"  # the label of `wf.optimise` in the form
PAPER_METHOD = "the paper's"  # the label of `wf.solve`
UNCHANGED_LABEL = "the instance's"  # the choice that leaves a setting as the farm has it
NO_RUNS_YET = "Each finished run appears here."
REDRAW_SECONDS = 0.4  # the least time between two frames of the live map; drawing more often would starve the search
PANEL_DPI = 90


class Explorer(widgets.VBox):
    """The whole panel. A notebook shows it when it is the last value of a cell.

    Parameters
    ----------
    instances
        The farms to choose from. Each is a `Farm`, or a name or a path that `wf.load` takes.

    Attributes
    ----------
    runs
        The `Result` of each finished search, by the label that the panel shows for it.
    """

    def __init__(self, instances: Iterable[str | wf.Farm] = DEFAULT_INSTANCES) -> None:
        farms = [instance if isinstance(instance, wf.Farm) else wf.load(instance) for instance in instances]
        if not farms:
            raise wf.InputError("the explorer needs at least one instance")
        self.runs: dict[str, wf.Result] = {}

        self.form = SearchForm(farms)
        self.run = widgets.Button(description="Run", button_style="primary")
        self.stop = widgets.Button(description="Stop", disabled=True)
        self.bar = widgets.FloatProgress(max=1)
        self.status = widgets.HTML()
        self.map = _image_widget("live-map")
        self.comparison = RunComparison()
        self.wakes = WakeViewer()

        self._stop_requested = threading.Event()
        self._search_thread: threading.Thread | None = None
        self._last_frame_time = 0.0
        self._last_frame_layout: wf.Layout | None = None

        buttons = widgets.HBox([self.run, self.stop, self.bar])
        tabs = widgets.Tab([self.map, self.comparison, self.wakes], titles=("Layout", "Compare", "Wakes"))
        super().__init__([self.form, buttons, self.status, tabs])

        self.run.on_click(lambda _: self._start_search())
        self.stop.on_click(lambda _: self._stop_requested.set())
        self.form.instance.observe(lambda _: self._show_sites(), "value")
        self._show_sites()

    def wait(self) -> None:
        """Block until any search that is under way has finished, so that a script or a test can then read `runs`."""
        if self._search_thread is not None:
            self._search_thread.join()

    def _show_status(self, text: str) -> None:
        self.status.value = escape(text)

    def _show_sites(self) -> None:
        """Draw the chosen farm without any turbines, and invite the user to run a search.

        *Sites* are the candidate positions for turbines. Under *free placement*, turbines may stand anywhere in the
        farm's area instead.
        """
        farm = self.form.instance.value
        self.map.value = pictures.sites_png(farm, dpi=PANEL_DPI)
        sites = "free placement" if farm.placement == "free" else f"{len(farm.sites):,} sites"
        self._show_status(f"{farm.name}: {sites}. Press Run.")

    def _start_search(self) -> None:
        """Start a search on a thread of its own, so that the notebook's kernel stays free to hear the Stop button."""
        if self.run.disabled:  # a search is already under way
            return
        self._stop_requested.clear()
        self._set_busy(busy=True)
        self.bar.value = 0
        self._last_frame_layout = None
        self._show_status("Starting.")
        self._search_thread = threading.Thread(target=self._search_and_show, daemon=True)
        self._search_thread.start()

    def _set_busy(self, *, busy: bool) -> None:
        """Lock the form and the Run button while a search is under way, or unlock them afterwards."""
        self.form.set_locked(locked=busy)
        self.run.disabled = busy
        can_be_stopped = self.form.method.value == OPTIMISE_METHOD  # the paper's methods take no signal to stop
        self.stop.disabled = not (busy and can_be_stopped)

    def _search_and_show(self) -> None:
        """Do the work of the search's thread: search, show the result or the error, and unlock the panel."""
        send_announcements_to(lambda text: self._show_status(f"Starting: {text}"))  # such as that of compiling
        try:
            result = self._search(self.form.farm())
            self._add_run(result)
        except (wf.InputError, wf.InfeasibleError) as error:
            self._show_status(f"No layout: {error}")
        except Exception as error:  # a notebook does not show a thread's traceback beside the panel
            self._show_status(f"The search failed: {error!r}")
            raise
        finally:
            self._set_busy(busy=False)

    def _search(self, farm: wf.Farm) -> wf.Result:
        """Run the method that is chosen in the form, with the form's budget and seed, and return its result."""
        form = self.form
        if form.method.value == OPTIMISE_METHOD:
            return wf.optimise(
                farm,
                seconds=form.seconds.value,
                seed=form.seed.value,
                stop=self._stop_requested,
                progress=lambda progress: self._show_progress(farm, progress),
            )
        result = wf.solve(
            farm,
            model=form.model.value,
            selection=form.selection.value,
            acceptance=form.acceptance.value,
            iterations=form.iterations.value,
            seed=form.seed.value,
        )
        # The paper's methods are too quick for frames on the way, so the map shows the starting layout until
        # `_add_run` has drawn the best one.
        self.map.value = _layout_png(result.initial)
        return result

    def _show_progress(self, farm: wf.Farm, progress: Progress) -> None:
        """Update the bar and the status during a search, and redraw the map if the best layout has changed.

        `wf.optimise` calls this as it runs. `progress` holds the share of the budget that has been spent, and the best
        feasible layout so far with its objective.
        """
        self.bar.value = progress.fraction
        if progress.layout is None or progress.objective is None:  # nothing feasible has been found yet
            return
        self._show_status(f"Searching: {facts.objective_text(progress.objective, farm.objective_unit)} so far.")
        frame_is_due = time.monotonic() - self._last_frame_time > REDRAW_SECONDS
        if frame_is_due and progress.layout != self._last_frame_layout:
            self.map.value = _layout_png(wf.evaluate(farm, progress.layout))
            self._last_frame_layout = progress.layout
            self._last_frame_time = time.monotonic()

    def _add_run(self, result: wf.Result) -> None:
        """Keep a finished search in `runs`, show it in all three tabs, and sum it up in the status line.

        The status line ends with the run's *caveats*: warnings such as that the search was stopped early, or that it
        used few wind directions.
        """
        label = f"{len(self.runs) + 1}: {result.farm.name}, {result.method}"
        self.runs[label] = result
        self.map.value = _layout_png(result.best)
        self.comparison.offer(self.runs)
        self.wakes.offer(self.runs)
        self.bar.value = 1
        objective = facts.objective_text(result.objective, result.farm.objective_unit)
        outcome = f"Finished run {label}: {objective}, {len(result.layout)} turbines."
        self._show_status(" ".join([outcome, *facts.caveats(result)]))


class SearchForm(widgets.VBox):
    """The controls that choose a farm, changes to it, a method and a budget. Those that do not apply are hidden."""

    def __init__(self, farms: list[wf.Farm]) -> None:
        self.instance = widgets.Dropdown(description="Instance", options=[(farm.name, farm) for farm in farms])

        # Changes to the farm.
        self.wake = _override_dropdown("Wake", WAKES)
        self.directions = _override_dropdown("Directions", (12, 36, 360))
        self.paths = _override_dropdown("Cables", ("straight", "bent"))
        self.substations = _override_dropdown("Substations", ("fixed", "movable"))
        self.types = widgets.Dropdown(description="Types")
        # These limit the nameplate output of all turbines together, and the mean output of each turbine after wakes.
        self.capacity = widgets.Text(description="Total MW ≤", placeholder=UNCHANGED_LABEL)
        self.least_power = widgets.Text(description="Each MW ≥", placeholder=UNCHANGED_LABEL)

        # The search.
        self.method = widgets.Dropdown(description="Method", options=(OPTIMISE_METHOD, PAPER_METHOD))
        self.seed = widgets.BoundedIntText(1, description="Seed", max=2**31 - 1)
        self.seconds = widgets.BoundedFloatText(5, description="Seconds", min=0.1, max=3600)
        self.iterations = widgets.BoundedIntText(20_000, description="Iterations", min=1, max=1_000_000, step=1000)
        self.model = widgets.Dropdown(description="Model", options=MODELS, value="M2")
        # The defaults are simple random selection (SR), and acceptance of an improving or equal layout (IE).
        self.selection = widgets.Dropdown(description="Selection", options=SELECTIONS, value="SR")
        self.acceptance = widgets.Dropdown(description="Acceptance", options=ACCEPTANCES, value="IE")
        self._paper_controls = (self.iterations, self.model, self.selection, self.acceptance)

        rows = [
            _wrapping_row(self.instance, self.wake, self.directions),
            _wrapping_row(self.paths, self.substations, self.types),
            _wrapping_row(self.capacity, self.least_power),
            _wrapping_row(self.method, self.seed, self.seconds, *self._paper_controls),
        ]
        super().__init__(rows)
        self.method.observe(lambda _: self._adapt_to_method(), "value")
        self.instance.observe(lambda _: self._adapt_to_farm(), "value")
        self._adapt_to_method()
        self._adapt_to_farm()

    def farm(self) -> wf.Farm:
        """Return the chosen farm, with every change that the form asks for."""
        farm: wf.Farm = self.instance.value
        choices: dict[str, Any] = {  # by the field of `Farm`; None leaves a field as it is
            "cable_paths": self.paths.value,
            "turbine_types": self.types.value,
            "max_capacity_mw": _read_megawatts(self.capacity),
            "min_turbine_power": _read_megawatts(self.least_power),
        }
        if self.substations.value is not None:
            movable = self.substations.value == "movable"
            choices["substations"] = [replace(substation, movable=movable) for substation in farm.substations]
        changes = {field: value for field, value in choices.items() if value is not None}
        return replace(farm, **changes).with_options(wake=self.wake.value, directions=self.directions.value)

    def set_locked(self, *, locked: bool) -> None:
        """Disable every control of the form, or enable them all again."""
        for row in self.children:
            for control in row.children:
                control.disabled = locked

    def _adapt_to_farm(self) -> None:
        """Reset the choices of turbine types and of substations for the chosen farm, and hide those that it lacks.

        Types can be chosen only on a *mixed* farm, which has several. Substations can move only on a *cabled* farm,
        whose objective is not the energy alone, and only within a boundary.
        """
        farm = self.instance.value
        single_types = [(f"only {turbine_type.name}", (turbine_type,)) for turbine_type in farm.turbine_types]
        self.types.options = [("all", None), *single_types]
        self.types.index = 0
        self.substations.index = 0
        _set_visible(self.types, visible=farm.mixed)
        _set_visible(self.substations, visible=bool(farm.cabled and farm.boundary))

    def _adapt_to_method(self) -> None:
        """Show only the controls that the chosen method reads."""
        optimising = self.method.value == OPTIMISE_METHOD
        _set_visible(self.seconds, visible=optimising)
        for control in self._paper_controls:
            _set_visible(control, visible=not optimising)


class RunComparison(widgets.VBox):
    """The tab that shows two runs side by side: their key figures, their maps, and their objectives by iteration."""

    def __init__(self) -> None:
        self.choices = [widgets.Dropdown(description="Compare"), widgets.Dropdown(description="with")]
        self.table = widgets.HTML(NO_RUNS_YET).add_class("jp-RenderedHTMLCommon")  # JupyterLab's style for tables
        self.maps = [_image_widget("compared-map") for _ in self.choices]
        self.traces = [_image_widget("trace") for _ in self.choices]
        two_columns = widgets.Layout(grid_template_columns="1fr 1fr", grid_gap="1em")
        images = widgets.GridBox(self.maps + self.traces, layout=two_columns)
        super().__init__([_wrapping_row(*self.choices), self.table, images])
        for column, choice in enumerate(self.choices):
            choice.observe(lambda _, column=column: self._draw_column(column), "value")

    def offer(self, runs: dict[str, wf.Result]) -> None:
        """List the runs in both dropdowns, and compare the last two. A single run is compared with itself."""
        left, right = self.choices
        last = len(runs) - 1
        _list_runs(left, runs, selected=max(last - 1, 0))
        _list_runs(right, runs, selected=last)

    def _draw_column(self, column: int) -> None:
        """Draw the run that is chosen on the left (0) or the right (1), and renew the table of both runs' figures."""
        result = self.choices[column].value
        if result is None:
            return
        self.maps[column].value = _layout_png(result.best)
        self.traces[column].value = pictures.trace_png(result)
        chosen = [choice for choice in self.choices if choice.value is not None]
        figures = {choice.label: facts.key_figures(choice.value.best) for choice in chosen}
        table = pd.DataFrame.from_dict(figures, orient="index").rename_axis("Run")
        self.table.value = table_html(table, index=True)


class WakeViewer(widgets.VBox):
    """The tab that maps the wakes of a run's best layout, in a wind whose direction and speed the user chooses."""

    def __init__(self) -> None:
        self.choice = widgets.Dropdown(description="Run")
        self.direction = widgets.IntSlider(value=240, min=0, max=359, description="From (°)", continuous_update=False)
        self.speed = widgets.IntSlider(value=10, min=4, max=25, description="Speed (m/s)", continuous_update=False)
        self.note = widgets.HTML(NO_RUNS_YET)
        self.field = _image_widget("wake-field")
        controls = (self.choice, self.direction, self.speed)
        super().__init__([_wrapping_row(*controls), self.note, self.field])
        for control in controls:
            control.observe(lambda _: self._draw_wakes(), "value")

    def offer(self, runs: dict[str, wf.Result]) -> None:
        """List the runs in the dropdown, and show the last one."""
        _list_runs(self.choice, runs, selected=len(runs) - 1)

    def _draw_wakes(self) -> None:
        """Draw the chosen run's wakes, or say why there are none, as for a farm without a wake model."""
        result = self.choice.value
        if result is None:
            return
        try:
            self.field.value = pictures.wake_png(result.best, self.direction.value, self.speed.value, dpi=PANEL_DPI)
            self.note.value = ""
        except wf.InputError as error:
            self.field.value = b""
            self.note.value = escape(str(error))


def _layout_png(evaluation: wf.Evaluation) -> bytes:
    """Draw the map of a layout at the panel's size, without the turbines' names."""
    return pictures.map_png(evaluation, labels=False, dpi=PANEL_DPI)


def _override_dropdown(description: str, values: Iterable[object]) -> widgets.Dropdown:
    """Make a dropdown of `values` for one setting of a farm. Its first choice, None, leaves the setting as it is."""
    options = [(str(value), value) for value in values]
    return widgets.Dropdown(description=description, options=[(UNCHANGED_LABEL, None), *options])


def _read_megawatts(box: widgets.Text) -> float | None:
    """Return the number that is typed in a text box, or None if the box is blank. Other text raises `InputError`."""
    if not box.value.strip():
        return None
    try:
        return float(box.value)
    except ValueError:
        raise wf.InputError(f"'{box.value}' is not a number of MW") from None


def _wrapping_row(*controls: widgets.Widget) -> widgets.Widget:
    """Put controls side by side, in a row that continues on another line where the window is narrow."""
    return widgets.Box(controls, layout=widgets.Layout(flex_flow="row wrap"))


def _set_visible(widget: widgets.DOMWidget, *, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def _image_widget(css_class: str) -> widgets.Image:
    """Make an empty widget for a PNG image. It is hidden whenever it is empty, or a browser would show it as broken.

    `css_class` names the image on the page, so that the browser tests can find it.
    """
    layout = widgets.Layout(max_width="100%", object_fit="contain", align_self="flex-start", display="none")
    image = widgets.Image(format="png", layout=layout).add_class(css_class)
    image.observe(lambda change: _set_visible(image, visible=bool(change.new)), "value")
    return image


def _list_runs(dropdown: widgets.Dropdown, runs: dict[str, wf.Result], *, selected: int) -> None:
    """Fill a dropdown with the runs, and select the one at position `selected`, which makes its tab draw that run."""
    dropdown.index = None  # so that no other run is selected, and drawn, while the options change
    dropdown.options = list(runs.items())
    dropdown.index = selected
