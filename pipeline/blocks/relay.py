"""Takes jobs to workers that see none of this machine's files, by way of a bucket."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import LakeError
from kernelpipe.pipeline.blocks.workers import Done, Job, Workers
from kernelpipe.storage.lake.atomic import checksum
from kernelpipe.storage.lake.media import local
from kernelpipe.storage.lake.media.owners import is_own, new_token
from kernelpipe.storage.lake.media.staging_area import StagingArea
from kernelpipe.storage.objects.failures import StoreError
from kernelpipe.storage.objects.threads import together

_UPLOADS = 4  # at once; each may hold several parts in memory


@dataclass(frozen=True)
class _Parcel(Generic[Job]):
    job: Job
    staging: StagingArea
    number: int
    sums: dict[int, int]  # of the files that there are, by their place

    def files(self) -> list[Path]:
        return []

    def moved_to(self, folder: Path) -> "_Parcel[Job]":
        return self


def _packed(staging: StagingArea, numbered: tuple[int, Job]) -> _Parcel[Job]:
    number, job = numbered
    present = {place: path for place, path in enumerate(job.files()) if path.exists()}
    for place, path in present.items():
        staging.put(path, f"{number}.{place}")
    return _Parcel(job, staging, number, {place: checksum(path) for place, path in present.items()})


def _unpacked(
    work: Callable[[Job, Deadline], Done], parcel: _Parcel[Job], deadline: Deadline
) -> Done:
    if is_own(parcel.staging.remote.name):  # it has come back undone
        return work(parcel.job, deadline)
    with local.workspace() as folder:
        job = parcel.job.moved_to(folder)
        for place, crc in parcel.sums.items():
            path, name = job.files()[place], f"{parcel.number}.{place}"
            if not parcel.staging.get(path, name) or checksum(path) != crc:
                raise LakeError(f"{parcel.staging.remote}/{name} is damaged or missing")
        return work(job, deadline)


@dataclass(frozen=True)
class Relay:
    workers: Workers
    beside: StagingArea

    def slots(self) -> int:
        return self.workers.slots()

    def run(
        self, work: Callable[[Job, Deadline], Done], jobs: Sequence[Job], deadline: Deadline
    ) -> Iterator[tuple[int, Done]]:
        staging = StagingArea(self.beside.remote.parent / new_token())
        try:
            parcels = together(partial(_packed, staging), enumerate(jobs), _UPLOADS)
            yield from self.workers.run(partial(_unpacked, work), parcels, deadline)
        finally:
            with suppress(StoreError):  # then it is a leftover
                staging.clear()
