import random

import numpy as np
import pytest
from scipy.optimize import linprog

from kernelpipe.core.jit import entry
from kernelpipe.core.methods.starts.approximation import rules, schedule
from kernelpipe.core.methods.starts.approximation.rules import extended_triangle
from kernelpipe.core.option import options_of
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.stage import Rule
from kernelpipe.core.search.method import to_the_end
from kernelpipe.core.search.tuning import Tuning
from tests.brute import best_cover, fired, is_cover, of_sets, random_triples, sets_of
from tests.searching import COVERING, solved


@pytest.mark.parametrize("fallback", options_of(Tuning)["fallback"].choices)
@pytest.mark.parametrize("strategy", options_of(Tuning)["strategy"].choices)
def test_the_certificate_holds(strategy, fallback):
    seen = set()
    for seed in range(1000):
        h = random_triples(seed, 16)
        found = to_the_end(schedule.approximating(h, strategy, fallback, seed))
        assert is_cover(h, found.chosen)
        assert (
            found.lower_bound <= best_cover(h).sum() <= found.chosen.sum() <= 3 * found.lower_bound
        )
        seen |= fired(found)
    assert seen == {rule.name for rule in schedule.RULES}


@entry
def try_extended_triangle(h: rules.Approximation, e: int) -> bool:
    return extended_triangle(h, e)


def test_the_extended_triangle_needs_a_third_edge():
    """Vertex 0 alone hits a pair and a triple, which the thesis's pseudocode counts as two."""
    h = of_sets(4, [[0, 1], [0, 2, 3]])
    agenda = Agenda([Rule(rules.extended_triangle, on_edges=True)], {"extended_triangle"}, {}, 4, 3)
    assert not try_extended_triangle(rules.Approximation(h, agenda), 0)
    closed = of_sets(4, [*sets_of(h), [1, 2, 3]])
    assert try_extended_triangle(rules.Approximation(closed, agenda), 0)


def test_larger_edges_get_a_d_approximation():
    for seed in range(300):
        rng = random.Random(seed)
        h = of_sets(14, [rng.sample(range(14), rng.randint(2, 6)) for _ in range(25)])
        found = to_the_end(schedule.approximating(h, "3", "low-degree", seed))
        assert is_cover(h, found.chosen)
        assert (
            found.lower_bound <= best_cover(h).sum() <= found.chosen.sum() <= 6 * found.lower_bound
        )


@pytest.mark.parametrize("rounding", ["threshold", "sampling"])
def test_lp_rounding_reports_the_lp(rounding):
    for seed in range(30):
        h = of_sets(12, [random.Random(seed * 99 + e).sample(range(12), 3) for e in range(25)])
        rows = [[-(v in edge) for v in range(12)] for edge in sets_of(h)]
        value = linprog([1] * 12, rows, [-1] * h.edges).fun
        search = solved(COVERING, h, "lp-round", tuning=Tuning(rounding=rounding, prune=False))
        assert -search.bound == np.ceil(value - 1e-6)
