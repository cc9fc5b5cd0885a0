"""When to stop, and whom to tell how far the work is."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from kernelpipe.core.jit import work_clock

SLICE = 2_000_000
"""Steps of counted work between two returns to Python: some milliseconds."""

Progress = Callable[[str, float, float], None]
"""Receives what is being done, how much of it is done, and the total (0 when unknown).

Where progress is the passing of time, `done` is -1 and the total is in seconds.
"""


def silent(activity: str, done: float, total: float) -> None:
    """The progress display that shows nothing."""


@dataclass(frozen=True)
class Deadline:
    at: float = math.inf  # on `work_clock`
    progress: Progress = silent
    interrupt: threading.Event = field(default_factory=threading.Event)
    enough: threading.Event = field(default_factory=threading.Event)  # a stop, but a planned one

    def remaining(self) -> float:
        stopped = self.interrupt.is_set() or self.enough.is_set()
        return 0.0 if stopped else max(0.0, self.at - work_clock())

    def has_passed(self) -> bool:
        return self.remaining() <= 0

    def within(self, seconds: float) -> "Deadline":
        """One that is at most so far ahead."""
        at = min(self.at, work_clock() + seconds)
        return Deadline(at, self.progress, self.interrupt, self.enough)


def slice_of(seconds: float) -> int:
    """A slice of work that is small beside so much time."""
    return int(min(SLICE, 1000 + seconds * 1e7))
