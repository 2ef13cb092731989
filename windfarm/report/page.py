"""The parts of a self-contained HTML page. Arguments named `…_html` are trusted; all other text is escaped."""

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

HEADING = re.compile(r"<(h[23])\b([^>]*)>(.*?)</\1>", re.DOTALL)
POLICY = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"  # no script, no network
NUMBER = r"[-−+€<]?\d[\d,.e+-]*( to -?[\d,.]+)?( ?[%†*]| million)?|–|"  # or a range of numbers, or no value
MISSING = "–"


def page(title: str, body_html: str) -> str:
    """A whole document that opens offline, with a table of contents made from the body's h2 and h3 headings."""
    body_html, contents_html = _with_contents(body_html)
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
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
    """A table that scrolls sideways when it is too wide, with numbers aligned to the right.

    `formats` maps a column to a format such as ",.1f"; `bold` is a mask of the frame's shape.
    """
    strong = np.broadcast_to(np.asarray(bold, bool), frame.shape)
    if index:
        strong = np.pad(strong, ((0, 0), (frame.index.nlevels, 0)))
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    aligned = [' class="number"' if _holds_numbers(column) else "" for _, column in frame.items()]
    names = frame.columns.get_level_values(-1)
    head = "".join(f"<th{align}>{escape(str(name))}</th>" for name, align in zip(names, aligned, strict=True))
    specs = [(formats or {}).get(name) for name in frame.columns]
    rows = [
        "".join(map(_cell, values, specs, aligned, marks))
        for values, marks in zip(frame.itertuples(index=False), strong, strict=True)
    ]
    caption_html = f"<caption>{escape(caption)}</caption>" if caption else ""
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    headings = f"{_spanning_headings(frame)}<tr>{head}</tr>"
    table = f"<table>{caption_html}<thead>{headings}</thead>\n<tbody>\n{body}</tbody></table>"
    return f'<div class="scroll" tabindex="0">{table}</div>'


def png_bytes(figure: Figure, dpi: int = 130) -> bytes:
    """A figure as a PNG file, which holds no date or version and so changes only when the picture does."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(
            buffer, format="png", dpi=dpi, facecolor="white", bbox_inches="tight", metadata={"Software": None}
        )
    return buffer.getvalue()


def image_html(png: bytes, alt: str) -> str:
    """An image that carries its own data."""
    return f'<img alt="{escape(alt)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def anchor_name(heading: str) -> str:
    """Return the name by which a link finds a heading."""
    return re.sub(r"\W+", "-", heading.lower()).strip("-") or "section"


def _spanning_headings(frame: pd.DataFrame) -> str:
    """Return the upper row of headings for a frame whose columns have two levels, and otherwise nothing."""
    if frame.columns.nlevels == 1:
        return ""
    groups = groupby(frame.columns.get_level_values(0))
    cells = "".join(f'<th colspan="{len(list(columns))}">{escape(str(name))}</th>' for name, columns in groups)
    return f'<tr class="spanning">{cells}</tr>'


def _holds_numbers(column: pd.Series) -> bool:
    """Whether every cell is a number, or text that begins like one."""
    return bool(column.dropna().astype(str).str.fullmatch(NUMBER).all())


def _cell(value: object, spec: str | None, align: str, bold: bool) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) is True:
        text = MISSING
    elif isinstance(value, float):
        text = format(value, spec or (",.0f" if abs(value) >= 1000 else ".4g"))
    elif isinstance(value, int) and not isinstance(value, bool):
        text = format(value, spec or ",")
    else:
        text = escape(str(value))
    return f"<td{align}><strong>{text}</strong></td>" if bold else f"<td{align}>{text}</td>"


def _with_contents(body_html: str) -> tuple[str, str]:
    """The body with an anchor of its own on each heading, and the list items that link to them."""
    items: dict[str, str] = {}

    def anchor(heading: re.Match[str]) -> str:
        level, attributes, inner = heading.groups()
        text = unescape(re.sub(r"<[^>]*>", "", inner)).strip(" ¶\n")
        name = anchor_name(text)
        while name in items:
            name += "-"
        items[name] = f'<li class="{level}"><a href="#{name}">{escape(text)}</a></li>'
        attributes = re.sub(r'\sid="[^"]*"', "", attributes)
        return f'<{level} id="{name}"{attributes}>{inner}</{level}>'

    return HEADING.sub(anchor, body_html), "".join(items.values())
