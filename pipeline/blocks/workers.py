"""Where blocks are worked on: on this machine's threads, or wherever `Workers` sends them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, Self, TypeVar

from kernelpipe.core.deadline import Deadline, silent


class Movable(Protocol):
    def files(self) -> list[Path]:
        """Those that it may read."""

    def moved_to(self, folder: Path) -> Self:
        """As it would be with its files in that folder."""


Job = TypeVar("Job", bound=Movable)
Done = TypeVar("Done")


class Workers(Protocol):
    def slots(self) -> int:
        """How many jobs run at once."""

    def run(
        self, work: Callable[[Job, Deadline], Done], jobs: Sequence[Job], deadline: Deadline
    ) -> Iterator[tuple[int, Done]]:
        """Each job's place and result, as they end. All end, if only after the deadline."""


@dataclass(frozen=True)
class Threads:
    count: int

    def slots(self) -> int:
        return self.count

    def run(
        self, work: Callable[[Job, Deadline], Done], jobs: Sequence[Job], deadline: Deadline
    ) -> Iterator[tuple[int, Done]]:
        pool, quiet = ThreadPoolExecutor(self.count), replace(deadline, progress=silent)
        try:
            places = {pool.submit(work, job, quiet): place for place, job in enumerate(jobs)}
            for future in as_completed(places):
                yield places.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)
