"""Blocks: on threads, under a memory limit, and on a cluster."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import WORK, Row, kernelize, solve
from benchmarks.results import line, table
from benchmarks.tiles import SOURCE, shuffled, tiled, weighted

_LIMIT = "--memory-limit"
_COLUMNS = "kernel", "s", "MB"


def _cells(run: Row) -> list[object]:
    return [run["kernel_vertices"], run["kernel_seconds"], run["mb"]]


def _one_copy() -> float:
    return kernelize(SOURCE, "--threads", 1)["kernel_seconds"]


def blocks() -> None:
    """60 and 16 copies of ibm14 under a memory limit, beside one copy."""
    table("", "instance", "problem", "limit", *_COLUMNS, "over 60 times ibm14 on one thread")
    name = shuffled(60)
    # The machine's speed drifts, so one copy is timed just before and just after.
    before, run, after = _one_copy(), kernelize(name, _LIMIT, "700MB"), _one_copy()
    line(name, "mis", "700MB", *_cells(run), run["kernel_seconds"] / (30 * (before + after)))
    for name, problem in (tiled(16), "hs"), (weighted(16), "mwis"):
        run = kernelize(name, "--problem", problem, _LIMIT, "200MB")
        line(name, problem, "200MB", *_cells(run), None)


def block_solving() -> None:
    """16 copies of ibm14 solved under `--memory-limit 200MB`, in 60 s."""
    table("", "objective", "bound", "s", "MB")
    run = solve(tiled(16), 60, _LIMIT, "200MB")
    line(run["objective"], run["bound"], run["total_seconds"], run["mb"])


@contextmanager
def cluster(workers: int) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """A scheduler and workers of one thread, on loopback, each with its own temporary folder."""
    started, file = [], WORK / "scheduler.json"

    def start(*arguments: object) -> None:
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [Path(sys.executable).with_name("dask"), *map(str, arguments), *local]
        (own := WORK / f"dask{len(started)}").mkdir(exist_ok=True)
        env = os.environ | {"TMPDIR": str(own), "PIPE_LOCAL_DIR": str(own)}
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=WORK, env=env))

    file.unlink(missing_ok=True)
    try:
        start("scheduler", "--port", 0, "--scheduler-file", file)
        while not (file.exists() and file.read_text()):
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--nthreads", 1, "--no-nanny")
        time.sleep(5)
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()
