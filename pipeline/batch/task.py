"""A task, and how its failure is recorded."""

import math
from dataclasses import dataclass
from pathlib import Path

from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.asking import asked
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run.attempts import Attempts, new_row, save_run, task_key
from kernelpipe.storage.lake.runs import StoredRun
from kernelpipe.storage.lake.store import Instance, Store

_GRACE_FACTOR, _GRACE_SECONDS = 1.5, 30
_MEMORY_FACTOR, _LIBRARY_MEMORY = 1.5, 500 << 20


@dataclass(frozen=True)
class Task:
    lake: Path
    instance: Instance
    options: Options
    force: bool = False
    timeout: float | None = None

    @property
    def key(self) -> str:
        return task_key(self.instance, self.options)

    @property
    def problem(self) -> Problem:
        return asked(self.instance, self.options)

    @property
    def deadly_seconds(self) -> float:
        """After this long the task counts as hung."""
        return self.timeout or _GRACE_FACTOR * self.options.seconds + _GRACE_SECONDS

    @property
    def deadly_memory(self) -> float:
        """The limit steers the stages by estimates, so the process gets some slack."""
        if self.options.memory_limit is None:
            return math.inf
        return max(_MEMORY_FACTOR * self.options.memory, self.options.memory + _LIBRARY_MEMORY)

    def failed(self, reason: str) -> StoredRun:
        store = Store(self.lake)
        with store.workspace() as scratch:
            (scratch / "run").mkdir()
            row = new_row(
                Attempts(store, self.key).next_id(self.key), self.instance, self.options
            ) | {
                "status": "failed",
                "message": reason,
            }
            return save_run(store, scratch / "run", row)
