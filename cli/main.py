"""The entry point: signals first, and how failures become exit codes."""

import os
import signal
import sys
import threading
from contextlib import suppress

from kernelpipe.core.process import require_posix

require_posix()

_REMINDER_SECONDS = 0.25
_signalled = threading.Event()


def _stop_on_signals() -> None:
    """SIGTERM and a hang-up unwind like Ctrl-C, so that temporary files are removed.

    An import or a finalizer may swallow the exception, so it comes again until one is under way.
    """

    def remind(*_: object) -> None:
        if sys.exception() is None:
            raise KeyboardInterrupt

    def stop(*_: object) -> None:
        _signalled.set()
        signal.signal(signal.SIGALRM, remind)
        signal.setitimer(signal.ITIMER_REAL, _REMINDER_SECONDS, _REMINDER_SECONDS)
        raise KeyboardInterrupt

    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    from kernelpipe.cli.coercion import coerce_plainly
    from kernelpipe.cli.commands import application
    from kernelpipe.cli.console import report_error, start_logging
    from kernelpipe.core.errors import KernelpipeError

    start_logging()
    coerce_plainly()
    try:
        application(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="pipe")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if _signalled.is_set():  # libraries turn an interrupt into errors of their own
            return 130
        if not isinstance(error, KernelpipeError | OSError | MemoryError):
            raise
        return report_error(error)
    return 0


def _run_as_process() -> int:
    from kernelpipe.pipeline.batch.startup import prepare_process

    prepare_process()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    return run()


def _leave(code: int) -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):
            stream.flush()
    os._exit(code)  # a normal exit would take its time over threads and modules


def main() -> None:
    try:
        _stop_on_signals()
        code = _run_as_process()
        signal.setitimer(signal.ITIMER_REAL, 0)
        _leave(130 if _signalled.is_set() else code)
    except BaseException:
        if not _signalled.is_set():
            raise
        _leave(130)
