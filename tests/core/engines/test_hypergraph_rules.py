import random
from collections import defaultdict
from dataclasses import replace

import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.hypergraph.rules import RULES
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.limits import PRESETS
from tests.brute import (
    assert_keeps_packings,
    fired,
    of_sets,
    random_graph,
    random_hypergraph,
    sets_of,
)

NAMES = {rule.name for rule in RULES}
STRONG = PRESETS["strong"]
TIGHT = replace(
    STRONG,
    **dict.fromkeys(["edge_size", "twin_neighbours", "clique_neighbours"], 3),
    **dict.fromkeys(["domination_neighbours", "unconfined_neighbours", "unconfined_set"], 2),
)


def reduce(h, rules=NAMES, limits=STRONG):
    return reduce_hypergraph(Model(h), rules, limits, Deadline())


@pytest.mark.parametrize("limits", [STRONG, TIGHT], ids=["strong", "tight"])
@pytest.mark.parametrize("rule", sorted(NAMES))
def test_each_rule_alone(rule, limits):
    times = 0
    for seed in range(400):
        h = random_hypergraph(seed)
        reduction = reduce(h, {rule}, limits)
        assert_keeps_packings(h, reduction, seed)
        assert fired(reduction) <= {rule}
        times += rule in fired(reduction)
    assert times >= 5


@pytest.mark.parametrize("limits", [*PRESETS.values(), TIGHT])
def test_rules_combined(limits):
    seen = set()
    for seed in range(600):
        h = random_hypergraph(seed, 20) if seed % 2 else random_graph(seed)
        rules = {
            name for i, name in enumerate(sorted(NAMES)) if seed % 3 == 0 or seed * 977 >> i & 1
        }
        reduction = reduce(h, rules, limits)
        assert_keeps_packings(h, reduction, seed)
        seen |= fired(reduction)
    assert seen == NAMES


def test_postponed_candidates_are_not_forgotten():
    one_at_a_time = replace(STRONG, edge_turn=1, unconfined_turn=1)
    for seed in range(100):
        kernel = reduce(random_graph(seed, 60, 3.5), limits=one_at_a_time).kernel
        assert not fired(reduce(kernel.h))


def test_an_edge_is_tried_again_once_it_is_small_enough():
    h = of_sets(6, [[0, 1, 2, 3], [0, 1, 2, 3, 4], [2, 3, 5]])
    reduction = reduce(h, {"edge_domination", "sunflower"}, replace(STRONG, edge_size=3))
    assert "edge_domination" in fired(reduction)


def test_vertices_of_a_huge_edge_are_still_reduced():
    n = 30_000
    pairs = [[v, n + v // 2] for v in range(n)] + [[v, v + 1] for v in range(0, n, 2)]
    h = of_sets(n + n // 2, [range(n), *pairs])
    reduction = reduce(h)
    assert (reduction.kernel.vertices, reduction.offset) == (0, n // 2)


def test_sketches_hide_no_domination():
    """With far more vertices than a sketch has bits, so that some neighbours share one."""
    rng, n, removed = random.Random(0), 3000, 0
    for _ in range(10):
        sets = [rng.sample(range(n), rng.choice([2, 2, 3, 5, 20])) for _ in range(1200)]
        kernel = reduce(of_sets(n, sets), {"vertex_domination"}).kernel
        around = defaultdict(set)
        for edge in sets_of(kernel):
            for v in edge:
                around[v].update(edge)
        assert not any(near <= around[u] for v, near in around.items() for u in near - {v})
        removed += n - kernel.vertices
    assert removed > 5000
