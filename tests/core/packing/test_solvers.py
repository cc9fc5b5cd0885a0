import random

import numpy as np
import pytest
from scipy.optimize import linprog

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import components
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.methods.proofs.bitsets import state, tree
from kernelpipe.core.engines.packing.engine import PACKING
from kernelpipe.core.methods.walks import annealing as local
from kernelpipe.core.methods.starts.peeling import peel
from kernelpipe.core.methods.starts.packings import cover_bound, first_fit
from kernelpipe.core.methods.bounds.lp import Relaxation
from kernelpipe.core.search.parts import Search
from tests.brute import (
    best_packing,
    is_packing,
    mask_of,
    of_sets,
    random_graph,
    random_hypergraph,
    random_packing,
    sets_of,
)


def solve(h, solver, seconds=20, seed=0):
    search = Search(Budget().within(seconds), seed, threads=2)
    PACKING.open_search(search, h)
    PACKING.solvers[solver](search)
    chosen = search.finish(h.vertices)
    assert is_packing(h, chosen)
    assert chosen.sum() == search.value
    return search


def test_the_first_solution_and_bound_enclose_the_optimum():
    for seed in range(300):
        h = random_hypergraph(seed, 18)
        assert is_packing(h, first_fit(h))
        assert first_fit(h).sum() <= best_packing(h).sum() <= cover_bound(h)


@pytest.mark.parametrize("solver", ["auto", "cpsat", "branch", "maxsat"])
def test_exact_solvers_prove_the_optimum(solver):
    for seed in range(60):
        h = random_hypergraph(seed, 20) if seed % 2 else random_graph(seed)
        search = solve(h, solver)
        assert search.value == search.bound == best_packing(h).sum()


def test_greedy_restarts_help_and_follow_the_seed():
    h = random_graph(1, 300, 8)
    first, again = solve(h, "greedy"), solve(h, "greedy")
    assert (first.finish(300) == again.finish(300)).all()
    assert first.value > first_fit(h).sum()


def test_components_keep_every_edge():
    h = of_sets(8, [[0, 5, 7], [1, 3], [], [5, 6], [2]])
    pieces = components(h)
    found = [pieces.between(i, i + 1) for i in range(len(pieces))]
    assert [v.tolist() for v, _ in found] == [[2], [4], [1, 3], [0, 5, 6, 7]]
    assert [v[e].tolist() for v, part in found for e in sets_of(part)] == [
        [2],
        [1, 3],
        [0, 5, 7],
        [5, 6],
    ]


def test_local_search_finds_optima_with_and_without_large_edges(monkeypatch):
    for seed in range(30):
        monkeypatch.setattr(local, "_LARGEST_EXPANDED", 2 if seed % 2 else 64)
        h = random_hypergraph(seed, 24)
        search = Search(Budget().within(20), seed, threads=2)
        PACKING.open_search(search, h)
        for part in search.parts:
            part.bound, part.value = best_packing(part.hypergraph).sum(), 0
        PACKING.solvers["local"](search)
        assert is_packing(h, search.solution(h.vertices))
        assert search.solution(h.vertices).sum() == best_packing(h).sum()


def test_recombining_gives_the_best_within_the_union():
    for seed in range(100):
        h, rng = random_hypergraph(seed, 24), random.Random(seed)
        first, second = random_packing(h, rng), random_packing(h, rng)
        merged = local.recombine(h, first, second, Budget())
        assert is_packing(h, merged)
        assert merged.sum() == best_packing(h.induced(ids(first | second))).sum()


def test_peeling_is_valid_and_exact_on_forests():
    for seed in range(50):
        h = random_graph(seed, 80, 6)
        assert is_packing(h, peel(adjacency(h), np.zeros(80, bool), Budget()))
        tree = of_sets(20, [[v, random.Random(seed + v).randrange(v)] for v in range(1, 20)])
        assert peel(adjacency(tree), np.zeros(20, bool), Budget()).sum() == best_packing(tree).sum()


def test_lp_bounds_are_valid_and_reach_the_lp():
    for seed in range(60):
        h = random_hypergraph(seed, 20)
        bounds = list(Relaxation(h, np.ones(h.vertices, int), 1).bounds(Budget()))
        rows = [[v in edge for v in range(h.vertices)] for edge in sets_of(h)]
        value = -linprog([-1] * h.vertices, rows, [1] * h.edges, bounds=(0, 1)).fun
        assert min(bounds) == int(value + 1e-6) >= best_packing(h).sum()


def test_bitset_search():
    for seed in range(300):
        h = random_graph(seed, 10 + seed % 20, 2 + seed % 9)
        bitsets = state.Bitsets(h.vertices, h.vertices)
        tree.load(bitsets, adjacency(h), np.arange(h.vertices, dtype=np.int32), False, 0)
        while not tree.search(bitsets, bitsets.work + 50):
            pass
        assert bitsets.best_size == best_packing(h).sum()
        assert is_packing(h, mask_of(bitsets.best[: bitsets.best_size], h.vertices))
