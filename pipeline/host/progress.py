"""Showing how far the work is, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from kernelpipe.core.errors import harmless

if TYPE_CHECKING:
    from kernelpipe.core.deadline import Progress

_LINE_SECONDS = 1.0


def _lines(always: bool) -> "Progress":
    last = time.monotonic()

    def show(activity: str, done: float, total: float) -> None:
        nonlocal last
        compiling = activity.startswith("compiling") and done == 0
        if compiling or (always and time.monotonic() - last >= _LINE_SECONDS):
            last, share = time.monotonic(), f" {done / total:.0%}" if 0 < done <= total else ""
            print(harmless(f"{activity} …{share}"), file=sys.stderr, flush=True)

    return show


@contextmanager
def progress_display(always: bool = False) -> Iterator["Progress"]:
    """A bar on a terminal. Elsewhere the wait for the compiler is announced; with `always`, all."""
    if not sys.stderr.isatty():
        yield _lines(always)
        return
    from rich import progress as rich
    from rich.console import Console

    class Bar(rich.BarColumn):
        def render(self, task: rich.Task) -> Any:
            if task.fields["timed"]:
                task.completed = time.monotonic() - task.fields["since"]
            return super().render(task)

    columns = rich.TextColumn("{task.description}", markup=False), Bar(), rich.TimeElapsedColumn()
    with rich.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bars:
        task = bars.add_task("starting", total=None, timed=False, since=0.0)

        def show(activity: str, done: float, total: float) -> None:
            shown = bars.tasks[0]
            if done < 0 and not shown.fields["timed"]:
                shown.fields["since"] = time.monotonic()
            shown.total = total if 0 < total < math.inf else None
            bars.update(
                task, description=harmless(activity), completed=max(done, 0), timed=done < 0
            )

        yield show
