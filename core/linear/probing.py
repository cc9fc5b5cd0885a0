"""Which vertex to branch on: by what branching on it has cost so far, or else by a short trial.

That is reliability branching (Achterberg, Koch and Martin 2005).
"""

import numpy as np

from kernelpipe.core.jit import Floats, Int32s, Int64s, State, compiled
from kernelpipe.core.linear.basis import NOWHERE, copy, line
from kernelpipe.core.linear.simplex import CUT_OFF, Simplex, solve

WHOLE = 1e-5
_TRIAL_STEPS = 20


class Snapshot(State):
    size: int
    objective: float
    inverse: Floats
    basic: Int32s
    tight: Int32s
    x: Floats
    gain: Floats
    norm: Floats

    def __init__(self, s: Simplex) -> None:
        self.inverse = np.empty_like(s.inverse)
        self.basic, self.tight = np.empty((2, s.stride), np.int32)
        self.x, self.gain, self.norm = np.empty((3, len(s.x)))


class History(State):
    """Two entries for each vertex, for leaving and for taking it. The last two are for all."""

    loss: Floats  # for each unit that it was moved
    count: Int64s

    def __init__(self, vertices: int) -> None:
        self.loss, self.count = np.zeros(2 * vertices + 2), np.zeros(2 * vertices + 2, np.int64)


@compiled
def learn(h: History, v: int, side: int, loss: float) -> None:
    for at in 2 * v + side, len(h.loss) - 2 + side:
        h.loss[at] += loss
        h.count[at] += 1


@compiled
def expected(h: History, v: int, side: int, x: float) -> float:
    at = 2 * v + side if h.count[2 * v + side] else len(h.loss) - 2 + side
    return abs(side - x) * (h.loss[at] + 1e-9) / max(h.count[at], 1)


@compiled
def save(s: Simplex, saved: Snapshot) -> None:
    n = s.vertices
    saved.size, saved.objective = s.size, s.objective
    for p in range(s.size):
        copy(saved.inverse[p * s.size :], line(s, p))
        v = saved.basic[p] = s.basic[p]
        saved.tight[p], saved.x[v], saved.norm[v] = s.tight[p], s.x[v], s.norm[v]
    for v in s.free[: s.free_count]:
        saved.x[v], saved.gain[v] = s.x[v], s.gain[v]
    for j in range(n, len(s.x)):
        saved.x[j], saved.gain[j], saved.norm[j] = s.x[j], s.gain[j], s.norm[j]


@compiled
def _restore(s: Simplex, saved: Snapshot) -> None:
    n, size = s.vertices, saved.size
    for p in range(s.size):
        s.place[s.basic[p]] = s.place[n + s.tight[p]] = NOWHERE
    s.size, s.objective = size, saved.objective
    for p in range(size):
        copy(line(s, p), saved.inverse[p * size : (p + 1) * size])
        v, s.tight[p] = saved.basic[p], saved.tight[p]
        s.basic[p], s.place[v], s.place[n + s.tight[p]] = v, p, p
        s.x[v], s.gain[v], s.norm[v] = saved.x[v], 0.0, saved.norm[v]
    for v in s.free[: s.free_count]:
        s.x[v], s.gain[v] = saved.x[v], saved.gain[v]
    for j in range(n, len(s.x)):
        s.x[j], s.gain[j], s.norm[j] = saved.x[j], saved.gain[j], saved.norm[j]
    s.work += size * size // 2 + 2 * (s.free_count + len(s.price))


@compiled
def probe(s: Simplex, saved: Snapshot, v: int, side: int, cutoff: float) -> float:
    """What a few steps lose with this basic vertex rounded down or up, at most to the cutoff."""
    lower, upper = s.lower[v], s.upper[v]
    if side:
        s.lower[v] = np.floor(s.x[v]) + 1
    else:
        s.upper[v] = np.floor(s.x[v])
    status = solve(s, cutoff, s.steps + _TRIAL_STEPS, 2**62)
    loss = saved.objective - (cutoff if status == CUT_OFF else s.objective)
    s.lower[v], s.upper[v] = lower, upper
    _restore(s, saved)
    return max(loss, 0.0)
