"""What a notebook shows its reader: computed prose, tables and figures."""

from concurrent.futures import Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from IPython.display import HTML, DisplayHandle, Image, Markdown, display
from matplotlib.figure import Figure

from windfarm.files import write_atomically
from windfarm.report.page import png_bytes
from windfarm.study.markup import Table
from windfarm.study.results import Results
from windfarm.study.running.processes import local_workers

DPI = 110
LONGEST_BACKLOG = 4  # figures that may wait for the second process; the notebook draws any more itself
_WaitingFigure = tuple[Future[bytes], DisplayHandle, str, str | None]  # its image, placeholder, caption and name


def say(*paragraphs: str) -> None:
    """Show Markdown."""
    display(Markdown("\n\n".join(paragraphs)))


@dataclass(frozen=True)
class Article:
    """Shows tables and figures. Given a folder, it also saves each one that has a name.

    Turning figures into images takes half the time of the report. If `jobs` is above 1, a second process shares
    that work while the notebook goes on, and its images appear when `finish` is called.
    """

    folder: Path | None = None
    jobs: int = 1
    _waiting: list[_WaitingFigure] = field(default_factory=list, init=False, repr=False, compare=False)
    _cleanup: ExitStack = field(default_factory=ExitStack, init=False, repr=False, compare=False)

    def figure(self, figure: Figure, caption: str, name: str | None = None) -> None:
        backlog = sum(not png.done() for png, *_ in self._waiting)
        if self.jobs > 1 and backlog < LONGEST_BACKLOG:
            placeholder = display(Markdown("This figure is being drawn."), display_id=True)
            self._waiting.append((self._worker.submit(png_bytes, figure, DPI), placeholder, caption, name))
        else:
            display(self._saved_image(png_bytes(figure, DPI), caption, name))
        display(Markdown(f"*{caption}*"), metadata={"caption": True})

    def finish(self) -> None:
        """Show the figures that the second process has drawn, and end that process. Call this last."""
        with self._cleanup:
            for png, placeholder, caption, name in self._waiting:
                placeholder.update(self._saved_image(png.result(), caption, name))

    def table(self, table: Table, name: str | None = None) -> None:
        if self.folder and name:
            Results(self.folder).write(f"tables/{name}", table.data)
            write_atomically(self.folder / "tables" / f"{name}.md", table.markdown())
            write_atomically(self.folder / "tables" / f"{name}.tex", table.latex())
        display(HTML(table.html()))

    @cached_property
    def _worker(self) -> Executor:
        return self._cleanup.enter_context(local_workers(1))

    def _saved_image(self, png: bytes, caption: str, name: str | None) -> Image:
        if self.folder and name:
            write_atomically(self.folder / "figures" / f"{name}.png", png)
        return Image(png, alt=caption)
