import networkx as nx
import numpy as np
import pytest

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.bisection import bisect
from kernelpipe.core.graphs.clusters import Sizes
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.partition import VERTEX_VOLUME, partition
from tests.brute import of_sets


def blocks_of(pairs, vertices, enough, most, seed=0, optional=False):
    h = Hypergraph.of_pairs(vertices, pairs)
    chunks = [h.slice(first, min(first + 5000, h.edges)) for first in range(0, h.edges, 5000)]
    block = partition(h, chunks.copy, Sizes(enough, most), seed, optional)
    if block is not None:
        assert (np.bincount(block[h.pins]) + VERTEX_VOLUME * np.bincount(block)).max() <= most
    return block


def grid(side):
    at = np.arange(side * side).reshape(side, side)
    ends = (at[:, :-1], at[:, 1:]), (at[:-1], at[1:])
    return np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in ends])


def shuffled(pairs, vertices):
    rng = np.random.default_rng(0)
    return rng.permutation(vertices)[rng.permutation(pairs)]


def is_cut(block, pairs):
    return block[pairs[:, 0]] != block[pairs[:, 1]]


def test_linked_copies_are_found_whatever_the_ids():
    links = np.random.default_rng(1).integers(8 * 3600, size=(40, 2))
    pairs = shuffled(np.concatenate([*(grid(60) + 3600 * i for i in range(8)), links]), 8 * 3600)
    block = blocks_of(pairs, 8 * 3600, 20_000, 40_000)
    assert is_cut(block, pairs).mean() < 0.02


def test_another_seed_cuts_a_mesh_elsewhere():
    pairs = shuffled(grid(200), 40_000)
    first, second = (is_cut(blocks_of(pairs, 40_000, 30_000, 40_000, s), pairs) for s in (0, 1))
    assert max(first.mean(), second.mean()) < 0.04
    assert (first & second).sum() < 0.2 * first.sum()


def test_optional_blocks_are_declined_without_a_structure():
    pairs = np.random.default_rng(0).integers(50_000, size=(400_000, 2))
    assert blocks_of(pairs, 50_000, 100_000, 500_000, optional=True) is None
    assert blocks_of(pairs, 50_000, 100_000, 500_000) is not None


@pytest.mark.parametrize("seed", range(4))
def test_a_bisection_finds_the_planted_cut(seed):
    halves = nx.disjoint_union(*(nx.random_regular_graph(6, n, seed) for n in (450, 550)))
    halves.add_edges_from((v, 999 - v) for v in range(7))
    side, ends = bisect(adjacency(of_sets(1000, halves.edges)), seed=seed)
    assert np.flatnonzero(side == side[0]).tolist() == list(range(450))
    assert np.flatnonzero(ends).tolist() == [*range(7), *range(993, 1000)]


@pytest.mark.parametrize(
    ("graph", "cut"),
    [
        (nx.path_graph(2), 1),
        (nx.star_graph(500), 226),
        (nx.complete_graph(60), 27 * 33),
        (nx.disjoint_union(nx.path_graph(3), nx.empty_graph(900)), 0),
        (nx.disjoint_union_all([nx.cycle_graph(5)] * 200), 0),
    ],
)
def test_a_bisection_is_balanced_whatever_the_graph(graph, cut):
    side, _ = bisect(adjacency(of_sets(len(graph), graph.edges)))
    assert 0.45 <= side.mean() <= 0.55
    assert nx.cut_size(graph, np.flatnonzero(side)) == cut
