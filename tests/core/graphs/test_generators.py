from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from kernelpipe import UsageError
from kernelpipe.core.graphs import generators
from kernelpipe.core.graphs.generators import GRAPH_MODELS, HYPERGRAPH_MODELS, Recipe
from tests.brute import sets_of

MODELS = HYPERGRAPH_MODELS | GRAPH_MODELS


def edges(model, *args, **settings):
    return [tuple(sorted(e)) for h in MODELS[model](Recipe(*args, **settings)) for e in sets_of(h)]


@pytest.mark.parametrize("model", MODELS)
def test_models_are_seeded_and_well_formed(model):
    first = edges(model, 200, seed=1)
    assert first == edges(model, 200, seed=1)
    assert (first != edges(model, 200, seed=2)) == (model != "grid")
    assert all(len(set(edge)) == len(edge) and 0 <= edge[0] <= edge[-1] < 200 for edge in first)


def test_uniform_edges_are_distinct():
    assert sorted(edges("uniform", 6, 20)) == list(combinations(range(6), 3))
    with pytest.raises(UsageError, match="only 20 edges"):
        edges("uniform", 6, 21)


def test_mixed_sizes_follow_the_paper():
    sizes = Counter(map(len, edges("mixed", 100_000, 20_000)))
    assert [sizes[s] / 20_000 for s in (1, 2, 3)] == pytest.approx([0.01, 0.59, 0.4], abs=0.01)


@pytest.mark.parametrize("model", ["preferential", "power-law"])
def test_skewed_models_have_hubs(model):
    degrees = np.bincount([v for edge in edges(model, 5000) for v in edge])
    assert degrees.max() > 15 * degrees.mean()


def test_geometric_joins_exactly_the_close_pairs():
    recipe = Recipe(300, degree=10)
    radius = (10 / (np.pi * 300)) ** 0.5
    points, _ = generators._points(recipe, int(1 / radius))
    close = [
        (u, v)
        for u, v in combinations(range(300), 2)
        if np.hypot(*(points[u] - points[v])) < radius
    ]
    assert sorted(edges("geometric", 300, degree=10)) == close


def test_planar_models():
    assert nx.is_isomorphic(nx.Graph(edges("grid", 16)), nx.grid_2d_graph(4, 4))
    triangulation = nx.Graph(edges("delaunay", 300))
    assert nx.is_planar(triangulation)
    assert len(triangulation.edges) > 850
