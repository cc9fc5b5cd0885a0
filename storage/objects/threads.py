"""Requests wait on threads, so that many are under way at once and Ctrl-C is heard."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

S = TypeVar("S")
T = TypeVar("T")

_POLL_SECONDS = 0.05


def together(
    work: Callable[[S], T],
    given: Iterable[S],
    threads: int = 16,
    meanwhile: Callable[[], object] = bool,
    cancel: Callable[[], object] | None = None,
) -> list[T]:
    """The results in order. The first error is raised at once, and nothing more begins.

    `meanwhile` is called again and again on this thread, and may raise an error too. With `cancel`,
    an error waits for the work that is under way, and calls that until the work has ended.
    """
    waiting = list(enumerate(given))[::-1]
    results: list[Any] = [None] * len(waiting)
    ended, running = SimpleQueue[BaseException | None](), min(threads, len(waiting))

    def serve() -> None:
        try:
            while True:
                try:
                    place, argument = waiting.pop()
                except IndexError:
                    return ended.put(None)
                results[place] = work(argument)
        except BaseException as error:
            ended.put(error)

    workers = [Thread(target=serve, daemon=True) for _ in range(running)]
    try:
        for worker in workers:
            worker.start()
        while running:
            meanwhile()
            with suppress(Empty):  # an endless wait misses a signal that another thread took
                error = ended.get(timeout=_POLL_SECONDS)
                running -= 1
                if error is not None:
                    raise error
    finally:
        waiting.clear()
        while cancel and running and any(map(Thread.is_alive, workers)):
            cancel()
            time.sleep(_POLL_SECONDS)
    return results
