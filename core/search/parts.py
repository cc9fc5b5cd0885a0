"""What solvers share: a kernel in independent parts, each with its best solution and bound.

Every search maximises. A covering problem gives its vertices negative weights.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.components import Components, components
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Floats, Int32s, work_clock
from kernelpipe.core.reduction.stage import Effect
from kernelpipe.core.search.tuning import Tuning

_SMALLEST_PART = 150
_MOST_PARTS = 100
_TRACE_GAP_SECONDS = 0.01


@dataclass(eq=False)
class Part:
    """One component, or several small ones."""

    vertices: Int32s  # in the kernel
    hypergraph: Hypergraph
    score: Callable[[Bools], int]
    chosen: Bools
    bound: int
    value: int = field(init=False)
    relaxed: Floats | None = None  # an LP solution, once a solver has one
    improved_at: float = 0.0  # on `work_clock`
    tightened_at: dict[str, float] = field(default_factory=dict)  # by source

    def __post_init__(self) -> None:
        self.value = self.score(self.chosen)

    @property
    def closed(self) -> bool:
        return self.value >= self.bound


@dataclass(frozen=True)
class Point:
    time: float  # on `work_clock`
    value: int
    bound: int
    source: str


@dataclass
class Search:
    """Solvers on any thread report here."""

    budget: Budget
    seed: int = 0
    threads: int = 1
    watcher: Callable[[Point], None] = lambda point: None
    may_reduce: bool = True
    tuning: Tuning = field(default_factory=Tuning)
    memory: int = 2**62
    on_plainer_kernel: Callable[[Budget], None] | None = None  # ends the budget if it succeeds
    only_formulas: bool = False  # what `auto` does on that kernel
    parts: list[Part] = field(default_factory=list)
    set_aside: list[Part] = field(default_factory=list)  # for another solver
    schedules: dict[Part, Any] = field(default_factory=dict)  # of provers, once they have begun
    effects: list[Effect] = field(default_factory=list)  # what a solver has counted
    trace: list[Point] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)
    _finished: bool = field(default=False, init=False)

    @property
    def value(self) -> int:
        return sum(part.value for part in self.parts)

    @property
    def bound(self) -> int:
        return sum(part.bound for part in self.parts)

    def open_parts(self) -> list[Part]:
        return [part for part in self.parts if not part.closed and part not in self.set_aside]

    def over(self) -> bool:
        return self.budget.spent() or not self.open_parts()

    def offer(self, part: Part, chosen: Bools, source: str) -> bool:
        """Keep a feasible solution of a part if it is the best so far."""
        value = part.score(chosen)
        with self._lock:
            if self._finished or value <= part.value:
                return False
            part.chosen, part.value, part.improved_at = chosen.copy(), value, work_clock()
            self.record(source)
            return True

    def tighten(self, part: Part, bound: int, source: str) -> None:
        with self._lock:
            if not self._finished and bound < part.bound:
                part.bound, part.tightened_at[source] = bound, work_clock()
                self.record(source)

    def replace(self, part: Part, chosen: Bools, bound: int, source: str) -> None:
        """For a solver whose own result is wanted, even where the start was better."""
        part.chosen, part.value, part.bound = chosen, part.score(chosen), bound
        self.record(source)

    def record(self, source: str) -> None:
        point = Point(work_clock(), self.value, self.bound, source)
        if len(self.trace) > 1 and point.time - self.trace[-2].time < _TRACE_GAP_SECONDS:
            self.trace.pop()
        self.trace.append(point)
        self.watcher(point)

    def finish(self, vertices: int) -> Bools:
        """The best solution of the kernel. Reports from solvers still running are ignored."""
        with self._lock:
            self._finished = True
        # These point back here, and a cycle would hold the provers' arrays until a collection.
        self.schedules, self.on_plainer_kernel, self.watcher = {}, None, lambda point: None
        return self.solution(vertices)

    def solution(self, vertices: int) -> Bools:
        chosen = np.zeros(vertices, np.bool_)
        for part in self.parts:
            chosen[part.vertices] = part.chosen
        return chosen

    def in_parallel(self, workers: Iterable[Callable[[], object]]) -> None:
        """Run each worker on a thread. A failure in one stops the others."""
        workers = list(workers)
        with ThreadPoolExecutor(len(workers)) as pool:
            running = [pool.submit(worker) for worker in workers]
            try:
                for future in wait(running, return_when="FIRST_EXCEPTION").done:
                    future.result()
            except BaseException:
                self.budget.interrupt.set()
                raise


Solver = Callable[[Search], None]


def batch_ranges(pieces: Components) -> Iterator[tuple[int, int]]:
    """Ranges of components, with small ones together, so that Python sees few."""
    start, first = pieces.vertex_start, 0
    least = max(_SMALLEST_PART, int(start[-1]) // _MOST_PARTS)
    while first < len(pieces):
        last = max(first + 1, int(np.searchsorted(start, start[first] + least, "right")) - 1)
        yield first, last
        first = last


def batches(h: Hypergraph) -> list[tuple[Int32s, Hypergraph]]:
    """The parts that it falls into, each with its vertices. Empty edges are left out."""
    if h.vertices <= _SMALLEST_PART and np.count_nonzero(h.sizes) == h.edges:
        return [(np.arange(h.vertices, dtype=np.int32), h)] * (h.vertices > 0)
    pieces = components(h)
    return [pieces.between(first, last) for first, last in batch_ranges(pieces)]
