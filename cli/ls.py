"""pipe ls"""

from typing import Annotated

from typer import Option

from kernelpipe.cli.arguments import Json, LakeOption, open_store
from kernelpipe.cli.console import print_rows, remark

_INSTANCE_COLUMNS = ["instance", "vertices", "edges", "pins", "format"]
RUN_COLUMNS = ["run_id", "instance", "problem", "kernel_vertices", "status", "objective"]


def ls(
    runs: Annotated[bool, Option("--runs", help="List runs instead.")] = False,
    json: Json = False,
    lake: LakeOption = None,
) -> None:
    """List the instances in the lake.

    Example: pipe ls --runs
    """
    store = open_store(lake)
    rows = [run.row for run in store.runs()] if runs else [found.row for found in store.instances()]
    if rows or json:
        print_rows(rows, RUN_COLUMNS if runs else _INSTANCE_COLUMNS, json)
    else:
        remark(f"{store} holds no {'runs' if runs else 'instances'} yet")
