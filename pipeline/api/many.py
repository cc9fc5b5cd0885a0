"""One call for many instances, on all the cores.

Small calls spend their time in Python, so only processes share it out. They take half a second to
start. Until then, and beside them, a thread of the caller's own process works.
"""

import inspect
import io
import logging
import os
import pickle
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from itertools import chain, islice, repeat, zip_longest
from typing import Any

from kernelpipe.core.errors import KernelpipeError, UsageError
from kernelpipe.core.machine import available_cores
from kernelpipe.pipeline.api import calls
from kernelpipe.pipeline.api.results import Kernel, Result
from kernelpipe.pipeline.batch.pool import Backlog, Pool
from kernelpipe.pipeline.batch.worker import Reply, Worker, replied

log = logging.getLogger("kernelpipe")

_ALONE_SECONDS = 0.1
_LIBRARIES = (  # their objects hold an instance; any other may be a label
    *("builtins", "collections", "pathlib", "kernelpipe", "networkx", "igraph", "rustworkx"),
    *("numpy", "scipy", "pandas", "polars", "pyarrow"),
)

_BY_IDENTITY = vars(object)["__hash__"]

Call = tuple[int, dict[str, Any]]  # its place and its arguments


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A label that equals only itself would come back as a stranger."""
        kind = type(value)
        is_foreign = kind is object or kind.__module__.partition(".")[0] not in _LIBRARIES
        is_code = isinstance(value, type | partial) or inspect.isroutine(value)
        if is_foreign and not is_code and inspect.getattr_static(kind, "__hash__") is _BY_IDENTITY:
            raise pickle.PicklingError
        return NotImplemented


def _unpickled(content: bytes) -> Any:
    """None for what only the sender can load, such as a class of its script."""
    try:
        return pickle.loads(content)
    except Exception:
        return None


def _pickled(value: object) -> bytes:
    try:
        _Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    except Exception:
        return pickle.dumps(None)
    return file.getvalue()


def _there(work: Callable[..., Any], arguments: list[bytes]) -> list[Reply[Any] | None]:
    """On a worker. None for what the caller must do itself, if only to see the error."""
    replies, stop = list[Reply[Any] | None](), threading.Event()
    for given in map(_unpickled, arguments):
        reply = given and replied(partial(work, given, stop))
        is_ours = reply and isinstance(reply.error, KernelpipeError | None)
        replies.append(reply if is_ours else None)
        if stop.is_set():
            break
    return replies


class _Crew:
    """The first job starts no process. Its thread does the work, as does a failed worker's."""

    def __init__(self, work: Callable[..., Any], backlog: Backlog[Call]) -> None:
        self._work, self._backlog = partial(calls.one_of_many, work, backlog.jobs), backlog
        self.pool, self._is_ending = Pool(with_pandas=True), threading.Event()
        self.replies: dict[int, Reply[Any]] = {}  # by their places

    def _here(self, call: Call) -> Reply[Any]:
        try:
            return Reply(self._work(call[1], self._backlog.interrupt))
        except BaseException as error:
            return Reply(error=error)

    def _elsewhere(self, worker: Worker, some: list[Call]) -> list[Reply[Any] | None]:
        work = partial(_there, self._work, [_pickled(arguments) for _, arguments in some])
        return worker.call(work, self._backlog.interrupt).get()

    def _settle(self, some: list[Call], replies: list[Reply[Any] | None]) -> None:
        for call, reply in zip_longest(some, replies):
            if reply or not self._backlog.interrupt.is_set():
                self.replies[call[0]] = reply or self._here(call)

    def _apart(self, worker: Worker) -> None:
        some: list[Call] = []
        self._is_ending.wait(_ALONE_SECONDS)
        try:
            while not (self._backlog.is_over or worker.is_ready()):
                pass
            for some in self._backlog.chunks():
                self._settle(some, self._elsewhere(worker, some))
        except Exception as error:
            log.debug("a worker failed, and its work is done here: %s", error)
            self._settle(some, [])

    def supervise(self, worker: Worker) -> None:
        if worker is not self.pool.workers[0]:
            self._apart(worker)
        for some in self._backlog.chunks(1):
            self._settle(some, [])
        self._is_ending.set()

    def collect(self, results: list[Any], keep: bool) -> None:
        """Those that are next in order."""
        while reply := self.replies.pop(len(results), None):
            try:
                results.append(reply.get())
            except KernelpipeError as error:
                error.add_note(f"This is instance {len(results)}, counted from zero.")
                if not keep:
                    raise
                results.append(error)


def _many(
    work: Callable[..., Any],
    sources: Iterable[Any],
    each: Iterable[Mapping[str, Any]] | None,
    jobs: int | None,
    keep: bool,
    shared: dict[str, Any],
) -> list[Any]:
    inspect.signature(work).bind(None, **shared)
    if isinstance(sources, str | bytes | os.PathLike | Mapping):
        raise UsageError(f"give a list of instances, such as paths; not a {type(sources).__name__}")
    if jobs is not None and jobs < 1:
        raise UsageError(f"jobs must be at least 1, not {jobs}")
    pairs = zip(sources, repeat({}) if each is None else each, strict=each is not None)
    given = enumerate(
        {**shared, "progress": False, **own, "source": source} for source, own in pairs
    )
    first = list(islice(given, jobs or max(1, available_cores() // (shared.get("threads") or 1))))
    backlog = Backlog(chain(first, given), max(1, len(first)), threading.Event())
    crew, results = _Crew(work, backlog), list[Any]()
    with calls.watched(shared.get("progress", False)) as deadline:
        try:
            with closing(crew.pool), closing(crew.pool.run(crew.supervise, backlog)) as turns:
                for _ in turns:
                    crew.collect(results, keep)
                    deadline.progress("instances", len(results), backlog.count * backlog.is_fed)
        except KeyboardInterrupt:
            while (reply := crew.replies.get(len(results))) and reply.error is None:
                results.append(reply.get())
            log.warning(
                "interrupted: these are the results of the first %d instances", len(results)
            )
    return results


def solve_many(
    sources: Iterable[Any],
    problem: str | None = None,
    *,
    each: Iterable[Mapping[str, Any]] | None = None,
    jobs: int | None = None,
    return_errors: bool = False,
    **options: Any,
) -> list[Result]:
    """Solve each of the sources, `jobs` at once, and return their results in order.

    The other arguments are those of `solve`, and hold for every instance, as does the time limit.
    `each` has further ones for each in turn, such as its weights. With `return_errors`, an instance
    that is refused has its error for a result. Ctrl-C returns the results so far.
    """
    return _many(calls.solve, sources, each, jobs, return_errors, options | {"problem": problem})


def kernelize_many(
    sources: Iterable[Any],
    problem: str | None = None,
    *,
    each: Iterable[Mapping[str, Any]] | None = None,
    jobs: int | None = None,
    return_errors: bool = False,
    **options: Any,
) -> list[Kernel]:
    """`kernelize` for many instances. The arguments are those of `solve_many`."""
    shared = options | {"problem": problem}
    return _many(calls.kernelize, sources, each, jobs, return_errors, shared)
