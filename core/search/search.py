"""The settings and the standing of a search. It maximises, so a cover's value is minus its cost."""

import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.reduction.stage import Effect, Reduction
from kernelpipe.core.search.tuning import Tuning

_TRACE_GAP_SECONDS = 0.01
_HORIZON = 60.0  # seconds


@dataclass(frozen=True)
class Point:
    time: float  # on `work_clock`
    value: int
    bound: int
    source: str
    solved: bool = True  # or else the value is that of no solution


@dataclass
class Tally:
    """What a method has taken and given, over all parts."""

    turns: int = 0
    seconds: float = 0.0
    value_gain: int = 0
    bound_gain: int = 0
    closed: int = 0  # parts in which it made the value and the bound meet


@dataclass(eq=False)
class KernelView:
    """A kernel of the instance with its best solution. Value and bound are the instance's."""

    reduction: Reduction
    chosen: Bools
    value: int
    bound: int
    unsolved: int = 0  # components that have no solution yet
    refuted: bool = False  # one of them can have none


@dataclass
class Search:
    """Methods on any thread report here."""

    deadline: Deadline
    seed: int = 0
    threads: int = 1
    watcher: Callable[[Point], None] = lambda point: None
    may_reduce: bool = True
    tuning: Tuning = field(default_factory=Tuning)
    memory: int = 2**62
    other_kernels: list[Callable[[Deadline], Reduction]] = field(default_factory=list)  # on request
    views: list[KernelView] = field(default_factory=list)
    effects: list[Effect] = field(default_factory=list)  # what a method has counted
    trace: list[Point] = field(default_factory=list)
    tallies: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    lock: threading.RLock = field(default_factory=threading.RLock, init=False)
    is_sealed: bool = field(default=False, init=False)

    @property
    def value(self) -> int:
        return max(view.value for view in self.views)

    @property
    def bound(self) -> int:
        return min(view.bound for view in self.views)

    @property
    def solved(self) -> bool:
        return not any(view.unsolved for view in self.views)

    @property
    def refuted(self) -> bool:
        return bool(self.views) and self.views[0].refuted

    def horizon(self) -> float:
        """The seconds to plan for: those that are left, unless that is far more than so far."""
        so_far = work_clock() - self.trace[0].time if self.trace else 0.0
        return min(self.deadline.remaining(), max(_HORIZON, 2 * so_far))

    def over(self) -> bool:
        closed = bool(self.trace) and self.trace[-1].value >= self.trace[-1].bound
        return closed or self.refuted or self.deadline.has_passed()

    def add(self, view: KernelView, source: str, closed: int = 0) -> None:
        with self.lock:
            if not self.is_sealed:
                self.views.append(view)
                self.record(source, closed)

    def record(self, source: str, closed: int = 0) -> None:
        """After a view has changed."""
        with self.lock:
            if self.is_sealed:
                return
            point = Point(work_clock(), self.value, self.bound, source, self.solved)
            tally = self.tallies[source]
            last = self.trace[-1] if self.trace else point
            tally.value_gain += (point.value - last.value) * last.solved
            tally.bound_gain += last.bound - point.bound
            tally.closed += closed
            if self.trace and (last.value, last.bound) == (point.value, point.bound):
                return
            if len(self.trace) > 1 and point.time - self.trace[-2].time < _TRACE_GAP_SECONDS:
                self.trace.pop()
            self.trace.append(point)
            self.watcher(point)

    def charge(self, source: str, began: float) -> None:
        """A turn has ended."""
        with self.lock:
            if not self.is_sealed:
                self.tallies[source].turns += 1
                self.tallies[source].seconds += work_clock() - began

    def seal(self) -> None:
        """From now on it stands, though a method that has overrun its turn may still report."""
        with self.lock:
            self.views = [replace(view, chosen=view.chosen.copy()) for view in self.views]
            self.is_sealed = True

    def solution(self) -> Bools:
        """The best, lifted to the instance."""
        view = max(self.views, key=lambda view: view.value)
        return view.reduction.lift(view.chosen)
