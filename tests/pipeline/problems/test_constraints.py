"""Every mix of constraints, beside brute force."""

import math
import random
import re
from itertools import count, islice

import pytest

import kernelpipe as kp
from tests import small_problems
from tests.constrained import drawn

WAYS = [*[{}] * 3, {"kernel": False}, {"preset": "fast"}, {"preset": "max"}, {"threads": 1}]


def questions(folder, wanted=lambda q: True, first=0):
    for seed in count(first):
        if wanted(q := drawn(r := random.Random(seed))):
            yield q, q.as_arguments(folder, r), r


def assert_right(q, result):
    if (best := q.optimum()) is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert q.worth(result.counts) == best
    assert result.objective == pytest.approx(float(best), rel=1e-12)


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_any_mix_has_the_optimum(first, tmp_path):
    for q, given, r in islice(questions(tmp_path, first=first), 100):
        assert_right(q, kp.solve(**given, **r.choice(WAYS)))


@pytest.mark.parametrize("solver", ["highs", "scip", "cpsat"])
def test_the_general_solvers_take_any_mix(solver, tmp_path):
    for q, given, _ in islice(questions(tmp_path, first=1000), 25):
        assert_right(q, kp.solve(**given, solver=solver, kernel=False))


@pytest.mark.parametrize("solver", ["greedy", "local"])
def test_what_a_heuristic_finds_is_valid(solver, tmp_path):
    found = 0
    for q, given, _ in islice(questions(tmp_path, lambda q: q.solutions(), 1100), 25):
        result = kp.solve(**given, solver=solver, kernel=False, time_limit=0.1)
        if result.status != "unknown":
            assert result.objective == pytest.approx(float(q.worth(result.counts)))
            found += 1
    assert found >= 15


def test_the_check_takes_a_start_just_if_it_is_valid(tmp_path):
    outcomes = set()
    for q, given, r in islice(questions(tmp_path, lambda q: q.solutions(), 1200), 80):
        counts = r.choice(r.choice([list(q.choices()), [own for _, own in q.solutions()]]))
        start = counts if q.repeat is not None else list(counts)
        if q.worth(counts) is None:
            with pytest.raises(kp.InvalidSolutionError):
                kp.solve(**given, initial=start)
        else:
            assert_right(q, kp.solve(**given, initial=start))
        outcomes.add(q.worth(counts) is None)
    assert outcomes == {True, False}


def test_all_optima_are_listed(tmp_path):
    def is_wanted(q):
        return q.repeat != "any" and 0 < len(q.solutions()) < 30

    for q, given, _ in islice(questions(tmp_path, is_wanted, 1400), 25):
        found, best = kp.solutions(**given, count=40), q.optimum()
        counts = [own if q.repeat is not None else dict.fromkeys(own, 1) for own in found]
        optima = [own for value, own in q.solutions() if value == best]
        assert found.complete
        assert len(counts) == len(optima) and all(own in counts for own in optima)


def _as_in_the_test(name):
    if name.startswith("conflict "):
        return frozenset(name.removeprefix("conflict ").split(", "))
    return re.sub(r"^(district|group) |=.*", "", name)


def test_an_infeasible_question_names_constraints_that_are_enough_and_all_needed(tmp_path):
    def is_wanted(q):
        is_plain = q.asked.keys() <= {"at_most", "at_least"} and q.repeat != "any"
        return is_plain and not q.solutions()

    further = 0
    for q, given, _ in islice(questions(tmp_path, is_wanted, 1600), 60):
        named = set(map(_as_in_the_test, kp.solve(**given).conflict))
        if named == {"at_most"} or named == {"at_least"}:  # its message says how many there can be
            continue
        faults = [(q.broken(own) | q.missed(own)) & named for own in q.choices()]
        assert all(faults), (q, named)
        further += not named <= set(q.elements)
        each_alone = all(all(name in own for own in faults) for name in named)
        assert each_alone or all({name} in faults for name in named), (q, named)
    assert further > 10


@pytest.mark.parametrize("name", small_problems.PROBLEMS)
def test_every_problem_takes_counts_groups_and_conflicts(name):
    problem, infeasible = small_problems.PROBLEMS[name], 0
    for seed in range(24):
        r, (source, given, values) = random.Random(seed), small_problems.instance(name, seed)
        low, high = r.choice([0, 0, 2, 4]), r.choice([math.inf, math.inf, 1, 3, 5])
        given |= {"at_least": low or None, "at_most": None if high == math.inf else high}
        limits = [(set(r.sample(range(8), 2)), 1) for _ in range(r.choice([0, 0, 2]))]
        if limits:
            given["conflicts"] = [own for own, _ in limits]
        if seed % 3 == 0:
            given |= {"uses": {v: "ab"[v % 2] for v in range(8)}, "capacity": 2}
            limits += [(set(range(first, 8, 2)), 2) for first in (0, 1)]
        values = {
            chosen: value
            for chosen, value in values.items()
            if low <= len(chosen) <= high and all(len(chosen & own) <= k for own, k in limits)
        }
        result = kp.solve(source, **given, kernel=seed % 4 > 0)
        if values:
            best = (max if problem.maximises else min)(values.values())
            assert (result.status, result.objective) == ("optimal", best), seed
            assert values[frozenset(result.solution)] == best
        else:
            assert result.status == "infeasible", seed
            infeasible += 1
    assert 0 < infeasible < 22


@pytest.mark.parametrize("name", ["mis", "mwis", "clique", "mwclique", "gis", "weak-is"])
def test_a_budget_caps_the_cost_of_a_packing(name):
    for seed in range(10):
        source, given, values = small_problems.instance(name, seed)
        cost = {v: 1 + (v + seed) % 4 for v in range(8)}
        best = max(value for own, value in values.items() if sum(map(cost.get, own)) <= 4)
        result = kp.solve(source, **given, cost=cost, budget=4)
        assert (result.status, result.objective) == ("optimal", best)
