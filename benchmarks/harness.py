"""Runs us and the peers as child processes, one at a time, and prints Markdown tables."""

import csv
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
CORPUS = Path(os.environ.get("KERNELPIPE_CORPUS", ROOT.parent / "shared" / "corpus"))
WORK = Path(os.environ.get("KERNELPIPE_BENCH", Path(tempfile.gettempdir(), "kernelpipe-bench")))
PIPE = str(Path(sys.executable).with_name("pipe"))
PEER_MEMORY = 12 << 30

Row = dict[str, Any]


def measured(command: Sequence[object], memory: int | None = None) -> Row:
    """The last JSON line that a command prints, with its wall time and peak memory."""

    def cap() -> None:
        if memory:
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))

    WORK.mkdir(exist_ok=True)
    environment = os.environ | {"PIPE_LAKE": str(WORK / "lake")}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)),
            stdout=out,
            stderr=err,
            env=environment,
            cwd=ROOT,
            preexec_fn=cap,
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} ended with {child.returncode}: {err.read()}")
        lines = [line for line in out if line.startswith(("{", "["))]
    last = json.loads(lines[-1]) if lines else {}
    return (last if isinstance(last, dict) else {"rows": last}) | {
        "wall": wall,
        "mb": usage.ru_maxrss // 1024,
    }


def pipe(*arguments: object) -> Row:
    return measured([PIPE, *arguments])


def sql(query: str) -> list[Row]:
    return pipe("sql", query, "--format", "json")["rows"]


def kernelize(instance: object, *options: object, repeats: int = 1) -> Row:
    runs = [pipe("kernelize", instance, *options, "--force", "--json") for _ in range(repeats)]
    return median_by("kernel_seconds", runs)


def solve(instance: object, seconds: float, *options: object) -> Row:
    return pipe("solve", instance, "--time-limit", seconds, *options, "--force", "--json")


def peer(name: str, *arguments: object, repeats: int = 1) -> Row:
    command = [sys.executable, "-m", "benchmarks.peers", name, *arguments]
    return median_by("seconds", [measured(command, PEER_MEMORY) for _ in range(repeats)])


def peer_within(seconds: float, name: str, *arguments: object) -> Row:
    """For a peer that may overrun its own time limit."""
    command = ["timeout", seconds, sys.executable, "-m", "benchmarks.peers", name, *arguments]
    try:
        return measured(command, PEER_MEMORY)
    except RuntimeError as error:
        if "ended with 124" not in str(error):
            raise
        return {"objective": None, "wall": seconds}


def median_by(key: str, runs: list[Row]) -> Row:
    return sorted(runs, key=lambda run: run[key])[len(runs) // 2]


def exported(instance: object, suffix: str) -> Path:
    """An instance in a format that a peer reads. METIS gets the clique expansion."""
    path = WORK / f"{Path(str(instance)).name}.{suffix}"
    if not path.exists():
        pipe("export", instance, "--output", path)
    return path


def generated(name: str, *arguments: object) -> str:
    if not sql(f"FROM instances WHERE instance = '{name}'"):
        pipe("generate", *arguments, "--name", name)
    return name


def reference(*problems: str, having: str = "best") -> list[Row]:
    """Rows of the corpus's table of known answers."""
    with (CORPUS / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] in problems and row[having]]
    only = os.environ.get("KERNELPIPE_BENCH_ONLY", "").split(",")
    return [
        {key: int(value) if value.isdigit() else value for key, value in row.items()}
        | {"path": CORPUS / row["file"], "name": Path(row["file"]).name.split(".")[0][:18]}
        for row in rows
        if any(part in row["file"] for part in only)
    ]


def geometric_mean(values: Iterable[float]) -> float:
    values = list(values)
    return statistics.geometric_mean(values) if values else float("nan")


def shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 1 else f"{value:.2f}"
    return "" if value is None else str(value)


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def line(*cells: object) -> None:
    print(f"| {' | '.join(map(shown, cells))} |", flush=True)


def summary(text: str) -> None:
    print(f"\n{text}", flush=True)
