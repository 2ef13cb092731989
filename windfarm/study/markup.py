"""A table as Markdown, LaTeX and HTML. Whatever its cells hold stays text in all three."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windfarm.report.page import MISSING, table_html

LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": "$<$", ">": "$>$", "≥": r"$\geq$", "≤": r"$\leq$", "†": r"\dag{}", "€": r"\texteuro{}", "§": r"\S{}"},
    **{"–": "--", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
}
FLOAT = r"""%% needs \usepackage{booktabs, graphicx}
\begin{table}\centering\caption{%s}\smallskip
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%%
%s}
\end{table}
"""
ROOMY_COLUMNS = 9  # the report sets a wider table in smaller type, so that it fits the page


def markdown_text(text: object) -> str:
    """Text that Markdown shows as it stands."""
    return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", str(text)).replace("\n", " ")


def latex_text(text: object) -> str:
    """Text that LaTeX shows as it stands."""
    return str(text).translate(str.maketrans(LATEX))


def span(values: pd.Series, spec: str) -> str:
    """The least and the greatest value, as text."""
    low, high = format(values.min(), spec), format(values.max(), spec)
    return low if low == high else f"{low}–{high}" if low[0].isdigit() else f"{low} to {high}"


def listed(items: Iterable[object]) -> str:
    """As in "a, b and c"."""
    words = list(map(str, items))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


@dataclass(frozen=True, eq=False)
class Table:
    """`data` is the CSV file, and `shown` what a reader sees; `formats` and the mask `bold` apply to that.

    If the columns of `shown` have two levels, the first is a heading that spans its columns.
    """

    caption: str
    data: pd.DataFrame
    shown: pd.DataFrame
    formats: Mapping[Any, str] = field(default_factory=dict)
    bold: ArrayLike = False

    def html(self) -> str:
        html = table_html(self._cells, bold=self.bold, caption=self.caption)
        return f'<div class="dense">{html}</div>' if self.shown.shape[1] > ROOMY_COLUMNS else html

    def markdown(self) -> str:
        sides = ["right" if name in self.formats else "left" for name in self.shown]
        cells = self._escaped(markdown_text, "**{}**")
        if cells.columns.nlevels > 1:  # Markdown has one row of headings
            cells.columns = pd.Index([": ".join(filter(None, levels)) for levels in cells.columns])
        table = cells.to_markdown(index=False, colalign=sides, disable_numparse=True)
        return f"{markdown_text(self.caption)}\n\n{table}\n"

    def latex(self) -> str:
        sides = "".join("r" if name in self.formats else "l" for name in self.shown)
        cells = self._escaped(latex_text, r"\textbf{{{}}}")
        table = cells.to_latex(index=False, column_format=sides, multicolumn_format="c")
        caption = re.sub(r"^Table [A-Z]?\d+[a-z]?\. ", "", self.caption)  # LaTeX numbers its own
        return FLOAT % (latex_text(caption), table.strip())

    @cached_property
    def _cells(self) -> pd.DataFrame:
        def text(column: pd.Series) -> list[str]:
            spec = self.formats.get(column.name, "")
            return [MISSING if pd.isna(value) else format(value, spec) for value in column]

        return pd.DataFrame({name: text(column) for name, column in self.shown.items()})

    def _escaped(self, escape: Callable[[object], str], strong: str) -> pd.DataFrame:
        cells = np.vectorize(escape, otypes=[object])(self._cells.to_numpy(object))
        bold = np.broadcast_to(self.bold, cells.shape).astype(bool)
        cells[bold] = [strong.format(cell) for cell in cells[bold]]
        return pd.DataFrame(cells, columns=self._cells.columns, dtype=object).rename(columns=escape)
