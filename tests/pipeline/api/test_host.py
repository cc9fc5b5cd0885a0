"""As a guest in somebody's process: signals, other libraries and other platforms."""

import os
import signal
import subprocess
import sys

import pytest

BUSY = """
import os, signal, sys, networkx, kernelpipe as kp
def solve(number, **options):
    def send(activity, *_):
        if activity.startswith("solving"):
            os.kill(os.getpid(), number)
    return kp.solve(networkx.gnp_random_graph(400, 0.1, 1), progress=send, **options)
"""
WITHOUT = """
import sys
class Broken:
    def find_spec(self, name, *_):
        if name.startswith({!r}):
            raise ImportError("undefined symbol")
sys.meta_path.insert(0, Broken())
import networkx as nx, kernelpipe as kp
"""
WINDOWS = "import os, sys; del os.fork, os.register_at_fork; sys.modules['fcntl'] = None\n"


def python(script, **variables):
    command, environment = [sys.executable, "-c", script], os.environ | variables
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=200)


def test_sigterm_ends_a_script():
    assert python(BUSY + "solve(signal.SIGTERM)").returncode == -signal.SIGTERM


def test_a_hosts_handlers_stay_its_own():
    script = """
signal.signal(signal.SIGINT, signal.SIG_IGN)
print(solve(signal.SIGINT, time_limit=0.3).interrupted)
signal.signal(signal.SIGINT, signal.default_int_handler)
print(solve(signal.SIGINT).interrupted)
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
solve(signal.SIGTERM)"""
    outcome = python(BUSY + script)
    assert (outcome.stdout.split(), outcome.returncode) == (["False", "True"], 7)


def test_no_library_traps_a_signal_in_a_search():
    """Handlers that C code sets do not show in Python, so a stream of signals looks for them."""
    script = """
import threading, time
def pester():
    while True:
        os.kill(os.getpid(), signal.SIGINT), os.kill(os.getpid(), signal.SIGTERM), time.sleep(2e-4)
import kernelpipe.pipeline.run.tasks as execute, contextlib
execute.signals_stop = lambda _: contextlib.nullcontext()
grid, seen = networkx.triangular_lattice_graph(24, 44), set()
kp.solve(grid, "ds", solver="maxsat", time_limit=0.1)
for number in signal.SIGINT, signal.SIGTERM:
    signal.signal(number, lambda number, _: seen.add(number))
threading.Thread(target=pester, daemon=True).start()
result = kp.solve(grid, "ds", solver="maxsat", time_limit=1.5, threads=1)
seen.clear(), time.sleep(0.2)
print(result.bound > 70, len(seen), flush=True), os._exit(0)"""
    outcome = python(BUSY + script)
    assert outcome.stdout.split() == ["True", "2"], outcome.stderr


def test_a_method_that_cannot_load_is_dropped_with_one_warning():
    script = "print(kp.solve(nx.gnp_random_graph(400, 0.02, 1), 'ds', time_limit=1.5).status)"
    outcome = python(WITHOUT.format("pysat") + script)
    assert (outcome.stdout.strip(), outcome.stderr.count("without maxsat")) == ("feasible", 1)
    assert "undefined symbol); reinstall" in outcome.stderr


def test_a_rule_that_cannot_load_is_left_out():
    script = """
graph = nx.gnp_random_graph(200, 0.05, 1)
nx.set_edge_attributes(graph, 3, "penalty"), nx.set_node_attributes(graph, 10, "weight")
print(kp.kernelize(graph, "gis", preset="max").vertices > 0)"""
    outcome = python(WITHOUT.format("ortools") + script)
    assert (outcome.stdout.strip(), outcome.stderr.count("highspy")) == ("True", 1)


@pytest.mark.parametrize(
    "script",
    [
        "import kernelpipe",
        "import networkx, kernelpipe; kernelpipe.solve",
        "sys.argv = ['pipe.exe']; from kernelpipe.cli.main import main",
    ],
)
def test_windows_is_told_of_wsl(script):
    errors = python(WINDOWS + script).stderr
    assert "WSL" in errors.splitlines()[-1]
    assert ("Traceback" in errors, "Warning" in errors) == ("pipe.exe" not in script, False)
