"""Requests wait on threads, so that many are under way at once and Ctrl-C is heard."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

S = TypeVar("S")
T = TypeVar("T")


def together(
    work: Callable[[S], T],
    given: Iterable[S],
    threads: int = 16,
    meanwhile: Callable[[], object] = bool,
) -> list[T]:
    """The results in order. The first error is raised at once, and nothing more begins.

    `meanwhile` is called again and again on this thread, and may raise an error too.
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

    try:
        for _ in range(running):
            Thread(target=serve, daemon=True).start()
        while running:
            meanwhile()
            with suppress(Empty):  # an endless wait misses a signal that another thread took
                if (error := ended.get(timeout=0.05)) is not None:
                    raise error
                running -= 1
    finally:
        waiting.clear()
    return results
