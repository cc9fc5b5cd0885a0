"""Each rule alone around frozen vertices, with the edges that it cannot see put back afterwards."""

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.covering.rules import RULES as COVERING_RULES
from kernelpipe.core.engines.covering.stage import reduce_covering
from kernelpipe.core.engines.packing.hypergraph.rules import RULES as PACKING_RULES
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.model.model import Model, covering
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import Scope
from kernelpipe.core.reduction.undo import Undo, lift, takes
from tests import brute
from tests.brute import hidden_edges, places_after, with_edges


@pytest.mark.parametrize("rule", [rule.name for rule in PACKING_RULES])
def test_hypergraph_rules(rule):
    times = 0
    for seed in range(300):
        h = brute.random_hypergraph(seed)
        hidden, frozen = hidden_edges(h, seed)
        reduction = reduce_hypergraph(Model(h), {rule}, PRESETS["max"], Deadline(), Scope(frozen))
        new = places_after(h, reduction)
        kernel = with_edges(reduction.kernel, [[new[v] for v in e if v in new] for e in hidden])
        best, whole = brute.best_packing(kernel), with_edges(h, hidden)
        lifted = np.append(reduction.lift(best[:-1]), best[-1])
        assert brute.is_packing(whole, lifted)
        assert lifted.sum() == brute.best_packing(whole).sum()
        times += rule in brute.fired(reduction)
    assert times >= 3


@pytest.mark.parametrize("rule", [rule.name for rule in COVERING_RULES] + ["fold", "struction"])
def test_covering_rules(rule):
    times = 0
    for seed in range(300):
        h = brute.random_triples(seed) if seed % 2 else brute.random_graph(seed, 12, 2.5)
        hidden, frozen = hidden_edges(h, seed)
        hidden = [edge[:-1] for edge in hidden] if seed % 3 else hidden
        plan = Plan(frozenset({rule}), PRESETS["max"])
        reduction = reduce_covering(covering(h), plan, Deadline(), Scope(frozen))
        new = places_after(h, reduction)
        left = [[new[v] for v in edge] for edge in hidden if all(v in new for v in edge)]
        best, whole = brute.best_cover(with_edges(reduction.kernel, left)), with_edges(h, hidden)
        lifted = np.append(reduction.lift(best[:-1]), best[-1])
        assert brute.is_cover(whole, lifted)
        assert lifted.sum() == brute.best_cover(whole).sum()
        times += rule in brute.fired(reduction)
    assert times >= 3


def test_logs_of_blocks_lift_in_any_order():
    def drops_first(size, first):
        return Undo(size, size, np.arange(1, size, dtype=np.int32), takes(np.int32([0])), first)

    undos = [drops_first(3, 4), lambda: [drops_first(2, 0), drops_first(3, 1)], drops_first(1, 4)]
    assert lift(undos, np.array([0, 0, 1, 0], bool)).tolist() == [1, 0, 1, 0, 1, 1, 0, 1]
