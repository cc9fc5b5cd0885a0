import random
from itertools import combinations

import networkx as nx
import pytest

import kernelpipe as kp

PROBLEMS = "set-partition", "set-cover", "set-packing", "hs", "mwhs", "mis", "mwis", "ds", "mwds"
MAXIMA, UNWEIGHTED = ("set-packing", "mis", "mwis"), ("hs", "mis", "ds")


class Question:
    def __init__(self, seed):
        rng, self.problem = random.Random(seed), PROBLEMS[seed % len(PROBLEMS)]
        n, m, most = rng.randint(2, 9), rng.randint(1, 5), self.problem in MAXIMA
        self.arguments = {"read": kp.ReadOptions(model="sets")}
        if self.problem.endswith("ds"):
            self.source, m, self.arguments = nx.gnp_random_graph(n, 0.5, seed), n, {}
            self.meets = {v: {v, *self.source[v]} for v in range(n)}
        else:
            self.meets = {v: set(rng.sample(range(m), rng.randint(1, min(m, 3)))) for v in range(n)}
            holders = {e: [v for v in range(n) if e in self.meets[v]] for e in range(m)}
            holders = {e: own for e, own in holders.items() if own}
            self.source = self.meets if self.problem.startswith("set") else holders
        self.elements = sorted(set().union(*self.meets.values()))
        weights = (
            [1]
            if self.problem in UNWEIGHTED
            else rng.choice([[2], [-1, 0, 1, 2], [0.5, 1.25, 3, 7]])
        )
        self.weight = dict(enumerate(rng.choices(weights, k=n)))
        if self.problem not in UNWEIGHTED:
            self.arguments["value" if most else "cost"] = self.weight
        own = rng.choice([1, 2, {e: rng.choice([0, 1, 1, 2]) for e in self.elements}])
        self.arguments["capacity" if most else "times"] = own
        own = own if isinstance(own, dict) else dict.fromkeys(self.elements, own)
        self.ranges = {
            e: (0, k) if most else (k, k if self.problem == "set-partition" else n)
            for e, k in own.items()
        }
        if seed % 7 == 0 and self.problem != "set-partition":
            self.arguments["times" if most else "capacity"] = other = 1 if most else 2
            self.ranges = {
                e: (other, k) if most else (j, other) for e, (j, k) in self.ranges.items()
            }
        self.include, self.exclude = ([v] * (rng.random() < 0.2) for v in rng.sample(range(n), 2))
        self.arguments |= {"include": self.include, "exclude": self.exclude}
        self.sign = 1 if most else -1

    def solutions(self, elements=None):
        free = sorted(set(self.meets) - {*self.include, *self.exclude})
        choices = ([*self.include, *c] for k in range(len(free) + 1) for c in combinations(free, k))
        ranges = {e: self.ranges[e] for e in elements or self.elements}
        return {
            frozenset(chosen): sum(map(self.weight.get, chosen))
            for chosen in choices
            if all(
                low <= sum(e in self.meets[v] for v in chosen) <= high
                for e, (low, high) in ranges.items()
            )
        }


@pytest.mark.parametrize("first", range(0, 270, 90))
def test_every_problem_has_the_optimum_of_brute_force_or_its_conflict(first, tmp_path):
    infeasible = 0
    for seed in range(first, first + 90):
        q = Question(seed)
        settings = [{}, {"kernel": False}, {"columnar": "on"}, {"lake": tmp_path, "preset": "fast"}]
        result, found = (
            kp.solve(q.source, q.problem, **q.arguments, **settings[seed % 4]),
            q.solutions(),
        )
        if found:
            best = q.sign * max(q.sign * value for value in found.values())
            assert (result.status, result.objective, result.bound) == ("optimal", best, best), seed
            assert found[frozenset(result.solution)] == best
        else:
            assert (result.status, result.proof, result.objective, result.solution) == (
                "infeasible",
                "exact",
                None,
                [],
            )
            assert result.conflict
            assert not q.solutions(result.conflict), seed
            infeasible += 1
    assert 8 < infeasible < 45


@pytest.mark.parametrize("rules", [["duplicate_edge"], ["duplicate_vertex"], None])
def test_kernels_of_the_columnar_rules_keep_the_optimum_and_lift(rules):
    fired = 0
    for seed in range(60):
        q = Question(seed)
        kernel = kp.kernelize(q.source, q.problem, rules=rules, columnar="on", **q.arguments)
        fired += kernel.statistics.filter(stage="columnar")["applications"].sum()
        rows, weights = list(zip(kernel.sets(), kernel.ranges(), strict=True)), kernel.weights()
        choices = (
            c for k in range(kernel.vertices + 1) for c in combinations(range(kernel.vertices), k)
        )
        values = {
            chosen: q.sign * (kernel.offset + sum(weights[v] for v in chosen))
            for chosen in choices
            if all(
                low <= len({*edge} & {*chosen}) <= (99 if high is None else high)
                for edge, (low, high) in rows
            )
        }
        found = q.solutions()
        assert bool(values) == bool(found), seed
        if found:
            chosen = max(values, key=values.get)
            assert values[chosen] == max(q.sign * value for value in found.values()), seed
            assert q.sign * found[frozenset(kernel.lift(chosen))] == values[chosen]
    assert fired >= 10


def test_all_optima_and_a_start():
    for seed in range(0, 40, 3):
        q = Question(seed)
        found, every = q.solutions(), kp.solutions(q.source, q.problem, count=600, **q.arguments)
        best = {chosen for chosen, value in found.items() if value == every.result.objective}
        assert (set(map(frozenset, every)), every.complete) == (best, True), seed
        for chosen in list(found)[:1]:
            started = kp.solve(q.source, q.problem, initial=chosen, time_limit=0, **q.arguments)
            assert q.sign * started.objective >= q.sign * found[chosen]


def test_ranges_of_one_take_the_routes_of_covers_and_packings():
    graph = nx.gnp_random_graph(40, 0.1, 1)
    for problem, own in ("ds", {"times": 1}), ("mis", {"capacity": 1}):
        plain, ranged = kp.solve(graph, problem), kp.solve(graph, problem, **own)
        assert (ranged.objective, ranged.kernel.vertices) == (
            plain.objective,
            plain.kernel.vertices,
        )
        assert "ranges" not in set(ranged.statistics["stage"])


def test_a_search_without_time_ends_as_unknown():
    sets = {name: list(name) for name in ("ab", "bc", "cd", "abc")}
    result = kp.solve(sets, "set-partition", time_limit=0)
    assert (result.status, result.objective, result.solution, result.conflict) == (
        "unknown",
        None,
        [],
        None,
    )
    assert result.bound <= 2 == kp.solve(sets, "set-partition").objective
    assert result.trace["objective"].to_list() == [None]
    assert "unknown" in str(result) + result._repr_html_()
    with pytest.raises(kp.UsageError, match="there is no solution"):
        _ = result.table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "set-cover", "times": 1.5}, "whole number"),
        ({"problem": "set-cover", "times": -1}, "whole number"),
        ({"problem": "set-cover", "times": {1: 1, 2: 0.5, 3: 1}}, "is 0.5 for 2"),
        ({"times": 2}, "say which with problem="),
        ({"problem": "clique", "times": 2}, "not with clique"),
        ({"problem": "set-cover", "times": 2, "rules": ["unit_edge"]}, "unknown set-cover rule"),
        ({"problem": "set-partition", "solver": "maxsat"}, "unknown set-partition solver"),
        (
            {"problem": "set-partition", "initial": ["a", "b"]},
            "2 is met by 2 of the chosen, and wants exactly 1",
        ),
        ({"problem": "minimize"}, "is no MPS, LP, OPB or WCNF model"),
    ],
)
def test_what_cannot_be_asked(arguments, message):
    with pytest.raises(kp.KernelpipeError, match=message):
        kp.solve({"a": [1, 2], "b": [2, 3]}, **arguments)
