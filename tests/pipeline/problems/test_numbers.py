"""Weights at the limits of doubles, and stopping at a gap."""

import random
from fractions import Fraction
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import pytest

from kernelpipe import InputError, UsageError, kernelize, solutions, solve
from kernelpipe.pipeline.run.context import finishing_seconds


def graph(weights, edges=(), penalties=None):
    g = nx.Graph()
    g.add_nodes_from((v, {"weight": w}) for v, w in enumerate(weights))
    g.add_edges_from(edges)
    g.add_edges_from((*e, {"penalty": p}) for e, p in (penalties or {}).items())
    return g


@pytest.mark.parametrize("seed", range(25))
def test_cpsat_bounds_hold_where_a_double_is_an_ulp_off(seed):
    r = random.Random(seed)
    weights = [r.randint(1, 3) * 10**13 + r.randint(0, 2) for _ in range(14)]
    edges = r.sample(list(combinations(range(14), 2)), 22)
    others = nx.complement(graph(weights, edges))
    best = max(sum(weights[v] for v in clique) for clique in nx.find_cliques(others))
    found = solve(graph(weights, edges), "mwis", solver="cpsat", kernel=False, threads=1)
    assert (found.status, found.objective, found.bound) == ("optimal", best, best)


@pytest.mark.parametrize("options", [{}, {"kernel": False}, {"columnar": "on"}])
@pytest.mark.parametrize(
    ("weights", "penalties", "objective", "solution"),
    [
        ([5e15, 5e15], {}, 10**16, [0, 1]),
        ([0.4, 0.3, 0.4], {(0, 1): 1e15, (1, 2): 1e15}, 0.8, [0, 2]),
        ([4e-20, 3e-20, 4e-20], {(0, 1): 1, (1, 2): 1}, 8e-20, [0, 2]),
        ([0.4, -1e18, 0.3], {(0, 2): 0.1}, 0.6, [0, 2]),
        ([0.4, -1e18, -0.1], {(0, 1): -0.5, (0, 2): -0.3}, 0.6, [0, 2]),
    ],
)
def test_only_what_can_matter_sets_the_scale(weights, penalties, objective, solution, options):
    found = solve(graph(weights, (), penalties), "gis", **options)
    assert (found.status, found.objective, found.solution) == ("optimal", objective, solution)


def test_a_tiny_weight_beside_a_large_one_is_still_taken():
    found = solve(graph([1e18, 1e-20, -1e-20]), "mwis")
    assert (found.solution, found.proof) == ([0, 1], "up to rounding")


def test_a_lifted_solution_never_holds_a_hopeless_vertex():
    kernel = kernelize(graph([0.25, -1e18]), "mwis", rules=[])
    assert kernel.lift([0, 1]) == [0]


def test_a_proof_up_to_rounding_says_so(pipe):
    weights = [0.13436424411240122, 0.8474337369372327, 0.763774618976614]
    found = solve(graph(weights, [(0, 1), (1, 2)]), "mwis")
    assert (found.solution, found.proof) == ([0, 2], "up to rounding")
    assert found.objective == weights[0] + weights[2] < found.bound
    assert 0 < found.gap < 1e-14
    assert "optimal up to rounding" in str(found)
    Path("g.hgr").write_text("2 3 10\n1 2\n2 3\n" + "\n".join(map(repr, weights)))
    assert "optimal up to rounding: " in pipe("solve", "g.hgr", "--problem", "mwis").out
    assert pipe.sql("SELECT proof FROM runs") == [{"proof": "up to rounding"}]


@pytest.mark.parametrize("problem", ["mis", "vc", "ds"])
def test_a_search_stops_at_the_gap(problem):
    found = solve(nx.random_regular_graph(6, 2000, 1), problem, gap=0.9, time_limit=600)
    assert 0 < found.gap == abs(found.bound - found.objective) / found.objective <= 0.9
    assert (found.status, found.proof, found.interrupted) == ("feasible", None, False)


def test_numbers_that_make_no_sense_are_refused():
    with pytest.raises(UsageError, match="gap must be"):
        solve([{1, 2}], gap=-1)
    with pytest.raises(InputError, match="limit of 1e100"):
        solve(graph([1e300]), "mwis")


def test_a_forced_vertex_does_not_let_huge_values_set_the_scale():
    graph = nx.path_graph(5)
    nx.set_node_attributes(graph, dict(enumerate([0.1, 0.4, 0.3, 0.7, 0.2])), "weight")
    nx.set_edge_attributes(graph, 1e18, "penalty")
    result = solve(graph, "gis", include=[0])
    assert (result.status, result.objective, result.solution) == ("optimal", 0.8, [0, 3])
    assert solve(graph, "gis", include=[0, 1]).objective == -1e18
    result = solve(nx.path_graph(4), "mwvc", weights=[0.3, 1e18, 0.4, 0.1], include=[3])
    assert (result.status, result.objective) == ("optimal", 0.8)


def test_rounding_that_hides_the_answer_is_no_proof():
    result = solve(nx.path_graph(4), "mwis", weights=[1e30, 0.3, 0.1, 0.2], include=[1])
    assert (result.proof, result.status) == (None, "feasible")
    assert result.objective <= 0.5 <= result.bound


def test_a_capped_cost_stays_dear_beside_a_huge_negative_one():
    weights = [7e17, 0.1, 0.2, 0.3, -1.5e18]
    result = solve(graph(weights, [(0, 1), (0, 2), (0, 3)]), "mwhs", kernel=False)
    assert (result.proof, result.solution) == ("up to rounding", [1, 2, 3, 4])


@pytest.mark.parametrize("seed", range(60))
def test_what_is_called_exact_or_complete_is_so_in_fractions(seed):
    rng = random.Random(seed)
    pool = rng.choice([[9 * 10**15 - 10] * 2, [4 * 10**15] * 2, [1e15, -1e-3], [2, 1, 1e19]])
    weights = [rng.choice(pool) for _ in range(5)]
    g = graph(weights, nx.gnm_random_graph(5, rng.randrange(3), seed).edges)
    valid = [list(s) for k in range(6) for s in combinations(g, k) if not g.subgraph(s).edges]
    value = lambda chosen: sum(Fraction(weights[v]) for v in chosen)  # noqa: E731
    best = [s for s in valid if value(s) == max(map(value, valid))]
    listed = solutions(g, "mwis", count=40, initial=rng.choice(valid[-4:]), threads=1)
    first = listed.result
    assert first.bound >= value(best[0]) or first.bound == float(value(best[0]))
    if first.proof == "exact":
        assert first.solution in best
        assert first.objective == value(best[0]) or value(best[0]).denominator > 1
    assert sorted(listed) == sorted(best) or not listed.complete


def test_a_sum_is_exact_only_if_a_double_holds_it():
    assert solve(graph([9 * 10**15 - 10] * 3), "mwis").proof == "up to rounding"
    assert solve(graph([4 * 10**15] * 9), "mwis").proof == "exact"
    assert solve(graph([1e15, -1e-3]), "mwis", initial=[0, 1]).solution == [0]
    assert solutions(graph([2, 1, 1e19]), "mwis", initial=[2]) == [[0, 1, 2]]


def test_a_self_loop_with_a_penalty_costs_that_much():
    g = graph([5, 2, 9], [(2, 2)], {(0, 0): 1, (1, 1): 3})
    assert (solve(g, "gis").objective, solve(g, "mwis").objective) == (4, 0)


def test_little_time_is_held_back_for_dense_data():
    usual = {"is_graph": False, "removable_edges": 0}
    dense = SimpleNamespace(pins=20_000_000, vertices=5000, edges=20_000, **usual)
    sparse = SimpleNamespace(pins=20_000_000, vertices=5_000_000, edges=10_000_000, **usual)
    assert finishing_seconds(dense) < 0.5 < 1.5 < finishing_seconds(sparse)
