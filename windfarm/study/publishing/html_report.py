"""Turning an executed notebook into the study's report: one HTML page of prose, formulas, tables and figures.

The page shows no code. It opens offline and runs no script, so its images are embedded and its formulas are drawn as
SVG. `windfarm study` calls `write_report` on the executed notebook of results. The styles are in html_report.css.
"""

import base64
from html import escape
from pathlib import Path
from urllib.parse import unquote

import mistune
import nbformat
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as MatplotlibPath
from matplotlib.textpath import TextPath

from windfarm.files import write_atomically
from windfarm.report.page import anchor_name, image_html, page

SVG_UNITS_PER_EM = 100  # fine enough for a formula's coordinates to be written as whole numbers
FORMULA_SIZE_EM = 1.15  # the formulas' typeface looks smaller than the text's
FORMULA_PADDING = 3  # in SVG units
SVG_COMMANDS = {  # the letter in an SVG path for each type of segment in a Matplotlib path
    MatplotlibPath.MOVETO: "M",
    MatplotlibPath.LINETO: "L",
    MatplotlibPath.CURVE3: "Q",
    MatplotlibPath.CURVE4: "C",
    MatplotlibPath.CLOSEPOLY: "Z",
}


def write_report(notebook: Path, report: Path) -> None:
    """Write the executed `notebook` as the HTML page `report`. The notebook's first line, a heading, is the title."""
    cells = nbformat.read(notebook, as_version=4).cells
    heading, _, introduction = cells[0].source.partition("\n")
    cells[0].source = introduction
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    markdown = mistune.create_markdown(renderer=_ReportRenderer(), plugins=["math", "table"])
    blocks = [f"<style>\n{style}</style>"]
    for cell in cells:
        if cell.cell_type == "markdown":
            blocks.append(str(markdown(cell.source)))
        blocks += _outputs_as_html(cell, markdown)
    write_atomically(report, page(heading.lstrip("# "), "\n".join(blocks)))


def _outputs_as_html(cell: nbformat.NotebookNode, markdown: mistune.Markdown) -> list[str]:
    """Return a block of HTML for each image, table and piece of prose that a cell shows. Printed text is left out.

    Prose that the notebook marked as a caption is joined to the image before it, as one figure. `markdown` is the
    function that turns Markdown into HTML. Every image must have alternative text in its metadata, and a caption must
    follow its image in the same cell. `windfarm.study.article` shows the notebook's figures in that way.
    """
    blocks: list[str] = []
    for output in cell.get("outputs", ()):
        data = output.get("data", {})
        if "image/png" in data:
            blocks.append(image_html(base64.b64decode(data["image/png"]), output.metadata["image/png"]["alt"]))
        elif "text/html" in data:
            blocks.append(data["text/html"])
        elif "text/markdown" in data:
            prose = str(markdown(data["text/markdown"]))
            if output.metadata.get("caption"):
                image = blocks.pop()
                blocks.append(f"<figure>{image}<figcaption>{prose}</figcaption></figure>")
            else:
                blocks.append(prose)
    return blocks


class _ReportRenderer(mistune.HTMLRenderer):
    """The renderer of Markdown as HTML, changed to draw formulas and to keep links to headings working.

    mistune, the Markdown library, calls the method for each link or formula that it meets.
    """

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """Return the HTML of a link, and redirect one that points to a heading of the same notebook.

        Jupyter gives the heading "Long runs" the address "#Long-runs", but the report gives it "#long-runs", which
        `anchor_name` works out. Left as it is in the notebook, the link would lead nowhere in the report.
        """
        if url.startswith("#"):
            url = f"#{anchor_name(unquote(url))}"
        return super().link(text, url, title)

    def inline_math(self, text: str) -> str:
        """Return the HTML of a TeX formula within a line of text."""
        return formula_svg(text)

    def block_math(self, text: str) -> str:
        """Return the HTML of a TeX formula on a line of its own."""
        return f'<div class="formula">{formula_svg(text)}</div>\n'


def formula_svg(tex: str) -> str:
    """Return a TeX formula as an SVG element that sits on the baseline of the text round it.

    Matplotlib draws the symbols as outlines, which need no script and no font. The TeX is the label for screen readers.
    """
    tex = " ".join(tex.split())
    font = FontProperties(family="cmr10", math_fontfamily="cm")
    outline = TextPath((0, 0), f"${tex}$", size=SVG_UNITS_PER_EM * FORMULA_SIZE_EM, prop=font)
    left, bottom, width, height = outline.get_extents().padded(FORMULA_PADDING).bounds
    view_box = f"{left:.0f} {-bottom - height:.0f} {width:.0f} {height:.0f}"  # in SVG, y points down
    style = f"width:{width / SVG_UNITS_PER_EM:.2f}em;vertical-align:{bottom / SVG_UNITS_PER_EM:.2f}em"
    return (
        f'<svg class="math" role="img" aria-label="{escape(tex)}" viewBox="{view_box}" style="{style}">'
        f'<path fill="currentColor" d="{_svg_path_data(outline)}"/></svg>'
    )


def _svg_path_data(outline: MatplotlibPath) -> str:
    """Return a Matplotlib path as the "d" attribute of an SVG path, with y negated because it points down in SVG."""
    parts = []
    for points, segment_type in outline.iter_segments(simplify=False):
        parts.append(SVG_COMMANDS[segment_type])
        if segment_type != MatplotlibPath.CLOSEPOLY:
            parts.append(" ".join(f"{x:.0f} {-y:.0f}" for x, y in points.reshape(-1, 2)))
    return "".join(parts)
