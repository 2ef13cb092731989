"""Tables and computed prose. Where the paper's own numbers go in, its own conclusions must come out."""

import re
from html import unescape

import mistune
import pandas as pd
import pytest

from windfarm.study import findings, paper, tables
from windfarm.study.markup import Table
from windfarm.study.results import Results, select

HOSTILE = ["<script>alert(1)</script>", "=1+1", "a_b & 50%", r"x|y *z* `w` $v$ [u](t) \s ~~r~~ #{^}"]


def cells(html):
    """The text of each row's cells; a bold one begins with BOLD."""
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in html.split("<tr>")]
    return [[re.sub(r"<strong>(.*)</strong>", r"BOLD \1", cell) for cell in row] for row in rows if row]


def rendered(table):
    return mistune.create_markdown(escape=False, plugins=["table", "math", "strikethrough"])(table.markdown())


def test_text_stays_text_in_html_and_markdown():
    frame = pd.DataFrame({HOSTILE[0]: HOSTILE})
    table = Table(HOSTILE[0], frame, frame)
    for html in (table.html(), rendered(table)):
        assert "<script" not in html
        assert not any("<" in cell for (cell,) in cells(html))
        texts = [re.sub(r"\\\|", "|", unescape(cell)) for (cell,) in cells(html)]
        assert texts == HOSTILE


def test_text_stays_text_in_latex():
    frame = pd.DataFrame({"a_b": ["a_b & 50%", r"\input{x} $#~^", "[1] <2>", "two\nlines"]})
    lines = Table("Table 3. 50% €", frame, frame).latex().splitlines()
    assert lines[lines.index(r"\toprule") + 1 : lines.index(r"\bottomrule")] == [
        r"a\_b \\",
        r"\midrule",
        r"a\_b \& 50\% \\",
        r"\textbackslash{}input\{x\} \$\#\textasciitilde{}\textasciicircum{} \\",
        r"{[}1{]} $<$2$>$ \\",
        r"two lines \\",
    ]
    assert r"\caption{50\% \texteuro{}}" in lines[1]


def test_the_best_of_each_instance_is_bold_in_every_format():
    rows = [
        ("M1", 1, "SR", "OI", 2000, 5, 1000, 1, 0, 0, 0),
        ("M1", 1, "SS", "OI", 3000, 4, 1000, 0, 1, 0, 0),
        ("M1", 2, "SR", "OI", 9000, 7, 8000, 0, 0, 0, 1),
        ("M1", 2, "SS", "OI", 8000, 8, 7000, 0, 0, 1, 0),
    ]
    table = tables.short_runs(pd.DataFrame(rows, columns=paper.short_results().columns), "M1")
    expected = [
        "SR:OI|BOLD 2,000|5|BOLD 1,000|BOLD 1|0|0|0|9,000|BOLD 7|8,000|0|0|0|1".split("|"),  # noqa: SIM905
        "SS:OI|3,000|BOLD 4|BOLD 1,000|0|1|0|0|BOLD 8,000|8|BOLD 7,000|0|0|1|0".split("|"),  # noqa: SIM905
    ]
    assert cells(table.html()) == cells(rendered(table)) == expected
    latex = [re.sub(r"\\textbf\{(.*?)\}", r"BOLD \1", line) for line in table.latex().splitlines() if ":OI" in line]
    assert [line.removesuffix(r" \\").split(" & ") for line in latex] == expected


def test_the_papers_files_come_out_as_they_went_in():
    printed = paper.short_results()
    for model in ("M1", "M2", "M3"):
        expected = select(printed, model=model).reset_index(drop=True)
        shuffled = printed.sort_values("instance", kind="stable")
        pd.testing.assert_frame_equal(tables.short_runs(shuffled, model).data, expected)
    table = tables.long_runs(paper.long_results(), "final", "")
    pd.testing.assert_frame_equal(table.data, paper.long_results())
    best = [row[:3] for row in cells(table.html()) if row[3].startswith("BOLD")]
    assert best == [["M1", "BC3:IE", "final"], ["M2", "SR:IE", "final"], ["M3", "BC4:OI", "final"]]


def test_entries_below_the_lower_bound_are_flagged_and_not_compared():
    printed = paper.short_results()
    ours = printed.assign(avg=1.02 * printed["avg"])
    assert paper.objective_floor() == pytest.approx(10_000_000 / 9.5)
    shown = [row for model in paper.TABLE_OF for row in cells(tables.short_runs_beside_paper(ours, model).html())]
    pairs = pd.Series([(row[at].lstrip("0123456789,"), row[at + 1]) for row in shown for at in (2, 5, 8)])
    assert pairs.value_counts().to_dict() == {("", "+2.0"): 147, ("*", "–"): 69}
    assert tables.with_paper(ours)["paper_avg_below_floor"].sum() == 63
    assert "69 of the 216" in findings.floor() and "in 63 of them" in findings.floor()
    assert "2.0% above" in findings.agreement(ours) and "147 entries" in findings.agreement(ours)


@pytest.mark.parametrize(
    ("gains", "p", "verdict"),
    [
        ([0.3, 0.8], [0.01, 0.05], "Simultaneous optimisation beats sequential."),
        ([-0.3, -0.8], [0.01, 0.01], "Sequential optimisation beats simultaneous."),
        ([0.3, 0.8], [0.01, 0.06], "depends on the setting."),
        ([0.3, -0.8], [0.01, 0.01], "depends on the setting."),
        ([0.3, 0.8], [0.2, 0.06], "do not separate"),
    ],
)
def test_the_answer_to_the_open_question_follows_the_tests(gains, p, verdict):
    sides = {"count": ["20", "40", "free"], "gain_percent": [*gains, 9], "p_holm": [*p, 0]}
    text = findings.fixed_counts(pd.DataFrame(sides | {"directions": 360, "gain_euros": 2e6}))
    assert verdict in text.split("**")[1]
    assert f"{max(gains):.2f}% (2.0 million euros) at 360" in text


def test_names_that_pandas_takes_for_missing_read_back(tmp_path):
    results = Results(tmp_path)
    results.write("runs", pd.DataFrame({"selection": ["NA", "None", "nan"], "final": [1.006, -1e-9, float("nan")]}))
    assert (tmp_path / "runs.csv").read_bytes() == b"selection,final\nNA,1.01\nNone,0.00\nnan,\n"
    assert list(results.read("runs")["selection"]) == ["NA", "None", "nan"]
