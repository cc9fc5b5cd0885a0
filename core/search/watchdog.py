"""Threads that cannot outlast their search, whatever runs on them.

A method is to yield every few milliseconds. One that does not would hold a run past its time limit
and past Ctrl-C. So no method runs on the caller's thread, which only watches the clock.
"""

import contextvars
import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

from kernelpipe.core.jit import work_clock

_POLL_SECONDS = 0.05  # an endless wait misses a signal that another thread took
_GRACE_SECONDS = 0.4  # for a turn to end by itself


class Watchdog:
    def __init__(self, on_exit: Callable[[], None]) -> None:
        """Each thread calls `on_exit` last, when any failure of its own is known."""
        self._on_exit = on_exit
        self._lock = threading.Lock()
        self._running: set[threading.Thread] = set()
        self._exits = SimpleQueue[None]()
        self.failures: list[BaseException] = []
        self._has_abandoned = False

    def start(self, work: Callable[[], None]) -> None:
        context = contextvars.copy_context()
        thread = threading.Thread(target=context.run, args=[self._run, work], daemon=True)
        with self._lock:
            self._running.add(thread)
            thread.start()

    def _run(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            if not self._has_abandoned:  # or its traceback would keep the whole search alive
                self.failures.append(error)
        finally:
            self._on_exit()
            with self._lock:
                self._running.discard(threading.current_thread())
            self._exits.put(None)

    def _pause(self) -> None:
        with suppress(Empty):
            self._exits.get(timeout=_POLL_SECONDS)

    def watch(self, work: Callable[[], None], is_over: Callable[[], bool]) -> bool:
        """Whether it has ended, with all threads that it starts. Once over, it has little time."""
        try:
            self.start(work)
            while self._running and not (self.failures or is_over()):
                self._pause()
        except BaseException as error:  # from a signal handler of the host's
            self.failures.append(error)
        last = work_clock() + _GRACE_SECONDS
        while self._running and work_clock() < last:
            self._pause()
        return not self._running

    def abandon(self) -> None:
        """Each thread that is left exits as soon as it runs Python code again."""
        with self._lock:
            self._has_abandoned = True
            for thread in self._running:
                ident = ctypes.c_ulong(thread.ident or 0)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(SystemExit))
