"""Workers for all the cores, which one command shares among its steps."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from kernelpipe.core.machine import available_cores
from kernelpipe.pipeline.batch.worker import Worker
from kernelpipe.pipeline.run.signals import as_they_end
from kernelpipe.storage.lake.store import Store

S = TypeVar("S")
T = TypeVar("T")


class Pool:
    """No process starts before there is work for it."""

    def __init__(self, most: int | None = None) -> None:
        self.most = most or available_cores()  # processes that read files
        self._workers: list[Worker] = []
        self.unflushed: dict[Path, Store] = {}  # syncing each file would take longer than its task

    def close(self) -> None:
        with ThreadPoolExecutor(max(1, len(self._workers))) as threads:
            list(threads.map(Worker.stop, self._workers))
        for store in self.unflushed.values():
            store.medium.flush()

    def start(self, jobs: int) -> None:
        self._workers += [Worker() for _ in range(jobs - len(self._workers))]
        for worker in self._workers[:jobs]:
            worker.start()

    def each(
        self,
        supervise: Callable[[Worker, S], T],
        given: Sequence[S],
        jobs: int,
        interrupt: threading.Event,
        in_order: bool = False,
    ) -> Generator[T, None, None]:
        """The outcomes as they come. After an interrupt nothing more begins; a failure is one."""
        self.start(jobs)
        idle = queue.SimpleQueue[Worker]()
        for worker in self._workers[:jobs]:
            idle.put(worker)

        def attempt(one: S) -> list[T]:
            worker = idle.get()
            try:
                return [] if interrupt.is_set() else [supervise(worker, one)]
            finally:
                idle.put(worker)

        with ThreadPoolExecutor(jobs) as threads:
            try:
                futures = [threads.submit(attempt, one) for one in given]
                for group in ([own] for own in futures) if in_order else [futures]:
                    for future in as_they_end(group):
                        yield from future.result()
            except BaseException:
                interrupt.set()
                raise
