"""Shapes on which one step is far larger than the rest. Each runs in a process of its own."""

import json
import logging
import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np

import kernelpipe as kp
from benchmarks.harness import measured
from benchmarks.results import line, table

_SECONDS, _SETS = 2, kp.ReadOptions(model="sets")

Call = Callable[..., object]


def _all_forced(n: int) -> Call:
    return partial(kp.solutions, [{v} for v in range(n)], "hs", count=2)


def _isolated(n: int) -> Call:
    (graph := nx.empty_graph(n)).add_edge(0, 1)
    return partial(kp.solutions, graph, "ds", count=2)


def _one_large_set(n: int) -> Call:
    rng = np.random.default_rng(1)
    triples = np.column_stack([rng.integers(n, size=(3 * n, 2)), n + np.arange(3 * n) % (n // 16)])
    sets = [set(range(n)), *map(set, triples.tolist())]
    weights = dict(enumerate(rng.integers(1, 10**6, n + n // 16).tolist()))
    return partial(kp.solve, sets, "mwis", solver="maxsat", weights=weights)


def _dense_paths(n: int) -> Call:
    return partial(kp.solve, np.array(nx.gnp_random_graph(n, 0.5, 1).edges), "cvd")


def _bids(n: int) -> Call:
    rng = np.random.default_rng(1)
    bids = [set(rng.choice(400, 40, replace=False).tolist()) for _ in range(n)]
    weights = rng.integers(1, 1000, n).tolist()
    return partial(kp.solve, bids, "set-packing", weights=weights, read=_SETS, memory_limit="20MB")


_SHAPES = {
    "two solutions of 30,000 forced vertices": (_all_forced, 30_000),
    "two dominating sets of 30,000 isolated vertices": (_isolated, 30_000),
    "`maxsat` with one set of 8000": (_one_large_set, 8000),
    "`cvd` on G(600, 0.5)": (_dense_paths, 600),
    "4000 bids on 40 of 400 items, in 20MB": (_bids, 4000),
}


def limits() -> None:
    """The time and memory of a call with a limit of 2 s, after one on a small instance."""
    table("", "shape", "s", "MB more")
    for name in _SHAPES:
        run = measured([sys.executable, "-m", "benchmarks.limits", name])
        line(name, run["seconds"], run["more"])


if __name__ == "__main__":
    logging.getLogger("kernelpipe").setLevel(logging.ERROR)
    shape, size = _SHAPES[sys.argv[1]]
    call = shape(size)
    shape(size // 20)(time_limit=0.5, threads=1)  # imports are on no clock
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    call(time_limit=_SECONDS, threads=1)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps({"seconds": seconds, "more": (peak - before) >> 10}))
