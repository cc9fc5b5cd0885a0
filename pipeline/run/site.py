"""Where a run keeps its blocks, and who works on them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from kernelpipe.core.search.parts import Decomposition
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.media.medium import Medium
from kernelpipe.storage.lake.scratch import Folder, made

if TYPE_CHECKING:
    from kernelpipe.pipeline.blocks.loop import Site
    from kernelpipe.pipeline.blocks.workers import Workers
    from kernelpipe.storage.lake.media.staging_area import StagingArea


@dataclass(frozen=True)
class Cluster:
    """What a run may send elsewhere."""

    workers: Callable[[str], AbstractContextManager["Workers"]]  # given the problem
    spread: Callable[[str, str, Decomposition], None] | None  # given the problem and the solver


class LazySite(ExitStack):
    """Most runs have no blocks, and so import and open nothing.

    With a `lake`, finished blocks lie in it under the task's `key`, and stay if the run does not
    finish.
    """

    def __init__(
        self,
        scratch: Folder,
        problem: str,
        threads: int,
        lake: Medium | None = None,
        key: str = "",
        cluster: Cluster | None = None,
    ) -> None:
        super().__init__()
        self.scratch, self._problem, self._threads = scratch, problem, threads
        self.cluster, self._lake, self._name = cluster, lake, f"blocks-{key}"
        self._staging: StagingArea | None = None
        self._resumable: Path | None = None

    @cached_property
    def site(self) -> "Site":
        from kernelpipe.pipeline.blocks.loop import Site
        from kernelpipe.pipeline.blocks.relay import Relay
        from kernelpipe.pipeline.blocks.workers import Threads

        scratch = made(self.scratch)
        self._staging = self._lake.staging_area(self._name) if self._lake else None
        if self._staging:
            self._staging.sign()
        elif self._lake:
            self._resumable = self.enter_context(atomic.resumable(scratch.with_name(self._name)))
        workers: Workers = Threads(self._threads)
        if self.cluster:
            workers = self.enter_context(self.cluster.workers(self._problem))
            workers = Relay(workers, self._staging) if self._staging else workers
        return Site(scratch, self._resumable or scratch, workers, self._staging)

    def forget_blocks(self) -> None:
        if self._staging:
            self._staging.clear()
        if self._resumable:
            atomic.remove(self._resumable)
