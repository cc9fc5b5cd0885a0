"""What `pipe kernelize` and `pipe solve` share: running instances and printing their runs."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import typer

from kernelpipe.cli.console import print_json, progress_display, remark, report_error, say
from kernelpipe.core.errors import InputError, KernelpipeError, UsageError
from kernelpipe.storage.formats.options import ReadOptions

if TYPE_CHECKING:
    from kernelpipe.pipeline.options import Options
    from kernelpipe.storage.lake import Instance, Store
    from kernelpipe.storage.runs import StoredRun

_KERNEL_FIELDS = (
    *("instance", "vertices", "edges", "pins", "run_id", "problem"),
    *("kernel_vertices", "kernel_edges", "offset", "kernel_seconds"),
)
_SOLVE_FIELDS = ("status", "objective", "bound", "ratio", "total_seconds")


def describe(row: dict[str, Any]) -> str:
    from kernelpipe.storage.runs import plain_number

    lines = [
        f"{row['instance']}: {row['problem']}, run {row['run_id']}",
        f"  kernel: {row['kernel_vertices']:,} of {row['vertices']:,} vertices, "
        f"{row['kernel_edges']:,} edges, offset {plain_number(row['offset'])}, "
        f"{row['kernel_seconds']:.2f} s",
    ]
    if row["command"] == "solve":
        ratio = f"ratio {row['ratio']:.4f}, " if (row["ratio"] or 1) > 1 else ""
        lines.append(
            f"  {row['status']}: objective {plain_number(row['objective'])}, "
            f"bound {plain_number(row['bound'])}, "
            f"{ratio}{row['total_seconds']:.2f} s"
        )
    return "\n".join(lines)


def render(row: dict[str, Any], json: bool) -> None:
    from kernelpipe.storage.runs import plain_number

    if json:
        fields = _KERNEL_FIELDS + (_SOLVE_FIELDS if row["command"] == "solve" else ())
        print_json({name: plain_number(row[name]) for name in fields})
    else:
        say(describe(row))


def run_instances(
    store: "Store",
    references: list[str],
    format_: str | None,
    options: "Options",
    force: bool,
    finished: Callable[["Instance", "StoredRun"], None],
    single: bool = False,
) -> None:
    from kernelpipe.core.budget import Budget
    from kernelpipe.pipeline.ingest import resolve
    from kernelpipe.pipeline.run import execute, finished_run

    code, instances = 0, {}
    with progress_display() as progress:
        for reference in references:
            for found in resolve(store, reference, ReadOptions(format_), progress):
                if isinstance(found, InputError):
                    code = report_error(found)
                else:
                    instances[found.name] = found
        if single and len(instances) > 1:
            raise UsageError(
                f"--output holds one solution, but there are {len(instances)} instances"
            )
        for instance in instances.values():
            try:
                if not force and (run := finished_run(store, instance, options)):
                    remark(f"{instance.name}: the lake holds this run already; --force repeats it")
                else:
                    run = execute(store, instance, options, Budget(progress=progress))
            except KernelpipeError as error:
                code = max(code, report_error(error))
                continue
            finished(instance, run)
            if run.row["interrupted"]:
                raise typer.Exit(130)
    raise typer.Exit(code)
