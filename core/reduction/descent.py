"""The way from a solution of an instance to a good one of its kernel: lifting in reverse.

Rules may have merged or replaced its vertices, so this is a guess, which `repair` makes valid.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import CHOOSE, CHOOSE_OVERHEAD, FLIP, TABLE, TAKE, Tape


@entry
def _descend(log: Int32s, vertices: int, chosen: Bools, ends: Int64s) -> None:
    """A vertex that stands for several is chosen if they all are."""
    count, end = 0, len(log)
    while end > 0:
        ends[count], code = end, log[end - 1]
        count += code == CHOOSE or code == FLIP
        if code == CHOOSE:
            end -= CHOOSE_OVERHEAD + log[end - 2] + log[end - 3] + log[end - 4]
        else:
            end -= 4 + log[end - 4] if code == TABLE else 2 if code == TAKE else 1
    for at in range(count - 1, -1, -1):
        end = ends[at]
        if log[end - 1] == FLIP:
            for v in range(len(chosen)):
                chosen[v] = not chosen[v]
        elif log[end - 4] == 1 and log[end - 3] > 0:
            last = end - CHOOSE_OVERHEAD - log[end - 2]
            first = last - log[end - 3]
            test, all_chosen = log[first - 1], True
            for v in log[first:last]:
                all_chosen &= chosen[v]
            chosen[test] = all_chosen and (chosen[test] or test >= vertices)


def crush(reduction: Reduction, chosen: Bools) -> Bools:
    tape = Tape(chosen)
    for undo in reduction.logs():
        slots = np.zeros(undo.slots, np.bool_)
        tape.seek(undo.first)
        slots[: undo.vertices] = np.concatenate([chosen[:0], *tape.take(undo.vertices)])
        _descend(undo.log, undo.vertices, slots, np.empty(len(undo.log) + 1, np.int64))
        tape.after.append(slots[undo.kept])
    return tape.whole()


@entry
def _repair(h: Hypergraph, covering: bool, chosen: Bools) -> None:
    for e in range(h.edges):
        hit = False
        for v in row(h, e):
            chosen[v] &= covering or not hit
            hit |= chosen[v]
        if covering and not hit:
            chosen[row(h, e)[0]] = True


def repair(model: Model, chosen: Bools) -> None:
    """Choose a vertex of each edge that has none, or keep the first of each that has several."""
    _repair(model.hard, model.covers, chosen)
