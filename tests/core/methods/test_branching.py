import random

import networkx as nx
import numpy as np
import pytest

from kernelpipe import solve
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.methods.proofs.branching import steps, tree
from kernelpipe.core.methods.proofs.branching.separators import dissection_order
from kernelpipe.core.methods.proofs.branching.solver import BranchAndReduce
from kernelpipe.core.methods.proofs.branching.strategies import NAMES
from kernelpipe.core.search.tuning import BRANCHINGS
from tests.brute import best_packing, is_packing, of_sets, random_graph, sets_of, structured_graph
from tests.searching import PACKING, Case, solved

FEATURES = [
    0,
    tree.CLIQUE_COVER,
    tree.LP,
    tree.CYCLE_COVER,
    tree.MIRRORS,
    tree.PACKING,
    tree.NO_SWAPS,
    tree.NO_SWAPS | tree.MIRRORS | tree.PACKING,
    tree.EVERYTHING,
    tree.EVERYTHING & ~tree.NO_SWAPS,
]


def finished(h, strategy="max-degree", floor=0, **settings):
    solver = BranchAndReduce(adjacency(h), floor, strategy, **settings)
    while not solver.advance():
        pass
    if solver.best is not None:
        assert is_packing(h, solver.best)
        assert solver.best.sum() == solver.bound
    return solver


def clusters(seed, size, links):
    rng, edges = random.Random(seed), []
    for c in range(3):
        edges += [[c * size + v for v in edge] for edge in sets_of(random_graph(seed + c, size, 7))]
        edges += [
            [c * size + rng.randrange(size), (c - 1) * size + rng.randrange(size)]
            for _ in range(links * (c > 0))
        ]
    return of_sets(3 * size, edges)


def test_the_choices_are_the_strategies():
    assert ("auto", *NAMES) == BRANCHINGS


@pytest.mark.parametrize("strategy", BRANCHINGS)
def test_strategies_against_brute_force(strategy):
    branches = splits = 0
    for seed in range(150):
        h = [structured_graph(seed), random_graph(seed, 26, 8), clusters(seed, 9, 1)][seed % 3]
        # Without rules, even a small graph is branched on.
        solver = finished(
            h, strategy, **({"rules": frozenset({"degree_zero"})} if seed % 2 else {})
        )
        assert solver.bound == solver.best.sum() == best_packing(h).sum()
        branches, splits = branches + solver.tree.branches, splits + solver.tree.decompositions
    assert branches > 200
    assert splits > 20


def test_each_bound_and_pruning_rule_alone():
    branches = dict.fromkeys(FEATURES, 0)
    for seed in range(150):
        h = random_graph(seed, 12 + seed % 14, 3 + seed % 6)
        best, rules = (
            best_packing(h).sum(),
            frozenset({"degree_zero", *["fold", "funnel", "desk", "unconfined"][: seed % 5]}),
        )
        for features in FEATURES:
            solver = finished(h, floor=(best - 1) * (seed % 2), features=features, rules=rules)
            assert solver.best.sum() == best <= solver.tree.ceiling[0]
            branches[features] += solver.tree.branches
    assert all(count < branches[0] for features, count in branches.items() if features)


def test_larger_graphs_against_cpsat():
    for seed in range(8):
        h = (
            clusters(seed, 20 + 2 * seed, 1 + seed % 3)
            if seed % 2
            else random_graph(seed, 60 + 10 * seed, 6)
        )
        search = solved(PACKING, h, "cpsat")
        assert search.value == search.bound
        assert {finished(h, strategy).bound for strategy in NAMES} == {search.value}
        assert Case(PACKING, h, search.value).run("bitset").is_proven


def removed(graph, w):
    return graph.subgraph(set(graph) - {w})


def closed(graph, v):
    return {v, *graph[v]}


def is_clique(graph, vertices):
    return all(set(vertices) <= closed(graph, v) for v in vertices)


def is_in_a_separator(graph, w):
    order = dissection_order(adjacency(of_sets(len(graph), graph.edges))).tolist()
    return w in order and not nx.is_connected(graph.subgraph(set(graph) - set(order)))


JUSTIFIED = {
    "articulation": lambda g, w: w in set(nx.articulation_points(g)),
    "edge-cut": lambda g, w: any(u // 25 != w // 25 for u in g[w]),
    "nested-dissection": is_in_a_separator,
    "twin": lambda g, w: any(
        len(g[v]) == 3 and set(g[u]) == {w, *g[v]} for u in g[w] for v in removed(g, w) if v != u
    ),
    "funnel": lambda g, w: any(is_clique(g, set(g[v]) - {w, u}) for v in g[w] for u in g[v]),
    "dominance": lambda g, w: any(closed(g, u) - closed(g, v) == {w} for u in g[w] for v in g[u]),
}


@pytest.mark.parametrize("strategy", NAMES[1:])
def test_each_strategy_picks_its_own_vertex(strategy):
    differing = 0
    for seed in range(120):
        h = clusters(seed, 25, 1) if strategy in NAMES[1:4] else random_graph(seed, 16, 4.5)
        graph = nx.Graph(sets_of(h))
        if len(graph) < h.vertices or not nx.is_connected(graph):
            continue
        own, usual = (first_branch(h, name) for name in (strategy, "max-degree"))
        if (w := own.tree.first_choice) != usual.tree.first_choice:
            differing += 1
            assert strategy not in JUSTIFIED or JUSTIFIED[strategy](graph, w)
    assert differing


def first_branch(h, strategy):
    solver = BranchAndReduce(adjacency(h), 0, strategy, tree.CLIQUE_COVER, frozenset())
    while solver.tree.branches == 0:
        steps.advance(solver.tree, solver.tree.g.work + 1)
        solver.tree.make_room()
    return solver


def test_a_stopped_search_has_a_solution_a_bound_and_counts():
    graph = nx.gnm_random_graph(400, 2000, 1)
    result = solve(graph, solver="branch", branching="twin", time_limit=1)
    assert result.status == "feasible"
    assert len(graph) // 2 >= result.bound > result.objective > 100
    counts = result.statistics.filter(stage="branch twin")
    assert set(counts["rule"]) == {"branches", "decompositions", "fallbacks"}
    assert counts["applications"].sum() > 0


def test_it_dissects_where_a_separator_is_small():
    clusters = [random_graph(seed, 60, 10).pins + 60 * seed for seed in range(8)]
    links = [[60 * seed, 60 * seed + 61] for seed in range(7)]
    chain = Hypergraph.of_pairs(480, np.concatenate([*clusters, *links]))
    for h, strategy in (chain, "nested-dissection"), (random_graph(0, 480, 10), "max-degree"):
        assert BranchAndReduce(adjacency(h), 0, "auto").strategy == strategy
