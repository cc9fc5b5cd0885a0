"""Where a run keeps its blocks, and who works on them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from kernelpipe.core.search.parts import Pieces
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.scratch import Folder, made

if TYPE_CHECKING:
    from kernelpipe.pipeline.blocks.loop import Site
    from kernelpipe.pipeline.blocks.workers import Workers


@dataclass(frozen=True)
class Cluster:
    """What a run may send elsewhere."""

    workers: Callable[[str], AbstractContextManager["Workers"]]  # given the problem
    spread: Callable[[str, str, Pieces], None] | None  # given the problem and the solver


class LazySite(ExitStack):
    """Most runs have no blocks, and so import and open nothing.

    With a `key`, finished blocks lie in a folder of that task's, which stays if the run does not
    finish.
    """

    def __init__(
        self,
        scratch: Folder,
        problem: str,
        threads: int,
        key: str | None = None,
        cluster: Cluster | None = None,
    ) -> None:
        super().__init__()
        self.scratch, self._problem, self._threads = scratch, problem, threads
        self.cluster, self._key = cluster, key
        self._resumable: Path | None = None

    @cached_property
    def site(self) -> "Site":
        from kernelpipe.pipeline.blocks.loop import Site
        from kernelpipe.pipeline.blocks.workers import Threads

        scratch = made(self.scratch)
        if self._key:
            folder = scratch.with_name(f"blocks-{self._key}")
            self._resumable = self.enter_context(atomic.resumable(folder))
        workers = (
            self.enter_context(self.cluster.workers(self._problem))
            if self.cluster
            else Threads(self._threads)
        )
        return Site(scratch, self._resumable or scratch, workers)

    def forget_blocks(self) -> None:
        if self._resumable:
            atomic.remove(self._resumable)
