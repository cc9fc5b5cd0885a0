"""Each prover alone, from the worst start, with every report on the way checked."""

import random
import threading
import time

import networkx as nx
import numpy as np
import pytest

from kernelpipe.core.budget import Budget
from kernelpipe.core.clique import solvers as clique
from kernelpipe.core.engines.covering.costs import priced
from kernelpipe.core.engines.covering.solvers import table as covering
from kernelpipe.core.methods.proofs.small_covers import DenseProver
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.dissection import nested
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.methods.proofs.bitsets import prover as bitsets
from kernelpipe.core.methods.proofs.bitsets import state, tree
from kernelpipe.core.methods.proofs.branching import solver as branching
from kernelpipe.core.engines.packing.solvers.exact import Provers
from kernelpipe.core.search import team
from kernelpipe.core.methods.proofs import sat
from kernelpipe.core.methods.proofs import maxsat
from kernelpipe.core.models.program import Model
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.methods.proofs.thin import solve_if_thin
from kernelpipe.core.methods.walks import neighbourhoods as weighted
from tests.brute import (
    all_covers,
    best_cover,
    best_packing,
    best_profit,
    heaviest_packing,
    is_cover,
    is_packing,
    of_sets,
    random_graph,
    random_hypergraph,
    random_profits,
    random_triples,
    with_weights,
)


class Case:
    def __init__(self, h, score, start, best, is_valid):
        self.part, self.best = Part(np.arange(h.vertices), h, score, start, 10**6), best

        def watch(point):
            assert point.value <= best <= point.bound and is_valid(h, self.part.chosen)
            self.bounds.add(point.bound)

        self.bounds = set()
        self.search = Search(Budget().within(60), watcher=watch, parts=[self.part])

    def assert_proven(self):
        assert self.part.value == self.part.bound == self.best


def packing(h, best=None):
    best = best_packing(h).sum() if best is None else best
    return Case(h, lambda x: int(x.sum()), np.zeros(h.vertices, bool), best, is_packing)


def cover(h, best=None):
    best = best_cover(h).sum() if best is None else best
    return Case(h, lambda x: -int(x.sum()), np.ones(h.vertices, bool), -best, is_cover)


def costs(h):
    best = -all_covers(h)[1].min()
    return Case(h, lambda x: -int(h.weight[x].sum()), np.ones(h.vertices, bool), best, is_cover)


def profits(h, best):
    return Case(h, h.value, np.zeros(h.vertices, bool), best, lambda *_: True)


def sets(seed):
    return random_hypergraph(seed) if seed % 2 else random_triples(seed)


def by_networkx(h):
    graph = nx.empty_graph(h.vertices)
    graph.add_edges_from(h.pins.reshape(-1, 2).tolist())
    return nx.max_weight_clique(nx.complement(graph), None)[1]


CASES = {
    "packing": lambda seed: packing(sets(seed) if seed % 3 else random_graph(seed, 20, 8)),
    "covering": lambda seed: cover(sets(seed)),
    "costs": lambda seed: costs(with_weights(sets(seed), seed)),
    "weights": lambda seed: profits(
        h := with_weights(sets(seed), seed, -2), heaviest_packing(h)[0]
    ),
    "penalties": lambda seed: profits(h := random_profits(seed), best_profit(h)[0]),
}


@pytest.mark.parametrize("kind", CASES)
def test_maxsat(kind, monkeypatch):
    relaxed = 0
    for seed in range(120):
        # Small regions, calls that give up, and the encoding of large cliques.
        monkeypatch.setattr(maxsat, "_SMALLEST_REGION", 3 if seed % 2 else 100)
        monkeypatch.setattr(maxsat, "_FIRST_PROPAGATIONS", 5 if seed % 3 else 10**6)
        monkeypatch.setattr(sat, "_PAIRWISE", 2 if seed % 5 == 0 else 24)
        case = CASES[kind](seed)
        if kind == "packing":
            prover = Provers(case.search, case.part, 1).maxsat
        else:
            engine = covering if kind in ("covering", "costs") else weighted
            prover = engine.by_cores(case.search, case.part)
        first = prover.bound
        prover.prove(case.search.budget)
        case.assert_proven()
        relaxed += first > case.best
    assert relaxed >= 5


@pytest.mark.parametrize("kind", CASES)
def test_thin_parts(kind):
    for seed in range(150):
        case = CASES[kind](seed)
        h = case.part.hypergraph
        weight = h.weight if isinstance(h, Weighted) else np.ones(h.vertices, np.int64)
        if kind in ("covering", "costs"):
            model = Model(-weight, h)
        else:
            model = Model(weight, cliques=h) if kind == "packing" else weighted.model_of(h, None)
        solve_if_thin(case.search, case.part, lambda model=model: model, Budget())
        if len(model.weight) <= 18 or case.part.closed:
            case.assert_proven()


def test_a_long_strip_is_thin_and_a_square_is_not():
    for rows, columns, thin in (5, 2000, True), (60, 60, False):
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
        case = packing(h := of_sets(len(grid), grid.edges), len(grid) // 2)
        model = Model(np.ones(h.vertices, np.int64), cliques=h)
        solve_if_thin(case.search, case.part, lambda model=model: model, Budget())
        assert case.part.closed == thin


def test_regions_come_after_their_halves():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    place, regions = nested(adjacency(of_sets(900, grid.edges)), 100, 1, Budget())
    assert sorted(place) == list(regions[-1]) == list(range(900))
    for i, region in enumerate(regions):
        inside = [r for r in regions[:i] if r.start >= region.start]
        assert {at for r in inside for at in r} == (set(region) if len(region) > 100 else set())
        assert nx.cut_size(grid, np.flatnonzero(np.isin(place, region))) <= 70


def dense_sets(seed, n, m, size):
    rng = random.Random(seed)
    return of_sets(n, [rng.sample(range(n), rng.randint(size // 2, size)) for _ in range(m)])


def test_the_dense_covering_search():
    optima = set()
    for seed in range(150):
        h = sets(seed) if seed % 2 else dense_sets(seed, 14, 20 + seed, 4 + seed % 5)
        case = cover(h, all_covers(Weighted(h, np.ones(h.vertices)))[1].min())
        case.part.bound = 0
        DenseProver(case.search, case.part).prove(case.search.budget)
        case.assert_proven()
        optima.add(-case.best)
    assert optima >= set(range(2, 9))


def test_the_dense_covering_search_on_several_words():
    for seed in range(3):
        h = dense_sets(seed, 66 + seed, 130, 50)
        masks = [sum(1 << e for e in h.dual().edge(v).tolist()) for v in range(h.vertices)]
        unions, best = {0}, 0
        while (1 << h.edges) - 1 not in unions:  # each step hits the first edge that is open
            unions = {u | masks[v] for u in unions for v in h.edge((~u & u + 1).bit_length() - 1)}
            best += 1
        case = cover(h, best)
        case.part.bound = 0
        DenseProver(case.search, case.part).prove(Budget())
        case.assert_proven()


@pytest.mark.parametrize("threads", [1, 3])
def test_the_bitset_search_and_its_open_branches(threads, monkeypatch):
    between = framed = 0
    for seed in range(40):
        monkeypatch.setattr(state, "_MANY_BRANCHES", [1, 3, 22][seed % 3])
        n = 10 + seed if seed < 20 else 50 + 3 * seed
        h = random_graph(seed, n, n * (0.2 if seed < 20 else 0.55))
        case = packing(h, by_networkx(h))
        crew = bitsets.bitset_team(case.search, case.part, adjacency(h))
        case.search.in_parallel([lambda c=case, t=crew: t.work(c.part, Budget())] * threads)
        case.assert_proven()
        between += len(case.bounds) > 2
        s = state.Bitsets(n, n)
        tree.load(s, adjacency(h), np.arange(n, dtype=np.int32), False, 0)
        assert tree.search(s, 2**60) and s.best_size == case.best
        framed += s.frame_size[2] > 0
    assert between >= 5 and framed >= 5


def test_branch_and_reduce_bounds_its_open_nodes(monkeypatch):
    monkeypatch.setattr(branching, "SLICE", 300)
    between = 0
    for seed in range(25):
        h = random_graph(seed, 50, 9)
        case = packing(h, by_networkx(h))
        Provers(case.search, case.part, 1).by_branching(Budget())
        case.assert_proven()
        between += len(case.bounds) > 4
    assert between >= 5


def test_the_scan_for_cliques_bounds_what_it_has_not_seen(monkeypatch):
    monkeypatch.setattr(clique, "SLICE", 20)
    between = 0
    for seed in range(25):
        h = random_graph(seed, 40, 12)
        graph = nx.Graph(h.pins.reshape(-1, 2).tolist())
        case = packing(h, max(map(len, nx.find_cliques(graph))))
        bounds = []
        case.search.watcher = lambda point, bounds=bounds: bounds.append(point.bound)
        clique._by_neighbourhoods(case.search, case.part)
        case.assert_proven()
        assert min(bounds) == case.best
        between += len(set(bounds) - {10**6}) > 2
    assert between >= 5


def test_the_tree_with_costs_bounds_its_open_nodes(monkeypatch):
    monkeypatch.setattr(priced, "SLICE", 200)
    between = 0
    for seed in range(40):
        h = dense_sets(seed, 15, 60, 5)
        case = costs(Weighted(h, np.random.default_rng(seed).integers(50, 100, 15)))
        prover = priced.Priced(case.search, case.part)
        prover.relax(Budget())
        case.bounds.clear()
        prover.by_tree(Budget())
        case.assert_proven()
        between += len(case.bounds) > 2
    assert between >= 5


def test_a_team_ends_only_when_every_slice_has():
    done, reports, part = [], [], packing(random_graph(1)).part
    crew = team.Team(
        lambda number, _: [number, 3],
        lambda s: s.append(0) or (len(s) > 4 and not done.append(s[0])),
        reports.append,
    )
    Search(Budget()).in_parallel([lambda: crew.work(part, Budget())] * 3)
    assert sorted(done) == list(range(team.SLICES))
    assert list(map(len, reports)) == list(range(team.SLICES))[::-1]


def test_maxsat_stops_at_an_interrupt_and_goes_on_later():
    h = Hypergraph.of_pairs(300, random_graph(1, 300, 12).pins)
    case = cover(h, 0)
    case.search.watcher = lambda _: None
    prover, budget = covering.by_cores(case.search, case.part), Budget()
    threading.Timer(0.2, budget.interrupt.set).start()
    began = time.monotonic()
    prover.prove(budget)
    assert time.monotonic() - began < 20 and not case.part.closed
    before = case.part.bound
    prover.prove(Budget().within(0.1))
    assert case.part.value < case.part.bound <= before < -100
