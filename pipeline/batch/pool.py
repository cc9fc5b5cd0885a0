"""Workers for all the cores. One command, or one call of `solve_many`, shares them."""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from kernelpipe.core.machine import available_cores
from kernelpipe.pipeline.batch.worker import Worker
from kernelpipe.storage.lake.store import Store

S = TypeVar("S")

_CHUNK_SECONDS, _POLL_SECONDS = 0.02, 0.02
_AT_ONCE = 16  # pieces of work that travel together, and that wait for each job


class Backlog(Generic[S]):
    """Work that waits for one of the jobs. After an interrupt nothing more is handed out.

    An iterator is read only by the thread that calls `feed`, and not far ahead.
    """

    def __init__(self, given: Iterable[S], jobs: int, interrupt: threading.Event) -> None:
        self.jobs, self.interrupt = jobs, interrupt
        self.count, self.is_fed = 0, False
        self.wants_attention = threading.Event()
        self._given, self._waiting = iter(given), queue.SimpleQueue[S]()
        self._room = math.inf if isinstance(given, Sized) else _AT_ONCE * jobs

    def feed(self) -> None:
        while not self.is_fed and self._waiting.qsize() < self._room:
            try:
                self._waiting.put(next(self._given))
                self.count += 1
            except StopIteration:
                self.is_fed = True

    @property
    def is_over(self) -> bool:
        return self.interrupt.is_set() or (self.is_fed and self._waiting.empty())

    def _take(self, most: int) -> list[S]:
        """Towards the end, no more than a job's share."""
        some: list[S] = []
        with suppress(queue.Empty):
            some.append(self._waiting.get(not self.is_fed, _POLL_SECONDS))
            for _ in range(min(most - 1, self._waiting.qsize() // self.jobs)):
                some.append(self._waiting.get_nowait())
        if not self.is_fed and self._waiting.qsize() < self._room / 2:
            self.wants_attention.set()
        return some

    def chunks(self, most: int = _AT_ONCE) -> Iterator[list[S]]:
        """They grow while they are quickly done."""
        size = 1
        while not self.is_over:
            began = time.monotonic()
            if some := self._take(size):
                yield some
            is_quick = time.monotonic() - began < _CHUNK_SECONDS
            size = min(2 * size, most) if is_quick else (size + 1) // 2


class Pool:
    """No process starts before there is work for it."""

    def __init__(self, most: int | None = None, with_pandas: bool = False) -> None:
        self.most = most or available_cores()  # processes that read files
        self.workers: list[Worker] = []
        self.unflushed: dict[Path, Store] = {}  # syncing each file would take longer than its task
        self._with_pandas = with_pandas

    def close(self) -> None:
        with ThreadPoolExecutor(max(1, len(self.workers))) as threads:
            list(threads.map(Worker.stop, self.workers))
        for store in self.unflushed.values():
            store.medium.flush()

    def run(
        self, job: Callable[[Worker], None], backlog: Backlog[S]
    ) -> Generator[None, None, None]:
        """Each job has a thread and a worker, and draws on the backlog. An error ends them all.

        This yields often, and at the end, for the caller to look at the outcomes. So it also wakes
        for a signal that has reached another thread, which waits for the main one.
        """
        self.workers += [Worker(self._with_pandas) for _ in range(backlog.jobs - len(self.workers))]
        with ThreadPoolExecutor(backlog.jobs) as threads:
            try:
                running = {threads.submit(job, own) for own in self.workers[: backlog.jobs]}
                for future in running:
                    future.add_done_callback(lambda _: backlog.wants_attention.set())
                while running:
                    backlog.feed()
                    backlog.wants_attention.wait(_POLL_SECONDS)
                    backlog.wants_attention.clear()
                    ended = set(filter(Future.done, running))
                    yield
                    for future in ended:
                        running.remove(future)
                        future.result()
            except BaseException:
                backlog.interrupt.set()
                raise
