"""pipe export"""

from typing import Annotated

from typer import Argument

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import cell, remark
from kernelpipe.cli.options import takes
from kernelpipe.core.errors import UsageError
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.objects.addresses import spelled


@takes("problem", "budget", "fraction", "skip_uncoverable", "at_most", "at_least")
def export(
    run: Annotated[
        str, Argument(metavar="RUN_OR_INSTANCE", help="A run for its kernel, or an instance.")
    ],
    output: shared.Output,
    format_: shared.OutputFormat = None,
    lake: shared.LakeOption = None,
    *,
    read: Request,
    options: Options,
) -> None:
    """Write a kernel or an instance for another solver.

    Example: pipe export 3f2a9c --output kernel.mps
    """
    from kernelpipe.pipeline.exchange.exporting import export_instance, export_kernel

    store, problem = shared.open_store(lake), options.problem
    shared.check_output(output, store)
    with progress_display() as progress:
        if store.find(run) or not (stored := store.find_run(run)):
            instance = shared.one_instance(store, run, read, progress)
            shared.check_output(output, store, instance.inputs)
            written = export_instance(instance, options, output, format_)
            remark(f"{spelled(output)}: {instance.name} as {written}")
            return
        row = stored.row
        if problem not in (None, row["problem"]):
            raise UsageError(
                f"run {row['run_id']} has a kernel for {row['problem']}, not for {problem}"
            )
        if options.is_partial or options.has_counts:
            raise UsageError(
                "a kernel has the budget, fraction and counts of its run; give those to kernelize"
            )
        if instance_now := store.current(row["instance"], row["instance_id"]):
            shared.check_output(output, store, instance_now.inputs)
        written = export_kernel(stored, output, format_)
    remark(
        f"{spelled(output)}: a kernel of {row['kernel_vertices']:,} vertices as {written}, "
        f"offset {cell(row['offset'])}"
    )
