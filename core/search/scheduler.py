"""The methods of one part, their shares of its time, and whose turn is next.

Methods begin in the table's order, as the time so far pays for their set-up. A bound has time while
it falls, provers by the share of their own gap that they have closed of late, and walks the rest,
by what they have gained of late. The next turn goes to whoever is furthest behind its share.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from kernelpipe.core.search.job import GROWTH, SHORTEST_SECONDS, Job
from kernelpipe.core.search.method import Kind, Method, Steps
from kernelpipe.core.search.parts import Part
from kernelpipe.core.search.stats import MethodStats

_BYTES_PER_SECOND = 400e6  # that a method sets up
_LONGEST_TURN = 0.1  # seconds
_TRIAL_PER_PIN, _TWIN_SECONDS = 4e-5, 1.0  # seconds: of the first prover; before a second variant
_DOUBT = 0.1  # the progress with which a method is credited before it shows any
_LITTLE, _EVEN, _NEARLY_ALL = 0.2, 0.5, 0.92  # shares of a part's time


@dataclass(eq=False)
class Slot:
    """A method's place on a part, with its jobs that wait for a turn."""

    stats: MethodStats
    memory: int
    idle: list[tuple[Job, Steps]] = field(default_factory=list)
    busy: int = 0
    head_start: float = 0.0  # seconds in which it goes first, as it has closed other parts so

    @property
    def has_begun(self) -> bool:
        return bool(self.stats.turns or self.busy)


def _share_out(methods: Sequence[MethodStats], hopes: Sequence[float], total: float) -> None:
    for stats, hope in zip(methods, hopes, strict=True):
        stats.share = total * (hope + 1e-12) / (sum(hopes) + 1e-12)


class Scheduler:
    def __init__(self, part: Part, methods: Sequence[Method], threads: int) -> None:
        self.part, self.age, self._threads = part, 0.0, threads
        self.weight = math.sqrt(part.model.vertices)
        self._value, self._improved_at = part.value, 0.0
        self._set_up = 0.0  # seconds of first turns, but of those that others wait for
        self._awaited = {name for method in methods for name in method.needs}
        self.slots = [
            Slot(MethodStats(method, variant), method.memory(part.model))
            for method in methods
            for variant in range(min(method.variants, threads))
        ]

    def charge(self, slot: Slot, seconds: float) -> None:
        self.age += seconds
        if not (slot.stats.turns or slot.stats.method.name in self._awaited):
            self._set_up += seconds
        slot.stats.charge(seconds, self.age)
        if self.part.value > self._value + self.part.step:
            self._value, self._improved_at = self.part.value, self.age

    @property
    def _has_stalled(self) -> bool:
        return GROWTH * self.age > self._improved_at

    def turn_seconds(self, slot: Slot) -> float:
        wanted = _DOUBT * self.age * slot.stats.share / 2
        return min(max(SHORTEST_SECONDS / 2, wanted), _LONGEST_TURN)

    def _hope(self, stats: MethodStats, place: int, left: float) -> float:
        """Of a prover, from nothing to one. The table has the likeliest first."""
        part = self.part
        if stats.method.brief or stats.to_go <= self._threads * left:
            return 1.0
        if stats.to_go < math.inf:
            return _DOUBT**2
        trial = min(_TRIAL_PER_PIN * part.model.pins, _DOUBT * left) / place**2
        if stats.is_committed or stats.seconds < trial:
            return _EVEN / place
        gap = part.bound - part.value
        nearness = gap / max(stats.bounds[-1] - part.value, gap) if stats.bounds else 1 - _LITTLE
        return stats.progress(part.value) / place + _DOUBT * nearness**2 / place**0.5

    def _among_bounds(self, bounds: list[MethodStats]) -> float:
        """Returns their share in all, as does the next."""
        for stats in bounds:
            if self.part.has(stats.method.name):
                stats.share = min(_LITTLE, _DOUBT**2 + 2 * stats.progress(self.part.value))
            else:  # others wait for it, but on a large part the objective comes first
                stats.share = _LITTLE if self.part.is_large else _EVEN
        return sum(stats.share for stats in bounds)

    def _among_provers(self, provers: list[MethodStats], left: float) -> float:
        hopes = [self._hope(stats, place, left) for place, stats in enumerate(provers, 1)]
        if any(stats.to_go <= self._threads * left for stats in provers):
            total = _NEARLY_ALL
        elif self._has_stalled and any(stats.to_go == math.inf for stats in provers):
            total = _LITTLE + _EVEN
        else:
            total = min(_LITTLE + max(hopes), _EVEN) if provers else 0.0
        _share_out(provers, [hope**2 for hope in hopes], total)
        return total

    def _among_walks(self, walks: list[MethodStats], total: float) -> None:
        rates = [stats.credit / (stats.usage + 1e-12) for stats in walks]
        best, doubt = max(rates, default=0.0) or 1.0, _EVEN if self._has_stalled else _DOUBT
        hopes = [
            doubt / place + (1 / GROWTH if stats.is_committed else rate / best)
            for place, (stats, rate) in enumerate(zip(walks, rates, strict=True), 1)
        ]
        _share_out(walks, hopes, total)

    def _share(self, left: float) -> None:
        begun = [slot.stats for slot in self.slots if slot.has_begun]
        bounding = self._among_bounds([own for own in begun if own.method.kind is Kind.BOUND])
        proving = self._among_provers([own for own in begun if own.method.kind is Kind.PROOF], left)
        walking = max(1 - bounding - proving, min(_LITTLE, 1 - proving))
        self._among_walks([own for own in begun if own.method.seeks_solutions], walking)

    def _is_ready(self, slot: Slot, left: float) -> bool:
        method, part = slot.stats.method, self.part
        if slot.has_begun:
            is_crowded = part.is_large and slot.busy > 1
            return not slot.busy or slot.stats.scales or (method.copies and not is_crowded)
        waits = any(other.stats.method.name in method.after for other in self.slots)
        is_early = slot.stats.variant and self.age < _TWIN_SECONDS  # short calls fight for the GIL
        if waits or is_early:
            return False
        is_moot = method.is_moot is not None and method.is_moot(part)
        in_time = slot.memory <= _BYTES_PER_SECOND * left
        return in_time and not is_moot and all(map(part.has, method.needs))

    def _rank(self, slot: Slot) -> tuple[int, float]:
        stats, method = slot.stats, slot.stats.method
        if stats.seconds < slot.head_start:
            return 0, -slot.head_start
        is_awaited = method.name in self._awaited and not self.part.has(method.name)
        if slot.has_begun and is_awaited and stats.seconds < _DOUBT * _LONGEST_TURN:
            return 1, 0  # it is often done before another has set up
        if slot.has_begun:
            return 2, stats.due((0.5 + slot.busy) * self.turn_seconds(slot), self.age)
        memory = method.at_first(self.part.restated) if method.at_first else slot.memory
        price = memory / _BYTES_PER_SECOND
        if self.part.is_large or (is_awaited and price < self.age):
            return 1, 0
        is_paid = self._set_up + price <= 2 * SHORTEST_SECONDS + GROWTH * self.age
        return (1, 0) if is_paid else (3, price)

    def candidates(self, left: float, own: float) -> list[Slot]:
        """The first has most right to a turn. Of the `left` seconds, the part can expect `own`."""
        self._share(own)
        return sorted((slot for slot in self.slots if self._is_ready(slot, left)), key=self._rank)
