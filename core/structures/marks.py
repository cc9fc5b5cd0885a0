"""A set of ids that is emptied in constant time."""

import numpy as np

from kernelpipe.core.jit import Int32s, State, compiled

_LAST_STAMP = 2**31 - 1


class Marks(State):
    stamps: Int32s
    stamp: int

    def __init__(self, size: int) -> None:
        self.stamps = np.zeros(size, np.int32)
        self.stamp = 1


@compiled
def clear(marks: Marks) -> None:
    if marks.stamp == _LAST_STAMP:
        for i in range(len(marks.stamps)):
            marks.stamps[i] = 0
        marks.stamp = 0
    marks.stamp += 1


@compiled
def marked(marks: Marks, i: int) -> bool:
    return marks.stamps[i] == marks.stamp


@compiled
def mark(marks: Marks, i: int) -> bool:
    """Add `i`, and say whether it is new."""
    new = marks.stamps[i] != marks.stamp
    marks.stamps[i] = marks.stamp
    return new


@compiled
def mark_only(marks: Marks, ids: Int32s) -> None:
    clear(marks)
    stamp = marks.stamp
    for i in ids:
        marks.stamps[i] = stamp
