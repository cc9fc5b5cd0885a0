import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.bounds.lagrangian import first_estimates, priced, relaxed
from kernelpipe.core.methods.pools import Pools, streamed_greedy
from kernelpipe.core.methods.starts.lazy_greedy import filled
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.components import Components
from kernelpipe.core.model.model import coverage
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.driver import Driver
from kernelpipe.core.search.parts import Decomposition
from kernelpipe.core.search.search import Search
from kernelpipe.storage.lake.streamed import Streamed
from tests import brute
from tests.partial import every_choice, optimum, tight, untidy, value_of

pytestmark = pytest.mark.parametrize("budgeted", [True, False], ids=["budget", "quota"])
NOTHING = np.empty(0, np.int32)


def run_alone(h, best, names, told):
    """From the worst solution, with every report checked. If `told`, the bound is the optimum."""
    chosen = np.full(h.vertices, not h.budgeted)
    bounds = np.array([best if told else 2**60])

    def watch(point):
        assert value_of(h, decomposition.view.chosen) == point.value <= best <= point.bound

    search = Search(Deadline().within(30), watcher=watch)
    decomposition = Decomposition(search, Reduction(h), Components.whole(h), chosen, bounds)
    search.views.append(decomposition.view)
    Driver(
        decomposition, lambda part: [m for m in METHODS if m.name in names and m.takes(part.model)]
    ).run()
    return search


def test_greedy_is_greedy(budgeted):
    for seed in range(20):
        h = tight(seed, budgeted)[0]
        h = coverage(h.h, np.ones(h.vertices, np.int64), h.value, True, 4) if budgeted else h
        chosen = filled(h, NOTHING).chosen
        assert value_of(h, chosen) > -math.inf
        assert not budgeted or value_of(h, chosen) >= (1 - 1 / math.e) * optimum(h)
        for v in np.flatnonzero(chosen):
            assert value_of(h, chosen & (np.arange(h.vertices) != v)) < value_of(h, chosen)


def test_any_prices_bound_every_choice_and_fix_safely(budgeted):
    fixed = 0
    for seed in range(40):
        h, best = tight(seed, budgeted)
        cost, value = every_choice(h)
        worth = (
            np.where(cost <= h.limit, value, -1)
            if budgeted
            else np.where(value >= h.limit, -cost, -(2**60))
        )
        optima = np.flatnonzero(worth == best)[:, None] >> np.arange(h.vertices) & 1
        chosen, bound = first_estimates(h)
        assert value_of(h, chosen) <= best <= bound
        found, lp = [priced(h, np.random.default_rng(seed).random(h.edges))], relaxed(h, chosen)
        found += [lp.best for _ in islice(lp.bounds(), 300)]
        for prices in found:
            assert prices.bound >= best
            assert not optima[:, ~prices.useful(best)].any()
            assert optima[:, prices.needed(best)].all()
        fixed += np.count_nonzero(~lp.best.useful(best) | lp.best.needed(best))
    assert fixed > 50


def test_the_bound_meets_the_lp(budgeted):
    optimize = pytest.importorskip("scipy.optimize")
    for seed in range(12):
        h = tight(seed, budgeted)[0]
        covers = np.array([np.isin(range(h.vertices), edge) for edge in brute.sets_of(h.h)])
        cost, value = np.append(h.cost, 0 * h.value), np.append(0 * h.cost, h.value)
        gain, load, most = (value, cost, h.limit) if budgeted else (-cost, -value, -h.limit)
        rows = np.vstack([np.hstack([-1.0 * covers, np.eye(h.edges)]), load / abs(most)])
        unit, limits = np.abs(gain).max(), np.append(np.zeros(h.edges), np.sign(most))
        exact = -optimize.linprog(-gain / unit, rows, limits, bounds=(0, 1)).fun * unit
        *_, bound = islice(relaxed(h, first_estimates(h)[0]).bounds(), 2000)
        assert exact - 1e-6 * abs(exact) <= bound <= exact + 2e-3 * abs(exact)


@pytest.mark.parametrize("walk", ["swaps", "weighting"])
def test_each_walk_finds_the_optimum(walk, budgeted):
    by_the_walk = 0
    for seed in range(25):
        h, best = tight(seed, budgeted)
        assert run_alone(h, best, [walk], told=True).value == best
        by_the_walk += value_of(h, filled(h, NOTHING).chosen) < best
    assert by_the_walk >= 3


def test_the_tree_proves_what_the_lp_leaves(budgeted):
    branched = 0
    for seed in range(60):
        h, best = tight(seed, budgeted)
        search = run_alone(h, best, ["lp", "priced-tree"], told=False)
        assert search.value == search.bound == best
        branched += search.tallies["priced-tree"].bound_gain > 0
    assert branched > 15


@pytest.mark.parametrize("name", ["cpsat", "highs", "scip"])
def test_general_solvers_bound_safely(name, budgeted):
    proven = 0
    for seed in range(8):
        h, best = tight(seed, budgeted)
        proven += run_alone(h, best, [name], told=False).bound == best
    assert proven >= 4


def test_auto_proves_untidy_instances(budgeted):
    for seed in range(150):
        h = untidy(seed, budgeted)
        search = Search(Deadline().within(30), threads=2)
        solvers.run(solvers.opened(search, Reduction(h), "auto"), "auto")
        assert value_of(h, search.solution()) == search.value == search.bound == optimum(h), seed


def in_chunks(h):
    cuts = [(first, min(first + 7, h.edges)) for first in range(0, h.edges, 7)]
    return replace(h, h=Streamed(h.vertices, lambda: (h.h.slice(*c) for c in cuts)))


def test_greedy_in_a_stream_takes_what_it_takes_in_memory(budgeted):
    same = 0
    for seed in range(30):
        h, best = tight(seed, budgeted)
        none = np.zeros(h.vertices, bool)
        chosen, _, bound = streamed_greedy(in_chunks(h), none, 20, Deadline())
        assert -math.inf < value_of(h, chosen) <= best <= bound
        same += (chosen == streamed_greedy(h, none, 1e9, Deadline())[0]).all()
        late = streamed_greedy(in_chunks(h), none, 20, Deadline().within(0))[0]
        assert value_of(h, late) > -math.inf
    assert same >= 20  # ties fall either way


@pytest.mark.parametrize("pins", [5, 60, 90, 1000])
def test_pools_bound_the_whole(pins, budgeted):
    proven = 0
    for seed in range(25):
        for h in tight(seed, budgeted)[0], untidy(seed, budgeted):
            search = Search(Deadline().within(2), memory=64 * pins)
            Pools(search, Reduction(in_chunks(h)), None).improve("auto")
            assert value_of(h, search.solution()) == search.value <= optimum(h) <= search.bound
            proven += search.value == search.bound
    assert proven >= {5: 5, 60: 20, 90: 25, 1000: 50}[pins]
