"""Seeded instances with structure, through every problem, preset and solver, beside CP-SAT.

`pytest tests/test_differential.py --differential-seconds 600 -s` goes on with further seeds.
"""

import math
import random
import time
from collections import Counter
from fractions import Fraction
from itertools import count, product

import networkx as nx
import pytest
from ortools.sat.python import cp_model

from kernelpipe import ReadOptions, UsageError, solve
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.solvers import solvers_for
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.search.method import Kind
from tests import questions
from tests.plain_model import MINIMISED, as_file, program
from tests.small_problems import PROBLEMS

SETTINGS = [(name, solver) for name, p in PROBLEMS.items() for solver in solvers_for(p.traits)]
PRESETS = "fast", "strong", "max", None  # None: no kernel
MEMORIES = None, None, "20MB", "2MB"
SECONDS = 0.4

GRAPHS = [
    lambda n, seed: nx.random_geometric_graph(n, (2 / n) ** 0.5, seed=seed),
    lambda n, seed: nx.powerlaw_cluster_graph(n, 2 + seed % 2, 0.5, seed),
    lambda n, seed: nx.relaxed_caveman_graph(n // 5, 5, 0.3, seed),
    lambda n, seed: nx.watts_strogatz_graph(n, 4, 0.2, seed),
    lambda n, seed: nx.triangular_lattice_graph(5, n // 3),
    lambda n, seed: nx.random_regular_graph(3 + seed % 2, n - n % 2, seed),
    lambda n, seed: nx.gnp_random_graph(30 + n // 20, 0.3, seed),
]
WEIGHTS = [
    lambda r, size: r.randint(1, 200),
    lambda r, size: r.randint(-50, 100),
    *(lambda r, size, draw=draw: draw(r) for draw in questions.WEIGHTS.values()),
    lambda r, size: float(f"{r.randint(1, 3)}.00000000000{r.randint(0, 2)}"),
    lambda r, size: r.randint(1, 3) * 10**12 + r.randint(0, 2),
    lambda r, size: float(f"{r.randint(-2, 9)}e{size}"),
    lambda r, size: r.uniform(-0.2, 1) * 10.0**size,
    lambda r, size: r.choice([1, 1, 1, -1]) * 10 ** r.uniform(-20, 18),
    lambda r, size: r.choice([0.1, 0.4, 0.3, 0.7, 1e-20, -1e18]),
]


def instance(problem, r, most=400):
    n = int(30 * (most / 30) ** r.random())
    graph = nx.convert_node_labels_to_integers(r.choice(GRAPHS)(n, r.getrandbits(30)))
    n, edges = len(graph), {tuple(sorted(e)) for e in graph.edges if e[0] != e[1]}
    if not problem.needs_graph and r.random() < 0.7:
        stars = {tuple(sorted({v, *graph[v]})[: r.randint(2, 8)]) for v in graph if graph[v]}
        edges = {e for e in sorted(edges) if r.random() < 0.2} | {e for e in stars if len(e) > 1}
    if problem.name == "set-cover":
        edges |= {(v,) for v in set(range(n)).difference(*edges)}
    edges, weight, penalty = sorted(edges), [1] * n, {}
    if problem.weighted:
        draw, size = r.choice(WEIGHTS), r.randint(-20, 17)
        weight = [draw(r, size) for _ in range(len(edges) if problem.on_sets else n)]
        if problem.penalties:
            factors = r.choice([[1], [1], [1, 1, -1], [1, 1e15]])
            penalty = {e: draw(r, size) * r.choice(factors) for e in edges if r.random() < 0.5}
    return n, edges, weight, penalty


def compare(seed, name, solver, preset, path, seconds=SECONDS):
    """Returns the kind of proof, and whether the plain model has one too."""
    r = random.Random(seed)
    n, edges, weight, penalty = instance(PROBLEMS[name], r)
    options = {"preset": preset} if preset else {"kernel": False}
    options |= {"columnar": r.choice(["auto", "on"]), "threads": r.choice([1, 2]), "seed": seed}
    read = ReadOptions(as_file(path, name, n, edges, weight, penalty))
    forced = r.sample(range(len(weight)), 2 * (r.random() < 0.2))
    include, exclude = forced[:1], forced[1:]
    plain = program(name, n, edges, weight, penalty).forcing(include, exclude)
    options |= {"include": [v + 1 for v in include], "exclude": [v + 1 for v in exclude]}
    options |= {"memory_limit": r.choice(MEMORIES), "gap": r.choice([0, 0, 0, 0.02, 0.3])}
    theirs, their_bound = plain.solve(SECONDS)
    if initial := theirs and r.random() < 0.3:
        options["initial"] = [v + 1 for v in theirs]
    ours = solve(path, name, read=read, solver=solver, time_limit=seconds, **options)
    if ours.status == "infeasible":
        assert plain.solve(60) == (None, -math.inf)
        return "exact", True

    sign, chosen = -1 if name in MINIMISED else 1, {v - 1 for v in ours.solution}
    value, bound = plain.value(chosen), sign * Fraction(ours.bound)
    terms = [*(weight[v] for v in chosen), *(p for e, p in penalty.items() if set(e) <= chosen)]
    ulps = Fraction(sum(map(abs, terms))) / 2**51  # a decimal is not quite its double
    assert len(chosen) == len(ours.solution) and plain.is_valid(chosen)
    assert abs(sign * Fraction(ours.objective) - value) <= ulps
    assert value <= their_bound and value <= bound + ulps
    assert (ours.status == "optimal") == (ours.proof == "exact")
    if ours.proof == "exact":
        assert (ours.bound, ours.gap) == (ours.objective, 0)
    elif ours.proof and value:
        assert 0 <= ours.gap < 1e-6
    assert not initial or value >= plain.value(theirs) - ulps
    if ours.gap and ours.gap <= options["gap"]:
        return "within the gap", False
    if theirs is None:
        return ours.proof, False
    assert plain.value(theirs) <= bound + ulps
    return ours.proof, their_bound - plain.value(theirs) <= abs(their_bound) / 10**9


def attempt(seed, name, solver, preset, path, seconds=SECONDS):
    try:
        return compare(seed, name, solver, preset, path, seconds)
    except Exception as error:
        if isinstance(error, UsageError) and "this kernel is none such" in str(error):
            return compare(seed, name, "auto", preset, path, seconds)
        error.add_note(f"seed {seed}: {name}, {solver}, {preset}")
        raise


@pytest.mark.parametrize("seed", range(len(SETTINGS)), ids=list(map(" ".join, SETTINGS)))
def test_each_problem_and_solver_agrees_with_a_plain_model(seed, tmp_path):
    proof, _ = attempt(seed, *SETTINGS[seed], PRESETS[seed % 4], tmp_path / "instance")
    assert proof in (None, "exact", "up to rounding", "within the gap")


@pytest.mark.parametrize("first", [1000, 2000])
def test_auto_proves_what_the_plain_model_does(first, tmp_path):
    """With a longer limit than that has, as the machine may be busy."""
    seen = Counter(
        attempt(seed, name, "auto", "strong", tmp_path / "instance", 5 * SECONDS)
        for seed, name in enumerate([*PROBLEMS] * 2, first)
    )
    assert seen[None, True] <= 2 and seen["exact", True] >= seen.total() / 4, seen


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_programs_of_mixed_rows_agree_with_a_plain_model(first, tmp_path):
    """Every third has a row that its planted solution violates."""
    seen, named = Counter(), ["auto"] * 4 + ["highs", "scip", "cpsat"]
    for seed in range(first, first + 20):
        r, model, n = random.Random(seed), cp_model.CpModel(), 30 + seed
        x, gain = [model.new_bool_var("") for _ in range(n)], [r.randint(-9, 30) for _ in range(n)]
        planted = {v for v in range(n) if r.random() < 0.3}
        lines = [("Minimize", "Maximize")[seed % 2], *(f" {g:+} x{v}" for v, g in enumerate(gain))]
        lines.append("Subject To")
        rows = [r.sample(range(n), r.randint(2, 8)) for _ in range(n // 2)]
        for number, row in enumerate(rows):
            k, kind = len(planted.intersection(row)), r.choice(["<=", ">=", "="])
            k += 2 * (seed % 3 == number // 6 == 0)
            model.add_linear_constraint(
                sum(x[v] for v in row), k * (kind != "<="), 99 if kind == ">=" else k
            )
            lines.append(f" {' + '.join(f'x{v}' for v in row)} {kind} {k}")
        lines += ["Binary", *(f" x{v}" for v in range(n)), "End", ""]
        (path := tmp_path / "m.lp").write_text("\n".join(lines))
        (model.minimize, model.maximize)[seed % 2](sum(g * v for g, v in zip(gain, x, strict=True)))
        (plain := cp_model.CpSolver()).parameters.num_workers = 1
        theirs = plain.status_name(plain.solve(model)).lower()
        options = {"preset": PRESETS[seed % 4]} if PRESETS[seed % 4] else {"kernel": False}
        ours = solve(
            path,
            solver=named[seed % 7],
            columnar=r.choice(["auto", "on"]),
            time_limit=20,
            **options,
        )
        best = None if theirs == "infeasible" else round(plain.objective_value)
        assert (ours.status, ours.objective) == (theirs, best), seed
        seen[theirs] += 1
    assert seen["optimal"] > 10 and seen["infeasible"], seen


@pytest.mark.parametrize("prover", sorted({m.name for m in METHODS if m.kind is Kind.PROOF}))
def test_each_prover_alone_agrees_with_brute_force(prover, tmp_path, monkeypatch):
    """Walks would find the optimum first, and so hide a bound that cuts too deep."""
    given = []

    def alone(search, name, warned, part):
        table = {method.name: method for method in METHODS if method.takes(part.model)}
        own = [table[prover]] if prover in table else []
        for method in own:
            own += [table[name] for name in method.needs if table.get(name, method) not in own]
        given.extend(own[:1])
        return own

    monkeypatch.setattr(solvers, "_methods", alone)
    monkeypatch.setattr(solvers, "close_tiny", lambda *_: None)
    proofs = 0
    for seed, (kind, weights) in enumerate(product(questions.KINDS, questions.WEIGHTS)):
        asked, before = questions.question(kind, weights, seed, 12, tmp_path), len(given)
        ours = solve(**asked.arguments, kernel=False, threads=1, time_limit=SECONDS)
        if len(given) == before:
            continue
        proofs += ours.proof is not None
        if (best := asked.optimum()) is None:
            assert ours.status in ("infeasible", "unknown"), (kind, weights)
            continue
        ulps = abs(best) / 2**50
        assert asked.sign * (Fraction(ours.bound) - best) >= -ulps, (kind, weights)
        if ours.proof:
            most = ulps if ours.proof == "exact" else abs(best) / 10**6
            assert abs(Fraction(ours.objective) - best) <= most, (kind, weights)
    assert given and (proofs or prover == "formula")


def test_further_seeds(request, tmp_path):
    if not (seconds := request.config.getoption("--differential-seconds")):
        pytest.skip("needs --differential-seconds")
    # The weighted problems have the most that can go wrong.
    settings = SETTINGS + [pair for pair in SETTINGS if PROBLEMS[pair[0]].weighted]
    grid, end, seen = list(product(settings, PRESETS)), time.monotonic() + seconds, Counter()
    random.Random(0).shuffle(grid)
    for seed in count(len(SETTINGS)):
        setting, preset = grid[seed % len(grid)]
        seen[attempt(seed, *setting, preset, tmp_path / "instance")] += 1
        if time.monotonic() > end:
            break
    print(f"\n{seen.total()} instances, {len(grid)} settings; (our proof, theirs): {dict(seen)}")
    assert seen["exact", True]
