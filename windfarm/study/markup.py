"""Text and tables for the study's report, in Markdown, LaTeX and HTML.

`Table` is what every table of the study is made into, and `article.Article` shows and saves it.
Whatever its cells hold is escaped, so a plug-in's name, for example, stays plain text in all three.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windfarm.report.page import MISSING, table_html

LATEX_ESCAPES = {
    "&": r"\&",
    "%": r"\%",
    "$": r"\$",
    "#": r"\#",
    "_": r"\_",
    "{": r"\{",
    "}": r"\}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": "$<$",
    ">": "$>$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "†": r"\dag{}",
    "€": r"\texteuro{}",
    "§": r"\S{}",
    "–": "--",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}
# This takes a caption and a tabular environment, and shrinks a table that is wider than the page.
LATEX_TABLE_TEMPLATE = r"""%% needs \usepackage{booktabs, graphicx}
\begin{table}\centering\caption{%s}\smallskip
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%%
%s}
\end{table}
"""
MAX_FULL_SIZE_COLUMNS = 9  # the report sets a wider table in smaller type, so that it fits the page


def markdown_text(text: object) -> str:
    """Escape text so that Markdown shows it literally, on one line."""
    return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", str(text)).replace("\n", " ")


def latex_text(text: object) -> str:
    """Escape text so that LaTeX shows it literally, on one line."""
    return str(text).translate(str.maketrans(LATEX_ESCAPES))


def format_range(values: pd.Series, number_format: str) -> str:
    """Write the range of some values, as in "1.2–3.4", or one number if both ends read the same."""
    low = format(values.min(), number_format)
    high = format(values.max(), number_format)
    if low == high:
        return low
    if low[0].isdigit():
        return f"{low}–{high}"
    return f"{low} to {high}"  # a dash would be hard to tell from the minus sign


def listed(items: Iterable[object]) -> str:
    """Join items as a sentence would, as in "a, b and c"."""
    words = [str(item) for item in items]
    if not words:
        return ""
    all_but_last = ", ".join(words[:-1])
    return " and ".join(part for part in (all_but_last, words[-1]) if part)


@dataclass(frozen=True, eq=False)
class Table:
    """A table of the report, which can be written as HTML, Markdown or LaTeX.

    Parameters
    ----------
    caption
        The caption, as plain text.
    data
        The values to save as a CSV file.
    shown
        The cells that a reader sees. If its columns have two levels, the first is a heading that
        spans several columns.
    formats
        A format specification, such as ",.0f", for some columns of `shown`. Markdown and LaTeX
        align those columns to the right.
    bold
        A mask of the cells of `shown` to set in bold.
    """

    caption: str
    data: pd.DataFrame
    shown: pd.DataFrame
    formats: Mapping[Any, str] = field(default_factory=dict)
    bold: ArrayLike = False

    def html(self) -> str:
        """Return the table and its caption as HTML. A table with many columns is marked to be set in smaller type."""
        html = table_html(self._formatted_cells, bold=self.bold, caption=self.caption)
        if self.shown.shape[1] > MAX_FULL_SIZE_COLUMNS:
            return f'<div class="dense">{html}</div>'
        return html

    def markdown(self) -> str:
        """Return the caption and the table as Markdown."""
        alignments = ["right" if column in self.formats else "left" for column in self.shown]
        cells = self._escaped_cells(markdown_text, bold_template="**{}**")
        if cells.columns.nlevels > 1:  # Markdown has only one row of headings
            cells.columns = pd.Index([": ".join(filter(None, levels)) for levels in cells.columns])
        table = cells.to_markdown(index=False, colalign=alignments, disable_numparse=True)
        return f"{markdown_text(self.caption)}\n\n{table}\n"

    def latex(self) -> str:
        """Return the table and its caption as a LaTeX `table` environment. A leading "Table 3." is dropped."""
        alignments = "".join("r" if column in self.formats else "l" for column in self.shown)
        cells = self._escaped_cells(latex_text, bold_template=r"\textbf{{{}}}")
        tabular = cells.to_latex(index=False, column_format=alignments, multicolumn_format="c")
        caption = re.sub(r"^Table [A-Z]?\d+[a-z]?\. ", "", self.caption)  # LaTeX numbers its tables itself
        return LATEX_TABLE_TEMPLATE % (latex_text(caption), tabular.strip())

    @cached_property
    def _formatted_cells(self) -> pd.DataFrame:
        """The cells of `shown` as text, with a placeholder for each missing value."""
        columns = {}
        for heading, values in self.shown.items():
            number_format = self.formats.get(heading, "")
            columns[heading] = [MISSING if pd.isna(value) else format(value, number_format) for value in values]
        return pd.DataFrame(columns)

    def _escaped_cells(self, escape: Callable[[object], str], bold_template: str) -> pd.DataFrame:
        """Return the cells and headings escaped for one language, with each bold cell put into `bold_template`."""
        cells = np.vectorize(escape, otypes=[object])(self._formatted_cells.to_numpy(object))
        is_bold = np.broadcast_to(self.bold, cells.shape).astype(bool)
        cells[is_bold] = [bold_template.format(cell) for cell in cells[is_bold]]
        return pd.DataFrame(cells, columns=self._formatted_cells.columns, dtype=object).rename(columns=escape)
