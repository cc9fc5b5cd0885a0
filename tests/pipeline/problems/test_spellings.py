"""The same mathematics, asked under other names, has the same answer."""

import random

import networkx as nx
import pytest

from kernelpipe import solve
from tests.plain_model import as_file

SEEDS = range(8)


def proven(source, problem, **options):
    result = solve(source, problem, time_limit=60, threads=1, **options)
    assert result.status == "optimal"
    return result


def hypergraph(seed, packs):
    """Sets, their transpose and weights. Every vertex is in a set."""
    rng, n = random.Random(seed), (90 if packs else 40) + 4 * seed
    sets = [rng.sample(range(n), rng.randint(2, 4)) for _ in range(n + n * (seed % 3) // 2)]
    sets += [[v, (v + 1) % n] for v in set(range(n)).difference(*sets)]
    holders = [[i for i, own in enumerate(sets) if v in own] for v in range(n)]
    return sets, holders, [rng.randint(1, 30) for _ in range(n)]


@pytest.mark.parametrize(
    ("plain", "weighted", "on_sets"), [("mis", "mwis", "set-packing"), ("hs", "mwhs", "set-cover")]
)
def test_transposed_and_with_equal_or_scaled_weights(plain, weighted, on_sets, tmp_path):
    """In files, whose ids keep their order: the rules' order decides a kernel's size."""

    def spelled(problem, sets, holders, weight, unit):
        rows, count = (holders, len(sets)) if problem == on_sets else (sets, len(holders))
        as_file(path := tmp_path / "h.hgr", problem, count, rows, [unit * w for w in weight], {})
        result = proven(path, problem)
        return result.objective / unit, result.kernel.vertices

    kernels = 0
    for seed in SEEDS:
        sets, holders, weight = hypergraph(seed, plain == "mis")
        for own, first in ([1] * len(weight), plain), (weight, weighted):
            spellings = (first, 1), (on_sets, 1), (weighted, 7000), (on_sets, 0.25)
            (outcome,) = {spelled(name, sets, holders, own, unit) for name, unit in spellings}
            kernels += outcome[1] > 0
    assert kernels >= 4


@pytest.mark.parametrize("problem", ["gis", "mwis", "mwvc", "mwds", "mwclique"])
@pytest.mark.parametrize("unit", [10, 7000, 0.25])
@pytest.mark.parametrize("stored", [False, True], ids=["from memory", "from a lake"])
def test_queries_count_in_the_same_units_as_the_core(problem, unit, stored, tmp_path):
    def spelled(seed, unit, **options):
        rng, graph = random.Random(seed), nx.gnm_random_graph(40, 60, seed)
        nx.set_node_attributes(graph, {v: unit * rng.randint(1, 30) for v in graph}, "weight")
        penalties = {e: unit * rng.randint(-5, 12) for e in graph.edges if rng.random() < 0.7}
        nx.set_edge_attributes(graph, penalties if problem == "gis" else {}, "penalty")
        return proven(graph, problem, **options).objective / unit

    for seed in range(3):
        lake = tmp_path / str(seed) if stored else None
        assert spelled(seed, unit, columnar="on", lake=lake) == spelled(seed, 1, columnar="off")


@pytest.mark.parametrize("seed", SEEDS)
def test_complemented(seed):
    graph, rng = (
        nx.gnp_random_graph(n := 50 + 20 * seed, (0.1, 0.5)[seed > 2], seed),
        random.Random(seed),
    )
    apart, weight = nx.complement(graph), {v: rng.randint(1, 50) for v in graph}
    best = proven(graph, "mis").objective
    assert best == proven(apart, "clique").objective == proven(graph, "weak-is").objective
    assert n - best == proven(graph, "vc").objective == proven(graph, "hs").objective
    assert 3 * best == proven(apart, "mwclique", weights=dict.fromkeys(graph, 3)).objective
    best = proven(graph, "mwis", weights=weight).objective
    assert best == proven(apart, "mwclique", weights=weight).objective
    for problem in "mwvc", "mwhs":
        assert sum(weight.values()) - best == proven(graph, problem, weights=weight).objective


@pytest.mark.parametrize(
    ("plain", "weighted"), [("vc", "mwvc"), ("ds", "mwds"), ("clique", "mwclique"), ("mis", "gis")]
)
def test_equal_weights_leave_the_same_kernel_of_a_graph(plain, weighted):
    kernels = 0
    for seed in SEEDS:
        graph = nx.gnp_random_graph(60, 0.1 + seed / 40, seed)
        first, other = (
            proven(graph, plain),
            proven(graph, weighted, weights=dict.fromkeys(graph, 4)),
        )
        assert other.objective == 4 * first.objective
        assert other.kernel.vertices == first.kernel.vertices
        kernels += first.kernel.vertices > 0
    assert kernels >= 2


@pytest.mark.parametrize(
    ("problem", "count", "n", "p"),
    [
        *(("mis", 60, 50, 0.3), ("mwis", 60, 50, 0.3), ("mwvc", 5, 170, 0.5), ("gis", 20, 22, 0.4)),
        *(("ds", 20, 45, 0.15), ("mwds", 20, 45, 0.15), ("tvd", 20, 20, 0.5)),
    ],
)
def test_a_disjoint_union_is_proven_whenever_its_parts_are(problem, count, n, p):
    rng, parts = random.Random(0), [nx.gnp_random_graph(n, p, seed) for seed in range(count)]
    for part in parts * (problem[:2] in ("mw", "gi")):
        nx.set_node_attributes(part, {v: rng.randint(100, 200) for v in part}, "weight")
        penalties = {e: rng.randint(50, 150) for e in part.edges if rng.random() < 0.5}
        nx.set_edge_attributes(part, penalties if problem == "gis" else {}, "penalty")
    total = sum(proven(part, problem).objective for part in parts)
    union = proven(nx.disjoint_union_all(parts), problem)
    assert union.objective == total and union.kernel.vertices > n
