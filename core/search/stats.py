"""What a method has done on a part."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

from kernelpipe.core.search.method import Method


@dataclass(eq=False)
class MethodStats:
    method: Method
    variant: int = 0
    seconds: float = 0.0
    turns: int = 0
    share: float = 0.1  # of the part's time, as it was last shared out
    usage: float = 0.0  # its seconds, the later the heavier
    credit: float = 0.0  # its gains, likewise
    gain: float = 0  # in the turn under way
    times: list[float] = field(default_factory=list)  # at which its own bound fell,
    bounds: list[float] = field(default_factory=list)  # and to what
    to_go: float = math.inf  # seconds, if it has counted the work that is left
    scales: bool = False  # on a large part, further threads help it and take little memory
    is_committed: bool = False  # to work that is likely to pay, and shows nothing before its end

    def note(self, seconds: float, bound: float) -> None:
        if not self.bounds or bound < self.bounds[-1]:
            self.times.append(seconds)
            self.bounds.append(float(bound))

    def forget_bounds(self) -> None:
        self.times, self.bounds = [], []

    def progress(self, value: int) -> float:
        """The share of its own gap that it has closed in the later half of its time."""
        if not self.bounds:
            return 0.0
        before = self.bounds[max(0, bisect_right(self.times, self.seconds / 2) - 1)]
        return (before - self.bounds[-1]) / max(before - value, 1)

    def charge(self, seconds: float, age: float) -> None:
        """For a turn, after which the part has had `age` seconds in all."""
        self.seconds, self.turns = self.seconds + seconds, self.turns + 1
        self.usage += seconds * age**2
        self.credit, self.gain = self.credit + self.gain * age**4, 0

    def due(self, seconds: float, age: float) -> float:
        """Turns go by this: its usage for its share, if it had so many seconds more."""
        return (self.usage + seconds * age**2) / self.share
