import math

import numpy as np
import pytest
from scipy.optimize import linprog

from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.model.program import to_mip
from tests import brute
from tests.brute import stated
from tests.searching import COVERING, PACKING, dense_costs, dense_sets, example


def converged(constraint, h):
    model = stated(constraint, h)
    relaxation = Relaxation(Rows.of_model(model), model.optimistic)
    return relaxation, list(relaxation.bounds())


def by_scipy(constraint, h):
    model, sense = stated(constraint, h), -1 if constraint is COVERING else 1
    h, profit, rows = model.h, model.profit, np.zeros((h.edges, h.vertices))
    rows[np.repeat(np.arange(h.edges), h.sizes), h.pins] = sense
    unit = np.abs(profit).max()
    return -linprog(-profit / unit, rows, [sense] * h.edges, bounds=(0, 1)).fun * unit


@pytest.mark.parametrize("kind", ["packing", "covering", "costs", "weights", "penalties"])
def test_every_bound_is_valid_and_the_last_is_the_lp(kind):
    for seed in range(80):
        constraint, h, best = example(kind, seed)
        if stated(constraint, h).hard.edges:
            bound = min(converged(constraint, h)[1])
            assert bound >= best
            if kind != "penalties":
                value = by_scipy(constraint, h)
                assert math.floor(bound) <= value + 2e-6 * max(abs(value), 1)


@pytest.mark.parametrize("unit", [1, 10**14 + 1])
def test_with_penalties_it_goes_on_to_the_lp_of_the_whole_program(unit):
    tightened = 0
    for seed in range(150):
        h = brute.random_profits(seed)
        penalty = np.where(h.penalty == PERMANENT, PERMANENT, np.abs(h.penalty) % 8 * unit)
        h = Model(h.h, h.profit * unit, penalties=penalty)
        without, before = converged(PACKING, h)
        bounds = list(without.with_penalties(*h.soft_pairs()).bounds())
        program = to_mip(h)
        rows, coefficient, _, limit = program.linear()
        matrix = np.zeros((rows.edges, rows.vertices))
        matrix[np.repeat(np.arange(rows.edges), rows.sizes), rows.pins] = coefficient
        value = -linprog(-program.profit / unit, matrix, limit, bounds=(0, 1)).fun * unit
        assert brute.best_profit(h)[0] <= min(bounds)
        assert math.floor(bounds[-1]) <= value + 2e-6 * max(value, unit)
        tightened += bounds[-1] < before[-1] - unit
    assert tightened >= 50


@pytest.mark.parametrize("constraint", [PACKING, COVERING])
def test_it_converges_on_a_core_of_many_vertices(constraint):
    for seed in range(5):
        h = dense_sets(seed, 40, 2000, 8).dual()
        h = Model(h, np.random.default_rng(seed).integers(1000, 9000, h.vertices))
        assert converged(constraint, h)[1][-1] == pytest.approx(by_scipy(constraint, h), 1e-4)


def test_it_converges_on_a_symmetric_code():
    """Balls of 11 words in a cube of 1024."""
    balls = brute.of_sets(1024, [[v, *(v ^ 1 << i for i in range(10))] for v in range(1024)])
    assert math.floor(converged(PACKING, balls)[1][-1]) == 1024 // 11
    assert math.floor(converged(COVERING, balls)[1][-1]) == -1024 // 11


@pytest.mark.parametrize("constraint", [PACKING, COVERING])
def test_reduced_cost_fixing_keeps_every_good_solution(constraint):
    dropped = 0
    for seed in range(100):
        h = dense_costs(seed) if constraint is COVERING else example("weights", 5 * seed + 1)[1]
        subsets, values = brute.all_covers(h) if constraint is COVERING else brute.all_profits(h)
        values, prices = (
            values * (-1 if constraint is COVERING else 1),
            converged(constraint, h)[0].best,
        )
        for least in np.unique(values)[-3:]:
            useful = prices.useful(least)
            assert useful[subsets[values >= least].any(axis=0)].all()
            dropped += np.count_nonzero(~useful)
    assert dropped > 0
