"""An executed notebook as one HTML page that opens offline: prose, formulas, tables and figures, but no code."""

import base64
from collections.abc import Iterator
from html import escape
from pathlib import Path
from urllib.parse import unquote

import mistune
import nbformat
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath

from windfarm.files import write_atomically
from windfarm.report.page import anchor_name, image_html, page

UNITS_PER_EM = 100
FORMULA_SIZE = 1.15  # em: the formulas' typeface looks smaller than the text's
PEN = {Outline.MOVETO: "M", Outline.LINETO: "L", Outline.CURVE3: "Q", Outline.CURVE4: "C", Outline.CLOSEPOLY: "Z"}


class _Renderer(mistune.HTMLRenderer):
    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A notebook links to a heading as Jupyter names it, and the report has its own names for headings."""
        if url.startswith("#"):
            url = f"#{anchor_name(unquote(url))}"
        return super().link(text, url, title)

    def inline_math(self, text: str) -> str:
        return formula_svg(text)

    def block_math(self, text: str) -> str:
        return f'<div class="formula">{formula_svg(text)}</div>\n'


def write_report(notebook: Path, report: Path) -> None:
    """The notebook's first line, a heading, is the page's title."""
    first, *cells = nbformat.read(notebook, as_version=4).cells
    title, _, first.source = first.source.partition("\n")
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    body = "\n".join([f"<style>\n{style}</style>", *_html([first, *cells])])
    write_atomically(report, page(title.lstrip("# "), body))


def formula_svg(tex: str) -> str:
    """A formula as outlines, which need no script and no font. Its source is the label for screen readers."""
    tex = " ".join(tex.split())
    font = FontProperties(family="cmr10", math_fontfamily="cm")
    outline = TextPath((0, 0), f"${tex}$", size=UNITS_PER_EM * FORMULA_SIZE, prop=font)
    strokes = "".join(
        PEN[code]
        + ("" if code == Outline.CLOSEPOLY else " ".join(f"{x:.0f} {-y:.0f}" for x, y in points.reshape(-1, 2)))
        for points, code in outline.iter_segments(simplify=False)
    )
    left, bottom, width, height = outline.get_extents().padded(3).bounds
    size = f"width:{width / UNITS_PER_EM:.2f}em;vertical-align:{bottom / UNITS_PER_EM:.2f}em"
    box = f"{left:.0f} {-bottom - height:.0f} {width:.0f} {height:.0f}"
    label = f'role="img" aria-label="{escape(tex)}"'
    return f'<svg class="math" {label} viewBox="{box}" style="{size}"><path fill="currentColor" d="{strokes}"/></svg>'


def _html(cells: list[nbformat.NotebookNode]) -> Iterator[str]:
    markdown = mistune.create_markdown(renderer=_Renderer(), plugins=["math", "table"])
    for cell in cells:
        if cell.cell_type == "markdown":
            yield str(markdown(cell.source))
        parts: list[str] = []
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                parts.append(image_html(base64.b64decode(data["image/png"]), output.metadata["image/png"]["alt"]))
            elif "text/html" in data:
                parts.append(data["text/html"])
            elif "text/markdown" in data:
                prose = str(markdown(data["text/markdown"]))
                if output.metadata.get("caption"):  # it belongs to the image before it
                    prose = f"<figure>{parts.pop()}<figcaption>{prose}</figcaption></figure>"
                parts.append(prose)
        yield from parts
