import shutil
from pathlib import Path

import pytest

from kernelpipe.pipeline.problems.catalogue import PROBLEMS
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sql.views import VIEWS


@pytest.fixture
def add(pipe):
    """Stores made-up runs, so that every figure is known."""
    store, ids = Store(Path("lake"), durable=False), iter(range(1000))

    def run(instance, solver, objective, bound, seconds, problem="mis", preset="strong", **more):
        row = {"instance": instance, "solver": solver, "objective": objective, "bound": bound}
        row |= {"run_id": f"{next(ids):016x}-1", "total_seconds": seconds, "problem": problem}
        row |= {"status": "optimal" if objective == bound else "feasible", "preset": preset}
        row |= {"instance_id": instance}
        row |= {"command": "solve", "interrupted": False, "options": Options().as_json()}
        with store.workspace() as scratch:
            (scratch / "run").mkdir()
            trace = [{"objective": objective, "bound": bound}]
            store.add_run(scratch / "run", row | more, trace=trace)

    return run


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_best_known_follows_each_problems_sense(pipe, add, problem):
    sign = 1 if problem.maximises else -1
    add("g", "local", 10, 10 + 5 * sign, 1, problem.name)
    add("g", "cpsat", 10 - sign, 10, 1, problem.name)
    assert pipe.sql("SELECT objective, bound, proven FROM best_known") == [
        {"objective": 10, "bound": 10, "proven": True}
    ]
    assert pipe.sql("SELECT DISTINCT sense FROM finished_runs") == [{"sense": sign}]


@pytest.mark.parametrize(("problem", "sign"), [("gis", 1), ("mwhs", -1)])
def test_no_view_trusts_a_bound_that_a_solution_refutes(pipe, add, problem, sign):
    add("g", "auto", 10, 10, 1, problem)
    add("g", "auto", None, None, 1, problem, None, status="infeasible")
    add("g", "local", 10 + sign, 10 + 3 * sign, 1, problem)
    add("h", "auto", 10, 10, 1, problem)
    assert pipe.sql("SELECT objective, bound, proven FROM best_known ORDER BY instance") == [
        {"objective": 10 + sign, "bound": 10 + 3 * sign, "proven": False},
        {"objective": 10, "bound": 10, "proven": True},
    ]
    rows = pipe.sql("SELECT status, bound, proof, gap FROM finished_runs WHERE refuted")
    assert [tuple(row.values()) for row in rows] == [
        ("feasible", None, None, None),
        ("unknown", None, None, None),
    ]
    assert pipe.sql("SELECT count(bound) n FROM trace") == [{"n": 2}]
    assert pipe.sql("SELECT proven FROM kernel_speedup") == [{"proven": False}]
    assert pipe.sql("SELECT share FROM performance_profiles WHERE measure = 'time'") == [
        {"share": 0.5}
    ]


def test_a_solution_refutes_only_the_bounds_of_questions_that_it_answers(pipe, add):
    def refuted():
        return [row["solver"] for row in pipe.sql("SELECT solver FROM runs WHERE refuted")]

    add("g", "free", 10, 10, 1)
    add("g", "forced", 8, 8, 1, options=Options(exclude=("1",)).as_json())
    for budget, value in (1, 5), (2, 7), (3, 9):
        add("g", f"budget {budget}", value, value, 1, "hs", budget=budget)
    add("g", "whole", 4, 4, 1, "hs")
    add("g", "half", 2, 2, 1, "hs", fraction=0.5)
    assert refuted() == []
    add("g", "better", 11, 12, 1, options=Options(include=("2",)).as_json())
    add("g", "better", 8, 9, 1, "hs", budget=1.5)
    assert refuted() == ["free", "budget 2"]
    assert pipe.sql("SELECT bound, proven FROM curves WHERE budget = 2") == [
        {"bound": None, "proven": False}
    ]


def test_profiles(pipe, add):
    add("g", "cpsat", 10, 10, 4)
    add("g", "local", 10, 10, 1)
    add("h", "cpsat", 20, 20, 2)
    add("h", "local", 16, 30, 1)
    rows = pipe.sql("SELECT measure, setting, tau, share FROM performance_profiles ORDER BY ALL")
    assert [tuple(row.values()) for row in rows] == [
        ("quality", "cpsat strong", 1, 1),
        ("quality", "local strong", 1, 0.5),
        ("quality", "local strong", 1.25, 1),
        ("time", "cpsat strong", 1, 0.5),
        ("time", "cpsat strong", 4, 1),
        ("time", "local strong", 1, 0.5),
    ]


def test_speedup(pipe, add):
    add("g", "cpsat", 10, 10, 2)
    add("g", "cpsat", 10, 10, 7, preset=None)
    add("g", "local", 10, 10, 1)
    assert pipe.sql("SELECT solver, speedup FROM kernel_speedup") == [
        {"solver": "cpsat", "speedup": 3.5}
    ]


def test_every_view_is_described_and_works_without_a_lake(pipe):
    described = pipe("sql", "--schema").out
    for view in VIEWS:
        assert view in described
        assert pipe.sql(f"FROM {view}") == []


def test_a_digest_never_changes_an_answer(pipe, add, monkeypatch):
    def objectives():
        return [row["objective"] for row in pipe.sql("SELECT objective FROM runs ORDER BY 1")]

    monkeypatch.setattr("kernelpipe.storage.sql.views.MOST_LOOSE_FILES", 2)
    for objective in range(5):
        add("g", "local", objective, 10, 1)
    assert objectives() == objectives() == [0, 1, 2, 3, 4]
    digest, runs = Path("lake/digests/run.parquet"), sorted(Path("lake/runs").iterdir())
    assert digest.exists()
    shutil.rmtree(runs[0])
    add("g", "local", 7, 10, 1)
    assert objectives() == [1, 2, 3, 4, 7]
    (runs[1] / "run.parquet").write_bytes(b"damaged")
    assert objectives() == [2, 3, 4, 7]
    digest.write_bytes(b"damaged")
    assert objectives() == objectives() == [2, 3, 4, 7]
