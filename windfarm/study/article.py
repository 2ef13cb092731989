"""Shows computed prose, tables and figures in a notebook, and saves the tables and figures as files.

The study's notebooks use this for everything that they present. The report is made from the outputs
of one of them.
"""

from concurrent.futures import Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from IPython.display import HTML, DisplayHandle, Image, Markdown, display
from matplotlib.figure import Figure

from windfarm.files import write_atomically
from windfarm.report.page import png_bytes
from windfarm.study.markup import Table
from windfarm.study.results import Results
from windfarm.study.running.processes import local_workers

DPI = 110
LONGEST_BACKLOG = 4  # figures that may wait for the second process; the notebook draws any more itself


def say(*paragraphs: str) -> None:
    """Show paragraphs of Markdown in the notebook."""
    display(Markdown("\n\n".join(paragraphs)))


class _PendingFigure(NamedTuple):
    """A figure that was handed to the second process, and the output that stands in for it meanwhile."""

    png: Future[bytes]
    placeholder: DisplayHandle
    caption: str
    name: str | None


@dataclass(frozen=True)
class Article:
    """Shows tables and figures in a notebook, and saves those that are given a name.

    Parameters
    ----------
    folder
        Where to save them, in the subfolders tables/ and figures/. Without it nothing is saved.
    jobs
        Turning figures into images takes half the time of the report. If `jobs` is above 1, a second
        process shares that work while the notebook goes on, and its images appear when `finish` is called.
    """

    folder: Path | None = None
    jobs: int = 1
    _pending: list[_PendingFigure] = field(default_factory=list, init=False, repr=False, compare=False)
    _cleanup: ExitStack = field(default_factory=ExitStack, init=False, repr=False, compare=False)

    def figure(self, figure: Figure, caption: str, name: str | None = None) -> None:
        """Show a figure above its caption. Given a `name`, also save the figure as figures/<name>.png."""
        backlog = sum(not pending.png.done() for pending in self._pending)
        if self.jobs > 1 and backlog < LONGEST_BACKLOG:
            placeholder = display(Markdown("This figure is being drawn."), display_id=True)
            png = self._second_process.submit(png_bytes, figure, DPI)
            self._pending.append(_PendingFigure(png, placeholder, caption, name))
        else:
            display(self._save_image(png_bytes(figure, DPI), caption, name))
        # The mark "caption" tells the HTML report to join this text to the image above it.
        display(Markdown(f"*{caption}*"), metadata={"caption": True})

    def table(self, table: Table, name: str | None = None) -> None:
        """Show a table. Given a `name`, also save the table in tables/ as CSV, Markdown and LaTeX.

        The CSV file holds the table's underlying values, `data`. The other two hold the cells as a reader sees them.
        """
        if self.folder and name:
            Results(self.folder).write(f"tables/{name}", table.data)  # this adds the suffix .csv
            write_atomically(self.folder / "tables" / f"{name}.md", table.markdown())
            write_atomically(self.folder / "tables" / f"{name}.tex", table.latex())
        display(HTML(table.html()))

    def finish(self) -> None:
        """Show the figures that the second process has drawn, and end that process. Call this last."""
        with self._cleanup:  # leaving this context ends the second process
            for pending in self._pending:
                image = self._save_image(pending.png.result(), pending.caption, pending.name)
                pending.placeholder.update(image)

    @cached_property
    def _second_process(self) -> Executor:
        """The process that turns figures into images. It starts at first use, and `finish` ends it."""
        return self._cleanup.enter_context(local_workers(1))

    def _save_image(self, png: bytes, caption: str, name: str | None) -> Image:
        """Save a figure's PNG if there is a folder and a name, and return the image for the notebook to show."""
        if self.folder and name:
            write_atomically(self.folder / "figures" / f"{name}.png", png)
        return Image(png, alt=caption)
