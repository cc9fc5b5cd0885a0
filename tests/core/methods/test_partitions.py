"""Partitions into cliques, and the searches and tests that start from one."""

import random
from dataclasses import replace
from itertools import combinations, count, product

import networkx as nx
import pytest

from kernelpipe import solve
from kernelpipe.core.methods.local_search import choices
from kernelpipe.core.methods.proofs import formula
from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.search.method import Kind, Method
from tests.brute import best_cover, best_packing, of_sets, random_graph, sets_of
from tests.searching import COVERING, PACKING, Case, sets


def after_a_partition(function):
    return Method("own", Kind.PROOF, function, LIMITS_OF_ONE, lambda _: 0, ("partition",))


def planted_choices(seed, count, size):
    """Cliques in shuffled ids, with conflicts that spare one vertex of each."""
    rng = random.Random(seed)
    name = rng.sample(range(count * size), count * size)
    cliques = [name[i * size : (i + 1) * size] for i in range(count)]
    pairs = {pair for clique in cliques for pair in combinations(clique, 2)}
    for a, b in rng.sample(list(combinations(cliques, 2)), 3 * count):
        pairs |= set(rng.sample(list(product(a, b))[1:], size * size // 4))
    return of_sets(count * size, sorted(pairs))


def planted_formula(seed, variables, clauses):
    """Karp's graph of a formula that all-true satisfies."""
    rng, pairs = random.Random(seed), [(2 * v, 2 * v + 1) for v in range(variables)]
    for c in range(clauses):
        signs = rng.choice([s for s in product([0, 1], repeat=3) if 0 in s])
        members = range(2 * variables + 3 * c, 2 * variables + 3 * c + 3)
        literals = (
            2 * v + 1 - s for v, s in zip(rng.sample(range(variables), 3), signs, strict=True)
        )
        pairs += [*combinations(members, 2), *zip(members, literals, strict=True)]
    return pairs


@pytest.fixture(params=["choose", "satisfy", "minisat", "cadical"])
def first(request, monkeypatch):
    monkeypatch.setattr(formula, "MOST_CLIQUES", 255 * (request.param == "choose"))
    if request.param in ("minisat", "cadical"):
        monkeypatch.setattr(formula, "satisfy", lambda job: iter(()))
    if request.param == "cadical":
        monkeypatch.setattr(formula, "_FIRST_CALLS", 0)


def test_a_partition_is_into_cliques_and_its_test_is_exact(first):
    answers = set()
    for seed in range(30):
        h = random_graph(seed)
        best, pairs = best_packing(h).sum(), set(map(tuple, sets_of(h)))
        part = Case(PACKING, h, best).run(after_a_partition("proofs.formula.decide")).part
        cliques = part.made.partition
        assert sorted(cliques.pins) == list(range(h.vertices))
        assert all(pairs >= set(combinations(sorted(c), 2)) for c in sets_of(cliques))
        answers.add(tight := best == cliques.edges)
        assert (part.value == part.bound == best) if tight else part.bound == cliques.edges - 1
    assert answers == {True, False}


def test_whether_disjoint_edges_are_tight_is_decided_exactly(first):
    answers, alone = set(), replace(after_a_partition("proofs.formula.formula"), needs=())
    for seed in range(40):
        h = sets(seed)
        best = best_cover(h).sum()
        part = Case(COVERING, h, -best).run(alone).part
        groups = part.made.partition
        assert len(set(groups.pins)) == groups.pin_count
        answers.add(tight := best == groups.edges)
        assert part.value == -best if tight else part.bound == -groups.edges - 1
    assert answers == {True, False}


def test_probsat_covers_the_clauses_of_a_planted_formula(monkeypatch):
    monkeypatch.setattr(formula, "_by_sat", lambda *_: (None for _ in count()))
    alone = replace(after_a_partition("proofs.formula.formula"), needs=())
    for seed in range(5):
        rng, values = random.Random(seed), [(2 * v, 2 * v + 1) for v in range(60)]
        clauses = [[rng.choice(own) for own in rng.sample(values, 3)] for _ in range(270)]
        h = of_sets(120, values + [own for own in clauses if any(v % 2 for v in own)])
        assert Case(COVERING, h, -60, told=True).run(alone).is_proven


def test_probsat_satisfies_a_planted_formula():
    for seed in range(5):
        h = of_sets(2 * 60 + 3 * 240, planted_formula(seed, 60, 240))
        assert (
            Case(PACKING, h, 300).run(after_a_partition("local_search.probsat.satisfy")).is_proven
        )


def test_a_formula_is_proven_whatever_the_preset_makes_of_it():
    graph = nx.Graph(planted_formula(1, 250, 1050))
    for problem, best in ("mis", 1300), ("vc", len(graph) - 1300), ("hs", len(graph) - 1300):
        result = solve(graph, problem, time_limit=60)
        assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize("seed", range(4))
def test_one_vertex_is_chosen_of_cliques_of_any_size(seed, monkeypatch):
    rng, sizes = random.Random(seed), [1, 1, 2, 3, 31, 33, 64, 65, 130, 200]
    names = iter(rng.sample(range(sum(sizes)), sum(sizes)))
    cliques = [[next(names) for _ in range(size)] for size in sizes]
    pairs = [pair for clique in cliques for pair in combinations(clique, 2)]
    for a, b in combinations(cliques, 2):
        pairs += rng.sample(list(product(a, b))[1:], len(a) * len(b) * 2 // 5)

    def given(job, choose=choices.choose):
        job.part.made.partition = of_sets(sum(sizes), cliques)
        job.tighten(len(cliques))
        yield from choose(job)

    monkeypatch.setattr(choices, "choose", given)
    method = Method("own", Kind.WALK, "local_search.choices.choose", LIMITS_OF_ONE, lambda _: 0)
    assert Case(PACKING, of_sets(sum(sizes), pairs), len(sizes)).run(method).is_proven


def test_hidden_cliques_are_found_and_chosen_from():
    for seed in range(5):
        assert Case(PACKING, planted_choices(seed, 20, 12), 20).run("choices").is_proven
