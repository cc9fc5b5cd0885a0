import subprocess
import sys
from datetime import date
from itertools import combinations
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import rustworkx
from scipy import sparse
from scipy.spatial import KDTree

from kernelpipe import InputError, Lake, Reading, ReadOptions, UsageError, kernelize, solve

PATH = nx.path_graph(5)
PAIRS, MATRIX = list(PATH.edges), nx.to_numpy_array(PATH, dtype=int)
SOURCES = {
    "edge view": PATH.edges,
    "edges with data": PATH.edges(data=True),
    "multigraph's edges": nx.MultiGraph(PATH).edges,
    "adjacency view": PATH.adj,
    "dict of lists": nx.to_dict_of_lists(PATH),
    "dict of dicts": nx.to_dict_of_dicts(PATH),
    "weighted triples": [(u, v, 0.5) for u, v in PAIRS],
    "adjacency array": MATRIX,
    "weighted adjacency": MATRIX * 2.5,
    "adjacency lists of 0 and 1": MATRIX.tolist(),
    "adjacency frame": nx.to_pandas_adjacency(PATH),
    "upper triangle": sparse.triu(sparse.csr_array(MATRIX)),
    "edge array": np.array(PAIRS),
    "edge index": np.array(PAIRS).T,
    "unnamed columns": pd.DataFrame(PAIRS),
    "filtered frame": pd.DataFrame([*PAIRS, (9, 9)], index=[4, 2, 7, 1, 0]).iloc[:4],
    "any two columns": pl.DataFrame(PAIRS, schema=["left", "right"], orient="row"),
    "pandas Series": pd.Series(list(map(set, PAIRS))),
    "polars Series": pl.Series(list(map(list, PAIRS))),
    "igraph": igraph.Graph(PAIRS),
    "rustworkx": rustworkx.generators.path_graph(5),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_path_in_every_form(name):
    result = solve(SOURCES[name], threads=1)
    assert sorted(result.solution) == [0, 2, 4]
    assert (result.reading.vertices, result.reading.edges) == (5, 4)


@pytest.mark.parametrize("library", ["xgi", "hypernetx"])
def test_hypergraph_libraries(library):
    hypergraph = pytest.importorskip(library).Hypergraph({"x": ["a", "b", "c"], "y": ["c", "d"]})
    assert solve(hypergraph, "hs").solution == ["c"]
    assert solve(hypergraph, "mwis", weights={"c": 5}).objective == 5


def test_no_graph_library_is_imported_unasked():
    script = (
        "import sys; from kernelpipe import solve; solve([[1, 2]]);"
        "print(*{'networkx', 'igraph', 'rustworkx', 'xgi', 'hypernetx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


def test_doubtful_objects_are_asked_about():
    one_sided = {"a": ["b", "c"], "b": ["c"], "c": ["d"]}
    with pytest.raises(InputError, match="give model='sets', or for neighbours model='graph'"):
        solve(one_sided)
    assert "hypergraph" in str(solve(one_sided, model="sets"))
    as_graph = kernelize(one_sided, read=ReadOptions(model="graph"))
    assert as_graph.reading == Reading("python", "graph", 4, 4)
    closed = sparse.csr_array(MATRIX + np.eye(5))
    assert (solve(closed, "hs").objective, solve(closed).objective) == (2, 3)


@pytest.mark.parametrize(
    "source", [PATH, PAIRS, MATRIX, pd.DataFrame(PAIRS), igraph.Graph(PAIRS)], ids=type
)
@pytest.mark.parametrize(
    "form", [list, np.array, pd.Series, pl.Series, lambda w: dict(enumerate(w))]
)
def test_weights(source, form):
    assert solve(source, "mwis", weights=form([1, 9, 1, 1, 2]), threads=1).solution == [1, 4]


def test_weights_by_attribute_and_their_faults(tmp_path):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 1e-20, "b": 5e-20, "c": 1e-20}, "cost")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for source in graph, tmp_path / "g.graphml":
        result = solve(source, "mwis", weights="cost")
        assert (result.status, result.objective) == ("optimal", 5e-20)
        with pytest.raises(InputError, match="the attribute cost is not read; give weights="):
            solve(source, "mwis")
    for source, weights, cause in [
        (graph, "price", "price is no file, and no column or attribute"),
        (graph, {"z": 1}, "'z' is not a vertex"),
        (graph, [1, 2], "2 weights for 3 vertices"),
        ([["a", "b"]], [1, 2], "give a mapping"),
        (nx.Graph([(1, 0)]), [1, 2], "give a mapping"),
    ]:
        with pytest.raises(InputError, match=cause):
            solve(source, "mwis", weights=weights)


def test_messages_name_arguments_in_python_and_flags_in_the_shell(pipe):
    Path("t.txt").write_text("7 8 9\n4 5 6\n")
    assert "use --format sets" in pipe("solve", "t.txt").err
    with pytest.raises(InputError, match="use format='sets'"):
        solve("t.txt")


VALID = {
    "mis": lambda g, s: not g.subgraph(s).edges,
    "mwis": lambda g, s: not g.subgraph(s).edges,
    "weak-is": lambda g, s: not g.subgraph(s).edges,
    "vc": lambda g, s: all(u in s or v in s for u, v in g.edges),
    "hs": lambda g, s: all(u in s or v in s for u, v in g.edges),
    "ds": lambda g, s: all(v in s or set(g.pred[v]) & set(s) for v in g),
}


@pytest.mark.parametrize("problem", VALID)
def test_self_loops_and_arcs_against_brute_force(problem):
    for seed in range(8):
        graph = nx.gnm_random_graph(8, 9, seed, directed=True)
        graph.add_edges_from((v, v) for v in range(seed % 4))
        sizes = [
            k for k in range(9) if any(VALID[problem](graph, s) for s in combinations(graph, k))
        ]
        read = ReadOptions(directed=problem == "ds")
        result = solve(graph, problem, read=read, kernel=seed % 2 == 0, columnar="on", threads=1)
        best = min(sizes) if problem in ("vc", "hs", "ds") else max(sizes)
        assert (result.status, result.objective) == ("optimal", best)
        assert VALID[problem](graph, result.solution)


def test_domination_follows_declared_arcs(tmp_path):
    star = nx.DiGraph([(1, 0), (2, 0), (3, 0)])
    assert (solve(star, "ds").objective, solve(star, "ds", directed=False).objective) == (3, 1)
    name = Lake(tmp_path).ingest(star)
    assert solve(name, "mis", lake=tmp_path).objective == 3
    for source in name, nx.to_numpy_array(star) + np.diag([0, 1, 0, 0])[::-1]:
        with pytest.raises(UsageError, match="directed=True or directed=False"):
            solve(source, "ds", lake=tmp_path, **({} if source is name else {"model": "graph"}))
    assert solve(star.to_undirected(), read=ReadOptions(directed=True)).objective == 1
    with pytest.raises(UsageError, match="read for ds"):
        solve(star, "mis", read=ReadOptions(directed=True))


def test_points_and_their_neighbours():
    twins, line = KDTree([[0, 0], [0, 0], [5, 5], [5, 5.1], [9, 0]]), KDTree(np.c_[0:5, 0:5] * 0.7)
    balls = line.query_ball_point(line.data, 1)
    assert solve(twins.sparse_distance_matrix(twins, 1)).objective == 3
    assert solve(twins.sparse_distance_matrix(twins, 1), "hs").objective == 3
    assert solve(twins.query_pairs(1), "mwis", weights=dict.fromkeys(range(5), 1)).objective == 3
    for closed in (
        balls,
        dict(enumerate(balls)),
        MATRIX + np.eye(5),
        pd.DataFrame(MATRIX + np.eye(5)),
    ):
        assert (solve(closed).solution, solve(closed, "hs").objective) == ([0, 2, 4], 2)
    assert solve({"a": [], "b": []}).objective == 2
    assert solve({"a": [("b", 2)], "b": [("a", 2), ("c", 4)], "c": [("b", 4)]}).solution == [
        "a",
        "c",
    ]
    assert solve({"t1": {"a.py": [1, 2]}, "t2": {"a.py": [3]}}, "set-cover").objective == 2
    erased = sparse.csr_array(MATRIX * 2.5)
    erased.data[:2] = 0
    assert solve(erased).reading.edges == 3
    assert "2 stored zeros" in solve(erased).reading.left_out


def test_a_matrix_of_costs_is_no_list_of_sets():
    with pytest.raises(InputError, match="choose='rows'"):
        solve(np.array([[3, 15, 40], [4, 4, 50], [20, 6, 5], [30, 22, 2.0]]), "hs")


def test_an_unused_column_may_hold_anything():
    ends, odd = {"source": ["a", "b"], "target": ["b", "c"]}, [object(), 1]
    categories = pl.DataFrame(ends).cast(pl.Categorical)
    with_objects = categories.with_columns(pl.Series("odd", odd, dtype=pl.Object))
    for frame in pd.DataFrame(ends | {"odd": odd}), with_objects:
        assert solve(frame).solution == ["a", "c"]


@pytest.mark.parametrize(
    ("column", "condition", "kept"),
    [
        (["01", "1", "001"], "k = '01'", 1),
        ([str(2**60 + i) for i in range(3)], f"k = '{2**60}'", 1),
        (["1", "2", "3"], "k > 1", 2),
        ([True, False, True], "k", 2),
        ([date(2020, 1, day) for day in (1, 2, 3)], "k > DATE '2020-01-02'", 1),
    ],
)
def test_a_condition_sees_the_types_of_a_table(column, condition, kept):
    frame = pl.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4], "k": column})
    assert solve(frame, read=ReadOptions(where=condition)).reading.edges == kept


def test_an_index_can_be_chosen_and_an_absent_weight_column_is_named():
    frame = pd.DataFrame({"sees": [[1, 2], [2]]}, ["x", "y"])
    assert solve(frame, choose="index", cover="sees").solution == ["x"]
    with pytest.raises(InputError, match="no column 'price'"):
        solve(frame, choose="index", cover="sees", weight_column="price")


def test_a_node_that_cannot_be_compared_with_a_number_is_a_node():
    missing = pytest.importorskip("pandas").NA
    assert solve(nx.Graph([(missing, "a"), ("a", "b")]), "vc").solution == ["a"]
