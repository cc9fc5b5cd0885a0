import random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from kernelpipe.core.budget import Budget
from kernelpipe.core.methods.starts.approximation import rules, schedule
from kernelpipe.core.methods.starts.approximation.rules import extended_triangle
from kernelpipe.core.engines.covering.engine import COVERING
from kernelpipe.core.engines.covering.rules import RULES
from kernelpipe.core.engines.covering.solvers.local import recombine
from kernelpipe.core.engines.covering.stage import reduce_covering
from kernelpipe.core.jit import entry
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Rule
from kernelpipe.core.search.parts import Search
from kernelpipe.core.search.tuning import CHOICES, Tuning
from tests.brute import (
    assert_keeps_covers,
    best_cover,
    fired,
    is_cover,
    of_sets,
    random_graph,
    random_hypergraph,
    random_triples,
    sets_of,
)

NAMES = {rule.name for rule in RULES}
EVERY = {rule.name for stage in COVERING.stages.values() for rule in stage}


def instance(seed):
    return random_hypergraph(seed) if seed % 2 else random_triples(seed)


def reduce(h, names):
    return reduce_covering(h, Plan(frozenset(names), PRESETS["max"]), Budget())


@pytest.mark.parametrize("rule", sorted(NAMES))
def test_each_rule_alone(rule):
    times = 0
    for seed in range(400):
        reduction = reduce(instance(seed), {rule})
        assert_keeps_covers(instance(seed), reduction, seed)
        assert reduction.kernel.sizes.max(initial=0) <= instance(seed).sizes.max()
        times += rule in fired(reduction)
    assert times >= 5


def test_rules_combined_with_a_component_of_pairs():
    seen = set()
    for seed in range(500):
        h, graph, rng = instance(seed), random_graph(seed, 9, 4), random.Random(seed)
        pairs = [[v + h.vertices for v in edge] for edge in sets_of(graph)]
        h = of_sets(h.vertices + 9, sets_of(h) + pairs)
        reduction = reduce(
            h, EVERY if seed % 4 == 0 else [r for r in sorted(EVERY) if rng.random() < 0.4]
        )
        assert_keeps_covers(h, reduction, seed)
        seen |= fired(reduction)
    assert seen >= NAMES | {"struction", "unconfined", "fold"}


def test_a_long_chain_of_folds():
    cycle = [[v, (v + 1) % 2001] for v in range(2001)]
    reduction = reduce(of_sets(2001, cycle), {"degree_two", "unit_edge", "vertex_domination"})
    assert reduction.offset + best_cover(reduction.kernel).sum() == 1001


@pytest.mark.parametrize("fallback", CHOICES["fallback"])
@pytest.mark.parametrize("strategy", CHOICES["strategy"])
def test_the_certificate_holds(strategy, fallback):
    seen = set()
    for seed in range(1000):
        h = random_triples(seed, 16)
        found = schedule.approximate(h, strategy, fallback, seed, Budget())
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
        found = schedule.approximate(h, "3", "low-degree", seed, Budget())
        assert is_cover(h, found.chosen)
        assert (
            found.lower_bound <= best_cover(h).sum() <= found.chosen.sum() <= 6 * found.lower_bound
        )


def solve(h, solver, seconds=20, **tuning):
    search = Search(Budget().within(seconds), threads=2, tuning=Tuning(**tuning))
    COVERING.open_search(search, h)
    COVERING.solvers[solver](search)
    chosen = search.finish(h.vertices)
    assert is_cover(h, chosen)
    assert -search.bound <= best_cover(h).sum() <= chosen.sum() == -search.value
    return search


@pytest.mark.parametrize("solver", sorted(set(COVERING.solvers) - {"branch"}))
def test_solvers_and_bounds(solver):
    for seed in range(60):
        h = random_graph(seed, 14) if seed % 5 == 0 else instance(seed)
        search = solve(h, solver, 0.1 if solver == "local" else 20)
        if solver in ("auto", "cpsat"):
            assert search.value == search.bound


def test_local_search_finds_optima():
    for seed in range(20):
        h = random_triples(seed, 22)
        search = Search(Budget().within(20))
        COVERING.open_search(search, h)
        for part in search.parts:
            part.chosen[:], part.value = True, -len(part.chosen)
            part.bound = -best_cover(part.hypergraph).sum()
        COVERING.solvers["local"](search)
        assert search.value == search.bound
        assert is_cover(h, search.finish(h.vertices))


@pytest.mark.parametrize("rounding", ["threshold", "sampling"])
def test_lp_rounding_reports_the_lp(rounding):
    for seed in range(30):
        h = of_sets(12, [random.Random(seed * 99 + e).sample(range(12), 3) for e in range(25)])
        rows = [[-(v in edge) for v in range(12)] for edge in sets_of(h)]
        value = linprog([1] * 12, rows, [-1] * h.edges).fun
        assert -solve(h, "lp-round", rounding=rounding, prune=False).bound == np.ceil(value - 1e-6)


def test_recombined_covers_are_covers():
    for seed in range(200):
        h, rng = instance(seed), random.Random(seed)
        first, second = np.zeros((2, h.vertices), bool)
        for chosen in first, second:
            for edge in rng.sample(sets_of(h), h.edges):
                chosen[rng.choice(edge)] |= not chosen[edge].any()
        merged = recombine(h, first, second)
        assert is_cover(h, merged)
        assert merged.sum() <= min(first.sum(), second.sum())


def test_exchanges_in_meshes_keep_the_domination_number():
    times = 0
    for seed in range(150):
        mesh, rng = nx.triangular_lattice_graph(3, 6 + seed % 3), random.Random(seed)
        mesh = nx.convert_node_labels_to_integers(mesh)
        mesh.remove_edges_from([edge for edge in mesh.edges if rng.random() < 0.25])
        h = of_sets(len(mesh), [[v, *mesh[v]] for v in mesh])
        plain, reduction = reduce(h, NAMES - {"exchange"}), reduce(h, NAMES)
        assert_keeps_covers(h, reduction, seed)
        assert_keeps_covers(h, reduce(h, {"exchange"}), seed)
        times += reduction.kernel.vertices < plain.kernel.vertices
    assert times >= 5
