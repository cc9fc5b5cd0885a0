from datetime import date
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

import kernelpipe as kp

DAYS = date(2024, 1, 1), date(2024, 1, 2)
SHIFTS = pl.DataFrame(
    {
        "crew": pl.Series([7, 7, 8, 9, 9], dtype=pl.Int16),
        "day": [DAYS[0], DAYS[1], DAYS[1], DAYS[0], DAYS[0]],
        "post": ["a:1", "=b", "=b", "a:1", "c"],
        "pay": [2.5, 2.5, 4.0, 1.0, 1.0],
    }
)


@pytest.mark.parametrize("problem", ["set-cover", "mwhs"])
def test_labels_keep_their_columns_and_types(problem):
    result = kp.solve(SHIFTS, problem, choose="crew", cover=["day", "post"], cost="pay")
    assert result.table.schema == {"crew": pl.Int16, "cost": pl.Float64}
    assert result.table.rows() == [(7, 2.5), (9, 1.0)]
    assert result.assignment.schema == {"day": pl.Date, "post": pl.String, "crew": pl.Int16}
    served = [(DAYS[0], "a:1", 7), (DAYS[1], "=b", 7), (DAYS[0], "c", 9)]
    assert result.assignment.rows() == served


@pytest.mark.parametrize("problem", ["set-packing", "mwis"])
def test_a_packing_may_leave_an_element_unserved(problem):
    result = kp.solve(SHIFTS, problem, choose="crew", uses="post", value="pay", exclude=[9])
    assert result.table.rows() == [(8, 4.0)]
    assert result.assignment.rows() == [("a:1", None), ("=b", 8), ("c", None)]


def test_as_files(pipe):
    SHIFTS.write_parquet("s.parquet")
    asked = "solve", "s.parquet", "--choose", "crew", "--cover", "post", "--cost", "pay"
    assert pipe(*asked, "--table", "t.parquet", "--assignment", "a.CSV", "-o", "o.csv").code == 0
    assert pl.read_parquet("t.parquet").schema == {"crew": pl.Int16, "cost": pl.Float64}
    assert Path("a.CSV").read_text() == "post,crew\na:1,7\n'=b,7\nc,9\n"
    assert Path("o.csv").read_text() == "7\n9\n"
    assert pipe(*asked, "--table", "-", "--json").out == "crew,cost\n7,2.5\n9,1\n"
    for options, cause in [
        (("--table", "t.xlsx"), "unknown kind of table"),
        (("--table", "no/t.csv"), "cannot be written"),
        (("--table", "-", "-o", "-"), "cannot write to one place"),
        (("--assignment", "a.csv", "--problem", "clique"), "clique has no assignment"),
    ]:
        assert cause in pipe(*asked, *options).err


def test_labels_from_python():
    result = kp.solve({"1": ["5", "6"], "2": ["6"]}, "set-cover")
    assert result.table.rows(named=True) == [{"set": "1"}]
    assert result.assignment.rows(named=True)[0] == {"element": "5", "set": "1"}
    assert kp.solve([{1, "a"}, {"a", 2.5}], "hs").assignment.rows() == [(0, "a"), (1, "a")]
    assert kp.solve(nx.empty_graph(0)).table.shape == (0, 1)


@pytest.mark.parametrize("seed", range(4))
def test_on_graphs(seed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(12, 30, seed), lambda v: f"v{v}")
    for problem in "ds", "mis":
        result = kp.solve(graph, problem)
        served = dict(result.assignment.rows())
        assert (result.assignment.columns, served.keys()) == (
            ["vertex", "chosen_vertex"],
            set(graph),
        )
        for v, server in served.items():
            assert server == v if v in result.solution else server in graph[v]
        assert set(served.values()) == set(result.solution)
    result = kp.solve(graph, "vc")
    assert len(result.assignment) == 30
    for u, v, server in result.assignment.rows():
        assert graph.has_edge(u, v)
        assert server in {u, v} & set(result.solution)
    result = kp.solve(graph, "set-packing")
    assert result.table.rows() == result.solution
    assert all(v in ends or ends == [None] * 2 for v, *ends in result.assignment.rows())


def test_along_arcs():
    result = kp.solve(nx.DiGraph([(0, 1), (1, 2), (1, 3)]), read=kp.ReadOptions(directed=True))
    assert result.assignment.rows() == [(0, 0), (1, 1), (2, 1), (3, 1)]


@pytest.mark.parametrize("problem", ["mis", "ds", "hs", "set-cover"])
def test_of_points_the_nearest_serves(problem):
    points = np.random.default_rng(0).random((60, 2))
    result = kp.solve(points, problem, within=0.25)
    assert result.table["x", "y"].to_numpy().tolist() == points[result.solution].tolist()
    between = np.linalg.norm(points[:, None] - points[result.solution], axis=2)
    assert result.assignment.columns == ["point", "chosen_point", "distance"]
    nearest = np.array(result.solution)[between.argmin(1)]
    assert result.assignment["chosen_point"].to_list() == nearest.tolist()
    assert result.assignment["distance"].to_numpy() == pytest.approx(between.min(1))


def test_distances_on_the_sphere_are_in_metres():
    result = kp.solve({"lat": [0], "lon": [179.5]}, within=2e5, sites={"lat": [0], "lon": [-179.5]})
    assert result.assignment["distance"][0] == pytest.approx(111_195, abs=1)
