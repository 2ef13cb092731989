"""The study's notebooks reach their conclusions in plain pandas. Those must agree with the tables of the report."""

import nbformat
import pandas as pd
import pytest
from notebook_helpers import shown


def said(study, notebook):
    executed = nbformat.read(study / "notebooks" / f"{notebook}.ipynb", as_version=4)
    return " ".join(shown(executed, "text/markdown"))


@pytest.mark.parametrize(("table", "model"), [("table_3", "M1"), ("table_4", "M2"), ("table_5", "M3")])
def test_the_short_runs_name_the_winner_of_the_table(quick, table, model):
    for instance, rows in pd.read_csv(quick / f"tables/{table}.csv").groupby("instance"):
        winner = rows.sort_values(["sig_better", "avg"], ascending=[False, True]).iloc[0]
        expected = (
            f"the winner is `{winner['selection']}:{winner['acceptance']}`**, which beats {winner['sig_better']} "
        )
        assert expected in said(quick, f"02_short_runs_{model}_{instance}")


def test_the_long_runs_name_the_cheapest(quick):
    best = pd.read_csv(quick / "long_runs/runs.csv").query("stage == 'final'").nsmallest(1, "objective").iloc[0]
    expected = f"`{best['model']} {best['selection']}:{best['acceptance']}`, at {best['objective']:,.0f} €/MW"
    assert expected in said(quick, "03_long_runs")


def test_the_comparison_of_methods_gives_the_gains_of_the_report(quick):
    text = said(quick, "04_sequential_or_simultaneous")
    for _, rows in pd.read_csv(quick / "tables/contest.csv").groupby("directions"):
        wins = (rows["winner"] == "simultaneous").sum()
        assert f"better in {wins or 'none'} of the {len(rows)} settings" in text
        assert f"between {rows['gain_percent'].min():z.2f}% and {rows['gain_percent'].max():z.2f}%" in text


def test_robustness_names_the_best_algorithm_over_many_seeds(quick):
    best = pd.read_csv(quick / "tables/repeated_long_runs.csv").nsmallest(1, "avg").iloc[0]
    assert f"{best['model']} {best['selection']}:{best['acceptance']} has the lowest mean" in said(
        quick, "05_robustness"
    )


def test_the_small_studies_pick_the_leader_as_often_as_in_the_report(quick):
    leaders = pd.read_csv(quick / "tables/leaders.csv")
    expected = f"Of the {leaders['studies'].sum()} small studies, {leaders['leader_won'].sum()} picked the leader"
    assert expected in said(quick, "11_winners")
