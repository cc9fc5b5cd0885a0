"""Each prover and search for dense weighted graphs alone, and the clique engine."""

import numpy as np
import pytest

from kernelpipe.core.budget import Budget
from kernelpipe.core.clique import weighted_solvers as cliques
from kernelpipe.core.engines.clique import WEIGHTED_CLIQUE
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import complement
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.engines.penalties.solvers import bitset
from kernelpipe.core.methods.walks.pushes import Dense, Pusher
from kernelpipe.core.methods.proofs.bitsets.scan import Scanner
from tests import brute


def instance(seed):
    """Some have more vertices than a word has bits."""
    n = 70 if seed % 10 == 0 else 5 + seed % 20
    h = brute.random_graph(seed, n, n * (0.7 if n > 64 else 0.1 + seed % 8 / 10))
    h = brute.with_weights(h, seed, lowest=-1)
    return h, brute.heaviest_packing(h)[0]


def from_nothing(h, bound=10**9):
    part = Part(np.arange(h.vertices), h, h.value, np.zeros(h.vertices, bool), bound)
    return Search(Budget().within(20), parts=[part]), part


@pytest.mark.parametrize("prover", ["bitsets", "on the complement", "scan"])
def test_provers(prover):
    for seed in range(100):
        h, best = instance(seed)
        search, part = from_nothing(h)
        if prover == "scan":
            Scanner(search, part, complement(h), h.weight).prove(search.budget)
        else:
            graph = h if prover == "bitsets" else complement(h)
            Dense(search, part, adjacency(graph), h.weight, graph is not h).prove(search.budget)
        assert brute.profit(h, part.chosen) == part.bound == best


def test_the_bound_holds_at_any_time():
    for seed in range(60):
        h, best = instance(seed)
        s = bitset.WeightedBitsets(h.vertices, h.vertices)
        bitset.load(s, adjacency(h), h.weight, ids(h.weight > 0), False, 0)
        while not bitset.search(s, s.work + 1):
            assert bitset.bound(s) >= best
        assert bitset.bound(s) == best


def test_pushes_find_optima():
    for seed in range(40):
        h, best = instance(seed)
        search, part = from_nothing(h, best)
        dense = Dense(search, part, adjacency(h), h.weight, False)
        Pusher(dense, np.random.default_rng(seed)).round(search.budget)
        assert brute.profit(h, part.chosen) == best


@pytest.mark.parametrize("most", [4096, 8], ids=["whole", "by neighbourhoods"])
def test_the_clique_engine(most, monkeypatch):
    monkeypatch.setattr(cliques, "MOST_VERTICES", most)
    times = 0
    for seed in range(60):
        h, best = instance(seed)
        graph = Weighted(complement(h), h.weight)
        reduction = WEIGHTED_CLIQUE.reduced_again(graph, True, "auto", Budget())
        brute.assert_accounts(graph, reduction)
        WEIGHTED_CLIQUE.open_search(
            search := Search(Budget().within(20), threads=2), reduction.kernel
        )
        assert search.value <= best <= search.bound
        WEIGHTED_CLIQUE.solvers["auto"](search)
        lifted = reduction.lift(search.finish(reduction.kernel.vertices))
        assert brute.profit(h, lifted) == search.bound == best
        times += "light_neighbourhood" in brute.fired(reduction)
    assert times >= 5
