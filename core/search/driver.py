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
from kernelpipe.core.search.job import GROWTH, SHORTEST_SECONDS, Job
from kernelpipe.core.search.method import Method, MethodError, Steps, cause_and_cure
from kernelpipe.core.search.parts import Decomposition, Part
from kernelpipe.core.search.scheduler import Scheduler, Slot
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.watchdog import Watchdog
from kernelpipe.core.warmup import expecting

log = logging.getLogger("kernelpipe")

_FIRST_VISIT = 0.02  # seconds that a thread stays on a part, and later a share of that one's time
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
        decomposition: Decomposition,
        methods_for: Callable[[Part], Sequence[Method]],
        alone: bool = False,
        as_stated: bool = False,
    ) -> None:
        search = self._search = decomposition.search
        self._methods_for, self._unopened = methods_for, decomposition.parts(as_stated)
        self._alone = alone
        self._width = search.threads if alone else max(1, search.threads // 2)
        sizes = np.diff(decomposition.components.vertex_start)[~decomposition.closed]
        self._weight = float(np.sqrt(sizes).sum())  # of the parts that are open
        self._queue: list[tuple[float, int, Scheduler]] = []
        self._jobs: dict[Job, tuple[Scheduler, Slot]] = {}  # the longest idle first
        self._closers: dict[str, float] = {}  # seconds in which they closed their last parts
        self._dropped: set[str] = set()
        self._modules: dict[str, None] = {}  # of the methods that have a slot
        self._changed, self._free = threading.Condition(), search.threads
        self._tickets, self._watchdog = count(), Watchdog(partial(_wake_all, self._changed))

    def _own_seconds(self, scheduler: Scheduler) -> float:
        search = self._search
        return search.horizon() * min(1, search.threads * scheduler.weight / max(self._weight, 1))

    def _close(self, slot: Slot, work: Work) -> None:
        with closing(work[1]):
            del self._jobs[work[0]]
            slot.idle[:] = [other for other in slot.idle if other is not work]

    def _make_room(self, scheduler: Scheduler, slot: Slot, wanted: int) -> bool:
        """Idle jobs of other parts give way, and those with far less of a share."""
        short = sum(job.memory for job in self._jobs) + wanted - room_for_methods(self._search)
        victims = []
        for job, (other, place) in self._jobs.items():
            if short > 0 and (other is not scheduler or 2 * place.stats.share < slot.stats.share):
                for work in (work for work in place.idle if work[0] is job):
                    victims.append((place, work))
                    short -= job.memory
        if short <= 0:
            for victim in victims:
                self._close(*victim)
        return short <= 0

    def _steps(self, job: Job) -> Steps:
        """Many searches end before most methods are imported, which is left to the first turn."""
        yield from job.stats.method.work(job)

    def _take(self, scheduler: Scheduler) -> tuple[Slot, Work] | None:
        search = self._search
        for slot in scheduler.candidates(search.deadline.remaining(), self._own_seconds(scheduler)):
            method = slot.stats.method
            if slot.idle:
                work = slot.idle.pop()
            elif method.name not in self._dropped and self._make_room(scheduler, slot, slot.memory):
                rng = np.random.default_rng([search.seed, next(self._tickets)])
                threads = self._width if method.wide else 1
                job = Job(
                    search, scheduler.part, slot.stats, rng, threads, slot.memory, self._alone
                )
                work = job, self._steps(job)
                if not method.copies:  # one that has had to give way begins afresh
                    slot.stats.forget_bounds()
            else:
                continue
            self._jobs.pop(work[0], None)
            self._jobs[work[0]] = scheduler, slot
            slot.busy, self._free = slot.busy + 1, self._free - work[0].threads
            return slot, work
        return None

    def _visit_seconds(self, scheduler: Scheduler) -> float:
        wanted = max(_FIRST_VISIT, GROWTH * scheduler.age, *self._closers.values())
        return min(wanted, self._own_seconds(scheduler))

    def _next(self) -> tuple[Scheduler, Slot, Work] | None:
        """Parts have time by their weight, once each has been visited."""
        passed, found = [], None
        while not found and not self._search.over():
            if part := next(self._unopened, None):
                scheduler = Scheduler(part, self._methods_for(part), self._search.threads)
                for slot in scheduler.slots:
                    self._modules[slot.stats.method.module] = None
                    slot.head_start = self._closers.get(slot.stats.method.name, 0.0)
            elif self._queue:
                scheduler = heapq.heappop(self._queue)[2]
            else:
                break
            if not scheduler.part.closed and scheduler.slots:
                passed.append(scheduler)
                found = (taken := self._take(scheduler)) and (scheduler, *taken)
        for scheduler in passed:
            due = (scheduler.age + self._visit_seconds(scheduler)) / scheduler.weight
            heapq.heappush(self._queue, (due, next(self._tickets), scheduler))
        return found or None

    def _turn(self, seconds: float, job: Job, steps: Steps) -> bool:
        """False if the job has ended."""
        job.resume(turn := self._search.deadline.within(seconds))
        room = room_for_methods(self._search)
        try:
            for _ in steps:
                if job.memory > room:
                    raise MethodError("it needs more than the memory limit; see --memory-limit")
                if turn.has_passed() or job.part.closed:
                    return True
        except (MethodError, ImportError, MemoryError) as error:
            if (name := job.stats.method.name) not in self._dropped:
                log.warning("the search goes on without %s, as %s", name, cause_and_cure(error))
            self._dropped.add(name)
        finally:
            job.pause()
        return False

    def _settle(
        self, scheduler: Scheduler, slot: Slot, work: Work, alive: bool, began: float
    ) -> None:
        job, stats = work[0], slot.stats
        scheduler.charge(slot, work_clock() - began)
        self._search.charge(stats.method.name, began)
        slot.busy, self._free = slot.busy - 1, self._free + job.threads
        slot.idle.append(work)
        if not alive and slot in scheduler.slots:
            scheduler.slots.remove(slot)
        if scheduler.part.closed and scheduler.slots:
            self._weight, scheduler.slots = self._weight - scheduler.weight, []
            self._closers = {stats.method.name: 3 * stats.seconds}
        for other in [slot, *(place for own, place in self._jobs.values() if own is scheduler)]:
            while other.idle and other not in scheduler.slots:
                self._close(other, other.idle[-1])
        if (
            job.memory > slot.memory
            and job in self._jobs
            and not self._make_room(scheduler, slot, 0)
        ):
            self._close(slot, work)
        slot.memory = max(slot.memory, job.memory)
        if self._search.is_sealed:
            self._close_idle()

    def _is_over(self) -> bool:
        return self._search.over() or bool(self._watchdog.failures)

    def _work(self, until: float = float("inf")) -> None:
        scheduler, leaves_at = None, 0.0
        while work_clock() < until:
            with self._changed:
                if self._is_over():
                    return
                if self._free <= 0:
                    found = None
                elif scheduler and work_clock() < leaves_at and (taken := self._take(scheduler)):
                    found = scheduler, *taken
                elif found := self._next():
                    leaves_at = work_clock() + self._visit_seconds(found[0])
                if not found:
                    if self._free == self._search.threads:
                        return
                    self._changed.wait()
                    continue
            (scheduler, slot, work), began, alive = found, work_clock(), False
            try:
                alive = self._turn(scheduler.turn_seconds(slot), *work)
            finally:
                with self._changed:
                    self._settle(scheduler, slot, work, alive, began)
                    self._changed.notify_all()

    def _lead(self) -> None:
        self._work(work_clock() + SHORTEST_SECONDS)  # many are over before a thread would pay
        if not self._is_over():
            for _ in range(self._search.threads - 1):
                self._watchdog.start(self._work)
            self._work()

    def _close_idle(self) -> None:
        with self._changed:
            for _, slot in list(self._jobs.values()):
                while slot.idle:
                    self._close(slot, slot.idle[-1])

    def run(self) -> None:
        search, watchdog = self._search, self._watchdog
        with expecting(self._modules, search.deadline):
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
