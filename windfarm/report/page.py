"""The building blocks of a self-contained HTML page, which a design's report and the study's report share.

A page carries its own style sheet (`page.css`) and images, so it can be sent as one file and opens offline. Names come
from users' files and may hold anything, so all text is escaped. Only an argument whose name ends in `_html` is trusted.
"""

import base64
import io
import re
import warnings
from collections.abc import Mapping
from html import escape, unescape
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

MISSING = "–"  # stands in a cell that has no value
HEADING_PATTERN = re.compile(r"<(h[23])\b([^>]*)>(.*?)</\1>", re.DOTALL)  # groups: tag, attributes, content
# The browser may run no script, and fetch nothing from the network.
SECURITY_POLICY = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"
NUMERIC_CELL_PATTERN = (
    r"[-−+€<]?\d[\d,.e+-]*"  # a number,
    r"( to -?[\d,.]+)?"  # which may begin a range,
    r"( ?[%†*]| million)?"  # and may have a unit or a footnote's mark;
    r"|–|"  # or a dash, or nothing
)


def page(title: str, body_html: str) -> str:
    """Return a whole HTML document, with a table of contents that is made from the body's h2 and h3 headings."""
    body_html, contents_html = _link_headings(body_html)
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{SECURITY_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>
{style}</style>
</head>
<body>
<header><h1>{escape(title)}</h1></header>
<nav><strong>Contents</strong><ul>{contents_html}</ul></nav>
<main>
{body_html}
</main>
</body>
</html>
"""


def table_html(
    frame: pd.DataFrame,
    *,
    formats: Mapping[str, str] | None = None,
    bold: ArrayLike = False,
    caption: str = "",
    index: bool = False,
) -> str:
    """Return a DataFrame as an HTML table that scrolls sideways if it is too wide, with numbers aligned to the right.

    Parameters
    ----------
    frame
        The table. If its columns have two levels, the upper level becomes a row of headings that span the lower.
    formats
        The format of the numbers in a column, such as ",.1f", by the column's name.
    bold
        Which cells to set in bold, as a mask of the frame's shape.
    caption
        A line of text to put above the table.
    index
        Whether to show the frame's index, as its first columns.
    """
    formats = formats or {}
    bold_cells = np.broadcast_to(np.asarray(bold, bool), frame.shape)
    if index:
        bold_cells = np.pad(bold_cells, ((0, 0), (frame.index.nlevels, 0)))  # the index's columns are never bold
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    alignments = [' class="number"' if _holds_numbers(column) else "" for _, column in frame.items()]
    number_formats = [formats.get(name) for name in frame.columns]

    rows = []
    for values, bold_flags in zip(frame.itertuples(index=False), bold_cells, strict=True):
        cells = map(_cell_html, values, number_formats, alignments, bold_flags)
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    caption_html = f"<caption>{escape(caption)}</caption>" if caption else ""
    headings = _spanning_headings_html(frame) + _column_headings_html(frame, alignments)
    table = f"<table>{caption_html}<thead>{headings}</thead>\n<tbody>\n{''.join(rows)}</tbody></table>"
    return f'<div class="scroll" tabindex="0">{table}</div>'


def png_bytes(figure: Figure, dpi: int = 130) -> bytes:
    """Return a figure as a PNG file that holds no date or version, and so changes only when the picture does."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name may be in a script that the font lacks
        figure.savefig(
            buffer, format="png", dpi=dpi, facecolor="white", bbox_inches="tight", metadata={"Software": None}
        )
    return buffer.getvalue()


def image_html(png: bytes, alt: str) -> str:
    """Return an HTML image that carries the PNG file inside it. `alt` describes it for those who cannot see it."""
    return f'<img alt="{escape(alt)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def anchor_name(heading: str) -> str:
    """Return the name by which a link finds a heading, such as "cable-schedule" for "Cable schedule"."""
    return re.sub(r"\W+", "-", heading.lower()).strip("-") or "section"


def _column_headings_html(frame: pd.DataFrame, alignments: list[str]) -> str:
    """Return the table row with a heading for each column. `alignments` are the columns' HTML attributes."""
    names = frame.columns.get_level_values(-1)
    cells = [f"<th{alignment}>{escape(str(name))}</th>" for name, alignment in zip(names, alignments, strict=True)]
    return f"<tr>{''.join(cells)}</tr>"


def _spanning_headings_html(frame: pd.DataFrame) -> str:
    """Return the upper row of headings for a frame whose columns have two levels, and otherwise nothing."""
    if frame.columns.nlevels == 1:
        return ""
    groups = groupby(frame.columns.get_level_values(0))
    cells = "".join(f'<th colspan="{len(list(columns))}">{escape(str(name))}</th>' for name, columns in groups)
    return f'<tr class="spanning">{cells}</tr>'


def _holds_numbers(column: pd.Series) -> bool:
    """Return whether every cell that has a value is a number, or text that reads as one, such as "12 to 15%"."""
    return bool(column.dropna().astype(str).str.fullmatch(NUMERIC_CELL_PATTERN).all())


def _cell_html(value: object, number_format: str | None, alignment: str, bold: bool) -> str:
    """Return one cell of a table. `alignment` is the HTML attribute that aligns its column, or is empty."""
    content = _value_html(value, number_format)
    if bold:
        content = f"<strong>{content}</strong>"
    return f"<td{alignment}>{content}</td>"


def _value_html(value: object, number_format: str | None) -> str:
    """Write a cell's value: a dash if it is missing, a number in `number_format`, and anything else as escaped text.

    Without a format, a float has four significant digits, or from 1,000 upward is rounded to a whole number.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) is True:  # for a cell that holds a list, `isna` returns an array
        return MISSING
    if isinstance(value, float):
        default_format = ",.0f" if abs(value) >= 1000 else ".4g"
        return format(value, number_format or default_format)
    if isinstance(value, int) and not isinstance(value, bool):
        return format(value, number_format or ",")
    return escape(str(value))


def _link_headings(body_html: str) -> tuple[str, str]:
    """Give each h2 and h3 heading a unique anchor, and return the new body and the list items that link to them."""
    items_by_anchor: dict[str, str] = {}

    def add_anchor(heading: re.Match[str]) -> str:
        """Note a heading's entry in the table of contents, and return the heading with its anchor as its only id."""
        tag, attributes, content = heading.groups()
        without_tags = re.sub(r"<[^>]*>", "", content)
        text = unescape(without_tags).strip(" ¶\n")  # Jupyter ends a heading with a ¶ that links to it
        anchor = anchor_name(text)
        while anchor in items_by_anchor:
            anchor += "-"
        items_by_anchor[anchor] = f'<li class="{tag}"><a href="#{anchor}">{escape(text)}</a></li>'
        other_attributes = re.sub(r'\sid="[^"]*"', "", attributes)
        return f'<{tag} id="{anchor}"{other_attributes}>{content}</{tag}>'

    linked_body = HEADING_PATTERN.sub(add_anchor, body_html)
    return linked_body, "".join(items_by_anchor.values())
