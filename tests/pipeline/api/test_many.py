import _thread
import os
import threading
from dataclasses import dataclass
from functools import partial

import networkx as nx
import pandas as pd
import psutil
import pytest

import kernelpipe as kp
from kernelpipe.pipeline.api import calls, many
from tests.waiting import until


@pytest.fixture
def apart(monkeypatch):
    """This process leaves the work to a worker. Gives what it has solved itself."""
    own, supervise, here = [], many._Crew.supervise, many._Crew._here

    def later(crew, worker):
        if worker is crew.pool.workers[0]:
            until(lambda: crew._backlog.is_over, 200)
        supervise(crew, worker)

    monkeypatch.setattr(many._Crew, "supervise", later)
    monkeypatch.setattr(many._Crew, "_here", lambda *both: own.append(both[1][0]) or here(*both))
    return own


def workers():
    return [p for p in psutil.Process().children() if "serve_tasks" in " ".join(p.cmdline())]


def test_results_are_those_of_a_loop_and_in_its_order():
    graphs = [nx.gnp_random_graph(10 + seed % 30, 0.2, seed) for seed in range(150)]
    results = kp.solve_many(iter(graphs), "vc", jobs=3)
    assert [r.objective for r in results] == [kp.solve(g, "vc").objective for g in graphs]
    for graph, result in zip(graphs, results, strict=True):
        assert nx.restricted_view(graph, result.solution, []).size() == 0
    assert kp.solve_many([]) == []


def test_a_worker_takes_objects_tables_and_files_and_its_results_are_whole(apart, tmp_path, caplog):
    (file := tmp_path / "a.hgr").write_text("3 3\n1 2\n2 3\n2 3\n")
    table = pd.DataFrame({"test": ["a", "a", "b"], "line": [1, 2, 2]})
    sets = {("x", 1): {1, 2}, ("y", 2): {1}, ("z", 3): {2}}
    each = [
        {},
        {"choose": "test", "cover": "line"},
        {"problem": "set-cover", "weights": {("x", 1): 5, ("y", 2): 1, ("z", 3): 1}},
    ]
    before = set(workers())
    results = kp.solve_many([file, table, sets], each=each, jobs=2)
    assert [r.solution for r in results[1:]] == [["a"], [("y", 2), ("z", 3)]]
    assert (results[0].objective, apart, set(workers())) == (2, [], before)
    assert results[1].table["test"].to_list() == ["a"] and len(results[0].statistics)
    assert "repeated edges kept: 1" in results[0].reading.notes and not caplog.text


def test_kernels_lift_and_enter_a_lake(apart, tmp_path):
    cycles = [nx.cycle_graph(n) for n in range(4, 10)]
    kernels = kp.kernelize_many(cycles, "mis", jobs=2, lake=tmp_path / "lake")
    assert [len(kernel.lift([])) for kernel in kernels] == [n // 2 for n in range(4, 10)]
    assert (len(kp.Lake(tmp_path / "lake").sql("FROM runs")), apart) == (6, [])


def test_labels_that_cannot_travel_come_back_as_they_went_in(apart):
    @dataclass(frozen=True)
    class Local:
        number: int

    paths = [[object() for _ in range(3)], list(map(Local, range(3))), [Plain(), 1, Plain()]]
    results = kp.solve_many(map(nx.path_graph, [*paths, range(3)]), "mis", jobs=2)
    assert [set(r.solution) for r in results] == [{a, c} for a, _, c in [*paths, range(3)]]
    assert apart == [0, 1, 2]


class Plain:
    pass


def test_a_bad_instance_is_named_or_returned(apart):
    sources = [[(1, 2)], "no-such-file.hgr", [(1, 2), (2, 3)]]
    with pytest.raises(kp.InputError, match="instance 1"):
        kp.solve_many(sources, jobs=2)
    first, error, last = kp.solve_many(sources, jobs=2, return_errors=True)
    assert (first.objective, type(error), last.objective) == (1, kp.InputError, 2)


@pytest.mark.parametrize(
    ("sources", "options", "kind"),
    [
        ("a.hgr", {}, kp.UsageError),
        ({"a": [(1, 2)]}, {}, kp.UsageError),
        ([[(1, 2)]], {"jobs": 0}, kp.UsageError),
        ([[(1, 2)]], {"wrong": 1}, TypeError),
        ([[(1, 2)]], {"each": [{"wrong": 1}]}, TypeError),
        ([[(1, 2)]], {"each": []}, ValueError),
    ],
)
def test_mistakes_are_refused(sources, options, kind):
    with pytest.raises(kind):
        kp.solve_many(sources, **options)


def test_the_iterable_is_read_on_the_callers_thread_and_not_far_ahead():
    shown, ahead = [0], []

    def sources():
        for number in range(300):
            assert threading.current_thread() is threading.main_thread()
            ahead.append(number - shown[-1])
            yield [(1, 2)]

    kp.solve_many(sources(), jobs=1, progress=lambda _, done, total: shown.append(done))
    assert shown[-1] == 300 and max(ahead) < 100


def test_the_work_of_a_worker_that_dies_is_done_all_the_same(apart, monkeypatch):
    def fatal(crew, worker, some):
        return worker.call(partial(os._exit, 3), threading.Event())

    monkeypatch.setattr(many._Crew, "_elsewhere", fatal)
    results = kp.solve_many([nx.path_graph(2 * n) for n in range(1, 6)], "mis", jobs=2)
    assert [r.objective for r in results] == [1, 2, 3, 4, 5]


def test_a_worker_that_cannot_start_is_tried_once(apart, monkeypatch):
    tries = []

    def failing(worker):
        tries.append(worker)
        raise OSError("no more processes")

    monkeypatch.setattr(many.Worker, "is_ready", failing)
    results = kp.solve_many([nx.path_graph(2 * n) for n in range(1, 40)], "mis", jobs=2)
    assert [r.objective for r in results] == list(range(1, 40))
    assert len(tries) == len(set(tries)) > 0


def test_an_interrupt_returns_the_first_results(monkeypatch, caplog):
    hard, run = nx.gnm_random_graph(500, 4000, 1), calls.execute_held

    def interrupting(instance, *rest):
        if instance.tables.vertices == 500:
            _thread.interrupt_main()
        return run(instance, *rest)

    monkeypatch.setattr(calls, "execute_held", interrupting)
    results = kp.solve_many([[(1, 2)], hard, hard], "mis", jobs=1, time_limit=60)
    assert [r.interrupted for r in results] == [False, True] and results[1].objective > 0
    assert "first 2 instances" in caplog.text
