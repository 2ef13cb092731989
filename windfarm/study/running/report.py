"""An executed notebook as one HTML page that opens offline: prose, formulas, tables and figures, but no code."""

import base64
from collections.abc import Iterator
from html import escape
from pathlib import Path

import mistune
import nbformat
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath

from windfarm.files import write_atomically
from windfarm.report.page import image_html, page

UNITS_PER_EM = 100
FORMULA_SIZE = 1.15  # em: the formulas' typeface looks smaller than the text's
PEN = {Outline.MOVETO: "M", Outline.LINETO: "L", Outline.CURVE3: "Q", Outline.CURVE4: "C", Outline.CLOSEPOLY: "Z"}

STYLE = """<style>
header, nav, main { max-width: 66rem; }
main img { display: block; margin: 1.6rem auto 0; }
.dense table { font-size: 0.75rem; }
.dense th, .dense td { padding: 0.25rem; }
</style>"""


class _Renderer(mistune.HTMLRenderer):
    def inline_math(self, text: str) -> str:
        return formula_svg(text)

    def block_math(self, text: str) -> str:
        return f'<div class="formula">{formula_svg(text)}</div>\n'


def write_report(notebook: Path, report: Path) -> None:
    """The notebook's first line, a heading, is the page's title."""
    first, *cells = nbformat.read(notebook, as_version=4).cells
    title, _, first.source = first.source.partition("\n")
    write_atomically(report, page(title.lstrip("# "), "\n".join([STYLE, *_html([first, *cells])])))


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
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                yield image_html(base64.b64decode(data["image/png"]), output.metadata["image/png"]["alt"])
            elif "text/html" in data:
                yield data["text/html"]
            elif "text/markdown" in data:
                prose = markdown(data["text/markdown"])
                yield f'<div class="note">{prose}</div>' if output.metadata.get("caption") else str(prose)
