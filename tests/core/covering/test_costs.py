import random
from functools import cache

import numpy as np
import pytest

from kernelpipe.core.budget import Budget
from kernelpipe.core.engines.covering.costs.engine import COSTED_COVERING
from kernelpipe.core.engines.covering.costs.greedy import price_bound
from kernelpipe.core.methods.walks.priced_cores import Refiner, Weigher
from kernelpipe.core.engines.covering.costs.priced import Priced
from kernelpipe.core.engines.covering.rules import WITH_COSTS
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.search.parts import Part, Search
from tests import brute

OWN = [rule.name for rule in WITH_COSTS]
NAMES = sorted({rule.name for rules in COSTED_COVERING.stages.values() for rule in rules})


def instance(seed):
    h = brute.random_triples(seed, 10) if seed % 3 else brute.random_graph(seed, 10, 2.5)
    if seed % 5 == 0:
        return Weighted(h, np.full(h.vertices, 3))
    return brute.with_weights(h, seed, lowest=-2 if seed % 4 == 0 else 1)


def reduce(h, rules, scope=WHOLE):
    return COSTED_COVERING.reduce(h, Plan(frozenset(rules), PRESETS["max"]), Budget(), scope)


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
        assert whole.weight[lifted].sum() == brute.all_covers(whole)[1].min()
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


@cache
def dense_instance(seed):
    """Its LP bound is mostly short of the optimum. Some costs are near the limit of doubles."""
    rng = random.Random(seed)
    h = brute.of_sets(13, [rng.sample(range(13), rng.randint(2, 6)) for _ in range(40)])
    h = h.induced(np.unique(h.pins))
    unit = rng.choice([1, 7, 10**13])
    cost = [unit * rng.randint(3, 9) + (unit > 7) * rng.randint(0, 2) for _ in range(h.vertices)]
    return (h := Weighted(h, np.array(cost))), *brute.all_covers(h)


def from_everything(h, bound=0):
    everything = np.ones(h.vertices, bool)
    part = Part(np.arange(h.vertices), h, lambda x: -int(h.weight[x].sum()), everything, bound)
    priced = Priced(Search(Budget().within(20), parts=[part]), part)
    priced.relax(Budget())
    return priced, part


def test_bounds_and_reduced_cost_fixing():
    dropped = 0
    for seed in range(100):
        h, covers, costs = dense_instance(seed)
        priced, part = from_everything(h)
        assert price_bound(h, h.weight) <= costs.min()
        assert 0.6 * costs.min() < -part.bound <= costs.min()
        for cutoff in np.unique(costs)[:3]:
            useful = priced.useful(cutoff // priced.unit)
            assert set(np.flatnonzero(covers[costs <= cutoff].any(axis=0))) <= set(useful)
            dropped += h.vertices - len(useful)
    assert dropped > 0


@pytest.mark.parametrize("prover", ["by_tree", "by_cpsat"])
def test_each_prover_alone(prover):
    for seed in range(100 if prover == "by_tree" else 20):
        h, _, costs = dense_instance(seed)
        priced, part = from_everything(h)
        getattr(priced, prover)(Budget().within(20))
        assert brute.is_cover(h, part.chosen)
        assert h.weight[part.chosen].sum() == -part.bound == costs.min()


@pytest.mark.parametrize("walker", [Weigher, Refiner])
def test_each_search_finds_optima(walker):
    hits = 0
    for seed in range(30):
        h, _, costs = dense_instance(seed)
        priced, part = from_everything(h, -int(costs.min()))
        walker(priced, np.random.default_rng(seed)).round(Budget().within(0.5))
        assert brute.is_cover(h, part.chosen)
        hits += part.closed
    assert hits >= 27


@pytest.mark.parametrize("solver", ["auto", "cpsat", "greedy"])
def test_solvers_take_any_costs(solver):
    for seed in range(40):
        h, search = instance(seed), Search(Budget().within(20), threads=2)
        COSTED_COVERING.open_search(search, h)
        COSTED_COVERING.solvers[solver](search)
        chosen, best = search.finish(h.vertices), brute.all_covers(h)[1].min()
        assert brute.is_cover(h, chosen)
        assert h.weight[chosen].sum() == -search.value >= best >= -search.bound
        assert solver == "greedy" or search.value == search.bound
