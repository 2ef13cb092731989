"""A table as Markdown, LaTeX and HTML. Whatever its cells hold stays text in all three."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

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
ROOMY_COLUMNS = 9  # the report sets a wider table in smaller type, so that it fits the page


def markdown_text(text: object) -> str:
    """Text that Markdown shows as it stands."""
    return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", str(text)).replace("\n", " ")


def latex_text(text: object) -> str:
    """Text that LaTeX shows as it stands."""
    return str(text).translate(str.maketrans(LATEX))


@dataclass(frozen=True, eq=False)
class Table:
    """`data` is the CSV file, and `shown` what a reader sees; `formats` and the mask `bold` apply to that."""

    caption: str
    data: pd.DataFrame
    shown: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    bold: ArrayLike = False

    def html(self) -> str:
        html = table_html(self._cells(), bold=self.bold, caption=self.caption)
        return f'<div class="dense">{html}</div>' if self.shown.shape[1] > ROOMY_COLUMNS else html

    def markdown(self) -> str:
        head, *body = self._rows(markdown_text, "**{}**")
        rule = ["---:" if name in self.formats else "---" for name in self.shown]
        lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
        return "\n".join([markdown_text(self.caption), "", *lines, ""])

    def latex(self) -> str:
        head, *body = (" & ".join(row) + r" \\" for row in self._rows(latex_text, r"\textbf{{{}}}"))
        columns = "".join("r" if name in self.formats else "l" for name in self.shown)
        caption = latex_text(re.sub(r"^Table \d+\. ", "", self.caption))  # LaTeX numbers its own
        lines = [
            r"% needs \usepackage{booktabs, graphicx}",
            rf"\begin{{table}}\centering\caption{{{caption}}}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""),
        ]
        return "\n".join(lines)

    def _cells(self) -> pd.DataFrame:
        def text(column: pd.Series) -> list[str]:
            spec = self.formats.get(str(column.name), "")
            return [MISSING if pd.isna(value) else format(value, spec) for value in column]

        return pd.DataFrame({name: text(column) for name, column in self.shown.items()})

    def _rows(self, escape: Callable[[object], str], strong: str) -> list[list[str]]:
        cells = self._cells().map(escape)
        cells = cells.mask(np.broadcast_to(self.bold, cells.shape), cells.map(strong.format))
        return [[escape(name) for name in cells], *cells.to_numpy().tolist()]
