"""Partitions into cliques, and the searches and tests that start from one."""

import random
from itertools import combinations, product

import networkx as nx
import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.engines.packing.solvers import regions
from kernelpipe.core.methods.walks.probsat import as_formula, satisfy
from kernelpipe.core.methods.walks.annealing import Support
from kernelpipe.core.methods.walks.choices import Chooser, clique_partition
from kernelpipe.core.methods.walks.rotation import Penaliser
from kernelpipe.core.methods.proofs.formula import decide_tight
from kernelpipe.core.methods.outside import solvers as cpsat
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.pipeline import solve
from tests.brute import best_packing, is_packing, of_sets, random_graph, sets_of


def opened(h, bound, seconds=30):
    part = Part(np.arange(h.vertices), h, lambda x: int(x.sum()), np.zeros(h.vertices, bool), bound)
    return Search(Budget().within(seconds), parts=[part]), part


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


def test_a_partition_is_into_cliques_and_its_test_is_exact():
    answers = set()
    for seed in range(200):
        h = random_graph(seed)
        graph, best = adjacency(h), best_packing(h).sum()
        cliques, pairs = clique_partition(graph, 0, Budget()), set(map(tuple, sets_of(h)))
        assert sorted(cliques.pins) == list(range(h.vertices))
        assert all(pairs >= set(combinations(sorted(c), 2)) for c in sets_of(cliques))
        search, part = opened(h, cliques.edges)
        decide_tight(search, part, graph, cliques, search.budget)
        answers.add(tight := best == cliques.edges)
        assert is_packing(h, part.chosen)
        assert (part.value, part.bound) == ((best, best) if tight else (0, cliques.edges - 1))
        search, part = opened(h, cliques.edges, 0.005)
        satisfy(search, part, as_formula(graph, cliques, seed), search.budget)
        assert is_packing(h, part.chosen) and part.value in (0, cliques.edges)
    assert answers == {True, False}


def test_probsat_satisfies_a_planted_formula():
    for seed in range(5):
        h = of_sets(2 * 60 + 3 * 240, planted_formula(seed, 60, 240))
        cliques, (search, part) = clique_partition(adjacency(h), 0, Budget()), opened(h, 300)
        satisfy(search, part, as_formula(adjacency(h), cliques, seed), search.budget)
        assert is_packing(h, part.chosen) and part.value == cliques.edges == 300


def test_a_formula_is_proven_whatever_the_preset_makes_of_it():
    graph = nx.Graph(planted_formula(1, 250, 1050))
    for problem, best in ("mis", 1300), ("vc", len(graph) - 1300), ("hs", len(graph) - 1300):
        result = solve(graph, problem, time_limit=60)
        assert (result.status, result.objective) == ("optimal", best)


def test_hidden_cliques_are_found_and_chosen_from():
    for seed in range(5):
        h = planted_choices(seed, 20, 12)
        cliques, (search, part) = clique_partition(adjacency(h), 0, Budget()), opened(h, 20)
        Chooser(search, part, adjacency(h), cliques, np.random.default_rng(seed)).round(
            search.budget
        )
        assert is_packing(h, part.chosen) and part.value == cliques.edges == 20


def test_penalties_the_support_and_regions_reach_optima(monkeypatch):
    monkeypatch.setattr(regions, "_FIRST_SIZE", 10)
    for seed in range(20):
        h, rng = random_graph(seed, 22, 3 + seed % 6), np.random.default_rng(seed)
        graph, best = adjacency(h), best_packing(h).sum()
        search, part = opened(h, best)
        Penaliser(search, part, graph, rng).round(search.budget)
        assert is_packing(h, part.chosen) and part.value == best
        search, part = opened(h, best)
        part.relaxed = np.full(22, 0.1)
        Support(search, part, rng).round(search.budget)
        assert is_packing(h, part.chosen) and part.value == best
        search, part = opened(h, best - 2)
        regions.Regions(search, part, graph, h, rng).round(search.budget)
        assert is_packing(h, part.chosen) and best - 2 <= part.value <= best


def test_a_region_too_large_for_the_memory_is_left_out(monkeypatch):
    monkeypatch.setattr(cpsat, "_FREE_PINS", 0)
    h, models = random_graph(0, 22, 4), []
    monkeypatch.setattr(regions, "maximise", lambda model, *_, **__: models.append(model))
    for memory in 0, 2**30:
        search, part = opened(h, 22, seconds=0.3)
        search.memory = memory
        models.clear()
        regions.Regions(search, part, adjacency(h), h, np.random.default_rng(0)).round(
            search.budget
        )
        assert any(model.cliques.edges for model in models) == (memory > 0)
