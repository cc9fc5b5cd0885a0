"""Ctrl-C ends a run in good order, and in a process of our own so does SIGTERM."""

import _signal  # type: ignore[import-not-found]  # `signal` tries in vain to make each handler an enum
import queue
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from signal import SIG_IGN, SIGINT, SIGTERM
from typing import TypeVar

from kernelpipe.core.budget import Budget
from kernelpipe.core.process import owned

T = TypeVar("T")
_WAKING_SECONDS = 0.1


@contextmanager
def signals_stop(budget: Budget) -> Iterator[None]:
    """Within this block a signal only ends the budget, so the best solution is still saved."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    hosts = [SIGINT] * (_signal.getsignal(SIGINT) not in (SIG_IGN, None))
    numbers = [SIGINT, SIGTERM] if owned.is_set() else hosts
    previous = {n: _signal.signal(n, lambda *_: budget.interrupt.set()) for n in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            _signal.signal(number, handler)


def as_they_end(futures: Collection[Future[T]]) -> Iterator[Future[T]]:
    """It wakes now and then: a signal that has reached another thread waits for the main one."""
    ended = queue.SimpleQueue[Future[T]]()
    for future in futures:
        future.add_done_callback(ended.put)
    left = len(futures)
    while left:
        try:
            future = ended.get(timeout=_WAKING_SECONDS)
        except queue.Empty:
            continue
        left -= 1
        yield future
