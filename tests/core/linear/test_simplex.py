import numpy as np
import pytest
from scipy.optimize import linprog

from kernelpipe.core.linear import simplex
from kernelpipe.core.linear.root import Root
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tree import LpTree
from tests.linear import matrix, planted, solutions
from tests.searching import dense_sets


def by_scipy(rows, profit):
    found = linprog(-profit, rows.sense * matrix(rows), rows.sense * rows.limit, bounds=(0, 1))
    return -found.fun


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("shape", [(300, 400, 6), (40, 900, 8), (1500, 30, 200)], ids=str)
@pytest.mark.parametrize("dearest", [1, 1000])
def test_the_root_is_the_lp(sense, shape, dearest):
    """The first outgrows its inverse, and the last is sifted."""
    h, rng = dense_sets(dearest, *shape), np.random.default_rng(0)
    rows, profit = Rows.of(h, sense), sense * rng.integers(1, dearest + 1, h.vertices)
    tree = LpTree(rows, profit, rng)
    tree.cutoff, root = -(10**7), Root(tree, rng.random(h.vertices))
    list(root.solve())
    assert -1e-7 <= root.prices.bound - by_scipy(rows, profit) < 0.02
    assert tree.restarts == 0


@pytest.mark.parametrize("sense", [1, -1])
def test_any_prices_certify_a_bound_and_its_fixings(sense):
    for seed in range(60):
        tree = planted(sense, seed)
        subsets, values = solutions(tree.stated, tree.profit)
        tree.price[:] = np.random.default_rng(seed).normal(size=len(tree.price)) * tree.profit[0]
        bound = simplex.certify(tree, gain := np.zeros(tree.vertices))
        assert (values <= bound - (subsets != (gain > 0)) @ np.abs(gain)).all()


def explored(tree, cutoff, spoil=lambda: None):
    tree.start(np.arange(tree.vertices, dtype=np.int32), cutoff)
    while not tree.advance(300):
        spoil()
    return np.flatnonzero(tree.best) if tree.has_found else None


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("patience", [0, 4])
def test_the_tree_finds_the_optimum_and_nothing_above_it(sense, patience):
    branched = 0
    for seed in range(150):
        tree = planted(sense, seed)
        (subsets, values), tree.patience = solutions(tree.stated, tree.profit), patience
        assert explored(tree, values.max()) is None
        found = explored(tree, values.min() - 1)
        assert tree.cutoff == tree.profit[found].sum() == values.max()
        assert (subsets == np.isin(np.arange(tree.vertices), found)).all(axis=1).any()
        branched += tree.nodes > 4
    assert branched > 30


@pytest.mark.parametrize("damage", [1.01, np.nan])
def test_a_spoilt_inverse_costs_time_only(damage):
    restarts = 0
    for seed in range(40):
        tree, turns = planted(1, seed), iter(range(10**6))

        def spoil(tree=tree, turns=turns):
            if next(turns) % 7 == 3:
                tree.inverse[0] = tree.inverse[0] * damage + 0.1

        explored(tree, -1, spoil)
        assert tree.cutoff == solutions(tree.stated, tree.profit)[1].max()
        restarts += tree.restarts
    assert restarts > 0
