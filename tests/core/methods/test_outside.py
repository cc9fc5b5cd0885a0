"""CP-SAT, HiGHS and SCIP in their processes."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.methods.external import programs
from kernelpipe.core.methods.external.helper import Helper
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.method import MethodError
from tests.brute import heaviest_packing, random_graph
from tests.searching import KINDS, PACKING, Case, example
from tests.waiting import until

OUTSIDE = "cpsat", "cpsat-cores", "highs", "scip"


def hard():
    return random_graph(1, 400, 14)


@pytest.fixture
def helpers(monkeypatch):
    """The processes that are started."""
    seen, listen = {}, Helper.listen

    def watched(self, *arguments):
        listen(self, *arguments)
        if self.pid and self.pid not in seen:
            with suppress(psutil.NoSuchProcess):  # it has ended within its first turn
                seen[self.pid] = psutil.Process(self.pid)

    monkeypatch.setattr(Helper, "listen", watched)
    return seen


@pytest.mark.parametrize("name", OUTSIDE)
def test_each_alone_with_every_bound_checked(name):
    for kind in KINDS:
        for seed in range(1, 9):
            case = Case(*example(kind, seed)).run(name)
            assert case.is_proven or (name in ("highs", "scip") and abs(case.best) > 10**12)


@pytest.mark.parametrize("name", ["highs", "scip"])
@pytest.mark.parametrize("unit", [10**3, 10**6, 10**9, 10**13])
def test_a_bound_in_doubles_is_rounded_safely(name, unit):
    """The optimum is decided in the last digit."""
    for seed in range(6):
        h, rng = random_graph(seed, 30, 7), np.random.default_rng(seed)
        h = Model(h, unit * rng.integers(2, 4, 30) + rng.integers(0, 3, 30))
        best = heaviest_packing(h)[0]
        case = Case(PACKING, h, best).run(name)
        assert best <= case.search.bound <= best * (1 + 1e-6)


@pytest.mark.parametrize("name", OUTSIDE)
def test_each_reports_on_the_way_and_ends_at_an_interrupt(name, helpers):
    case = Case(PACKING, hard(), None, seconds=120)
    watch, search, solves = case.search.watcher, case.search, name != "cpsat-cores"

    def stop_at_news(point):
        watch(point)
        if point.bound < 400 and point.value >= solves:
            search.deadline.interrupt.set()

    search.watcher = stop_at_news
    assert case.run(name).search.deadline.interrupt.is_set() and search.value < search.bound
    assert helpers and not psutil.wait_procs(helpers.values(), 20)[1]


def test_it_runs_only_in_its_turns(helpers):
    case, states = Case(PACKING, hard(), None, seconds=120), set()

    def look():
        while not states >= {psutil.STATUS_STOPPED, psutil.STATUS_RUNNING}:
            states.update(process.status() for process in list(helpers.values()))
            time.sleep(0.002)
        case.search.deadline.interrupt.set()

    threading.Thread(target=look, daemon=True).start()
    assert case.run("scip", "anneal").search.deadline.interrupt.is_set()


def test_the_search_goes_on_when_a_helper_is_killed(helpers, caplog):
    case = Case(PACKING, hard(), None, seconds=120)

    def kill():
        until(lambda: helpers)
        next(iter(helpers.values())).kill()
        until(lambda: caplog.messages)
        case.search.deadline.interrupt.set()

    threading.Thread(target=kill, daemon=True).start()
    assert case.run("highs", "anneal").search.value > 50
    (warning,) = caplog.messages
    assert warning.startswith("the search goes on without highs, as its process has died")


def test_a_failure_names_its_cause():
    with pytest.raises(MethodError, match="KeyError"):
        Helper("highs", {}).listen(Deadline().within(60), lambda *_: True)


def test_a_bound_that_a_solution_beats_is_not_believed(monkeypatch, caplog):
    def listen(self, turn, report):
        report("solution", bytes([1] * 400))  # it is none
        report("bound", -1)

    monkeypatch.setattr(programs.Helper, "listen", listen)
    search = Case(PACKING, hard(), None).run("scip").search
    assert search.value == 0 < search.bound and "a solution beats its bound" in caplog.text


def test_paused_helpers_die_with_their_host():
    script = """
import networkx as nx, kernelpipe as kp
kp.solve(nx.gnm_random_graph(500, 4000, 1), time_limit=600)"""
    with subprocess.Popen([sys.executable, "-c", script]) as host:
        try:
            below = lambda: psutil.Process(host.pid).children(recursive=True)  # noqa: E731
            until(lambda: any(p.status() == psutil.STATUS_STOPPED for p in below()))
            left = below()
        finally:
            host.kill()
    alive = psutil.wait_procs(left, 3)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


def test_helpers_need_no_posix_spawn_and_ignore_a_default_timeout_of_sockets():
    script = """
import os, socket, kernelpipe as kp
del os.posix_spawn
socket.setdefaulttimeout(30)
ring = [{i, (i + 1) % 11} for i in range(11)]
print(kp.solve(ring, "mis", solver="cpsat", kernel=False).status)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "optimal\n" and "without cpsat" not in done.stderr


@pytest.mark.parametrize(("files", "processes"), [(["a.hgr"], 1), (["a.hgr", "b.hgr"], 2)])
def test_ctrl_z_pauses_solvers_and_workers_and_fg_wakes_them(pipe, spawn, files, processes):
    for seed, file in enumerate(files):
        pipe("generate", "uniform", "-n", 500, "-m", 4000, "--size", 2, "--seed", seed, "-o", file)
    options = "--solver", "scip", "--time-limit", 600, "--jobs", 2, "--threads", 1, "--no-kernel"
    host = spawn("solve", *files, *options, process_group=0)

    def solvers():
        below = psutil.Process(host.pid).children(recursive=True)
        return [p for p in below if "serve('solvers')" in p.parent().cmdline()[-1]]

    def are(state):
        return [p.status() for p in solvers()] == [state] * processes

    for _ in range(2):
        until(lambda: are(psutil.STATUS_RUNNING))
        os.killpg(host.pid, signal.SIGTSTP)
        until(lambda: are(psutil.STATUS_STOPPED))
        os.killpg(host.pid, signal.SIGCONT)
    os.killpg(host.pid, signal.SIGINT)
    out, err = host.communicate(timeout=60)
    assert (host.returncode, out.count("feasible")) == (130, len(files)) and "Traceback" not in err
