"""A local search for dense graphs that prefers the vertices it has used least (Pullan 2006).

It finds solutions that hide among vertices of many conflicts, which other searches avoid.
"""

import numpy as np

from kernelpipe.core.jit import Bytes, Int32s, State, compiled, entry
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, put
from kernelpipe.core.structures.rng import Rng, below

# A vertex's key orders the moves: by chosen conflicts, then by penalty.
_CLASH, _BARRED = 1 << 16, 1 << 29


class _Rotation(State):
    conflict: Bytes  # a row for each vertex
    key: Int32s
    taken: int  # since the last restart; none is taken twice
    chosen: Bag
    delay: int  # restarts between two falls of all penalties
    restarts: int
    best: Int32s
    best_size: int
    rng: Rng


@compiled
def _shift(t: _Rotation, v: int, amount: int) -> None:
    key = t.key
    for u, conflict in enumerate(t.conflict[v * len(key) : (v + 1) * len(key)]):
        key[u] += amount * conflict


@compiled
def _take(t: _Rotation, v: int) -> None:
    for at in range(t.chosen.size - 1, -1, -1):
        u = t.chosen.items[at]
        if t.conflict[v * len(t.key) + u]:
            drop(t.chosen, u)
            _shift(t, u, -_CLASH)
    put(t.chosen, v)
    _shift(t, v, _CLASH)
    t.key[v] += _BARRED
    t.taken += 1


@compiled
def _restart(t: _Rotation) -> None:
    """Penalties fall often enough that a quarter of the vertices have none."""
    for v in t.chosen.items[: t.chosen.size]:
        t.key[v] += t.key[v] % _CLASH < _CLASH - 1
    t.restarts += 1
    falling, penalised = t.restarts >= t.delay, 0
    for v in range(len(t.key)):
        t.key[v] = max(0, (t.key[v] & _CLASH - 1) - falling)
        penalised += t.key[v] > 0
    if falling:
        t.restarts, t.delay = 0, max(1, t.delay + (1 if 4 * penalised < 3 * len(t.key) else -1))
    while t.chosen.size:
        drop(t.chosen, t.chosen.items[0])
    t.taken = 0
    _take(t, below(t.rng, len(t.key)))


@entry
def _advance(t: _Rotation, steps: int) -> None:
    n, key = len(t.key), t.key
    for _ in range(steps):
        least = _BARRED
        for k in key:
            least = min(least, k)
        if least >= 2 * _CLASH or (least >= _CLASH and t.taken > 4 * t.chosen.size):
            _restart(t)
            continue
        v = below(t.rng, n)
        while key[v] != least:
            v = v + 1 if v + 1 < n else 0
        _take(t, v)
        if t.chosen.size > t.best_size:
            t.best_size = t.chosen.size
            for i in range(t.best_size):
                t.best[i] = t.chosen.items[i]


def rotate(job: Job) -> Steps:
    t, n = _Rotation(), job.model.vertices
    t.conflict = job.model.conflict_matrix(np.arange(n, dtype=np.int32)).view(np.uint8).ravel()
    t.key, t.best = np.zeros((2, n), np.int32)
    t.chosen, t.rng = Bag(n), Rng(job.seed())
    while True:
        t.best_size = 0
        _advance(t, 10 + 4 * job.slice // (50 + n))
        job.rival(t.best[: t.best_size])
        yield
