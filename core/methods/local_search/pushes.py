"""A tabu search on a matrix of conflicts.

The search has one move (Zhou, Hao and Goëffon 2017): push a vertex in, and its conflicts out.
A move updates all vertices in one loop without branches, which suits the CPU's vector units.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.model import MATRIX_VERTICES
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, put
from kernelpipe.core.structures.rng import Rng, below

_NEVER = 2**62
_TENURE, _STALLED_STEPS = 7, 4000


class _Pushes(State):
    conflict: Bools  # a row for each vertex
    weight: Int64s
    gain: Int64s  # its weight less that of its chosen conflicts
    free_at: Int64s  # the step from which it may be pushed
    chosen: Bag
    value: int
    step: int
    stalled: int
    peak: int  # since the last restart
    best: Int32s
    best_size: int
    best_value: int
    rng: Rng


@compiled
def _shift(t: _Pushes, v: int, amount: int) -> None:
    n, gain = len(t.weight), t.gain
    conflict = t.conflict[v * n : (v + 1) * n]
    for u in range(n):
        gain[u] -= amount * conflict[u]
    t.value += amount


@compiled
def _push(t: _Pushes, v: int, everything: bool) -> None:
    for at in range(t.chosen.size - 1, -1, -1):
        u = t.chosen.items[at]
        if everything or t.conflict[v * len(t.weight) + u]:
            drop(t.chosen, u)
            _shift(t, u, -t.weight[u])
            t.free_at[u] = t.step + _TENURE + below(t.rng, _TENURE)
    put(t.chosen, v)
    _shift(t, v, t.weight[v])
    t.free_at[v] = _NEVER


@compiled
def _best_push(t: _Pushes) -> int:
    """Ties are broken from a random place on. -1 if every vertex is barred."""
    n, top, step, gain, free_at = len(t.weight), -_NEVER, t.step, t.gain, t.free_at
    for v in range(n):
        top = max(top, gain[v] if free_at[v] <= step else -_NEVER)
    first = below(t.rng, n)
    for v in range(first, first + n):
        v -= n * (v >= n)
        if gain[v] == top and free_at[v] <= step:
            return v
    return -1


@entry
def _advance(t: _Pushes, steps: int) -> None:
    for _ in range(steps):
        t.step += 1
        t.stalled += 1
        restart = t.stalled > _STALLED_STEPS
        v = below(t.rng, len(t.weight)) if restart or below(t.rng, 200) == 0 else _best_push(t)
        if v >= 0 and (restart or t.free_at[v] != _NEVER):
            _push(t, v, restart)
        if t.value > t.peak or restart:
            t.peak, t.stalled = t.value, 0
        if t.value > t.best_value:
            t.best_value, t.best_size = t.value, t.chosen.size
            for i in range(t.chosen.size):
                t.best[i] = t.chosen.items[i]


def push(job: Job) -> Steps:
    """Of a clique's graph that is too large, it has the densest core."""
    model, t, vertices = job.model, _Pushes(), np.arange(job.model.vertices, dtype=np.int32)
    if model.vertices > MATRIX_VERTICES:
        vertices = by_degeneracy(adjacency(model.h)).order[-MATRIX_VERTICES:]
    n, t.conflict = len(vertices), model.conflict_matrix(vertices).ravel()
    t.weight = model.profit[vertices]
    t.gain = model.profit[vertices]
    t.free_at = np.zeros(n, np.int64)
    t.chosen, t.best, t.rng = Bag(n), np.empty(n, np.int32), Rng(job.seed())
    while True:
        t.best_value, t.best_size = max(job.part.value - 1, 0), 0
        _advance(t, 10 + job.slice // (50 + n))
        job.rival(vertices[t.best[: t.best_size]])
        yield
