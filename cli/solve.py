"""pipe solve"""

from pathlib import Path
from typing import Annotated

from typer import Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.answers import Answers, check_files
from kernelpipe.cli.options import sources, takes
from kernelpipe.cli.tasks import Order, run_instances
from kernelpipe.core.errors import unknown
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options

_FORMS = ("list", "pace", "indicator", "mip")


@takes("question", "kernel", "search", query=True)
def solve(
    instances: shared.Instances = None,
    initial: Annotated[
        str | None, Option(metavar="FILE", help="Start from this solution, and end no worse.")
    ] = None,
    count: Annotated[
        int | None,
        Option(metavar="K", help="List up to K optimal solutions; with -o a.txt, a-2.txt and on."),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write the solution; - is stdout."),
    ] = None,
    table: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the chosen rows, as .csv or .parquet; - is stdout."),
    ] = None,
    assignment: Annotated[
        Path | None, Option(metavar="FILE", help="Likewise, what serves each element.")
    ] = None,
    uncovered: Annotated[
        Path | None, Option(metavar="FILE", help="Likewise, what a partial cover leaves.")
    ] = None,
    solution_format: Annotated[
        str,
        Option(metavar="F", help="list, pace, indicator (0/1 lines), or mip for HiGHS and SCIP."),
    ] = "list",
    pace: Annotated[
        bool, Option("--pace", help="Short for --output - --solution-format pace.")
    ] = False,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    spread: Annotated[
        bool,
        Option(
            "--spread", help="With --scheduler: give the workers the components of each kernel."
        ),
    ] = False,
    force: shared.Force = False,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
    *,
    read: Request,
    options: Options,
    label_files: list[str],
) -> None:
    """Kernelize, solve, lift and verify.

    Ctrl-C or SIGTERM saves the best solution so far.

    Example: pipe solve circuit.hgr --time-limit 30 --output answer.txt
    """
    if pace:
        output, solution_format = output or Path("-"), "pace"
    if solution_format not in _FORMS:
        raise unknown("solution format", solution_format, _FORMS)
    files = {
        "--output": output,
        "--table": table,
        "--assignment": assignment,
        "--uncovered": uncovered,
    }
    check_files(files, options.problem)
    if count is not None:
        from kernelpipe.pipeline.run.optima import check_count

        check_count(count, bool(options.curve))
    flags = files | {"--initial": initial, "--count": count}
    single = next((flag for flag, given in flags.items() if given), None)
    order = Order(
        sources(instances, read), read, force, json, jobs, scheduler, spread, single, initial
    )
    store = shared.open_store(lake)
    inputs = label_files + ([initial] if initial else [])
    answers = Answers(store, options, files, solution_format, count, json, inputs)
    run_instances(store, order, options, answers.deliver, answers.check)
