"""Results on stdout; progress, warnings and errors on stderr."""

import json
import logging
import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

from kernelpipe.core.errors import InputError, InvalidSolutionError, LakeError, UsageError, harmless


def say(text: str) -> None:
    print(harmless(text), flush=True)


def remark(text: str) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def start_logging() -> None:
    logger = logging.getLogger("kernelpipe")
    logger.handlers = [_Warnings()]
    logger.setLevel(logging.INFO)


def report_error(error: BaseException, lead: str = "") -> int:
    """Print an error, and return the exit code that it calls for."""
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        remark(f"error: {lead}{place}{error.strerror or error}")
        bad_path = FileNotFoundError | PermissionError | IsADirectoryError | NotADirectoryError
        return 2 if isinstance(error, bad_path) else 1
    kind = "invalid" if isinstance(error, InvalidSolutionError) else "error"
    remark(f"{kind}: {lead}{'out of memory' if isinstance(error, MemoryError) else error}")
    return 2 if isinstance(error, InputError | UsageError | LakeError) else 1


def print_json(row: Mapping[str, Any]) -> None:
    print(json.dumps(row, default=str), flush=True)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 2**63
            else f"{value:.6g}"
            if abs(value) < 1
            else f"{round(value, 4)}"
        )
    return "" if value is None else harmless(str(value))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """On a terminal, fitted to its width. In a pipe, one unbroken line a row."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(
        box=box.SIMPLE_HEAD if sys.stdout.isatty() else None, show_edge=False, pad_edge=False
    )
    for i, name in enumerate(columns):
        numeric = any(isinstance(row[i], Number) and not isinstance(row[i], bool) for row in rows)
        table.add_column(
            Text(harmless(name)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 1 << 16)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_rows(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], json: bool) -> None:
    """JSON has all of each row, and a table only these columns."""
    if json:
        for row in rows:
            print_json(row)
    else:
        print_table(columns, [[row[column] for column in columns] for row in rows])
