"""A method at work on a part: what it is given, and how it reports."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kernelpipe.core.deadline import Deadline, slice_of
from kernelpipe.core.jit import Bools, Int32s, work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.parts import Part
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.shares import MethodStats

_SHORTEST_ROUND, _ROUND_PER_VERTEX, _LONGEST_ROUND = 0.002, 2e-6, 60.0  # seconds
_MATCH = 0.3  # of a step, once in a turn
_GROWTH, _LONGEST_SHARE = 0.3, 0.15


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
    turn: Deadline = field(default_factory=Deadline)
    _born: float = field(default_factory=work_clock)
    _resumed: float = field(default_factory=work_clock)
    _before: float = 0.0
    _round: float = 1.0

    @property
    def model(self) -> Model:
        return self.part.model

    @property
    def seconds(self) -> float:
        """That it has had."""
        return self._before + work_clock() - self._resumed

    @property
    def slice(self) -> int:
        """Of work, small beside a turn and beside a round."""
        return slice_of(min(self.turn.remaining() + _SHORTEST_ROUND, self._round))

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

    def rival(self, vertices: Int32s) -> None:
        """For a walk that starts from nothing: reaching the best, or nearly, shows strength too."""
        if (value := self.model.profit[vertices].sum()) > self.part.value:
            self.offer(self.model.mask(vertices))
        elif (short := self.part.value - value) <= 1:
            self.stats.gain = max(self.stats.gain, _MATCH * self.part.step / (1 + short))

    def tighten(self, bound: float) -> None:
        """Its own bound, also while another's is better: the course of that decides its share."""
        self.stats.note(self.seconds, bound, self.part.bound)
        self.part.tighten(int(bound // 1), self.stats.method.name)

    def round_seconds(self) -> float:
        """Rounds grow, and the last is cut to the time that this job can expect."""
        had, left = self.seconds, self.search.deadline.remaining()
        lived = work_clock() - self._born + 1e-9
        longest = min(_LONGEST_ROUND, _LONGEST_SHARE * (lived + left), 0.8 * left * had / lived)
        shortest = _SHORTEST_ROUND + _ROUND_PER_VERTEX * self.model.vertices
        return max(shortest, min(_GROWTH * had, longest))

    def round(self, seconds: float = 0.0) -> Iterator[float]:
        """The share of a round that has passed, before each of its slices."""
        began, seconds, passed = self.seconds, seconds or self.round_seconds(), 0.0
        self._round = seconds
        while passed < 1:
            yield passed
            passed = (self.seconds - began) / seconds
