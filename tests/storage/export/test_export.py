import random
from itertools import combinations

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder_helper as mip

from kernelpipe.pipeline.exchange.exporting import export_instance
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.building import sorter as spill
from tests.brute import best_packing, hmetis, of_sets, random_graph, random_hypergraph, sets_of
from tests.stored import edges_of, ingest, labels_of, weights_of


def round_trip(folder, found, format_, problem=None):
    export_instance(found.instance, Options(problem), folder / "out", format_)
    return ingest(folder, "again", (folder / "out").read_bytes(), format=format_)


def weighted(h, seed, edge_weights):
    """hMETIS text with a random weight code."""
    rng = random.Random(seed)
    code = rng.choice([0, 1, 10, 11] if edge_weights and h.edges else [0, 10])
    header, *lines = hmetis(h).splitlines()
    if code % 10:
        lines = [f"{rng.randint(1, 9)} {line}" for line in lines]
    if code >= 10:
        lines += [str(rng.choice([3, -0.1, 2**52 + 1, 1e-9])) for _ in range(h.vertices)]
    return "\n".join([f"{header} {code}", *lines, ""])


@pytest.mark.parametrize("format_", ["hmetis", "hif", "parquet"])
def test_hypergraphs_round_trip(format_, tmp_path):
    for seed in range(25):
        h = random_hypergraph(seed)
        h = (
            of_sets(h.vertices + 1, [*sets_of(h), []][:: 1 if seed % 2 else -1])
            if seed % 3 == 0
            else h
        )
        found = ingest(tmp_path, "a", weighted(h, seed, True), format="hmetis")
        again = round_trip(tmp_path, found, format_)
        assert again.instance.tables.instance_id == found.instance.tables.instance_id


@pytest.mark.parametrize("format_", ["metis", "dimacs", "pace", "gis"])
def test_graphs_round_trip(format_, tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "RUN_LENGTH", 20)
    for seed in range(25):
        text = weighted(random_graph(seed, degree=2), seed, format_ == "metis")
        found = ingest(tmp_path, "a", text, format="hmetis")
        again = round_trip(tmp_path, found, format_)
        assert (edges_of(again), labels_of(again)) == (edges_of(found), labels_of(found))
        assert weights_of(again) == weights_of(found) or format_ == "pace"
        if format_ == "metis":
            assert again.instance.tables.instance_id == found.instance.tables.instance_id


@pytest.mark.parametrize("format_", ["metis", "dimacs", "pace"])
def test_graph_formats_get_the_clique_expansion(format_, tmp_path):
    found = ingest(tmp_path, "a.hgr", hmetis(random_hypergraph(7)))
    pairs = {pair for edge in edges_of(found) for pair in combinations(edge, 2)}
    assert edges_of(round_trip(tmp_path, found, format_)) == sorted(map(list, pairs))


@pytest.mark.parametrize("format_", ["hif", "parquet"])
def test_labels_round_trip(format_, tmp_path):
    found = ingest(
        tmp_path, "a.csv", 'source,target\n"a ""b""",c\\d\n007,7\n"t\tab",é\n', labels="keep"
    )
    assert labels_of(round_trip(tmp_path, found, format_)) == [
        'a "b"',
        "c\\d",
        "007",
        "7",
        "t\tab",
        "é",
    ]


def test_mps_has_the_same_optimum(tmp_path):
    for seed in range(10):
        h = random_hypergraph(seed)
        export_instance(
            ingest(tmp_path, "a", hmetis(h), format="hmetis").instance,
            Options(),
            tmp_path / "a.mps",
            None,
        )
        model, solver = mip.ModelBuilderHelper(), mip.ModelSolverHelper("scip")
        assert model.import_from_mps_file(str(tmp_path / "a.mps"))
        solver.solve(model)
        assert -np.round(solver.objective_value()) == best_packing(h).sum()


def test_lp_text(tmp_path):
    export_instance(
        ingest(tmp_path, "a.hgr", "2 4\n1 2 3\n3 4\n").instance, Options(), tmp_path / "a.lp", None
    )
    assert " ".join((tmp_path / "a.lp").read_text().split()) == (
        "Maximize obj: + x1 + x2 + x3 + x4 Subject To c1: + x1 + x2 + x3 <= 1 "
        "c2: + x3 + x4 <= 1 Binary x1 x2 x3 x4 End"
    )
