"""A task, and how its failure is recorded."""

import math
from dataclasses import dataclass
from pathlib import Path

from kernelpipe.pipeline.attempts import new_row, save_run
from kernelpipe.pipeline.options import Options
from kernelpipe.storage.lake import Instance, Store
from kernelpipe.storage.runs import StoredRun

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
            row = new_row(store, self.instance, self.options) | {
                "status": "failed",
                "message": reason,
            }
            return save_run(store, scratch / "run", row)
