"""A process that stays warm and does one piece of work after another, and our handle on it."""

import gc
import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from kernelpipe.core.children import start_python
from kernelpipe.core.errors import KernelpipeError, ResourceError
from kernelpipe.core.machine import held_memory
from kernelpipe.storage.lake.store import Store

log = logging.getLogger("kernelpipe")
T = TypeVar("T")

_POLL_SECONDS, _LEAVING_SECONDS = 0.05, 2
_START = "from kernelpipe.pipeline.batch.startup import serve_tasks; serve_tasks({}, {})"
_held = ExitStack()  # until a worker ends


class WorkerError(ResourceError):
    """The process is gone, and its work with it. The text says why."""


@dataclass
class Reply(Generic[T]):
    """What some work gave or raised, and what it warned of."""

    value: T | None = None
    error: BaseException | None = None
    warnings: list[str] = field(default_factory=list)

    def get(self) -> T:
        for warning in self.warnings:
            log.warning("%s", warning)
        if self.error is not None:
            raise self.error
        return self.value  # type: ignore[return-value]


class Worker:
    """Its process starts with the first work, and again after a failure."""

    def __init__(self, with_pandas: bool = False) -> None:
        self._with_pandas, self._is_ready, self._is_busy = with_pandas, False, False
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> "subprocess.Popen[bytes]":
        if self._process is not None and self._process.poll() is None:
            return self._process
        from multiprocessing.connection import Pipe  # most commands start no worker

        self.stop()
        self._connection, theirs = Pipe()
        with theirs:  # in our process group, so that Ctrl-Z pauses it too
            code = _START.format(theirs.fileno(), self._with_pandas)
            self._process = start_python(code, pass_fds=[theirs.fileno()])
        return self._process

    def is_ready(self) -> bool:
        """Whether it has loaded its libraries, which no task should pay for."""
        self.start()
        with self._watched():
            if not self._is_ready and self._connection.poll(_POLL_SECONDS):
                self._is_ready = self._connection.recv()
        return self._is_ready

    def stop(self) -> None:
        """One that is idle clears its workspaces away first."""
        if self._process is not None:
            self._connection.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_LEAVING_SECONDS * (self._is_ready and not self._is_busy))
            self._process.kill()
            self._process.wait()
        self._process, self._is_ready, self._is_busy = None, False, False

    @contextmanager
    def _watched(self) -> Iterator[None]:
        assert self._process
        try:
            yield
        except (EOFError, OSError) as error:
            try:
                code = self._process.wait(_LEAVING_SECONDS)
            except subprocess.TimeoutExpired:
                raise error from None
            self.stop()
            end = f"died of {signal.Signals(-code).name}" if code < 0 else f"ended with code {code}"
            raise WorkerError(f"its process {end}") from None

    def call(
        self,
        work: Callable[[], T],
        interrupt: threading.Event,
        why_kill: Callable[[int, float], str | None] | None = None,
    ) -> Reply[T]:
        """`why_kill` is asked now and then, with the bytes and the seconds that it has taken."""
        while not self.is_ready():
            pass
        process, seconds, self._is_busy = self.start(), 0.0, True
        with self._watched():
            self._connection.send(work)
            while not self._connection.poll(_POLL_SECONDS):
                seconds += _POLL_SECONDS  # no clock, which would count a pause by Ctrl-Z
                if interrupt.is_set():
                    process.terminate()
                if why_kill and (reason := why_kill(held_memory(process.pid)[0], seconds)):
                    self.stop()
                    raise WorkerError(reason)
            reply: Reply[T] = self._connection.recv()
        self._is_busy = False
        return reply


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.open: list[list[str]] = []  # the innermost takes the warnings

    def emit(self, record: logging.LogRecord) -> None:
        for warnings in self.open[-1:]:
            warnings.append(record.getMessage())


_collector = _Collector()


def replied(work: Callable[[], T]) -> Reply[T]:
    """Within a worker. A library's error travels as text, as it may not bear pickling."""
    _collector.open.append((reply := Reply[T]()).warnings)
    try:
        reply.value = work()
    except (KernelpipeError, OSError, MemoryError, KeyboardInterrupt) as error:
        reply.error = error
    except Exception as error:
        reply.error = RuntimeError(f"{type(error).__name__}: {error}")
    finally:
        _collector.open.pop()
    return reply


@cache
def store_at(lake: Path) -> Store:
    """Within a worker of a pool, for all its work. The pool flushes it."""
    return _held.enter_context(Store(lake, durable=False).one_workspace())


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def serve(descriptor: int) -> None:
    from multiprocessing.connection import Connection

    threading.Thread(target=_die_with, args=[os.getppid()], daemon=True).start()
    # A run listens for it, while it can save something.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    connection = Connection(descriptor)
    log.addHandler(_collector)
    with suppress(EOFError, OSError), _held:
        connection.send(True)
        while True:
            connection.send(replied(connection.recv()))
    gc.freeze()  # or the exit would take its time over the objects of all libraries
