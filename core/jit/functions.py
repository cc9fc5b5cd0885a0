"""Compiled functions. They are lazy: numba is imported only if one is not in the cache."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast, get_type_hints

from kernelpipe.core.jit import native
from kernelpipe.core.jit.cache import CacheFile
from kernelpipe.core.jit.state import ELEMENTS, State, span

F = TypeVar("F", bound=Callable[..., Any])


class _Stopwatch:
    """Stands still during the work of a first use, which no time limit or figure includes."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.state = 0.0, math.inf  # the seconds left out, and the reading at which it stands


_clock = _Stopwatch()
# A child must not inherit the lock, or LLVM's state, from a thread in the midst of loading.
os.register_at_fork(
    before=_clock.lock.acquire,
    after_in_parent=_clock.lock.release,
    after_in_child=_clock.lock.release,
)
ENTRIES: list["Entry"] = []
ON_A_MISS: list[Callable[[], object]] = []
"""Each is called once, when the cache first lacks a function."""


def work_clock() -> float:
    """Seconds on a clock that leaves out compiling, and the import of large libraries."""
    left_out, stands_at = _clock.state
    return min(time.perf_counter() - left_out, stands_at)


@contextmanager
def off_the_clock() -> Iterator[None]:
    with _clock.lock:
        (left_out, before), now = _clock.state, work_clock()
        _clock.state = left_out, now
        try:
            yield
        finally:
            _clock.state = time.perf_counter() - now, before


class Compiled:
    """A function that compiled code calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        update_wrapper(self, function)

    @cached_property
    def translated(self) -> Any:
        from kernelpipe.core.jit import compiler

        return compiler.translate(self.function)

    @cached_property
    def _numba_type_(self) -> Any:
        from kernelpipe.core.jit import compiler

        return compiler.function_type(self.translated)

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self.function.__name__} is for compiled callers; mark it @entry")


class Entry(Compiled):
    """A function that Python calls too. It is cached on disk, with its callees."""

    _native: Callable[..., Any] | None = None
    _is_found = False

    @cached_property
    def file(self) -> CacheFile:
        return CacheFile(self.function.__module__, self.function.__name__)

    def is_compiled(self) -> bool:
        self._is_found = self._is_found or self._native is not None or self.file.looks_whole()
        return self._is_found

    def compile(self) -> bytes:
        with off_the_clock():
            from kernelpipe.core.jit import compiler

            self.file.write(code := compiler.object_code(self.translated, self.file.name))
            return code

    def load(self) -> Callable[..., Any]:
        if ON_A_MISS and not self.is_compiled():
            with _clock.lock:
                taken, ON_A_MISS[:] = ON_A_MISS[:], []
            for action in taken:
                action()
        with _clock.lock:
            if self._native is None:
                hints = get_type_hints(self.function)
                returns = hints.pop("return")
                self._parameters = [
                    (name, ELEMENTS.get(hint), hint if hint in State.kinds else None)
                    for name, hint in hints.items()
                ]
                code = self.file.read() or self.compile()
                self._native = native.link(code, self.file.name, list(hints.values()), returns)
            return self._native

    def __call__(self, *args: Any) -> Any:
        function = self._native or self.load()
        values: list[Any] = []
        for value, (name, dtype, state) in zip(args, self._parameters, strict=True):
            if dtype is not None:
                values += span(value, dtype, name)
            elif state is None:
                values.append(value)
            elif isinstance(value, state):
                values.append(value._address)
            else:
                raise TypeError(f"{name} must be a {state.__name__}")
        return function(*values)


class _Switch:
    def __init__(self, functions: Iterable[Any]) -> None:
        self.functions = list(functions)

    @cached_property
    def _numba_type_(self) -> Any:
        from kernelpipe.core.jit import compiler

        return compiler.switch_type([function.translated for function in self.functions])


def switch(functions: Iterable[Callable[[Any, int], bool]]) -> Callable[[int, Any, int], bool]:
    """A compiled `call(which, state, item)` over a table of compiled functions."""
    return cast(Callable[[int, Any, int], bool], _Switch(functions))


def compiled(function: F) -> F:
    """Compile a function for other compiled functions."""
    return cast(F, Compiled(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, with positional arguments."""
    ENTRIES.append(Entry(function))
    return cast(F, ENTRIES[-1])


def entry_for(module: str, kind: type[State]) -> Callable[[F], F]:
    """`entry` for a generic function, with `kind` for its type variable.

    It is cached as part of `module`, which must import all that it calls.
    """

    def specialised(function: F) -> F:
        hints = function.__annotations__
        hints |= {name: kind for name, hint in hints.items() if isinstance(hint, TypeVar)}
        function.__module__ = module
        return entry(function)

    return specialised
