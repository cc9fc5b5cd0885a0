from itertools import combinations

import networkx as nx
import pytest

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.triples import triples
from tests.brute import of_sets, sets_of


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("density", [0.05, 0.5])
def test_each_triple_is_listed_once(closed, density):
    graph = nx.gnp_random_graph(40, density, seed=1)
    graph.add_edges_from((39, v) for v in range(39))  # a hub's list is searched, not marked
    found = triples(adjacency(of_sets(40, list(graph.edges))), closed)
    assert sorted(tuple(sorted(t)) for batch in found for t in sets_of(batch)) == [
        t
        for t in combinations(range(40), 3)
        if sum(graph.has_edge(*pair) for pair in combinations(t, 2)) == 2 + closed
    ]
