import random

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.covering.rules import WITH_COSTS
from kernelpipe.core.engines.covering.with_costs import COSTED_COVERING
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from tests import brute
from tests.brute import stated, weights

OWN = [rule.name for rule in WITH_COSTS]
NAMES = sorted({rule.name for rules in COSTED_COVERING.stages.values() for rule in rules})


def instance(seed):
    h = brute.random_triples(seed, 10) if seed % 3 else brute.random_graph(seed, 10, 2.5)
    if seed % 5 == 0:
        return Model(h, np.full(h.vertices, 3))
    return brute.with_weights(h, seed, lowest=-2 if seed % 4 == 0 else 1)


def reduce(h, rules, scope=WHOLE):
    return COSTED_COVERING.reduce(
        stated(Trait.COVERING, h), Plan(frozenset(rules), PRESETS["max"]), Deadline(), scope
    )


@pytest.mark.parametrize("rule", [*OWN, "struction", "clique_transfer"])
def test_each_rule_alone_and_around_frozen_vertices(rule):
    times = 0
    for seed in range(200):
        h = instance(seed)
        brute.assert_keeps_costs(h, reduce(h, {rule}), seed)
        hidden, frozen = brute.hidden_edges(h, seed)
        reduction = reduce(h, {rule}, Scope(frozen))
        new, whole = brute.places_after(h, reduction), brute.with_edges(h, hidden)
        left = [[new[v] for v in edge] for edge in hidden if all(v in new for v in edge)]
        covers, costs = brute.all_covers(brute.with_edges(reduction.kernel, left))
        best = covers[costs.argmin()]
        lifted = np.append(reduction.lift(best[:-1]), best[-1])
        assert brute.is_cover(whole, lifted)
        assert weights(whole)[lifted].sum() == brute.all_covers(whole)[1].min()
        times += rule in brute.fired(reduction)
    assert times >= 3


def test_rules_combined():
    seen = set()
    for seed in range(600):
        h, rng = instance(seed), random.Random(seed)
        reduction = reduce(h, [rule for rule in NAMES if rng.random() < 0.4])
        brute.assert_keeps_costs(h, reduction, seed)
        seen |= brute.fired(reduction)
    assert seen >= set(OWN)
