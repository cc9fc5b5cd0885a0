"""pipe run"""

import json as json_module
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import print_json, remark, say
from kernelpipe.cli.options import takes
from kernelpipe.cli.tasks import find_instances, run_batch
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options

if TYPE_CHECKING:
    from kernelpipe.pipeline.batch.task import Task


def _print_plan(task: "Task", state: str, json: bool) -> None:
    given, usual = (json_module.loads(options.as_json()) for options in (task.options, Options()))
    given, usual = (options | options.pop("tuning") for options in (given, usual))
    changed = {
        name: value
        for name, value in given.items()
        if value != usual.get(name) and name != "tuning"
    }
    if json:
        print_json({"instance": task.instance.name, "state": state} | changed)
    else:
        settings = " ".join(f"{name}={value}" for name, value in changed.items())
        say(f"{state:<8}{task.instance.name} {settings}")


@takes()
def run(
    job: Annotated[
        str,
        Argument(metavar="JOB.toml", help="Instances and lists of settings; see docs/batch.md."),
    ],
    dry_run: Annotated[
        bool, Option("--dry-run", help="List the tasks, and change nothing.")
    ] = False,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    force: shared.Force = False,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
    *,
    read: Request,
) -> None:
    """Run the tasks of a job file that the lake does not hold yet.

    Example: pipe run datasets/jobs/ablation.toml --jobs 2
    """
    from kernelpipe.pipeline.batch.job import read_job
    from kernelpipe.pipeline.batch.pool import Pool
    from kernelpipe.pipeline.batch.runner import sort_out
    from kernelpipe.pipeline.batch.task import Task
    from kernelpipe.storage.lake.scratch import scratch_folder
    from kernelpipe.storage.lake.store import Store
    from kernelpipe.storage.sources.unpack import plain_file

    store = shared.open_store(lake)
    with scratch_folder() as scratch, progress_display() as progress, closing(Pool(jobs)) as pool:
        with plain_file(job, scratch) as source:
            plan = read_job(source)
        # A dry run must know each file's content, so it ingests into a lake that is thrown away.
        target = Store(scratch / "lake", durable=False) if dry_run else store
        instances, code = find_instances(
            pool,
            store,
            plan.instances,
            replace(plan.read, **read.given),
            progress,
            target,
        )
        tasks = [
            Task(store.root, instance, options, force, plan.timeout)
            for instance in instances
            for options in plan.grid
        ]
        if not dry_run:
            batch = run_batch(pool, store, tasks, progress, jobs or plan.jobs, scheduler, json)
            raise typer.Exit(max(code, batch))
        done, missing = sort_out(store, tasks)
    for outcome in done:
        _print_plan(outcome.task, "done", json)
    for task in missing:
        _print_plan(task, "missing", json)
    remark(f"{len(missing)} tasks to run, {len(done)} in the lake already")
    raise typer.Exit(code)
