"""Seeded instances of some size with further constraints, beside CP-SAT on a plain model."""

import math
import random
from fractions import Fraction

import pytest
from ortools.sat.python import cp_model

import kernelpipe as kp
from tests.constrained import Question, exact
from tests.plain_model import MINIMISED, as_file, program
from tests.small_problems import PROBLEMS
from tests.test_differential import instance

_NAMES = "mis", "vc", "hs", "ds", "mwis", "mwvc", "mwhs", "mwds", "set-cover", "set-packing"


def compare_with_structure(seed, name, path):
    """Returns whether the rules of the plain problem have fired."""
    r = random.Random(seed)
    n, edges, weight, _ = instance(PROBLEMS[name], r, 120)
    weight = [r.randint(1, 9) for _ in weight] if PROBLEMS[name].weighted else weight
    plain, things = program(name, n, edges, weight, {}), range(len(weight))
    conflicts = [r.sample(things, r.choice([2, 2, 3])) for _ in range(r.randint(1, 4))]
    group, capacity = r.sample(things, r.choice([1, 6])), r.randint(1, 4)
    plain.rows += [(own, 0, 1) for own in conflicts] + [(group, 0, capacity)]
    ours = kp.solve(
        path,
        name,
        format=as_file(path, name, n, edges, weight, {}),
        conflicts=[[v + 1 for v in own] for own in conflicts],
        uses={v + 1: "some" for v in group},
        capacity=capacity,
        time_limit=1,
    )
    theirs, bound = plain.solve(1)
    if ours.status == "infeasible":
        assert theirs is None
        return False
    sign, chosen = -1 if name in MINIMISED else 1, {v - 1 for v in ours.solution}
    assert plain.is_valid(chosen) and plain.value(chosen) == sign * ours.objective <= bound
    assert theirs is None or plain.value(theirs) <= sign * ours.bound
    return ours.statistics.filter(rule="plain_edges")["applications"].sum() > 0


@pytest.mark.parametrize("name", _NAMES)
def test_rules_work_beside_conflicts_and_groups(name, tmp_path):
    assert sum(compare_with_structure(seed, name, tmp_path / "g.txt") for seed in range(6)) >= 2


def _drawn(r):
    kind, has_amounts = r.choice(["set-cover", "set-packing"]), r.random() < 0.6
    things, pool = [f"t{i}" for i in range(r.randint(15, 40))], [f"e{i}" for i in range(10)]
    amounts = r.choice([range(1, 4), range(10, 99)]) if has_amounts else [1]
    adds = {t: {e: r.choice(amounts) for e in r.sample(pool, r.randint(2, 4))} for t in things}
    q, prices = Question(kind, adds, has_amounts), {t: r.randint(5, 30) for t in things}
    q.repeat = r.choice([None, 3, 9, 300])
    sizes = {e: max(amounts) * r.randint(1, 9 if q.repeat else 2) for e in q.elements}
    q.conflicts = [r.sample(things, 2) for _ in range(r.choice([0, 4]))]
    if kind == "set-packing":
        q.value, q.capacity = prices, sizes
    else:
        q.cost, q.times = prices, sizes
        q.asked = r.choice([{}, {}, {"budget": r.randint(40, 150)}, {"fraction": 0.7}])
    if r.random() < 0.3:
        q.asked["at_most"] = r.randint(6, 30)
    return q


def _by_cpsat(q):
    model, is_soft = cp_model.CpModel(), bool(q.asked.keys() & {"budget", "fraction"})
    x = {t: model.new_int_var(0, q.most(t), t) for t in q.adds}
    met = {e: model.new_int_var(int(not is_soft), 1, e) for e in q.elements}
    for e, flag in met.items():
        low, high = q.demand(e)
        gets = sum(own.get(e, 0) * x[t] for t, own in q.adds.items())
        model.add(gets >= int(low) * flag)
        model.add(gets <= int(min(high, 10**9)))
    for one, other in q.conflicts:
        model.add(x[one] == 0).only_enforce_if(first := model.new_bool_var(""))
        model.add(x[other] == 0).only_enforce_if(~first)
    total = sum(price * x[t] for t, price in (q.cost or q.value).items())
    model.add(sum(x.values()) <= q.asked.get("at_most", 10**9))
    model.add(total <= q.asked.get("budget", 10**9))
    model.add(sum(met.values()) >= math.ceil(exact(q.asked.get("fraction", 0)) * len(met)))
    model.maximize(sum(met.values()) if "budget" in q.asked else total if q.maximises else -total)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = 1, 1
    solver.parameters.linearization_level, solver.parameters.catch_sigint_signal = 2, False
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return q.worth({t: solver.value(own) for t, own in x.items() if solver.value(own)})


def compare_with_amounts(seed, solver, folder):
    """Returns whether both have the same value, and ours is proven."""
    q = _drawn(r := random.Random(seed))
    ours = kp.solve(**q.as_arguments(folder, r), solver=solver, time_limit=2)
    if (theirs := _by_cpsat(q)) is not None:
        assert ours.status != "infeasible"
        assert (Fraction(ours.bound) - theirs) * (1 if q.maximises else -1) >= 0
    if ours.objective is not None:
        assert q.worth(ours.counts) == ours.objective
    return ours.proof == "exact" and ours.objective == theirs


@pytest.mark.parametrize(
    ("solver", "seeds"), [("auto", 40), ("highs", 6), ("scip", 6), ("cpsat", 6)]
)
def test_amounts_and_repeats(solver, seeds, tmp_path):
    assert sum(compare_with_amounts(seed, solver, tmp_path) for seed in range(seeds)) >= seeds / 2


def test_scip_proves_no_false_bound_on_large_amounts(corpus):
    folder = corpus / "applied" / "tables"
    roles = {
        "choose": "pu",
        "cover": "species",
        "amount": "amount",
        "times": folder / "targets.csv",
    }
    assert kp.solve(folder / "puvspr.dat", **roles, solver="scip", time_limit=3).bound <= 451
