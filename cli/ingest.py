"""pipe ingest"""

from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from kernelpipe.cli.arguments import Json, LakeOption, open_store
from kernelpipe.cli.console import print_json, remark, report_error, say
from kernelpipe.cli.options import sources, takes
from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options

if TYPE_CHECKING:
    from kernelpipe.pipeline.ingest.files import Ingested


def render(ingested: "Ingested", json: bool) -> None:
    row = ingested.instance.row
    if json:
        counts = {name: row[name] for name in ("instance", "vertices", "edges", "pins")}
        print_json(counts | {"format": ingested.format, "new": ingested.new})
    else:
        counts_text = f"{row['vertices']:,} vertices, {row['edges']:,} edges, {row['pins']:,} pins"
        known = "" if ingested.new else ", already in the lake"
        say(f"{row['instance']}: {counts_text} ({ingested.format}{known})")


def explain(ingested: "Ingested", name: str | None, json: bool) -> int:
    """What a run would take the question to be. Returns the exit code."""
    from kernelpipe.pipeline.problems.asking import asked, has_costs, problem_for
    from kernelpipe.pipeline.problems.feasibility import conflict_in
    from kernelpipe.pipeline.problems.question import reading_of, refuse_unsuited
    from kernelpipe.storage.lake.runs import EXIT_CODES

    instance = ingested.instance
    problem = asked(instance, Options(name))
    reading = reading_of(instance, problem)
    flags = f"--problem {problem.name} {reading.options}"
    if json:
        facts = {"instance": instance.name, "problem": problem.name, "pins": instance.tables.pins}
        print_json(facts | asdict(reading) | {"options": flags})
    else:
        say(f"{instance.name}: {problem.name}\n  read: {reading}\n  question: {reading.question}")
        say(f"  left out: {'; '.join(reading.left_out) or 'nothing'}\n  options: {flags}")
        for note in reading.notes:
            say(f"  note: {note}")
    try:
        any_budget = 0.0 if problem.is_partial or has_costs(instance.tables) else None
        options = Options(name, budget=any_budget)
        refuse_unsuited(instance, problem_for(instance, options), options)
    except UsageError as error:
        return report_error(error)
    if conflict := conflict_in(instance, problem):
        remark(f"{instance.name}: infeasible: {conflict.reason}")
        return EXIT_CODES["infeasible"]
    return 0


@takes("problem", "memory_limit", query=True)
def ingest(
    paths: Annotated[
        list[str] | None,
        Argument(metavar="PATH...", help="Files, archives, folders, globs or URLs; - is stdin."),
    ] = None,
    name: Annotated[
        str | None, Option(metavar="N", help="The instance's name [default: the file's].")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say how each file would be read, and store nothing.")
    ] = False,
    json: Json = False,
    lake: LakeOption = None,
    *,
    read: Request,
    options: Options,
) -> None:
    """Read instances into the lake.

    Example: pipe ingest circuits/*.hgr.gz
    """
    from kernelpipe.pipeline.batch.ingesting import grouped, spread
    from kernelpipe.pipeline.batch.pool import Pool
    from kernelpipe.pipeline.host.memory import peak_memory, shown_size
    from kernelpipe.pipeline.ingest.files import ingest_all
    from kernelpipe.storage.lake.store import Store

    problem = options.problem
    if len(given := sources(paths, read)) > 1 and name is not None:
        raise UsageError(f"one name cannot serve for {len(given)} files")
    if problem is not None:
        from kernelpipe.pipeline.problems.catalogue import problem_named

        problem_named(problem)
    code = 0
    with progress_display() as progress, ExitStack() as stack:
        store = own = open_store(lake)
        if dry_run:
            store = Store(Path(stack.enter_context(TemporaryDirectory())), durable=False)
        elsewhere = partial(spread, stack.enter_context(closing(Pool())))
        for path in grouped(given, read):
            for found in ingest_all(store, path, read, name, progress, own, elsewhere):
                if isinstance(found, InputError):
                    code = report_error(found)
                elif dry_run:
                    code = max(code, explain(found, problem, json))
                else:
                    render(found, json)
    if options.memory_limit and peak_memory() > options.memory:
        remark(f"warning: ingest took {shown_size(peak_memory())}, which is past --memory-limit")
    raise typer.Exit(code)
