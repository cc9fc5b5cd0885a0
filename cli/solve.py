"""pipe solve"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.answers import Answers, check_files
from kernelpipe.cli.reading import USUAL, reads_files, sources
from kernelpipe.cli.tasks import Request, run_instances
from kernelpipe.core.errors import unknown
from kernelpipe.core.search.tuning import CHOICES, Tuning
from kernelpipe.storage.formats.options import ReadOptions

_FORMS = ("list", "pace", "indicator", "mip")


@reads_files
def solve(
    instances: shared.Instances = None,
    problem: shared.ProblemOption = None,
    include: shared.Include = None,
    exclude: shared.Exclude = None,
    budget: shared.Budget = None,
    fraction: shared.Fraction = None,
    skip_uncoverable: shared.SkipUncoverable = False,
    solver: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, cpsat, maxsat, highs, scip, greedy, local, rls, branch, approx, lp-round.",
        ),
    ] = "auto",
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For kernelizing and solving one instance.")
    ] = 60,
    gap: Annotated[
        float, Option(metavar="G", help="Stop once the bound is within this share, such as 0.01.")
    ] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="For the random choices of solvers.")] = 0,
    initial: Annotated[
        str | None, Option(metavar="FILE", help="Start from this solution, and end no worse.")
    ] = None,
    count: Annotated[
        int | None,
        Option(metavar="K", help="List up to K optimal solutions; with -o a.txt, a-2.txt and on."),
    ] = None,
    no_kernel: Annotated[bool, Option("--no-kernel", help="Solve the instance as it is.")] = False,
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
    branching: Annotated[
        str, Option(metavar="B", help=f"branch: {', '.join(CHOICES['branching'])}.")
    ] = "auto",
    strategy: Annotated[str, Option(metavar="S", help="approx: base, 1, 2 or 3.")] = "3",
    fallback: Annotated[
        str, Option(metavar="F", help="approx: low-degree, fewest-edges or random.")
    ] = "low-degree",
    rounding: Annotated[
        str, Option(metavar="R", help="lp-round: threshold, sampling or both.")
    ] = "both",
    prune: Annotated[bool, Option(help="approx and lp-round: drop redundant vertices.")] = True,
    preset: shared.Preset = "strong",
    rules: shared.Rules = None,
    without: shared.Without = None,
    limit: shared.Limit = None,
    columnar: shared.Columnar = "auto",
    memory_limit: shared.MemoryLimit = None,
    threads: shared.Threads = None,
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
    read: ReadOptions = USUAL,
) -> None:
    """Kernelize, solve, lift and verify.

    Ctrl-C or SIGTERM saves the best solution so far.

    Example: pipe solve circuit.hgr --time-limit 30 --output answer.txt
    """
    from kernelpipe.pipeline.options import extent, kernel_options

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
    check_files(files, problem)
    options = kernel_options(
        *(problem, preset, rules, without, shared.limits(limit), columnar, memory_limit, threads),
        **extent(budget, fraction, skip_uncoverable),
    )
    if count is not None:
        from kernelpipe.pipeline.run.optima import check_count

        check_count(count, bool(options.curve))
    tuning = Tuning(branching, strategy, fallback, rounding, prune)
    options = replace(
        options,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        include=shared.labels(include),
        exclude=shared.labels(exclude),
        seed=seed,
        kernel=not no_kernel,
        tuning=tuning,
    )

    flags = files | {"--initial": initial, "--count": count}
    single = next((flag for flag, given in flags.items() if given), None)
    request = Request(
        sources(instances, read), read, force, json, jobs, scheduler, spread, single, initial
    )
    store = shared.open_store(lake)
    inputs = shared.label_files(include, exclude) + ([initial] if initial else [])
    answers = Answers(store, options, files, solution_format, count, json, inputs)
    run_instances(store, request, options, answers.deliver, answers.check)
