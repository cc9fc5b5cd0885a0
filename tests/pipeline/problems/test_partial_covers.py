import random
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import kernelpipe as kp

AS_SETS = kp.ReadOptions(model="sets")


class Question:
    """Things to choose, each with the elements that it covers, under one problem's name."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.problem = ["set-cover", "mwhs", "hs", "mwds", "ds"][seed % 5]
        n, m = rng.randint(2, 9), rng.randint(1, 14)
        if self.problem.endswith("ds"):
            self.source, m = nx.gnp_random_graph(n, 0.3, seed), n
            self.covers = {v: {v, *self.source[v]} for v in range(n)}
        else:
            self.covers = {
                v: set(rng.sample(range(m), rng.randint(0, min(m, 4)))) for v in range(n)
            }
        amounts = [[1], [0, 1, 2], range(1, 20), [0.1, 0.2, 0.3, 1.5]]
        costs = [1] if self.problem in ("hs", "ds") else rng.choice(amounts)
        self.cost = dict(enumerate(rng.choices(costs, k=n)))
        self.value = dict(enumerate(rng.choices(rng.choice(amounts), k=m)))
        self.include, self.exclude = [], []
        if seed % 3 == 0:
            self.include, self.exclude = ([v] * rng.randint(0, 1) for v in rng.sample(range(n), 2))
        if self.problem.endswith("hs"):
            self.source = {e: [v for v in range(n) if e in self.covers[v]] for e in range(m)}
            self.source[m], self.value[m] = list(range(n)), 0  # so that each vertex is named
            self.covers = {v: own | {m} for v, own in self.covers.items()}
        elif self.problem == "set-cover":
            self.covers[0].add(0)
            self.source = self.covers

    @property
    def arguments(self):
        own = {"value": self.value, "include": self.include, "exclude": self.exclude}
        own |= {} if self.problem in ("hs", "ds") else {"cost": self.cost}
        return own | ({} if self.problem.endswith("ds") else {"read": AS_SETS})

    def covered(self, chosen):
        return set().union(*map(self.covers.get, chosen))

    def sides(self, chosen):
        cost = sum(Fraction(str(self.cost[v])) for v in chosen)
        return cost, sum(Fraction(str(self.value[e])) for e in self.covered(chosen))

    def choices(self):
        free = set(self.covers) - {*self.include, *self.exclude}
        return [[*self.include, *c] for k in range(len(free) + 1) for c in combinations(free, k)]

    def check(self, result):
        cost, value = self.sides(result.solution)
        assert result.status == "optimal"
        assert set(self.include) <= set(result.solution) <= set(self.covers) - set(self.exclude)
        assert (result.cost, result.covered) == (float(cost), float(value))
        assert set(result.uncovered) == set(self.value) - self.covered(result.solution)
        table = result.table
        assert table[:, 0].to_list() == result.solution
        assert result.solution[: len(self.include)] == self.include
        so_far = [float(self.sides(result.solution[: k + 1])[1]) for k in range(len(table))]
        assert table["covered"].to_list() == so_far
        assert table["gain"].cum_sum().to_list() == pytest.approx(so_far)
        return cost, value


def settings(seed):
    return [{}, {"kernel": False}, {"columnar": "on"}, {"preset": "fast", "threads": 1}][seed % 4]


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_budgets_have_the_optimum_of_brute_force(first):
    for seed in range(first, first + 40):
        q = Question(seed)
        sides = list(map(q.sides, q.choices()))
        budgets = sorted({cost for cost, _ in q.rng.choices(sides, k=3)})
        curve = kp.curve(
            q.source, q.problem, budget=map(float, budgets), **q.arguments, **settings(seed)
        )
        for budget, result in zip(budgets, curve, strict=True):
            cost, value = q.check(result)
            assert cost <= budget
            assert value == max(v for c, v in sides if c <= budget), seed
            assert result.objective == result.bound == float(value)


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_fractions_have_the_optimum_of_brute_force(first):
    refused = 0
    for seed in range(first, first + 40):
        q, skips = Question(seed), seed % 2 == 0
        sides = list(map(q.sides, q.choices()))
        most = max(value for _, value in sides)
        total = most if skips else sum(Fraction(str(value)) for value in q.value.values())
        shares = sorted(q.rng.sample(["0", "0.3", "0.5", "0.75", "0.9", "1"], 2))
        own = {"fraction": shares, "skip_uncoverable": skips, **q.arguments, **settings(seed)}
        if Fraction(shares[-1]) * total > most:
            hardest = kp.curve(q.source, q.problem, **own)[-1]
            assert hardest.status == "infeasible" and "% can be covered" in hardest.message
            refused += 1
            continue
        for share, result in zip(shares, kp.curve(q.source, q.problem, **own), strict=True):
            cost, value = q.check(result)
            assert value >= Fraction(share) * total
            assert cost == min(c for c, v in sides if v >= Fraction(share) * total), seed
            assert result.objective == result.bound == float(cost)
    assert 0 < refused < 20


def test_skipping_covers_all_that_can_be():
    left = 0
    for seed in range(60):
        q = Question(seed)
        result = kp.solve(
            q.source, q.problem, skip_uncoverable=True, **q.arguments, **settings(seed)
        )
        able = q.covered(set(q.covers) - set(q.exclude))
        assert q.check(result)[0] == min(q.sides(c)[0] for c in q.choices() if q.covered(c) == able)
        assert q.covered(result.solution) == able
        left += bool(result.uncovered)
    assert left > 10


@pytest.mark.parametrize(
    "rule", ["duplicate_edge", "degree_zero", "duplicate_vertex", "vertex_domination"]
)
@pytest.mark.parametrize("limit", [{"budget": 3}, {"fraction": 0.8, "skip_uncoverable": True}])
def test_each_columnar_rule_keeps_the_optimum_and_its_kernel_lifts(rule, limit):
    fired = 0
    for seed in range(1, 75, 3):
        q = Question(seed)
        own = q.arguments | limit
        kernel = kp.kernelize(q.source, q.problem, rules=[rule], columnar="on", **own)
        fired += kernel.statistics.filter(stage="columnar", rule=rule)["applications"].sum()
        costs, edges, found = (
            kernel.weights(),
            list(zip(kernel.sets(), kernel.values(), strict=True)),
            [],
        )
        for chosen in (
            c for k in range(kernel.vertices + 1) for c in combinations(range(kernel.vertices), k)
        ):
            cost = sum(costs[v] for v in chosen)
            value = sum(worth for edge, worth in edges if set(edge) & set(chosen))
            if "budget" in limit and cost <= kernel.limit + 1e-9:
                found.append((-value, chosen))
            elif "fraction" in limit and value >= kernel.limit - 1e-9:
                found.append((cost, chosen))
        best, chosen = min(found)
        lifted = float(q.sides(kernel.lift(chosen))["budget" in limit])
        assert lifted == kp.solve(q.source, q.problem, kernel=False, **own).objective
        assert lifted == pytest.approx(abs(best) + kernel.offset)
    assert fired >= 3


@pytest.mark.parametrize("rule", ["unit_edge", "edge_domination", "degree_two", "degree_one"])
def test_rules_for_whole_covers_are_refused(rule):
    assert kp.solve([[1, 2], [2, 3, 4]], "set-cover", rules=[rule]).objective == 2
    for limit in {"budget": 1}, {"fraction": 0.5}:
        with pytest.raises(kp.UsageError, match="unknown"):
            kp.solve([[1, 2], [2, 3, 4]], "set-cover", rules=[rule], **limit)


@pytest.fixture(scope="module")
def larger():
    rng = random.Random(1)
    sets = [rng.sample(range(400), rng.randint(5, 60)) for _ in range(300)]
    return sets + sets[:40], {e: rng.randint(1, 9) for e in range(400)}


@pytest.mark.parametrize("limit", [{"budget": 3}, {"fraction": 0.3}])
def test_every_solver_and_memory_limit_agrees_with_the_proof(larger, limit, tmp_path):
    sets, value = larger
    best, sign = kp.solve(sets, "set-cover", value=value, **limit), 1 if "budget" in limit else -1
    assert best.status == "optimal"
    others = [{"solver": name} for name in ("greedy", "local", "highs", "scip", "cpsat")]
    others += [{"memory_limit": size, "lake": tmp_path} for size in ("3kB", "60kB", "200kB")]
    for own in others:
        result = kp.solve(sets, "set-cover", value=value, time_limit=0.7, **limit, **own)
        assert sign * result.objective <= sign * best.objective <= sign * result.bound
        assert abs(result.objective - best.objective) <= 0.35 * best.objective
        again = kp.solve(sets, "set-cover", value=value, time_limit=0, initial=best, **limit, **own)
        assert again.objective == best.objective


def test_a_curve_has_one_kernel_and_never_falls(larger):
    sets, value = larger
    curve = kp.curve(sets, value=value, budget=[20, 5, 10, 11], time_limit=1)
    assert curve.table["budget"].to_list() == [5, 10, 11, 20]
    assert curve.table["covered_value"].is_sorted()
    assert [result.statistics["seconds"].sum() > 0 for result in curve] == [True, *[False] * 3]
    assert [result.kernel.limit for result in curve] == [5, 10, 11, 20]
    assert curve.plot().to_dict()["layer"]


def test_the_whole_fraction_has_the_methods_of_a_cover():
    graph = nx.grid_2d_graph(9, 9)
    result = kp.solve(graph, "ds", fraction=1)
    assert (result.status, result.objective) == ("optimal", kp.solve(graph, "ds").objective)
    assert "swaps" not in result.methods["method"]


def test_a_graph_gives_values_by_an_attribute():
    graph = nx.star_graph(4)
    graph.add_nodes_from([(5, {"people": 9}), (0, {"people": 2})])
    with pytest.raises(kp.InputError, match="no number for 4 of the 6 vertices, such as '1'"):
        kp.solve(graph, "ds", budget=1, value="people")
    result = kp.solve(graph, "ds", budget=1, value="people", missing=0)
    assert (result.solution, result.objective, result.uncovered) == ([5], 9, [0, 1, 2, 3, 4])
    with pytest.raises(kp.InputError, match="no column or attribute of what is covered"):
        kp.solve(graph, "ds", budget=1, value="folk")


def test_numbers_that_must_be_rounded():
    sets = [[0], [1], [2], [3]]
    thirds = kp.solve(
        sets, budget=1, cost=[1 / 3] * 3 + [1e30], value=dict(enumerate([1, 1, 1, 9]))
    )
    assert (sorted(thirds.solution), thirds.status) == ([0, 1, 2], "optimal")
    value = dict(enumerate(np.random.default_rng(0).random(4) * np.pi))
    result = kp.solve(sets, budget=2, value=value)
    assert result.objective == pytest.approx(sum(sorted(value.values())[2:]))
    assert (result.proof, result.bound >= result.objective) == ("up to rounding", True)
    assert len(kp.solve(sets, "set-cover", fraction=1, value=value).solution) == 4
    assert len(kp.solve(sets, budget=1e300).solution) == 4
    assert kp.solve([[e] for e in range(100)], "set-cover", fraction=0.07).objective == 7


def test_all_optima_of_a_partial_cover():
    sets = {"a": [1, 2], "b": [2, 3], "c": [4]}
    assert sorted(kp.solutions(sets, budget=1)) == [["a"], ["b"]]
    found = kp.solutions(sets, "set-cover", fraction=0.75)
    assert (sorted(found), found.complete) == ([["a", "b"], ["a", "c"], ["b", "c"]], True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": 2, "cost": {"a": -1, "b": 1}}, "a has the cost -1"),
        ({"budget": 2, "value": {1: 1, 2: -0.5, 3: 1}}, "2 has the value -0.5"),
        ({"budget": -1}, "from zero up"),
        ({"budget": float("nan")}, "from zero up"),
        ({"budget": "many"}, "takes a number"),
        ({"budget": []}, "takes a number"),
        ({"budget": "1,000"}, "without separators"),
        ({"budget": [1, 2]}, "call kernelpipe.curve"),
        ({"budget": 1, "fraction": 0.5}, "not both"),
        ({"budget": 1, "problem": "tvd"}, "goes with set-cover.*not with tvd"),
        ({"budget": 1, "solver": "maxsat"}, "unknown max-coverage solver"),
        ({"budget": 1, "initial": ["a", "b"]}, "not valid: those that are chosen are 2"),
        ({"problem": "max-coverage"}, "needs a budget="),
        ({"problem": "max-coverage", "fraction": 0.5}, "use problem='set-cover'"),
        ({"fraction": 0.5}, "say which with problem="),
        ({"problem": "set-cover", "fraction": 95}, "such as 0.95, not 95"),
        ({"problem": "set-cover", "value": {1: 2}}, "goes with budget=… or fraction=…"),
    ],
)
def test_what_cannot_be_asked(arguments, message):
    with pytest.raises(kp.KernelpipeError, match=message):
        kp.solve({"a": [1, 2], "b": [2, 3]}, **arguments)
