"""The one loop of every search: each thread takes a part, a method of that, and gives it a turn."""

import heapq
import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from itertools import count

import numpy as np

from kernelpipe.core.jit import work_clock
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Method, MethodError, Steps, cause_and_cure
from kernelpipe.core.search.parts import Part, Pieces
from kernelpipe.core.search.roster import Roster, Seat
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.watchdog import Watchdog
from kernelpipe.core.warmup import expecting

log = logging.getLogger("kernelpipe")

_FIRST_VISIT, _VISIT_SHARE = 0.02, 0.3  # seconds, or of a part's time so far, that a thread stays
_ALONE_SECONDS = 0.003  # many searches are over before a thread would pay
_FARTHEST_SECONDS = 60.0  # are planned for, or ten times the time so far
_FREE_BYTES = 32 << 20  # beside the limit, as the libraries are
_KERNEL_BYTES = 12  # for each pin: the kernel, its parts, and their duals

Work = tuple[Job, Steps]


def room_for_methods(search: Search) -> int:
    pins = sum(view.reduction.kernel.pin_count for view in search.views)
    return search.memory + _FREE_BYTES - _KERNEL_BYTES * pins


def _wake_all(changed: threading.Condition) -> None:
    with changed:
        changed.notify_all()


class Driver:
    """`methods_for` is asked once for each part. `alone` says that they have no rivals."""

    def __init__(
        self,
        pieces: Pieces,
        methods_for: Callable[[Part], Sequence[Method]],
        alone: bool = False,
        as_stated: bool = False,
    ) -> None:
        search = self._search = pieces.search
        self._methods_for, self._unopened = methods_for, pieces.parts(as_stated)
        self._alone = alone
        self._width = search.threads if alone else max(1, search.threads // 2)
        sizes = np.diff(pieces.components.vertex_start)[~pieces.closed]
        self._weight = float(np.sqrt(sizes).sum())  # of the parts that are open
        self._queue: list[tuple[float, int, Roster]] = []
        self._jobs: dict[Job, tuple[Roster, Seat]] = {}  # the longest idle first
        self._closers: dict[str, float] = {}  # seconds in which they closed their last parts
        self._dropped: set[str] = set()
        self._modules: dict[str, None] = {}  # of the methods that have a seat
        self._changed, self._free = threading.Condition(), search.threads
        self._tickets, self._watchdog = count(), Watchdog(partial(_wake_all, self._changed))

    def _own_seconds(self, roster: Roster) -> float:
        search = self._search
        left = min(search.budget.remaining(), max(_FARTHEST_SECONDS, 10 * roster.age))
        return left * min(1, search.threads * roster.weight / max(self._weight, 1))

    def _close(self, seat: Seat, work: Work) -> None:
        with closing(work[1]):
            del self._jobs[work[0]]
            seat.idle[:] = [other for other in seat.idle if other is not work]

    def _make_room(self, roster: Roster, seat: Seat, wanted: int) -> bool:
        """Idle jobs of other parts give way, and those with far less of a share."""
        short = sum(job.memory for job in self._jobs) + wanted - room_for_methods(self._search)
        victims = []
        for job, (other, place) in self._jobs.items():
            if short > 0 and (other is not roster or 2 * place.account.share < seat.account.share):
                for work in (work for work in place.idle if work[0] is job):
                    victims.append((place, work))
                    short -= job.memory
        for victim in victims * (short <= 0):
            self._close(*victim)
        return short <= 0

    def _steps(self, job: Job) -> Steps:
        """Many searches end before most methods are imported, which is left to the first turn."""
        yield from job.account.method.work(job)

    def _take(self, roster: Roster) -> tuple[Seat, Work] | None:
        search = self._search
        for seat in roster.candidates(search.budget.remaining(), self._own_seconds(roster)):
            method = seat.account.method
            if seat.idle:
                work = seat.idle.pop()
            elif method.name not in self._dropped and self._make_room(roster, seat, seat.memory):
                rng = np.random.default_rng([search.seed, next(self._tickets)])
                threads = self._width if method.wide else 1
                job = Job(search, roster.part, seat.account, rng, threads, seat.memory, self._alone)
                work = job, self._steps(job)
                seat.account.begin()
            else:
                continue
            self._jobs.pop(work[0], None)
            self._jobs[work[0]] = roster, seat
            seat.busy, self._free = seat.busy + 1, self._free - work[0].threads
            return seat, work
        return None

    def _visit_seconds(self, roster: Roster) -> float:
        wanted = max(_FIRST_VISIT, _VISIT_SHARE * roster.age, *self._closers.values())
        return min(wanted, self._own_seconds(roster))

    def _next(self) -> tuple[Roster, Seat, Work] | None:
        """Parts have time by their weight, once each has been visited."""
        passed, found = [], None
        while not found and not self._search.over():
            if part := next(self._unopened, None):
                roster = Roster(
                    part,
                    self._methods_for(part),
                    self._search.threads,
                    self._search.budget.remaining(),
                )
                for seat in roster.seats:
                    self._modules[seat.account.method.module] = None
                    seat.head_start = self._closers.get(seat.account.method.name, 0.0)
            elif self._queue:
                roster = heapq.heappop(self._queue)[2]
            else:
                break
            if not roster.part.closed and roster.seats:
                passed.append(roster)
                found = (taken := self._take(roster)) and (roster, *taken)
        for roster in passed:
            due = (roster.age + self._visit_seconds(roster)) / roster.weight
            heapq.heappush(self._queue, (due, next(self._tickets), roster))
        return found or None

    def _turn(self, seconds: float, job: Job, steps: Steps) -> bool:
        """False if the job has ended."""
        job.resume(turn := self._search.budget.within(seconds))
        room = room_for_methods(self._search)
        try:
            for _ in steps:
                if job.memory > room:
                    raise MethodError("it needs more than the memory limit; see --memory-limit")
                if turn.spent() or job.part.closed:
                    return True
        except (MethodError, ImportError, MemoryError) as error:
            if (name := job.account.method.name) not in self._dropped:
                log.warning("the search goes on without %s, as %s", name, cause_and_cure(error))
            self._dropped.add(name)
        finally:
            job.pause()
        return False

    def _settle(self, roster: Roster, seat: Seat, work: Work, alive: bool, began: float) -> None:
        job, account = work[0], seat.account
        roster.charge(seat, work_clock() - began)
        self._search.charge(account.method.name, began)
        seat.busy, self._free = seat.busy - 1, self._free + job.threads
        seat.idle.append(work)
        if not alive and seat in roster.seats:
            roster.retire(seat)
        if roster.part.closed and roster.seats:
            self._weight, roster.seats = self._weight - roster.weight, []
            self._closers = {account.method.name: 3 * account.seconds}
        for other in [seat, *(place for own, place in self._jobs.values() if own is roster)]:
            while other.idle and other not in roster.seats:
                self._close(other, other.idle[-1])
        if job.memory > seat.memory and job in self._jobs and not self._make_room(roster, seat, 0):
            self._close(seat, work)
        seat.memory = max(seat.memory, job.memory)
        if self._search.is_sealed:
            self._close_idle()

    def _is_over(self) -> bool:
        return self._search.over() or bool(self._watchdog.failures)

    def _work(self, until: float = float("inf")) -> None:
        roster, leaves_at = None, 0.0
        while work_clock() < until:
            with self._changed:
                if self._is_over():
                    return
                if self._free <= 0:
                    found = None
                elif roster and work_clock() < leaves_at and (taken := self._take(roster)):
                    found = roster, *taken
                elif found := self._next():
                    leaves_at = work_clock() + self._visit_seconds(found[0])
                if not found:
                    if self._free == self._search.threads:
                        return
                    self._changed.wait()
                    continue
            (roster, seat, work), began, alive = found, work_clock(), False
            try:
                alive = self._turn(roster.turn_seconds(seat), *work)
            finally:
                with self._changed:
                    self._settle(roster, seat, work, alive, began)
                    self._changed.notify_all()

    def _lead(self) -> None:
        self._work(work_clock() + _ALONE_SECONDS)
        if not self._is_over():
            for _ in range(self._search.threads - 1):
                self._watchdog.start(self._work)
            self._work()

    def _close_idle(self) -> None:
        with self._changed:
            for _, seat in list(self._jobs.values()):
                while seat.idle:
                    self._close(seat, seat.idle[-1])

    def run(self) -> None:
        search, watchdog = self._search, self._watchdog
        with expecting(self._modules, search.budget):
            has_ended = watchdog.watch(self._lead, search.over)
        failures = list(watchdog.failures)
        self._close_idle()
        if not has_ended:
            search.seal()
            watchdog.abandon()
            self._close_idle()  # those that have ended a turn meanwhile
            _wake_all(self._changed)
        if failures:
            raise failures[0]
