"""A layout as a table and as a graph."""

import networkx as nx
import pytest
from farms import farm_of

import windfarm as wf

PLACES = {"a": (1000, 0), "b": (2000, 0)}


@pytest.mark.parametrize(("named", "cost"), [(("thick", "thick"), 600_000), (("", "thick"), 400_000)])
def test_a_layouts_table_keeps_its_cable_types(named, cost):
    """Each cable is 1,000 m long, and the thin type would do for both."""
    cables = [wf.Cable("thin", 100, capacity_turbines=2), wf.Cable("thick", 300, capacity_turbines=4)]
    farm = farm_of(PLACES, cables=cables)
    layout = wf.Layout(PLACES, list(PLACES.values()), ["substation", "a"], named)
    read_back = wf.read_layout(layout.to_frame(), farm)
    assert read_back.cables == named
    assert wf.evaluate(farm, read_back).cable_cost == cost


def test_a_layouts_graph_follows_the_power():
    """The turbine b is listed twice, and so has two cables. The turbine c has none."""
    xy = [(1000, 0), (2000, 0), (2000, 0), (0, 500)]
    graph = wf.Layout("abbc", xy, ["substation", "a", "substation", ""]).to_networkx()
    assert isinstance(graph, nx.DiGraph)
    assert set(graph.edges) == {("a", "substation"), ("b", "a"), ("b", "substation")}
    assert dict(graph.nodes(data=True)) == {
        "a": {"easting": 1000, "northing": 0},
        "b": {"easting": 2000, "northing": 0},
        "c": {"easting": 0, "northing": 500},
        "substation": {},
    }
