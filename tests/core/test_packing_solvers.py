import pytest

from kernelpipe.core.budget import Budget
from kernelpipe.core.components import components
from kernelpipe.core.hypergraph import Hypergraph
from kernelpipe.core.packing.engine import PACKING
from kernelpipe.core.packing.solvers.start import cover_bound, first_fit
from kernelpipe.core.search import Search
from tests.brute import best_packing, is_packing, random_graph, random_hypergraph, sets_of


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


@pytest.mark.parametrize("solver", ["auto", "cpsat"])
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
    h = Hypergraph.of_sets(8, [[0, 5, 7], [1, 3], [], [5, 6], [2]])
    pieces = components(h)
    found = [pieces.between(i, i + 1) for i in range(len(pieces))]
    assert [v.tolist() for v, _ in found] == [[2], [4], [1, 3], [0, 5, 6, 7]]
    assert [v[e].tolist() for v, part in found for e in sets_of(part)] == [
        [2],
        [1, 3],
        [0, 5, 7],
        [5, 6],
    ]
