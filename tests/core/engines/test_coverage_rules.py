import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.bulk.stage import COVERAGE
from kernelpipe.core.engines.covering.with_costs import COSTED_COVERING
from kernelpipe.core.model.fixing import binding, fix
from kernelpipe.core.model.model import coverage, covering
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.plan import Plan
from tests import brute
from tests.partial import every_choice, optimum, untidy, value_of

NAMES = [rule.name for rule in COVERAGE.stages["coverage"]]
ONLY = {"too_dear": True, "outranked": True, "indispensable": False}


def best_choice(h):
    cost, value = every_choice(h)
    rank = (
        np.where(cost <= h.limit, value, -1)
        if h.budgeted
        else np.where(value >= h.limit, -cost, -(2**60))
    )
    return (int(rank.argmax()) >> np.arange(h.vertices) & 1).astype(bool)


@pytest.mark.parametrize("budgeted", [True, False])
@pytest.mark.parametrize("names", [*([name] for name in NAMES), NAMES], ids=[*NAMES, "all"])
def test_rules_keep_the_optimum_of_every_harder_limit(names, budgeted):
    fired = dict.fromkeys(names, 0)
    for seed in range(150):
        h = untidy(seed, budgeted)
        reduction = COVERAGE.reduce(h, Plan(frozenset(names), Limits()), Deadline())
        kernel, sense = reduction.kernel, 1 if budgeted else -1
        for effect in reduction.effects:
            fired[effect.rule] += effect.applications
        assert sum(e.vertices_removed for e in reduction.effects) == h.vertices - kernel.vertices
        assert sum(e.edges_removed for e in reduction.effects) == h.edges - kernel.edges
        for change in 0, -sense, -3 * sense:
            whole, own = h.with_limit(h.limit + change), kernel.with_limit(kernel.limit + change)
            if (best := optimum(whole)) is not None:
                assert reduction.offset + optimum(own) == best, seed
                assert value_of(whole, reduction.lift(best_choice(own))) == best, seed
    for name, count in fired.items():
        assert count >= 3 if ONLY.get(name, budgeted) == budgeted else count == 0, name


@pytest.mark.parametrize("rule", ["unit_edge", "edge_domination"])
@pytest.mark.parametrize("budgeted", [True, False])
def test_rules_for_whole_covers_lose_optima_and_are_not_offered(rule, budgeted):
    lost = 0
    for seed in range(100):
        h = untidy(seed, budgeted)
        h = binding(h)[0]
        plan = Plan(frozenset([rule]), Limits())
        reduction = COSTED_COVERING.reduce(covering(h.h, h.cost), plan, Deadline())
        kernel = reduction.kernel
        if rule == "unit_edge":
            taken = reduction.lift(np.zeros(kernel.vertices, bool))
            rest, _, _, offset = fix(h, taken, ~taken)
        else:
            left = set(map(frozenset, brute.sets_of(kernel)))
            value = h.value * [frozenset(edge) in left for edge in brute.sets_of(h.h)]
            rest, offset = coverage(h.h, h.cost, value.astype(np.int64), budgeted, h.limit), 0
        best = optimum(rest)
        lost += best is None or best + offset != optimum(h)
    assert lost > 10
    assert rule not in COVERAGE.rule_names


def test_of_equal_vertices_the_cheapest_stays():
    h = coverage(brute.of_sets(3, [[0, 1, 2]] * 2), np.array([3, 2, 2]), np.array([4, 5]), True, 9)
    kernel = COVERAGE.reduce(h, COVERAGE.plan("strong", 2**40), Deadline()).kernel
    assert (kernel.cost.tolist(), kernel.value.tolist()) == ([2], [9])
