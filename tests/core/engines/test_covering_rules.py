import random

import networkx as nx
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.covering.rules import RULES
from kernelpipe.core.engines.covering.stage import COVERING, reduce_covering
from kernelpipe.core.model.model import covering
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from tests.brute import (
    assert_keeps_covers,
    best_cover,
    fired,
    of_sets,
    random_graph,
    random_hypergraph,
    random_triples,
    sets_of,
)

NAMES = {rule.name for rule in RULES}
EVERY = {rule.name for stage in COVERING.stages.values() for rule in stage}


def instance(seed):
    return random_hypergraph(seed) if seed % 2 else random_triples(seed)


def reduce(h, names):
    return reduce_covering(covering(h), Plan(frozenset(names), PRESETS["max"]), Deadline())


@pytest.mark.parametrize("rule", sorted(NAMES))
def test_each_rule_alone(rule):
    times = 0
    for seed in range(400):
        reduction = reduce(instance(seed), {rule})
        assert_keeps_covers(instance(seed), reduction, seed)
        assert reduction.kernel.h.sizes.max(initial=0) <= instance(seed).sizes.max()
        times += rule in fired(reduction)
    assert times >= 5


def test_rules_combined_with_a_component_of_pairs():
    seen = set()
    for seed in range(500):
        h, graph, rng = instance(seed), random_graph(seed, 9, 4), random.Random(seed)
        pairs = [[v + h.vertices for v in edge] for edge in sets_of(graph)]
        h = of_sets(h.vertices + 9, sets_of(h) + pairs)
        reduction = reduce(
            h, EVERY if seed % 4 == 0 else [r for r in sorted(EVERY) if rng.random() < 0.4]
        )
        assert_keeps_covers(h, reduction, seed)
        seen |= fired(reduction)
    assert seen >= NAMES | {"struction", "unconfined", "fold"}


def test_a_long_chain_of_folds():
    cycle = [[v, (v + 1) % 2001] for v in range(2001)]
    reduction = reduce(of_sets(2001, cycle), {"degree_two", "unit_edge", "vertex_domination"})
    assert best_cover(reduction.kernel).sum() - reduction.offset == 1001


def test_exchanges_in_meshes_keep_the_domination_number():
    times = 0
    for seed in range(150):
        mesh, rng = nx.triangular_lattice_graph(3, 6 + seed % 3), random.Random(seed)
        mesh = nx.convert_node_labels_to_integers(mesh)
        mesh.remove_edges_from([edge for edge in mesh.edges if rng.random() < 0.25])
        h = of_sets(len(mesh), [[v, *mesh[v]] for v in mesh])
        plain, reduction = reduce(h, NAMES - {"exchange"}), reduce(h, NAMES)
        assert_keeps_covers(h, reduction, seed)
        assert_keeps_covers(h, reduce(h, {"exchange"}), seed)
        times += reduction.kernel.vertices < plain.kernel.vertices
    assert times >= 5
