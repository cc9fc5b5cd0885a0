"""A method at work on a part: what it is given, and how it reports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kernelpipe.core.deadline import Deadline, slice_of
from kernelpipe.core.jit import Bools, Int32s, work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.parts import Part
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.stats import MethodStats

SHORTEST_SECONDS = 0.002  # of a round
GROWTH = 0.3  # of the time so far: what a round, a visit, or all set-ups together may take
_ROUND_PER_VERTEX = 2e-6  # seconds


@dataclass(eq=False)
class Job:
    search: Search
    part: Part
    stats: MethodStats
    rng: np.random.Generator
    threads: int = 1
    memory: int = 0  # bytes that it holds. A method that can measure them keeps this up to date.
    alone: bool = False  # as a named solver, it has no walks beside it
    gained: int = 0  # by all that it has offered
    allowed: float = math.inf  # seconds in all
    turn: Deadline = field(default_factory=Deadline)
    _born: float = field(default_factory=work_clock)
    _resumed: float = field(default_factory=work_clock)
    _before: float = 0.0
    _round: float = 1.0

    @property
    def model(self) -> Model:
        return self.part.model

    @property
    def is_on_a_patch(self) -> bool:
        return self.allowed < math.inf

    @property
    def seconds(self) -> float:
        """That it has had."""
        return self._before + work_clock() - self._resumed

    @property
    def slice(self) -> int:
        """Of work, small beside a turn and beside a round."""
        return slice_of(min(self.turn.remaining() + SHORTEST_SECONDS, self._round))

    def resume(self, turn: Deadline) -> None:
        self.turn, self._resumed = turn, work_clock()

    def pause(self) -> None:
        self._before = self.seconds

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def log_uniform(self, span: tuple[float, float]) -> float:
        return float(np.exp(self.rng.uniform(*np.log(span))))

    def offer(self, chosen: Bools) -> None:
        self.gained += (gain := self.part.offer(chosen, self.stats.method.name))
        self.stats.gain += gain

    def amend(self, vertices: Int32s, before: Bools, after: Bools, gain: int) -> None:
        """Change the best solution here, unless another has since it was as `before`."""
        with self.search.lock:
            if gain >= 0 and np.array_equal(self.part.chosen[vertices], before):
                self.part.amend(vertices, after, gain, self.stats.method.name)
                self.gained += gain
                self.stats.gain += gain

    def on(self, part: Part, seconds: float) -> "Job":
        """The same method for a while, on a part that stands alone."""
        stats = MethodStats(self.stats.method)
        return Job(part.search, part, stats, self.rng, allowed=seconds, turn=self.turn)

    def rival(self, vertices: Int32s) -> None:
        """For a walk that starts from nothing: reaching the best, or nearly, shows strength too."""
        if (value := self.model.profit[vertices].sum()) > self.part.value:
            self.offer(self.model.mask(vertices))
        elif (short := self.part.value - value) <= 1:
            self.stats.gain = max(self.stats.gain, GROWTH * self.part.step / (1 + short))

    def tighten(self, bound: float) -> None:
        """Its own bound, also while another's is better: the course of that decides its share."""
        self.stats.note(self.seconds, bound)
        self.part.tighten(int(bound // 1), self.stats.method.name)

    def seconds_ahead(self) -> float:
        """That it can expect, at the rate at which it has had turns."""
        had, lived = self.seconds, work_clock() - self._born + 1e-9
        return max(0.0, min(self.allowed - had, self.search.horizon() * had / lived))

    def round_seconds(self) -> float:
        """Rounds grow while there is much time ahead, and then shrink."""
        shortest = SHORTEST_SECONDS + _ROUND_PER_VERTEX * self.model.vertices
        return min(
            max(shortest, GROWTH * self.seconds), self.seconds_ahead() / 2 + SHORTEST_SECONDS
        )

    def round(self, seconds: float = 0.0) -> Iterator[float]:
        """The share of a round that has passed, before each of its slices. It ends in time."""
        began, seconds, passed = self.seconds, seconds or self.round_seconds(), 0.0
        self._round, started, left = seconds, work_clock(), self.search.deadline.remaining()
        while passed < 1:
            yield passed
            passed = max((self.seconds - began) / seconds, (work_clock() - started) / (left + 1e-9))
