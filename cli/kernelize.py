"""pipe kernelize"""

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.tasks import render, run_instances


def kernelize(
    instances: shared.Instances,
    problem: shared.ProblemOption = None,
    preset: shared.Preset = "strong",
    rules: shared.Rules = None,
    without: shared.Without = None,
    limit: shared.Limit = None,
    columnar: shared.Columnar = "auto",
    memory_limit: shared.MemoryLimit = None,
    threads: shared.Threads = None,
    format_: shared.InputFormat = None,
    force: shared.Force = False,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
) -> None:
    """Shrink instances, keeping their optimum.

    Example: pipe kernelize 'ibm*' --preset fast --json
    """
    from kernelpipe.pipeline.options import Options

    selected = None if rules is None else shared.names(rules)
    options = Options(
        problem,
        preset,
        selected,
        shared.names(without),
        shared.limits(limit),
        columnar,
        memory_limit,
        threads,
    )
    run_instances(
        shared.open_store(lake),
        instances,
        format_,
        options,
        force,
        lambda _, run: render(run.row, json),
    )
