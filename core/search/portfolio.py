"""The methods of one part, and whose turn is next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Kind, Method, Steps
from kernelpipe.core.search.parts import Part
from kernelpipe.core.search.shares import MethodStats, Prospect, share_out

SET_UP_BYTES_PER_SECOND = 400e6
_TRYING_SHARE, _TRYING_SECONDS = 0.3, 0.005  # first turns, which set a method up, wait beyond that
_TRIAL_SECONDS, _TRIAL_SECONDS_PER_PIN, _TRIAL_SHARE = 0.1, 1e-4, 0.25
_SHORTEST_TURN, _TURN_SHARE, _LONGEST_TURN = 0.001, 0.05, 0.1  # seconds; of a method's time
# A second variant waits until the first has had so long, or so long without a step: until its
# calls are long, two would fight for the GIL.
_TWIN_SECONDS, _TWIN_SILENCE = 0.8, 0.1
_STALLED = 3  # the part's time has grown so many times since its last real gain
_TRIFLE_STEPS, _TRIFLE_SHARE = 2, 0.002  # of the value: a gain below both is none


@dataclass(eq=False)
class Slot:
    """A method's place on a part, with its jobs that wait for a turn."""

    stats: MethodStats
    memory: int
    idle: list[tuple[Job, Steps]] = field(default_factory=list)
    busy: int = 0
    head_start: float = 0.0  # seconds in which it goes first, as it has closed other parts so


class Portfolio:
    def __init__(self, part: Part, methods: Sequence[Method], threads: int, seconds: float) -> None:
        self.part, self.age, self.threads = part, 0.0, threads
        self.weight = math.sqrt(part.model.vertices)
        self._value, self._improved_to, self._improved_at = part.value, part.value, 0.0
        self._trying = 0.0  # seconds of first turns, but of those that others wait for
        self._awaited = {name for method in methods for name in method.needs}
        self.slots = [
            Slot(MethodStats(method, variant), method.memory(part.model))
            for method in methods
            for variant in range(min(method.variants, threads))
        ]
        self._seconds = seconds
        self._plan_trials()

    def retire(self, slot: Slot) -> None:
        """Those behind it move up."""
        self.slots.remove(slot)
        self._plan_trials()

    def _plan_trials(self) -> None:
        """The later a prover stands in the table, the shorter. A tree counts its work instead."""
        enough = _TRIAL_SECONDS + _TRIAL_SECONDS_PER_PIN * self.part.model.pins
        places: dict[Method, int] = {}
        for stats in (slot.stats for slot in self.slots):
            method = stats.method
            if method.kind is Kind.PROOF and not (method.copies or method.brief):
                place = places.setdefault(method, len(places) + 1)
                most = _TRIAL_SHARE * self._seconds * (2 if place == method.variants == 1 else 1)
                stats.trial = max(stats.trial, min(enough, most) / place**1.5)
        self._first_prover = next(iter(places), None)

    def charge(self, slot: Slot, seconds: float) -> None:
        self.age += seconds
        self._trying += seconds * (
            not (slot.stats.turns or slot.stats.method.name in self._awaited)
        )
        slot.stats.charge(seconds, self.age)
        for other in [s for s in self.slots if not (s.stats.turns or s.busy)]:
            if (is_moot := other.stats.method.is_moot) and is_moot(self.part):
                self.retire(other)
        value, step = self.part.value, self.part.step
        if value - self._improved_to > min(_TRIFLE_STEPS * step, _TRIFLE_SHARE * abs(value)):
            self._improved_to, self._improved_at = value, self.age
        if value > self._value:
            self._value = value
            for stats in (s.stats for s in self.slots if s.stats.to_go < math.inf):
                stats.to_go, stats.counted = 0.0, False  # a tree must count again

    def _is_ready(self, slot: Slot, left: float) -> bool:
        in_time = slot.idle or slot.busy or slot.memory <= SET_UP_BYTES_PER_SECOND * left
        method = slot.stats.method
        waits = method.after and any(s.stats.method.name in method.after for s in self.slots)
        if slot.stats.variant and not slot.stats.turns:
            own = [s.stats for s in self.slots if s.stats.method is method]
            silence = max((a.seconds - a.times[-1] for a in own if a.times), default=0.0)
            is_early = max(a.seconds for a in own) < _TWIN_SECONDS and silence < _TWIN_SILENCE
            waits = waits or is_early
        return bool(in_time) and not waits and all(map(self.part.has, method.needs))

    def turn_seconds(self, slot: Slot) -> float:
        return min(max(_SHORTEST_TURN, _TURN_SHARE * self.age * slot.stats.share), _LONGEST_TURN)

    def _rank(self, slot: Slot, trying: float) -> tuple[int, float]:
        stats = slot.stats
        if stats.seconds < slot.head_start:
            return 0, -slot.head_start
        if stats.turns or slot.busy:
            return 2, stats.due((0.5 + slot.busy) * self.turn_seconds(slot), self.age)
        method, memory = stats.method, slot.memory
        if method.at_first:
            memory = method.at_first(self.part.restated)
        set_up = memory / SET_UP_BYTES_PER_SECOND
        if (method is self._first_prover or method.name in self._awaited) and set_up < self.age:
            return 1, 0
        return (3, set_up) if self._trying + set_up > trying else (1, 0)

    def candidates(self, left: float, own: float) -> list[Slot]:
        """The first has most right to a turn. Of the `left` seconds, the part can expect `own`."""
        ready = [slot for slot in self.slots if self._is_ready(slot, left)]
        begun = [slot.stats for slot in ready if slot.stats.turns or slot.busy]
        stalled = self.age > _STALLED * self._improved_at
        lead = share_out(begun, self.part, self.age, stalled, own, self.threads)
        trying = _TRYING_SECONDS + self.age * _TRYING_SHARE / (4 if lead >= Prospect.LAST else 1)
        free = (slot for slot in ready if slot.stats.method.copies or not slot.busy)
        return sorted(free, key=lambda slot: self._rank(slot, trying))
