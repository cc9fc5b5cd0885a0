import gc
from importlib.metadata import version

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import kernelpipe.pipeline
from kernelpipe import (
    InputError,
    InvalidSolutionError,
    KernelpipeError,
    Lake,
    ReadOptions,
    UsageError,
    kernelize,
    solve,
)
from tests.brute import best_packing, of_sets, random_graph, sets_of
from tests.conftest import ROOT

PATH = {"source": [10, 20, 30, 40], "target": [20, 30, 40, 50]}


@pytest.mark.parametrize(
    ("source", "solution"),
    [
        ([{"a", "b"}, {"b", "c"}], {"a", "c"}),
        ([[(0, 1), 1], [1, "1"]], {(0, 1), "1"}),
        (nx.path_graph(["x", ("y",), 3]), {"x", 3}),
        (nx.empty_graph(2), {0, 1}),
        (sparse.csr_array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), {0, 2}),
        (sparse.coo_matrix([[1, 1, 0], [0, 1, 1]]), {0, 2}),
        (pa.table(PATH), {10, 30, 50}),
        (pl.DataFrame(PATH), {10, 30, 50}),
        (pl.LazyFrame(PATH), {10, 30, 50}),
        (pd.DataFrame(PATH), {10, 30, 50}),
        (pl.DataFrame({"Edge": [1, 1, 2, 2], "Node": ["07", "x", "x", "8"]}), {"07", "8"}),
        ([], set()),
    ],
)
def test_answers_come_in_the_callers_labels(source, solution, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = solve(source)
    assert set(result.solution) == solution
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        len(solution),
        len(solution),
    )
    assert isinstance(result.statistics, pl.DataFrame)
    assert not list(tmp_path.iterdir())


def test_a_file_gives_integers_only_if_all_its_labels_are(tmp_path):
    for text, solution in ("5 6\n6 7\n", [5, 7]), ("05 6\n6 7\n", ["05", "7"]):
        (tmp_path / "g.edges").write_text(text)
        assert solve(tmp_path / "g.edges").solution == solution


def test_named_columns():
    frame = pl.DataFrame({"job": ["a", "a", "b", "b"], "tool": [7, 8, 8, 9]})
    with pytest.raises(InputError, match="job, tool"):
        solve(frame)
    assert solve(frame, read=ReadOptions(edge_column="job", vertex_column="tool")).solution == [
        7,
        9,
    ]


def test_a_kernel_lifts():
    graph = nx.Graph(sets_of(random_graph(5, 24, 6)))
    kernel = kernelize(graph, rules=["degree_one", "vertex_domination"])
    assert 0 < kernel.vertices < len(graph)
    best = best_packing(of_sets(kernel.vertices, kernel.sets())).nonzero()[0]
    lifted = kernel.lift(best)
    assert len(lifted) == len(best) + kernel.offset == solve(graph).objective
    assert not graph.subgraph(lifted).edges
    for wrong in kernel.sets()[0], [kernel.vertices], ["a"]:
        with pytest.raises(InvalidSolutionError):
            kernel.lift(wrong)


def test_a_file_without_a_lake_leaves_nothing_behind():
    kernel = kernelize(ROOT / "datasets" / "tiny.hgr")
    folder = kernel._origin.run.folder
    del kernel
    gc.collect()
    assert not folder.exists()


def test_a_lake_keeps_runs(tmp_path):
    lake = Lake(tmp_path / "it's [a] lake=1")
    assert lake.sql("FROM runs").is_empty()
    assert lake.ingest([[1, 2], [2, 3]], name="path") == "path"
    result = solve("path", lake=lake)
    assert lake.sql("SELECT run_id, objective FROM runs").rows() == [(result.run_id, 2)]
    assert lake.sql("SELECT label FROM solutions ORDER BY 1")["label"].to_list() == ["1", "3"]


@pytest.mark.parametrize(
    ("source", "options", "error", "text"),
    [
        (7, {}, InputError, "expected a path"),
        (["ab"], {}, InputError, "string"),
        ([[[1]]], {}, InputError, "hashable"),
        ("missing.hgr", {}, InputError, "no such file"),
        ([[1]], {"preset": "strnog"}, UsageError, "did you mean 'strong'"),
        ([[1]], {"solver": "cp"}, UsageError, "solver"),
        ([[1]], {"rules": ["twin"]}, UsageError, "did you mean 'twins'"),
        ([[1]], {"limits": {"sweeps": 0}}, UsageError, "sweeps"),
        ([[1]], {"time_limit": float("nan")}, UsageError, "time limit"),
        ([[1]], {"memory_limit": "lots"}, UsageError, "4GB"),
    ],
)
def test_errors_are_our_own(source, options, error, text):
    with pytest.raises(error, match=text) as caught:
        solve(source, **options)
    assert isinstance(caught.value, KernelpipeError)


def test_every_public_name_exists():
    assert all(getattr(kernelpipe, name) for name in kernelpipe.__all__)
    assert kernelpipe.__version__ == version("kernelpipe")
