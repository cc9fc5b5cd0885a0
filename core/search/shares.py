"""What each method has done on a part, and the share of the time that follows from it.

Walks are judged by what they have gained of late. A prover is judged by the course of its own
bound, also while another's is better: the gains of its last two doublings of time are carried on
as a geometric series. One that has had little time has many doublings ahead, and so the benefit of
the doubt.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise

from kernelpipe.core.search.method import Kind, Method
from kernelpipe.core.search.parts import Part

_FORGETTING = 2  # a turn counts with this power of the time at which it ended
_EVEN, _EVEN_SECONDS = 0.15, 0.3  # of the walks' time is shared evenly, and more at first
_STALE, _UNSURE = 0.01, 0.6  # once gains have faded to this part of a step, so much more is even
_USUAL_RATIO, _STEADY_STEPS = 0.7, 8  # of one doubling's gain to the last, unless many steps tell
_YOUTH = 2.5  # times the time to its first bound
_OUTRUN, _FEW_STEPS = 0.3, 2  # of its trial is enough for one that is slow, and far behind
_DOUBT = 1.5, 2.5  # times the time left: a tree that seems to need less goes on, more so if counted
_HOPEFUL = 4  # times its trial, if it promises much, or holds the bound and a single unit is left
_PATIENCE = 0.35, 0.12  # of all time for those that are silent; if the gap is wide
_WIDE_GAP, _OUTCLASSED = 0.1, 0.02
_AIMED = 0.85  # of the walks' time: gains far below the bound say little of who will reach it
_HORIZON = 10  # times a part's time so far: no forecast looks further


class Prospect(IntEnum):
    NONE = 0
    SILENT = 1  # a general solver says nothing before the end of its first LP
    GAIN = 2
    TRIAL = 3  # it has had too little time to be judged
    PROOF = 4
    LAST = 5  # it searches for a solution at the bound, as the best walks do
    COUNTED = 6  # a tree whose finished slices show that it ends in time


# By the first prover's prospect: its share, and its rivals' share of the rest; while the walks
# gain, and once they have stalled. On two threads, a half is all that most methods can use.
_SHARES = {
    Prospect.NONE: ((0.08, 0.08), (0.22, 0.3)),
    Prospect.SILENT: ((0.15, 0.1), (0.4, 0.4)),
    Prospect.GAIN: ((0.3, 0.2), (0.42, 0.55)),
    Prospect.TRIAL: ((0.45, 0.25), (0.45, 0.35)),
    Prospect.PROOF: ((0.55, 0.35), (0.52, 0.8)),
    Prospect.LAST: ((0.48, 0.15), (0.48, 0.15)),
    Prospect.COUNTED: ((0.92, 0.3), (0.94, 0.5)),
}
_TOLERANCE, _ONLY_PROOFS = 1e-6, (0.55, 0.9)  # a solver in doubles has left only its tolerance
_TWIN = 6.0  # times the weight of the first rival
_NEARLY = 0.15  # of the gap that other methods leave: one that is so close may prove at any time


@dataclass(eq=False)
class MethodStats:
    method: Method
    variant: int = 0
    trial: float = 0.0  # seconds
    bequest: float = 0.0  # what the prover before it has left of its own trial
    unused: float = 0.0  # and what this one leaves
    seconds: float = 0.0
    turns: int = 0
    share: float = 0.1
    usage: float = 0.0  # its seconds, the later the heavier
    credit: float = 0.0  # its gains, likewise
    gain: float = 0  # in the turn under way
    times: list[float] = field(default_factory=list)  # at which its own bound fell,
    bounds: list[float] = field(default_factory=list)  # and to what
    overtook: float = -math.inf  # the part's bound, when it first had a better one
    to_go: float = math.inf  # seconds, if it can count the work that is left
    counted: bool = False  # or it has only begun to
    promise: float = math.inf  # a bound that it expects, as it has seen only some of the part
    aims_at: int | None = None  # the only value that it looks for
    is_aimed: bool = False  # that is the bound, and within reach
    _began: float = 0.0

    def begin(self) -> None:
        """A job begins. If one has had to give way before, its course counts no longer."""
        if not self.method.copies:
            self.times, self.bounds, self._began, self.promise = [], [], self.seconds, math.inf

    def note(self, seconds: float, bound: float, best: int) -> None:
        if bound < best and self.overtook == -math.inf:
            self.overtook = best
        if not self.bounds or bound < self.bounds[-1]:
            self.times.append(seconds)
            self.bounds.append(float(bound))

    def due(self, seconds: float, age: float) -> float:
        """Turns go by this: its usage for its share, if it had so many seconds more."""
        return (self.usage + seconds * age**_FORGETTING) / self.share

    def charge(self, seconds: float, age: float) -> None:
        """For a turn, after which the part has had `age` seconds in all."""
        self.seconds, self.turns = self.seconds + seconds, self.turns + 1
        self.usage += seconds * age**_FORGETTING
        self.credit, self.gain = self.credit + self.gain * age ** (2 * _FORGETTING), 0

    def _is_slow(self) -> bool:
        """Many steps in the later half of its time show life, whatever they add up to."""
        half = (self.seconds - self._began) / 2
        return len(self.times) - bisect_right(self.times, half) <= _FEW_STEPS

    def _forecast(self, target: float, horizon: float) -> tuple[float, float]:
        """Its bound after so many more seconds, and the seconds in which it reaches the target."""
        now, bound = max(self.seconds - self._began, self.times[-1], 1e-6), self.bounds[-1]
        first, middle = (max(0, bisect_right(self.times, now / k) - 1) for k in (4, 2))
        earlier, later = self.bounds[first] - self.bounds[middle], self.bounds[middle] - bound
        trust = 1 - _STEADY_STEPS / (_STEADY_STEPS + len(self.times) - 1 - first)
        ratio = _USUAL_RATIO ** (1 - trust) * min(2, (later + 1e-9) / (earlier + 1e-9)) ** trust
        gain, seconds = (earlier + later) * ratio / (1 + ratio), now
        while gain and seconds < now + horizon:
            gain *= ratio
            if bound - gain <= target:
                needed = seconds * (1 + max(bound - target, 0) / gain) - now
                return target, needed if needed <= horizon else math.inf
            bound, seconds = bound - gain * min(1, (now + horizon) / seconds - 1), 2 * seconds
        return bound, math.inf

    def outlook(
        self, part: Part, age: float, left: float, threads: int, patience: float = 0.0
    ) -> tuple[Prospect, float]:
        """With the seconds to a proof, or else the bound that it will reach.

        It may be silent for `patience` seconds and still be on trial, and not at all below zero.
        """
        trial, self.unused = self.trial + self.bequest, 0.0
        horizon, is_bound = min(left, _HORIZON * age), self.method.kind is Kind.BOUND
        if is_bound and not part.has(self.method.name):
            return Prospect.PROOF, 0.0  # others wait for it
        if self.is_aimed:
            return Prospect.LAST, 0.0
        if self.to_go <= _DOUBT[self.counted] * threads * left:
            # These trees prune by bounds like the opening one, so a far better LP goes first.
            behind = part.bound - part.value < _OUTCLASSED * (part.first_bound - part.value)
            return (Prospect.COUNTED, self.to_go) if self.counted else (Prospect.TRIAL, behind)
        if self.to_go < math.inf:
            return Prospect.NONE, self.bounds[-1] if self.bounds else math.inf
        if not self.bounds:
            waited = Prospect.TRIAL if self.seconds < max(patience, trial) else Prospect.SILENT
            return (Prospect.NONE, math.inf) if patience < 0 else (waited, 0.0)
        end, needed = self._forecast(part.value + 0.5, horizon)
        holds = self.bounds[-1] < part.bound + 1
        if holds and part.bound - part.value <= _NEARLY * (self.overtook - part.value):
            needed = min(needed, self.seconds)
        if 2 * self.promise < part.bound + part.value:
            needed = min(needed, self.seconds)
        if needed < math.inf and not is_bound:
            return Prospect.PROOF, needed
        young = self.seconds - self._began < _YOUTH * self.times[0]
        far = end > part.bound + 1 or end - part.value > max(2, _WIDE_GAP * abs(part.value))
        promises = 2 * self.promise < 3 * part.bound - part.value
        outrun = far and self._is_slow() and not (young or promises)
        hopeful = promises or (holds and part.bound == part.value + 1)
        if self.seconds < trial * (_OUTRUN if outrun else _HOPEFUL if hopeful else 1):
            return Prospect.TRIAL, 0.0
        self.unused = max(0.0, trial - self.seconds)
        near = 2 * self.bounds[-1] < 3 * part.bound - part.value
        if near and young and not is_bound:
            return Prospect.GAIN, -math.inf  # its cuts have only begun
        return Prospect.GAIN if end < part.bound else Prospect.NONE, end


def _among_provers(ranked: list[MethodStats], lead: Prospect, first: float, rivals: float) -> None:
    """Where a proof is near, luck decides which variant of the leader finds it."""
    twins = [a for a in ranked if a.method is ranked[0].method and lead is Prospect.PROOF]
    weights = {a: _TWIN if a in twins else rank**-1.5 for rank, a in enumerate(ranked[1:], 1)}
    for stats in ranked[:1]:
        stats.share = first
    for stats, weight in weights.items():
        share = rivals * (1 - first) * weight / sum(weights.values())
        stats.share = min(share, first if stats in twins else first / 2)


def _among_walks(
    walks: list[MethodStats], total: float, age: float, stalled: bool, step: float, closing: bool
) -> None:
    fresh = sum(stats.credit for stats in walks) / (age ** (2 * _FORGETTING) + 1e-30)
    doubt = max(_EVEN_SECONDS / (_EVEN_SECONDS + age), _UNSURE / (1 + fresh / (_STALE * step)))
    even = _EVEN + (1 - _EVEN) * (0 if closing else doubt)
    rates = [(a.credit / (a.usage + 1e-12)) ** (0.5 if stalled else 1) for a in walks]
    ranks = sum(1 / rank for rank in range(1, len(walks) + 1))
    aimed = _AIMED * total * any(stats.is_aimed for stats in walks)
    for rank, (stats, rate) in enumerate(zip(walks, rates, strict=True), 1):
        usual = 1 / rank / ranks
        earned = rate / sum(rates) if any(rates) else usual
        own = (total - aimed) * (even * usual + (1 - even) * earned)
        stats.share = own + aimed * stats.is_aimed


def _is_closing(part: Part) -> bool:
    """Walks alone have all but closed the gap."""
    value, bound = part.first_value, part.first_bound
    return part.bound == bound and bound - part.value <= _NEARLY * (bound - value)


def share_out(
    all_stats: Sequence[MethodStats],
    part: Part,
    age: float,
    stalled: bool,
    left: float,
    threads: int,
) -> Prospect:
    """Among those that are at work. Of provers with equal outlooks, the earlier leads."""
    walks = [stats for stats in all_stats if stats.method.seeks_solutions]
    provers = [stats for stats in all_stats if stats not in walks]
    reach = max(1, _WIDE_GAP * abs(part.value) * (not stalled))
    for stats in all_stats:
        stats.is_aimed = stats.aims_at == part.bound <= part.value + reach
    # They all wait for the same LP, so the time that one takes says much of the others.
    most = _PATIENCE[part.bound - part.value > _WIDE_GAP * abs(part.value)] * (age + threads * left)
    spent = sum(a.seconds for a in provers if not a.bounds and a.to_go == math.inf)
    patience = max((a.times[0] for a in provers if a.times), default=0.0) if spent < most else -1.0
    for before, stats in pairwise(a for a in provers if a.trial):
        stats.bequest = before.unused
    outlooks = {a: a.outlook(part, age, left, threads, patience) for a in provers}
    ranked = sorted(outlooks, key=lambda stats: (-outlooks[stats][0], outlooks[stats][1]))
    lead = outlooks[ranked[0]][0] if ranked else Prospect.NONE
    all_but_closed = part.bound - part.value <= _TOLERANCE * abs(part.value)
    closing = _is_closing(part) or lead is Prospect.LAST
    like = max(lead, Prospect.LAST) if closing and lead >= Prospect.TRIAL else lead
    _among_provers(ranked, lead, *(_ONLY_PROOFS if all_but_closed else _SHARES[like][stalled]))
    _among_walks(walks, 1 - sum(stats.share for stats in ranked), age, stalled, part.step, closing)
    return like
