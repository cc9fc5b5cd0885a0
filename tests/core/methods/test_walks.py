"""Each walk alone, from the worst start. It is told the optimum, so that it can stop."""

import random

import numpy as np
import pytest

from kernelpipe.core.graphs import expansion
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.methods.local_search import regions, rls
from kernelpipe.core.methods.local_search.recombination import recombine
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.search.method import Kind
from tests.brute import best_packing, of_sets, random_packing, sets_of, stated
from tests.searching import COVERING, PACKING, Case, example, value_of

WALKS = {
    "anneal": ("packing", "weights", "penalties", "weighted clique", "covering", "costs"),
    "weighting": ("packing", "covering", "clique"),
    "pushes": ("packing", "weights", "clique", "weighted clique"),
    "refinement": ("covering", "costs"),
    "choices": ("packing",),
    "support": ("packing", "weights", "penalties"),
    "ejections": ("packing", "weights", "wide packing", "weighted clique"),
    "regions": ("packing", "covering", "costs", "weights", "wide packing", "weighted clique"),
    "dives": ("packing", "covering", "costs", "weights", "wide covering", "weighted clique"),
    "rls": ("packing", "weights", "penalties"),
}


def hits(name, kind, seeds=range(30)):
    return sum(Case(*example(kind, s), True, seconds=0.5).run(name).is_proven for s in seeds)


def test_every_walk_is_here():
    assert set(WALKS) == {
        m.name for m in METHODS if m.kind is Kind.WALK and m.traits & LIMITS_OF_ONE
    }


@pytest.mark.parametrize(("name", "kind"), [(n, k) for n, kinds in WALKS.items() for k in kinds])
def test_each_walk_finds_optima(name, kind):
    """A dive has little chance in it. The LP knows no penalties, so its support may lack much."""
    by_lp = name == "dives" or (name, kind) == ("support", "penalties")
    assert hits(name, kind) >= (20 if by_lp else 27)


@pytest.mark.parametrize(
    ("name", "kind"), [("anneal", "packing"), ("anneal", "weights"), ("rls", "weights")]
)
def test_edges_that_are_too_large_to_expand(name, kind, monkeypatch):
    monkeypatch.setattr(expansion, "_LARGEST_EXPANDED", 2)
    assert hits(name, kind) >= 27


@pytest.mark.parametrize("kind", ["weights", "costs"])
def test_regions_that_hold_a_part_of_the_solution_fixed_on_two_threads(kind, monkeypatch):
    monkeypatch.setattr(regions, "_FIRST_SIZE", 1)
    monkeypatch.setattr(regions, "_LEAST_SIZE", 1)
    cases = (Case(*example(kind, seed), True, seconds=0.5, threads=2) for seed in range(20))
    assert sum(case.run("regions", "cuts").is_proven for case in cases) >= 17


def test_the_rules_go_between_the_steps_of_peeling(monkeypatch):
    """The rules solve what one exclusion leaves of a wheel. An order alone may take its hub."""
    spokes = [[0, v] for v in range(1, 12)] + [[v, v % 11 + 1] for v in range(1, 12)]
    h, starts = Model(of_sets(12, spokes), np.array([3, *[2] * 11])), set()
    monkeypatch.setattr(rls, "_descend", lambda _, tabu, __: starts.add(tabu.walk.value) or ())
    for seed in range(30):
        Case(PACKING, h, 10, True, seed=seed).run("rls")
    assert starts == {10}


def test_restarts_do_without_peeling_while_it_is_over_its_share(monkeypatch):
    monkeypatch.setattr(rls, "_PEELING", 0)
    afresh, peeled = rls._afresh, []
    monkeypatch.setattr(rls, "_afresh", lambda *a: peeled.append(a[2] is not None) or afresh(*a))
    case = Case(*example("penalties", 1), seconds=0.5).run("rls")
    assert case.search.value == case.best and peeled[0] and set(peeled[1:]) == {False}


def test_recombined_packings_are_the_best_within_their_union():
    for seed in range(100):
        h, rng = example("packing", seed)[1], random.Random(seed)
        first, second = random_packing(h, rng), random_packing(h, rng)
        merged = recombine(Model(h), first, second)
        assert value_of(PACKING, h, merged) == best_packing(h.induced(ids(first | second))).sum()


@pytest.mark.parametrize("kind", ["covering", "costs", "weights", "penalties"])
def test_recombining_loses_nothing_and_sometimes_gains(kind):
    gains = 0
    for seed in range(300):
        (constraint, h, _), rng = example(kind, seed), random.Random(seed)
        if constraint is COVERING:
            parents = np.zeros((2, h.vertices), bool)
            for chosen in parents:
                for edge in rng.sample(sets_of(h), h.edges):
                    chosen[rng.choice(edge)] |= not chosen[edge].any()
        else:
            parents = [random_packing(h.hard, rng) for _ in range(2)]
        merged = value_of(constraint, h, recombine(stated(constraint, h), *parents))
        better = max(value_of(constraint, h, p) for p in parents)
        assert merged >= better
        gains += merged > better
    assert gains >= 3
