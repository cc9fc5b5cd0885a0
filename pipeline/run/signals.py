"""Ctrl-C ends a run in good order, and in a process of our own so does SIGTERM."""

import _signal  # type: ignore[import-not-found]  # `signal` tries in vain to make each handler an enum
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from signal import SIG_IGN, SIGINT, SIGTERM

from kernelpipe.core.budget import Budget
from kernelpipe.core.process import owned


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
