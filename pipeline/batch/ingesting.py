"""Many small files, read on all the cores."""

import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from kernelpipe.core.errors import InputError
from kernelpipe.pipeline.batch.pool import Backlog, Pool
from kernelpipe.pipeline.batch.worker import Reply, Worker, WorkerError, replied, store_at
from kernelpipe.pipeline.ingest.files import Ingested, ingest_location
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sources.locations import is_file

_WORTH_PROCESSES = 64  # files; fewer are read before a process has started
_LARGEST = 4 << 20  # a larger file has the memory to itself
_ARCHIVE = re.compile(r"(?i)\.(zip|tar|tgz|txz|tbz2?)\b")

Found = Iterable[Ingested | InputError]


def grouped(references: Iterable[str | None], options: Request) -> list[str | list[str] | None]:
    """Files in a row, as a shell expands a glob, become one list."""
    groups: list[str | list[str] | None] = []
    for reference in references:
        if options.file_as_set or options.dataset or not (reference and is_file(reference)):
            groups.append(reference)
        elif groups and isinstance(groups[-1], list):
            groups[-1].append(reference)
        else:
            groups.append([reference])
    return groups


def _ingest(lake: Path, files: list[str], options: Request) -> dict[str, Reply[Found]]:
    def ingest(file: str) -> Found:
        return list(ingest_location(store_at(lake), file, options))

    return {file: replied(partial(ingest, file)) for file in files}


def _size(file: str) -> int:
    with suppress(OSError):
        return os.stat(file).st_size  # noqa: PTH116
    return 0


def spread(pool: Pool, store: Store, files: list[str], options: Request) -> Iterator[Found | None]:
    """A `Spread`. If two files might want one name, none is read here: the first must get it."""
    names = [Path(file).name for file in files]
    is_apart = len({name.partition(".")[0] for name in names}) == len(names)
    small = [file for file in files if _size(file) <= _LARGEST]
    jobs = min(pool.most, 2 * len(small) // _WORTH_PROCESSES)
    if jobs < 2 or not is_apart or any(map(_ARCHIVE.search, names)):
        yield from [None] * len(files)
        return

    pool.unflushed[store.root], backlog = store, Backlog(small, jobs, threading.Event())
    replies: dict[str, Reply[Found] | None] = dict.fromkeys(set(files) - set(small))

    def supervise(worker: Worker) -> None:
        for some in backlog.chunks():
            try:
                work = partial(_ingest, store.root, some, options)
                replies.update(worker.call(work, backlog.interrupt).get())
            except WorkerError:
                replies.update(dict.fromkeys(some))

    with closing(pool.run(supervise, backlog)) as turns:
        for file in files:
            while file not in replies:
                next(turns)
            yield reply.get() if (reply := replies.pop(file)) else None
