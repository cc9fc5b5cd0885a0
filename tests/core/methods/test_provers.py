"""Each prover alone, from the worst start, with every report on the way checked."""

import networkx as nx
import numpy as np
import pytest

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.dissection import nested
from kernelpipe.core.linear.root import Root
from kernelpipe.core.methods.bounds import lp
from kernelpipe.core.methods.proofs import maxsat, priced_tree
from kernelpipe.core.methods.proofs.bitsets import scan, state, tree
from kernelpipe.core.methods.proofs.branching import solver as branching
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model import program
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import to_the_end
from kernelpipe.core.search.stats import MethodStats
from tests.brute import all_covers, of_sets, random_graph, sets_of, weights
from tests.searching import (
    CLIQUE,
    COVERING,
    KINDS,
    PACKING,
    Case,
    dense_sets,
    example,
    independence_number,
    sets,
)


@pytest.mark.parametrize("kind", KINDS)
def test_maxsat(kind, monkeypatch):
    relaxed = 0
    for seed in range(120):
        # Small regions, calls that give up, and the encoding of large cliques.
        monkeypatch.setattr(maxsat, "_SMALLEST_REGION", 3 if seed % 2 else 100)
        monkeypatch.setattr(maxsat, "_FIRST_PROPAGATIONS", 5 if seed % 3 else 10**6)
        monkeypatch.setattr(program, "_PAIRWISE", 2 if seed % 5 == 0 else 24)
        case = Case(*example(kind, seed)).run("maxsat")
        assert case.is_proven
        relaxed += len(case.bounds) > 2
    assert relaxed >= 5


@pytest.mark.parametrize("kind", KINDS)
def test_thin_parts(kind):
    proven = 0
    for seed in range(150):
        _, h, _ = arguments = example(kind, seed)
        case = Case(*arguments).run("thin")
        assert case.is_proven or h.vertices + len(case.part.model.soft_pairs()[0]) > 18
        proven += case.is_proven
    assert proven >= 100


LINEAR = [*(kind for kind in KINDS if kind != "penalties"), "wide packing", "wide covering"]


@pytest.mark.parametrize("kind", LINEAR)
@pytest.mark.parametrize("cuts", [True, False], ids=["with cuts", "by passes alone"])
def test_branch_and_cut(kind, cuts, monkeypatch):
    if not cuts:
        monkeypatch.setattr(Root, "tighten", lambda *_: iter(()))
    assert all(Case(*example(kind, seed)).run("lp-tree").is_proven for seed in range(80))


@pytest.mark.parametrize("kind", ["covering", "costs", "weights", "penalties"])
def test_cuts_tighten_the_first_order_bound(kind):
    cases = [Case(*example(kind, seed), seconds=0.3).run("cuts") for seed in range(40)]
    assert sum(case.search.tallies["cuts"].bound_gain > 0 for case in cases) >= 2


def test_nobody_waits_for_an_lp_that_cannot_come_near_the_bound(monkeypatch):
    monkeypatch.setattr(lp, "_USEFUL_GAP", -1)
    h, method = random_graph(1, 70, 50), next(m for m in METHODS if m.name == "lp")

    def slices_before_it_is_read(told):
        case = Case(PACKING, h, independence_number(h), told, seconds=10**6)
        part = next(case.decomposition.parts(as_stated=True))
        part.made.cliques = part.model  # on bare pairs, the LP takes half of every vertex
        job = Job(case.search, part, MethodStats(method), np.random.default_rng(0))
        return sum(not part.has("lp") for _ in lp.lp(job))

    assert slices_before_it_is_read(told=True) < slices_before_it_is_read(told=False)


def test_cuts_close_odd_holes():
    holes = of_sets(20, [[v, v - v % 5 + (v + 1) % 5] for v in range(20)])
    assert Case(PACKING, holes, 8, seconds=0.3).run("lp").search.bound == 10
    assert Case(PACKING, holes, 8, seconds=2).run("cuts", "greedy").is_proven


def test_cuts_close_odd_holes_of_penalties():
    """Each is worth 2 * 10 + (10 - 8). Its LP has 25, and without the penalties 50."""
    holes = of_sets(20, [[v, v - v % 5 + (v + 1) % 5] for v in range(20)])
    h = Model(holes, np.full(20, 10), penalties=np.full(20, 8))
    assert Case(PACKING, h, 88, seconds=0.3).run("lp").search.bound == 200
    assert Case(PACKING, h, 88, seconds=5).run("cuts", "anneal").is_proven


def test_a_long_strip_is_thin_and_a_square_is_not():
    for rows, columns, thin in (5, 2000, True), (60, 60, False):
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
        case = Case(PACKING, of_sets(len(grid), grid.edges), len(grid) // 2)
        assert case.run("thin").is_proven == thin


def test_regions_come_after_their_halves():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    place, regions = to_the_end(nested(adjacency(of_sets(900, grid.edges)), 100, 1))
    assert sorted(place) == list(regions[-1]) == list(range(900))
    for i, region in enumerate(regions):
        inside = [r for r in regions[:i] if r.start >= region.start]
        assert {at for r in inside for at in r} == (set(region) if len(region) > 100 else set())
        assert nx.cut_size(grid, np.flatnonzero(np.isin(place, region))) <= 70


def test_the_search_for_small_covers():
    optima = set()
    for seed in range(150):
        h = sets(seed) if seed % 2 else dense_sets(seed, 14, 20 + seed, 4 + seed % 5)
        best = all_covers(Model(h, np.ones(h.vertices)))[1].min()
        assert Case(COVERING, h, -best).run("small-covers").is_proven
        optima.add(best)
    assert optima >= set(range(2, 9))


def test_the_search_for_small_covers_on_several_words():
    for seed in range(3):
        h = dense_sets(seed, 66 + seed, 130, 50)
        masks = [sum(1 << e for e in h.dual().edge(v).tolist()) for v in range(h.vertices)]
        unions, best = {0}, 0
        while (1 << h.edges) - 1 not in unions:  # each step hits the first edge that is open
            unions = {u | masks[v] for u in unions for v in h.edge((~u & u + 1).bit_length() - 1)}
            best += 1
        assert Case(COVERING, h, -best, threads=2).run("small-covers").is_proven


@pytest.mark.parametrize("kind", ["packing", "weights", "clique", "weighted clique"])
def test_bitsets(kind):
    assert all(Case(*example(kind, seed)).run("bitset").is_proven for seed in range(150))


@pytest.mark.parametrize(("threads", "weighted"), [(1, False), (3, False), (2, True)])
def test_the_bitset_search_and_its_open_branches(threads, weighted, monkeypatch):
    between = framed = 0
    for seed in range(40):
        monkeypatch.setattr(state, "_MANY_BRANCHES", [1, 3, 22][seed % 3])
        n = 10 + seed if seed < 20 else 50 + 3 * seed
        h = random_graph(seed, n, n * (0.2 if seed < 20 else 0.55))
        h = Model(h, np.random.default_rng(seed).integers(1, 30 if weighted else 2, n))
        graph = nx.empty_graph(n)
        graph.add_edges_from(sets_of(h))
        nx.set_node_attributes(
            graph := nx.complement(graph), dict(enumerate(weights(h).tolist())), "w"
        )
        case = Case(PACKING, h, nx.max_weight_clique(graph, "w")[1], threads=threads)
        assert case.run("bitset").is_proven
        between += len(case.bounds) > 2
        s = state.Bitsets(n, weights(h), weighted)
        tree.load(s, h.conflicts, np.arange(n, dtype=np.int32), False, 0)
        while not tree.search(s, s.work + 500):
            pass
        assert weights(h)[s.best[: s.best_size]].sum() == s.best_value == case.best
        framed += s.frame_size[2] > 0
    assert between >= 5 and framed >= 5


def test_branch_and_reduce_bounds_its_open_nodes(monkeypatch):
    monkeypatch.setattr(branching, "SLICE", 300)
    between = 0
    for seed in range(25):
        h = random_graph(seed, 50, 9)
        case = Case(PACKING, h, independence_number(h)).run("branch")
        assert case.is_proven
        between += len(case.bounds) > 4
    assert between >= 5


@pytest.mark.parametrize("most", [4096, 7], ids=["whole", "some are too large"])
def test_the_scan_for_cliques_bounds_what_it_has_not_seen(most, monkeypatch):
    monkeypatch.setattr(scan, "SLICE", 20)
    monkeypatch.setattr(scan, "MATRIX_VERTICES", most)
    between = proven = 0
    for seed in range(25):
        h = random_graph(seed, 40, 12)
        best = max(map(len, nx.find_cliques(nx.Graph(h.pins.reshape(-1, 2).tolist()))))
        case = Case(CLIQUE, h, best).run("bitset")
        between, proven = between + (len(case.bounds) > 3), proven + case.is_proven
    assert between >= 5 and proven == 25 if most > 40 else proven < 25


def test_the_tree_with_costs_bounds_its_open_nodes(monkeypatch):
    monkeypatch.setattr(priced_tree, "SLICE", 200)
    between = 0
    for seed in range(40):
        h = dense_sets(seed, 15, 60, 5)
        h = Model(h, np.random.default_rng(seed).integers(50, 100, h.vertices))
        case = Case(COVERING, h, -all_covers(h)[1].min()).run("priced-tree")
        assert case.is_proven
        between += case.search.tallies["priced-tree"].bound_gain > 0 and len(case.bounds) > 4
    assert between >= 5


@pytest.mark.parametrize("kind", ["covering", "costs"])
def test_the_tree_with_costs(kind):
    assert all(Case(*example(kind, seed)).run("priced-tree").is_proven for seed in range(200))


def test_a_long_sat_call_stops_when_told_and_the_solver_goes_on():
    from pysat.examples.genhard import PHP

    from kernelpipe.core.methods.proofs.sat import Sat

    sat, pigeons, asked = Sat(), PHP(14), []
    hard = pigeons.nv + 1
    sat.solver.append_formula([[*clause, -hard] for clause in pigeons.clauses])
    assert sat.solve_until([hard], 2**50, lambda: asked.append(0) or len(asked) > 3) is None
    assert sat.solve_until([-hard], 2**50, lambda: False) is True
