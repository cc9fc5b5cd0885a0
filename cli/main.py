"""The entry point: the table of commands, and how failures become exit codes."""

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from kernelpipe.cli.arguments import LakeOption
from kernelpipe.cli.coercion import coerce_plainly
from kernelpipe.cli.console import report_error, start_logging
from kernelpipe.core import VERSION
from kernelpipe.core.errors import KernelpipeError
from kernelpipe.pipeline.startup import prepare_process

_OBJECTS_BETWEEN_COLLECTIONS = 400_000  # imports make many objects, and hardly any garbage
_signalled = threading.Event()

_COMMANDS = (
    *("ingest", "kernelize", "solve", "verify", "export", "lift", "run", "sql", "report"),
    *("ls", "show", "rm", "check", "gc", "generate", "rules", "warmup"),
)
"""Each is the function of that name in the module of that name."""


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kernelpipe {VERSION}")
        raise typer.Exit


def pipe(
    lake: LakeOption = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Shrink and solve hard set problems on graphs and hypergraphs.

    Example: pipe solve circuit.hgr --time-limit 30 --output answer.txt
    """
    if lake is not None:
        os.environ["PIPE_LAKE"] = str(lake)


def application(arguments: list[str]) -> typer.Typer:
    """With only the command that is called, as each takes some milliseconds to set up."""
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(pipe)
    for name in [name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS:
        app.command()(getattr(import_module(f"kernelpipe.cli.{name}"), name))
    return app


def _stop_on_signals() -> None:
    """SIGTERM and a hang-up unwind like Ctrl-C, so that temporary files are removed."""

    def stop(*_: object) -> None:
        _signalled.set()
        raise KeyboardInterrupt

    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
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


def main() -> None:
    _stop_on_signals()
    prepare_process()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = run()
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):
            stream.flush()
    # A stopped CP-SAT may take seconds to notice, and a normal exit would wait for its thread.
    os._exit(code)
