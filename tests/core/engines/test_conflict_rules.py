import random

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.conflicts.reducer import RULES, ConflictReducer
from kernelpipe.core.engines.penalties.stage import reduce_weighted
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from tests import brute
from tests.brute import weights
from tests.searching import PACKING, solved

NAMES = sorted(rule.name for rule in RULES)


def graph(seed):
    h = brute.structured_graph(seed) if seed % 2 else brute.random_graph(seed)
    return brute.with_weights(h, seed, lowest=-1 if seed % 7 == 0 else 1)


def reduce(h, rules, scope=WHOLE):
    plan = Plan(frozenset(rules), PRESETS["max"])
    reducer = ConflictReducer(adjacency(h.h), h.profit, scope.frozen_of(h.h), plan, Deadline())
    return reducer.run(None)


def assert_kept(h, reduction, seed):
    kernel = reduction.kernel
    value, best = brute.heaviest_packing(kernel)
    assert value + reduction.offset == brute.heaviest_packing(h)[0]
    for chosen in best, brute.random_packing(kernel, random.Random(seed)):
        assert (
            brute.profit(h, reduction.lift(chosen))
            == weights(kernel)[chosen].sum() + reduction.offset
        )


@pytest.mark.parametrize("rule", NAMES)
def test_each_rule_alone(rule):
    times = 0
    for seed in range(150):
        h = graph(seed)
        assert_kept(h, reduction := reduce(h, {rule}), seed)
        times += rule in brute.fired(reduction)
    assert times >= 5


@pytest.mark.parametrize("rule", NAMES)
def test_each_rule_around_frozen_vertices(rule):
    times = 0
    for seed in range(150):
        h = graph(seed)
        hidden, frozen = brute.hidden_edges(h, seed)
        reduction = reduce(h, {rule}, Scope(frozen))
        new, whole = brute.places_after(h, reduction), brute.with_edges(h, hidden)
        kernel = brute.with_edges(
            reduction.kernel, [[new[v] for v in e if v in new] for e in hidden]
        )
        best = brute.heaviest_packing(kernel)[1]
        lifted = np.append(reduction.lift(best[:-1]), best[-1])
        assert brute.profit(whole, lifted) == brute.heaviest_packing(whole)[0]
        times += rule in brute.fired(reduction)
    assert times >= 3


def test_rules_combined_on_graphs_and_hypergraphs():
    seen = set()
    for seed in range(500):
        rng = random.Random(seed)
        h = (
            brute.random_hypergraph(seed)
            if seed % 3 == 0
            else brute.random_graph(seed, 22, seed % 7 + 3)
        )
        h, rules = brute.with_weights(h, seed), {r for r in NAMES if rng.random() < 0.4}
        limits = PRESETS[rng.choice(["strong", "max"])].changed({"expansion_size": 2 + seed % 4})
        reduction = reduce_weighted(False, h, Plan(frozenset(rules), limits), Deadline())
        assert_kept(h, reduction, seed)
        brute.assert_accounts(h, reduction)
        seen |= brute.fired(reduction)
    assert seen >= set(NAMES)


def test_structions_beside_hubs_and_with_many_outer_vertices():
    """Vertex 0 has the hubs 1 to 4 as neighbours. Given those, all others are independent."""
    for seed in range(12):
        rng, n = np.random.default_rng(seed), 1000
        shares = rng.choice([0.02, 0.1, 0.6], 4)
        pairs = [
            [hub + 1, v] for hub in range(4) for v in range(5, n) if rng.random() < shares[hub]
        ]
        h = Model(
            brute.of_sets(n, [*pairs, [0, 1], [0, 2], [0, 3], [0, 4], [1, 2]]),
            np.append(rng.integers(200, 900, 5), rng.integers(1, 4, n - 5)),
        )
        closed, values = brute.neighbour_masks(h), []
        for choice in range(0, 32, 2):
            hubs = [v for v in range(5) if choice >> v & 1]
            free = [v for v in (0, *range(5, n)) if not closed[v] & choice]
            values.append(weights(h)[hubs + free].sum() * (hubs[:2] != [1, 2]))
        reduction = reduce(h, {"struction", "blow_up"})
        search = solved(PACKING, reduction.kernel, "cpsat")
        lifted = reduction.lift(search.solution())
        assert brute.profit(h, lifted) == search.value + reduction.offset == max(values)
