"""Ctrl-C ends a run in good order, and in a process of our own so does SIGTERM."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from signal import SIG_IGN, SIGINT, SIGTERM

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.process import owned


@contextmanager
def signals_stop(deadline: Deadline) -> Iterator[None]:
    """Within this block a signal only ends the time, so the best solution is still saved."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [SIGINT, SIGTERM] if owned.is_set() else [SIGINT]
    if not owned.is_set() and signal.getsignal(SIGINT) in (SIG_IGN, None):
        numbers = []  # the host ignores it, or has a handler that Python could not put back
    previous = {n: signal.signal(n, lambda *_: deadline.interrupt.set()) for n in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
