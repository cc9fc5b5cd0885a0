"""pipe kernelize"""

from dataclasses import replace
from typing import Annotated

from typer import Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.reading import USUAL, reads_files, sources
from kernelpipe.cli.tasks import Request, explain_routes, render, run_instances
from kernelpipe.storage.formats.options import ReadOptions


@reads_files
def kernelize(
    instances: shared.Instances = None,
    problem: shared.ProblemOption = None,
    include: shared.Include = None,
    exclude: shared.Exclude = None,
    budget: shared.Budget = None,
    fraction: shared.Fraction = None,
    skip_uncoverable: shared.SkipUncoverable = False,
    preset: shared.Preset = "strong",
    rules: shared.Rules = None,
    without: shared.Without = None,
    limit: shared.Limit = None,
    columnar: shared.Columnar = "auto",
    memory_limit: shared.MemoryLimit = None,
    threads: shared.Threads = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    force: shared.Force = False,
    explain: Annotated[
        bool, Option("--explain", help="Print the stages that would run, and run none.")
    ] = False,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
    read: ReadOptions = USUAL,
) -> None:
    """Shrink instances, keeping their optimum.

    Example: pipe kernelize 'ibm*' --preset fast --json
    """
    from kernelpipe.pipeline.options import extent, kernel_options

    options = kernel_options(
        *(problem, preset, rules, without, shared.limits(limit), columnar, memory_limit, threads),
        **extent(budget, fraction, skip_uncoverable),
    )
    options = replace(options, include=shared.labels(include), exclude=shared.labels(exclude))
    request = Request(sources(instances, read), read, force, json, jobs, scheduler)
    if explain:
        explain_routes(shared.open_store(lake), request, options)
    run_instances(
        shared.open_store(lake),
        request,
        options,
        lambda instance, run: render(instance, run, json),
    )
