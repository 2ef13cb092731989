"""What a notebook shows its reader: computed prose, tables and figures."""

from dataclasses import dataclass
from pathlib import Path

from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure

from windfarm.files import write_atomically
from windfarm.report.page import png_bytes
from windfarm.study.markup import Table
from windfarm.study.results import Results

DPI = 110


def say(*paragraphs: str) -> None:
    """Show Markdown."""
    display(Markdown("\n\n".join(paragraphs)))


@dataclass(frozen=True)
class Article:
    """Shows tables and figures. Given a folder, it also saves each one that has a name."""

    folder: Path | None = None

    def figure(self, figure: Figure, caption: str, name: str | None = None) -> None:
        png = png_bytes(figure, DPI)
        if self.folder and name:
            write_atomically(self.folder / "figures" / f"{name}.png", png)
        display(Image(png, alt=caption))
        display(Markdown(f"*{caption}*"), metadata={"caption": True})

    def table(self, table: Table, name: str | None = None) -> None:
        if self.folder and name:
            Results(self.folder).write(f"tables/{name}", table.data)
            write_atomically(self.folder / "tables" / f"{name}.md", table.markdown())
            write_atomically(self.folder / "tables" / f"{name}.tex", table.latex())
        display(HTML(table.html()))
