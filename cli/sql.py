"""pipe sql"""

import sys
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import print_table, remark, say
from kernelpipe.core.errors import UsageError, unknown

_FORMATS = ("table", "csv", "json", "parquet")
_TABLE_ROWS = 1000


def sql(
    query: Annotated[
        str | None, Argument(help="DuckDB SQL over the lake's views; - reads it from stdin.")
    ] = None,
    schema: Annotated[
        bool, Option("--schema", help="Describe every view and its columns.")
    ] = False,
    format_: Annotated[
        str | None,
        Option("--format", metavar="F", help="table, csv, json or parquet [default: table]."),
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="Where to write.")
    ] = Path("-"),
    lake: shared.LakeOption = None,
) -> None:
    """Query instances, runs and reduction statistics.

    --schema lists the views.

    Example: pipe sql "SELECT rule, sum(seconds) FROM reductions GROUP BY rule"
    """
    from kernelpipe.storage.export.output import opened_output
    from kernelpipe.storage.export.results import RESULT_WRITERS, first_rows
    from kernelpipe.storage.sql import views
    from kernelpipe.storage.sql.literals import files_named

    if schema:
        for name, summary, columns in views.describe():
            say(f"{name}: {summary}")
            say(
                textwrap.fill(
                    ", ".join(columns), 80, initial_indent="  ", subsequent_indent="  "
                ).replace("\xa0", " ")
            )
        return
    if query is None:
        raise UsageError("give a query, or --schema to see what there is to query")
    format_ = format_ or ("table" if str(output) == "-" else output.suffix[1:].lower() or "csv")
    if format_ not in _FORMATS:
        raise unknown("format", format_, _FORMATS)
    if format_ == "table" and str(output) != "-":
        raise UsageError("a table is for the screen; write a file as csv, json or parquet")
    if format_ == "parquet" and str(output) == "-" and sys.stdout.isatty():
        raise UsageError("Parquet is not for the screen; add --output FILE")
    store, typed = shared.open_store(lake), query == "-"
    query = sys.stdin.read() if typed else query
    if str(output) != "-":
        shared.check_output(output, store, files_named(query) + (["-"] if typed else []))
    form = "typed" if format_ == "parquet" else format_
    with views.query(store, query, form) as batches:
        if format_ != "table":
            with opened_output(output) as file:
                RESULT_WRITERS[format_](batches, file)
            return
        rows = first_rows(batches, _TABLE_ROWS + 1)
        print_table(batches.schema.names, rows[:_TABLE_ROWS])
    if len(rows) > _TABLE_ROWS:
        remark(f"only the first {_TABLE_ROWS} rows are shown; --format csv gives them all")
