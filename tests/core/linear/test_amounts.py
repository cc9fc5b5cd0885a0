"""The simplex method, its cuts and its tree, on rows with amounts of either sign."""

import numpy as np
from scipy.optimize import linprog

from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.integers import Digits
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.program import Linear
from tests import ranged
from tests.core.linear.test_cuts import solved
from tests.core.linear.test_simplex import explored
from tests.searching import dense_sets


def planted(seed, vertices=13, edges=6):
    rng, h = np.random.default_rng(seed), dense_sets(seed, vertices, edges, min(8, vertices))
    amounts = rng.integers(1, [3, 30, 10**9][seed % 3], h.pin_count, endpoint=True)
    amounts *= rng.choice([1, 1, 1, (-1) ** seed], h.pin_count)
    sums = Model(h, amounts=amounts).sums(rng.random(h.vertices) < 0.5)
    below, above = rng.choice([0, 1, 10**11, 10**11], (2, h.edges))
    profit = rng.integers(-20, 30, h.vertices)
    return Model(h, profit, lows=sums - below, highs=sums + above, amounts=amounts)


def as_model(rows):
    return Model(rows.h, lows=rows.least, highs=rows.limit, amounts=rows.amounts)


def tree_of(model):
    return LpTree(Rows.of_model(model), model.profit, np.random.default_rng(0))


def test_both_methods_reach_the_lp():
    near = 0
    for seed in range(12):
        model = planted(seed, 120, 60)
        h, cells = model.h, np.zeros((model.edges, model.vertices))
        cells[np.arange(h.edges).repeat(h.sizes), h.pins] = model.amounts
        scale = np.tile(np.abs(cells).max(axis=1), 2)
        rows, limits = np.vstack([cells, -cells]), np.append(model.high, -model.low)
        best = -linprog(-model.profit, rows / scale[:, None], limits / scale, bounds=(0, 1)).fun
        assert -1e-4 <= solved(tree_of(model), -(10**7)).prices.bound - best < 0.05
        bound = min(Relaxation(Rows.of_model(model), model.profit).bounds())
        assert bound >= best - 1e-4
        near += bound - best < 0.002 * abs(best)
    assert near >= 11  # the first-order method takes a row for met that is all but met


def test_the_tree_finds_the_optimum_and_nothing_above_it():
    for seed in range(150):
        tree, best = tree_of(model := planted(seed)), ranged.optimum(planted(seed))
        assert explored(tree, best) is None
        assert ranged.value_of(model, model.mask(explored(tree, -1000))) == best


def test_rounds_of_cuts_keep_every_solution_and_lower_the_bound():
    lowered = 0
    for seed in range(120):
        tree, (subsets, values) = tree_of(model := planted(seed)), ranged.solutions(planted(seed))
        before = (root := solved(tree, values.min() - 1)).prices.bound
        list(root.tighten(Cutter(model.pin_count, None, np.random.default_rng(0)), lambda: False))
        assert all(map(as_model(tree.stated).is_valid, subsets))
        assert root.prices.bound >= values.max()
        lowered += root.prices.bound < before - 0.5
    assert lowered > 40


def with_counts(seed):
    """The digits of five counts."""
    small, rng = planted(3 * (seed // 2) + seed % 2, 5, 3), np.random.default_rng(seed)
    digits = Digits(np.zeros(small.vertices, np.int64), rng.integers(1, 8, small.vertices))
    low, high = (3 * side + rng.integers(2, size=3) for side in (small.low, small.high))
    rows = Linear(small.h, small.amounts, np.minimum(low, high) - 1.0, high * 1.0)
    return digits.model(small.profit, rows)[0]


def test_a_bundle_stands_for_its_vertices():
    for seed in range(40):
        bundles = Bundles.of(model := with_counts(seed))
        assert len(bundles.first) <= 5
        for chosen in np.random.default_rng(seed).random((20, model.vertices)) < 0.5:
            same = bundles.flags(bundles.counts(chosen))
            assert model.gain(same) == model.gain(chosen)
            assert (model.sums(same) == model.sums(chosen)).all()


def test_the_tree_and_its_cuts_on_counts():
    cut = branched = 0
    for seed in range(200):
        bundles, (subsets, values) = Bundles.of(model := with_counts(seed)), ranged.solutions(model)
        if not len(values):
            continue
        rng, profit = np.random.default_rng(0), model.profit[bundles.first]
        tree = LpTree(Rows.of_bundles(model, bundles), profit, rng)
        root = solved(tree, values.min() - 1)
        if seed % 2:
            list(root.tighten(Cutter(model.pin_count, None, rng), lambda: False))
        rows = tree.stated
        for counts in map(bundles.counts, subsets[:: 1 + len(subsets) // 200]):
            sums = rows.h.totals(rows.every_amount * counts[rows.h.pins])
            assert ((rows.ranges()[0] <= sums) & (sums <= rows.ranges()[1])).all()
        assert explored(tree, values.max()) is None
        explored(tree, values.min() - 1)
        assert ranged.value_of(model, bundles.flags(tree.best)) == values.max()
        cut, branched = cut + (rows.h.edges > model.edges), branched + (tree.nodes > 4)
    assert cut > 15 and branched > 15
