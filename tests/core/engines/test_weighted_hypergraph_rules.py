import random

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.hypergraph.rules import WITH_WEIGHTS
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.engines.penalties.stage import WITHOUT_PENALTIES
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import Scope
from tests import brute

NAMES = sorted(rule.name for rule in WITH_WEIGHTS)
STRONG = PRESETS["strong"]
TIGHT = STRONG.changed({"edge_size": 3, "domination_neighbours": 2, "clique_neighbours": 3})


def example(seed):
    """With ties, and every other one with weights of zero and below."""
    return brute.with_weights(
        brute.random_hypergraph(seed, 12), seed, lowest=(1, 0, 1, -2)[seed % 4]
    )


@pytest.mark.parametrize("limits", [STRONG, TIGHT], ids=["strong", "tight"])
@pytest.mark.parametrize("rule", NAMES)
def test_each_rule_alone(rule, limits):
    times = 0
    for seed in range(300):
        reduction = reduce_hypergraph(h := example(seed), {rule}, limits, Deadline())
        brute.assert_keeps_profits(h, reduction, seed)
        times += rule in brute.fired(reduction)
    assert times >= 5


@pytest.mark.parametrize("rule", [*NAMES, None])
def test_beside_frozen_vertices(rule):
    times = 0
    for seed in range(300):
        hidden, frozen = brute.hidden_edges(h := example(seed), seed)
        reduction = reduce_hypergraph(
            h, {rule} if rule else NAMES, STRONG, Deadline(), Scope(frozen)
        )
        new, whole = brute.places_after(h, reduction), brute.with_edges(h, hidden)
        left = [[new[v] for v in edge if v in new] for edge in hidden]
        value, best = brute.heaviest_packing(brute.with_edges(reduction.kernel, left))
        lifted = np.append(reduction.lift(best[:-1]), best[-1])
        assert brute.profit(whole, lifted) == value + reduction.offset
        assert value + reduction.offset == brute.heaviest_packing(whole)[0]
        times += not rule or rule in brute.fired(reduction)
    assert times >= 3


def test_combined_with_the_rules_on_pairs_no_kernel_grows():
    seen = set()
    for seed in range(800):
        rng, h = random.Random(seed), example(seed)
        rules = frozenset(r for r in sorted(WITHOUT_PENALTIES.rule_names) if rng.random() < 0.3)
        limits = rng.choice([STRONG, TIGHT]).changed({"expansion_size": 2 + seed % 4})
        reduction = WITHOUT_PENALTIES.reduce(h, Plan(rules, limits), Deadline())
        brute.assert_keeps_profits(h, reduction, seed)
        assert h.h.is_graph or reduction.kernel.pin_count <= h.pin_count
        seen |= brute.fired(reduction)
    assert seen >= set(NAMES)


def test_vertices_of_a_huge_edge_pass_their_weight_on_in_one_walk():
    n = 30_000
    h = brute.of_sets(2 * n, [range(n), *([v, n + v] for v in range(n))])
    h = Model(h, np.append(np.arange(n) + 10, np.full(n, 3)))
    reduction = reduce_hypergraph(h, NAMES, STRONG, Deadline())
    assert (reduction.kernel.vertices, reduction.offset) == (0, 3 * n + n + 6)
    assert len(reduction.undos[0].log) < 12 * n
    assert h.objective(reduction.lift(np.zeros(0, bool))) == reduction.offset
