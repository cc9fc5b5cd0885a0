"""Compiling ahead of need: once, on all cores, and in view of the user.

Whatever is not asked for here is compiled when it is first called.
"""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import groupby

from kernelpipe.core.children import start_python
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit.cache import is_kept
from kernelpipe.core.jit.functions import ENTRIES, ON_A_MISS, Entry, off_the_clock
from kernelpipe.core.jit.sources import imported_by, source_of
from kernelpipe.core.machine import available_cores, available_memory

_HELPER = "import sys; from kernelpipe.core.warmup import _help; _help(sys.argv[1:])"
_HELPER_MEMORY = 500 << 20
_FUNCTIONS_PER_HELPER = 6  # fewer are done before it has imported numba
_TICKET = 2  # bytes

_ready: set[str] = set()


def _claimed(tickets: int) -> Iterator[int]:
    """Each number in the pipe goes to one process."""
    for ticket in iter(partial(os.read, tickets, _TICKET), b""):
        yield int.from_bytes(ticket)


def _help(groups: list[str]) -> None:
    parent = os.getppid()
    for number in _claimed(sys.stdin.fileno()):
        module, *names = groups[number].split()
        import_module(module)
        for entry in ENTRIES:
            own = entry.function
            if own.__module__ == module and own.__name__ in names and os.getppid() == parent:
                entry.compile()


def _start_helper(groups: list[list[Entry]], tickets: int, started: ExitStack) -> None:
    """A failure costs time only."""
    named = [
        " ".join([group[0].function.__module__, *(entry.function.__name__ for entry in group)])
        for group in groups
    ]
    with suppress(OSError):
        helper = start_python(_HELPER, *named, stdin=tickets, stderr=subprocess.DEVNULL)
        started.enter_context(helper)
        started.push(lambda failure, *_: helper.kill() if failure else None)


def _compile(missing: list[Entry], deadline: Deadline) -> None:
    """Functions of one module share their callees, so they stay together. The largest go first."""
    groups = [list(same) for _, same in groupby(missing, lambda entry: entry.function.__module__)]
    groups.sort(
        key=lambda g: -sum(len(source_of(m) or "") for m in imported_by([g[0].function.__module__]))
    )
    tickets, dealer = os.pipe()
    with open(dealer, "wb") as file:  # noqa: PTH123
        file.write(b"".join(number.to_bytes(_TICKET) for number in range(len(groups))))
    most = len(missing) // _FUNCTIONS_PER_HELPER, available_memory() // _HELPER_MEMORY
    with suppress(InterruptedError), ExitStack() as started:
        started.callback(os.close, tickets)
        for _ in range(min(available_cores() - 1, *most) if is_kept() else 0):
            _start_helper(groups, tickets, started)
        deadline.progress("compiling, once only", 0, len(missing))
        for number in _claimed(tickets):
            for entry in groups[number]:
                if deadline.interrupt.is_set():
                    raise InterruptedError
                entry.load()
                done = sum(map(Entry.is_compiled, missing))
                deadline.progress("compiling, once only", done, len(missing))


def _missing(modules: Iterable[str]) -> list[Entry]:
    reached = imported_by(import_module(name).__name__ for name in modules)
    return [e for e in ENTRIES if e.function.__module__ in reached and not e.is_compiled()]


@contextmanager
def expecting(modules: Iterable[str], deadline: Deadline) -> Iterator[None]:
    """If one function must be compiled within this block, all that these modules reach are.

    Looking for them beforehand would cost a warm run as much as its rules may.
    """
    ON_A_MISS.append(action := partial(compile_ahead, modules, deadline))
    try:
        yield
    finally:
        with suppress(ValueError):
            ON_A_MISS.remove(action)


def compile_ahead(modules: Iterable[str] | None, deadline: Deadline) -> int:
    """Compile what these modules, or all that are imported, can reach. Counts the functions."""
    if modules is None:  # with the time to compare checksums
        missing = [entry for entry in ENTRIES if not entry.file.read()]
    elif new := set(modules) - _ready:
        missing = _missing(new)
        _ready.update(new)
    else:
        return 0
    if missing:
        with off_the_clock():
            _compile(missing, deadline)
    return len(missing)
