import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.methods.walks import flips as walk
from kernelpipe.core.methods.walks.rls import Rls
from tests.brute import (
    best_profit,
    of_sets,
    profit,
    random_hypergraph,
    random_profits,
    with_weights,
)


def searcher(h, seed):
    """It starts from nothing, and is told the optimum so that it can stop."""
    part = Part(np.arange(h.vertices), h, h.value, np.zeros(h.vertices, bool), best_profit(h)[0])
    search = Search(Budget().within(5), parts=[part])
    return Rls(search, part, np.random.default_rng(seed))


def test_peeling_is_valid_and_the_search_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(walk, "_LARGEST_EXPANDED", 3)  # so that some vertices are frozen
    for seed in range(120):
        h = random_profits(seed) if seed % 3 else with_weights(random_hypergraph(seed), seed)
        rls = searcher(h, seed)
        assert profit(h, rls.peeling(Budget())) == rls.walk.value <= rls.part.bound
        rls.round(rls.search.budget)
        assert profit(h, rls.part.chosen) == rls.part.bound


def test_the_rules_go_between_the_steps_of_peeling():
    """The rules solve what one exclusion leaves of a wheel. An order alone may take its hub."""
    spokes = [[0, v] for v in range(1, 12)] + [[v, v % 11 + 1] for v in range(1, 12)]
    h = Weighted(of_sets(12, spokes), np.array([3, *[2] * 11]))
    assert {profit(h, searcher(h, seed).peeling(Budget())) for seed in range(30)} == {10}


def test_restarts_do_without_peeling_while_it_is_over_its_share(monkeypatch):
    for seed in range(40):
        h = random_profits(seed)
        rls, peelings = searcher(h, seed), []
        monkeypatch.setattr(rls, "peeling", peelings.append)
        rls._afresh()
        rls._peeling_seconds = 1e6
        rls._afresh()
        assert len(peelings) == 1
        rls.round(rls.search.budget)
        assert profit(h, rls.part.chosen) == rls.part.bound
