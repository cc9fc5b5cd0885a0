"""One tree search in slices, on which any thread may work for a while."""

import math
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from kernelpipe.core.jit import work_clock
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

S = TypeVar("S")

SLICES = 32
_STRIDE = 13  # between slices that follow each other, so that any few are a fair sample
_UNLIKE, _NO_SAMPLE, _PRUNING = 3, 50, 8
_WAIT_SECONDS = 0.001


class Team(Generic[S]):
    """`begin` is given a slice's number, and a finished state to reuse if there is one.

    `advance` does a little work and says whether the slice is finished. `bound` is then told
    which are left.
    """

    def __init__(
        self,
        begin: Callable[[int, S | None], S],
        advance: Callable[[Job, S], bool],
        bound: Callable[[set[int]], int],
    ) -> None:
        self._begin, self._advance, self._bound = begin, advance, bound
        self._lock, self._begun, self._left = threading.Lock(), 0, set(range(SLICES))
        self._seconds, self._value = [0.0] * SLICES, 0
        self._paused: list[tuple[int, S]] = []
        self._spare: list[S] = []

    def _take(self) -> tuple[int, S] | None:
        with self._lock:
            if self._paused or self._begun == SLICES:
                return self._paused.pop() if self._paused else None
            number, self._begun = _STRIDE * self._begun % SLICES, self._begun + 1
            spare = self._spare.pop() if self._spare else None
        return number, self._begin(number, spare)

    def work(self, job: Job) -> Steps:
        while self._left:
            if (taken := self._take()) is None:
                time.sleep(_WAIT_SECONDS)  # the last slices are with other threads
                yield
                continue
            began, finished = work_clock(), self._advance(job, taken[1])
            with self._lock:
                self._seconds[taken[0]] += work_clock() - began
                self._allow_for(job.part.value)
                if finished:
                    job.tighten(max(self._bound(self._left - {taken[0]}), job.part.value))
                    self._left.remove(taken[0])
                    self._spare.append(taken[1])
                else:
                    self._paused.append(taken)
                job.stats.to_go = self._to_go(job.search.threads * job.search.deadline.remaining())
            yield

    def _allow_for(self, value: int) -> None:
        """A better solution prunes far more, so the times so far are too long."""
        if value > self._value > 0:
            self._seconds = [own * (self._value / value) ** _PRUNING for own in self._seconds]
        self._value = value

    def _to_go(self, left: float) -> float:
        """Slices are alike, so the finished show what the others take, unless one is slower."""
        begun = [self._seconds[number] for number in self._left]
        usual = (sum(self._seconds) - sum(begun)) / max(SLICES - len(begun), 1)
        slowest = max(begun, default=0.0)
        seconds = len(begun) * (usual if slowest < _UNLIKE * usual else slowest) - sum(begun)
        return seconds if slowest < _NO_SAMPLE * usual or seconds > left else math.inf
