"""A task on a worker, and how its failure is recorded."""

import math
import threading
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from kernelpipe.core.deadline import Deadline
from kernelpipe.pipeline.batch.worker import Worker, WorkerError, store_at
from kernelpipe.pipeline.host.memory import forget_peak_memory, shown_size
from kernelpipe.pipeline.problems.asking import asked
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run.history import Attempts, new_row, save_run, task_key
from kernelpipe.pipeline.run.tasks import execute_all
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.runs import Run, StoredRun
from kernelpipe.storage.lake.store import Instance, Store
from kernelpipe.storage.objects.failures import StoreError

_GRACE_FACTOR, _GRACE_SECONDS = 1.5, 30
_MEMORY_FACTOR, _LIBRARY_MEMORY = 1.5, 500 << 20


@dataclass(frozen=True)
class Task:
    lake: Path
    instance: Instance
    options: Options
    force: bool = False
    timeout: float | None = None
    listed: tuple[int, ...] | None = None  # its attempts, when the lake was last looked at

    @property
    def key(self) -> str:
        return task_key(self.instance, self.options)

    @property
    def problem(self) -> Problem:
        return asked(self.instance, self.options)

    def _why_kill(self, memory: int, seconds: float) -> str | None:
        """The memory limit steers the stages by estimates, so the process gets some slack."""
        limit = self.options.memory if self.options.memory_limit else math.inf
        if memory > max(_MEMORY_FACTOR * limit, limit + _LIBRARY_MEMORY):
            return f"it took {shown_size(memory)}, far past its memory limit of {shown_size(limit)}"
        most = self.timeout or _GRACE_FACTOR * self.options.seconds + _GRACE_SECONDS
        return f"it hung: no end after {most:g} s" if seconds > most else None

    def _perform(self, durable: bool) -> Run:
        forget_peak_memory()
        store = Store(self.lake) if durable else store_at(self.lake)
        reuse = None if self.force else lambda: None
        (run,) = execute_all(
            store, self.instance, self.options, Deadline(), None, reuse, self.listed
        )
        return run

    def run_on(self, worker: Worker, interrupt: threading.Event, durable: bool) -> Run | None:
        """Whatever happens to the process, there is a stored run. None: interrupted too early.

        A store that fails is no fault of the task, so that is raised.
        """
        try:
            reply = worker.call(partial(self._perform, durable), interrupt, self._why_kill)
        except WorkerError as error:
            return None if interrupt.is_set() else self.failed(str(error))
        if isinstance(reply.error, KeyboardInterrupt):
            return None
        try:
            return reply.get()
        except StoreError:
            raise
        except Exception as error:
            return self.failed(str(error) or type(error).__name__)

    def failed(self, reason: str) -> StoredRun:
        store = Store(self.lake)
        with store.workspace() as scratch:
            (scratch / "run").mkdir()
            row = new_row(Attempts(store, self.key).next_id(), self.instance, self.options)
            return save_run(store, scratch / "run", row | {"status": "failed", "message": reason})
