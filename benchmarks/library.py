"""Many small calls, and starting at all."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from timeit import timeit
from typing import Any

import networkx as nx

import kernelpipe as kp
from benchmarks.harness import (
    BESIDE,
    PIPE,
    ROOT,
    beside_seconds,
    measured,
    pipe,
    python_at,
)
from benchmarks.results import as_head, as_row, line, table

_IMPORTS = "import numpy, pyarrow.parquet, duckdb"


def _each(call: Callable[[Any], int], graphs: list[Any]) -> tuple[float, list[int]]:
    began = time.perf_counter()
    values = list(map(call, graphs))
    return (time.perf_counter() - began) / len(graphs) * 1e3, values


def _calls_in_turn() -> None:
    print(as_head(["vertices", "density", "ms", f"{BESIDE} ms"]))
    for n, p in product((30, 100), (0.1, 0.3, 0.8)):
        pythons, script = ([sys.executable], python_at(BESIDE)), ["-m", "benchmarks.calls", n, p]
        turns = [[measured([*python, *script])["ms"] for python in pythons] for _ in range(3)]
        print(as_row([n, str(p), *map(min, zip(*turns, strict=True))]))


def small_calls() -> None:
    """`solve` on random graphs beside `nx.max_weight_clique`, whose complement is made untimed."""
    if BESIDE:
        beside_seconds.append(timeit(_calls_in_turn, number=1))
    table(
        "Milliseconds a call: the best of several rounds, in turn",
        "vertices",
        "density",
        "`solve`",
        "NetworkX",
        "ratio",
    )
    for n, count, densities in (
        (30, 100, (0.1, 0.2, 0.3, 0.5, 0.8)),
        (100, 5, (0.1, 0.2, 0.3, 0.5, 0.8)),
    ):
        for p in densities:
            graphs = [nx.gnp_random_graph(n, p, seed=seed) for seed in range(count)]
            apart, turns = list(map(nx.complement, graphs)), []
            kp.solve(graphs[0])
            for _ in range(7 if n == 30 or p >= 0.3 else 2):
                ours, found = _each(lambda graph: int(kp.solve(graph).objective), graphs)
                theirs, best = _each(lambda graph: nx.max_weight_clique(graph, None)[1], apart)
                assert found == best
                turns.append((ours, theirs))
            ours, theirs = map(min, zip(*turns, strict=True))
            line(n, str(p), ours, theirs, ours / theirs)


def startup() -> None:
    """The smallest commands, warm and from an empty cache."""
    solving = "solve", ROOT / "datasets" / "tiny.hgr", "--force"
    warm = {
        f'`python -c "{_IMPORTS}"`': partial(measured, [sys.executable, "-c", _IMPORTS]),
        "`pipe solve datasets/tiny.hgr`": partial(pipe, *solving),
        "`pipe --help`": partial(pipe, "--help"),
    }
    table("Warm: medians of 21, in turn", "command", "process s", "MB")
    turns = [[run() for run in warm.values()] for _ in range(21)]
    for name, runs in zip(warm, zip(*turns, strict=True), strict=True):
        line(name, *(median(run[key] for run in runs) for key in ("wall", "mb")))

    def today(*arguments: object, cache: Path) -> dict[str, Any]:
        return measured(["env", f"KERNELPIPE_CACHE={cache}", PIPE, *arguments])

    table("From an empty cache", "command", "process s")
    for name, run in (
        ("`pipe solve datasets/tiny.hgr`", partial(today, *solving)),
        ("`pipe warmup`", partial(today, "warmup")),
    ):
        with tempfile.TemporaryDirectory() as cache:
            line(name, run(cache=Path(cache))["wall"])
