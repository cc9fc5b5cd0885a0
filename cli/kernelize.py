"""pipe kernelize"""

from typing import Annotated

from typer import Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.options import sources, takes
from kernelpipe.cli.tasks import Order, explain_routes, render, run_instances
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options


@takes("question", "kernel", query=True)
def kernelize(
    instances: shared.Instances = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    force: shared.Force = False,
    explain: Annotated[
        bool, Option("--explain", help="Print the stages that would run, and run none.")
    ] = False,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
    *,
    read: Request,
    options: Options,
) -> None:
    """Shrink instances, keeping their optimum.

    Example: pipe kernelize 'ibm*' --preset fast --json
    """
    order = Order(sources(instances, read), read, force, json, jobs, scheduler)
    if explain:
        explain_routes(shared.open_store(lake), order, options)
    run_instances(
        shared.open_store(lake),
        order,
        options,
        lambda instance, run: render(instance, run, json),
    )
