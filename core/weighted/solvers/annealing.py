"""Simulated annealing over single flips, in which an entering vertex pushes its blockers out."""

import numpy as np

from kernelpipe.core.jit import entry
from kernelpipe.core.structures.rng import uniform
from kernelpipe.core.weighted.solvers.walk import Walk, enter, entry_gain, flip, save

_HOPELESS = 16  # temperatures: a loss this large is not worth a random number


@entry
def sweep(w: Walk, temperature: float, work: int) -> None:
    w.work, floor = 0, -int(_HOPELESS * temperature) - 1
    while w.work < work:
        w.work += 8 + 2 * len(w.chosen)
        for v in range(len(w.chosen)):
            # Blockers seldom gain under half their profit, and the exact sum takes a walk.
            if w.blockers[v] > 1 and w.gain[v] - w.blocked_weight[v] // 2 < floor:
                continue
            gain = -w.gain[v] if w.chosen[v] else entry_gain(w, v)
            if gain < floor or (
                gain <= 0 and uniform(w.rng) * (1 + np.exp(-gain / temperature)) > 1
            ):
                continue
            if w.chosen[v]:
                flip(w, v)
            else:
                enter(w, v)
            if w.value > w.best_value:
                save(w)
