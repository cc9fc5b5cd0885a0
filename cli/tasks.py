"""What `pipe kernelize` and `pipe solve` share: running instances and printing their runs."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import typer

from kernelpipe.cli.console import print_json, remark, report_error, say
from kernelpipe.core.errors import InputError, LakeError, UsageError, is_full_disk
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.problems.amounts import percent
from kernelpipe.pipeline.settings.names import SET_PROBLEMS
from kernelpipe.storage.sources.locations import is_stream

if TYPE_CHECKING:
    from kernelpipe.core.deadline import Progress
    from kernelpipe.pipeline.batch.pool import Pool
    from kernelpipe.pipeline.batch.task import Task
    from kernelpipe.pipeline.settings.options import Options
    from kernelpipe.storage.lake.runs import Run
    from kernelpipe.storage.lake.store import Instance, Store

Finished = Callable[["Instance", "Run"], None]

_SHOWN = 12  # counts
_KERNEL_FIELDS = (
    *("instance", "vertices", "edges", "pins", "run_id", "problem"),
    *("kernel_vertices", "kernel_edges", "offset", "kernel_seconds"),
)
_SOLVE_FIELDS = ("status", "objective", "bound", "ratio", "total_seconds", "gap", "proof")


_PARTIAL_FIELDS = (
    *("budget", "fraction", "kernel_limit"),
    *("total_cost", "covered_value", "covered_share", "uncovered"),
)


def _question(instance: "Instance", row: dict[str, Any]) -> str:
    from kernelpipe.pipeline.problems.asking import asked
    from kernelpipe.pipeline.problems.question import question
    from kernelpipe.pipeline.settings.options import Options

    return question(instance, asked(instance, Options.of_run(row)))


def _counts(instance: "Instance", run: "Run") -> dict[str, int] | None:
    """Where things may be chosen several times."""
    from kernelpipe.pipeline.problems.catalogue import problem_named

    if run.row["objective"] is None or not instance.tables.has_repeats:
        return None
    items = problem_named(run.row["problem"]).items(instance.tables)
    (which,) = (chosen := run.chosen(items.count)).nonzero()
    return dict(zip(items.labels(which).to_pylist(), chosen[which].tolist(), strict=True))


def listed(solution: list[str] | dict[str, int]) -> str:
    if isinstance(solution, dict):
        return ", ".join(f"{label} × {count:,}" for label, count in solution.items())
    return ", ".join(solution)


def describe(instance: "Instance", run: "Run") -> str:
    from kernelpipe.storage.lake.runs import plain_number, verdict

    row = run.row
    on_sets = row["problem"] in SET_PROBLEMS
    whole = f"{row['edges']:,} sets" if on_sets else f"{row['vertices']:,} vertices"
    lines = [
        f"{instance.name}: {row['problem']}, run {row['run_id']}",
        f"  read: {instance.reading}",
        f"  question: {_question(instance, row)}",
        f"  kernel: {row['kernel_vertices']:,} of {whole}, "
        f"{row['kernel_edges']:,} {'elements' if on_sets else 'edges'}, "
        f"offset {plain_number(row['offset'])}, "
        f"{row['kernel_seconds']:.2f} s",
    ]
    if row["status"] == "infeasible":
        lines.append(f"  infeasible: {row['message']}")
    elif row["status"] == "unknown":
        bound = plain_number(row["bound"])
        lines.append(f"  unknown: no solution in {row['total_seconds']:.2f} s, bound {bound}")
    elif row["command"] == "solve":
        ratio = (
            f"ratio {row['ratio']:.4f}, " if (row["ratio"] or 1) > 1 and not row["proof"] else ""
        )
        gap = f"gap {row['gap']:.2g}, " if row["gap"] else ""
        lines.append(
            f"  {verdict(row['status'], row['proof'])}: "
            f"objective {plain_number(row['objective'])}, bound {plain_number(row['bound'])}, "
            f"{ratio}{gap}{row['total_seconds']:.2f} s"
        )
    if row.get("uncovered") is not None:
        value, cost = plain_number(row["covered_value"]), plain_number(row["total_cost"])
        lines.append(f"  covered: {value} ({percent(row['covered_share'])}), at a cost of {cost}")
    if counts := _counts(instance, run):
        shown = listed(dict(islice(counts.items(), _SHOWN)))
        lines.append(f"  counts: {shown}{', …' * (len(counts) > _SHOWN)}")
    return "\n".join(lines)


def render(instance: "Instance", run: "Run", json: bool, **more: Any) -> None:
    from kernelpipe.storage.lake.runs import plain_number

    row = run.row
    if row["status"] == "infeasible":
        found = run.extra("conflict")
        more |= {"status": row["status"], "message": row["message"]}
        more["conflict"] = found["label"].to_pylist() if found else []
    if json:
        fields = _KERNEL_FIELDS + (_SOLVE_FIELDS if row["command"] == "solve" else ())
        fields += tuple(name for name in _PARTIAL_FIELDS if row.get(name) is not None)
        reading = instance.reading
        shown = {name: plain_number(row[name]) for name in fields} | {"instance": instance.name}
        shown |= {"format": reading.format, "model": reading.model}
        if (counts := _counts(instance, run)) is not None:
            more["counts"] = counts
        print_json(shown | {"question": _question(instance, row)} | more)
    else:
        say(describe(instance, run))


def find_instances(
    pool: "Pool",
    store: "Store",
    references: Sequence[str | None],
    read: Request,
    progress: "Progress",
    target: "Store | None" = None,
) -> tuple[list["Instance"], int]:
    """The instances that can be had, and the exit code for those that cannot."""
    from kernelpipe.pipeline.batch.ingesting import grouped, spread
    from kernelpipe.pipeline.ingest.references import resolve
    from kernelpipe.storage.lake.store import with_suffix

    code, instances = 0, {}
    for reference in grouped(references, read):
        for found in resolve(store, reference, read, progress, target, partial(spread, pool)):
            if isinstance(found, InputError):
                code = report_error(found)
            else:
                instances[found.name, found.tables.instance_id] = found
    latest = dict(instances.keys())
    for name, content in list(instances):
        if latest[name] != content:  # this very command has read its source again
            instances[name, content] = (target or store).instance(with_suffix(name, content))
    return list(instances.values()), code


def _report_unsaved(run: "Run") -> int:
    """Returns the exit code."""
    return report_error(run.unsaved, "the run is not in the lake: ") if run.unsaved else 0


def run_batch(
    pool: "Pool",
    store: "Store",
    tasks: list["Task"],
    progress: "Progress",
    jobs: int | None,
    scheduler: str | None,
    json: bool,
    finished: Finished | None = None,
) -> int:
    """Returns the exit code."""
    from kernelpipe.core.deadline import Deadline
    from kernelpipe.pipeline.batch.runner import run_tasks

    deadline, counts, code = Deadline(progress=progress), Counter[str](), 0
    for outcome in run_tasks(pool, store, tasks, deadline, jobs, scheduler):
        instance, row = outcome.task.instance, outcome.run.row
        counts[
            "failed" if row["status"] == "failed" else "reused" if outcome.reused else "run"
        ] += 1
        if row["status"] == "failed":
            remark(f"error: {instance.name}: run {row['run_id']} failed: {row['message']}")
            if json:
                print_json(
                    {
                        name: row[name]
                        for name in ("instance", "run_id", "problem", "status", "message")
                    }
                )
        elif finished:
            finished(instance, outcome.run)
        else:
            render(instance, outcome.run, json)
        if isinstance(outcome.run.unsaved, LakeError):  # each further task would wait for it too
            raise outcome.run.unsaved
        code = max(code, _report_unsaved(outcome.run))
    remark("tasks: {run} run, {reused} in the lake already, {failed} failed".format_map(counts))
    return 130 if deadline.interrupt.is_set() else max(code, int(counts["failed"] > 0))


@dataclass(frozen=True)
class Order:
    """The options of a command that say what to run on, and where."""

    references: list[str | None]
    read: Request
    force: bool
    json: bool
    jobs: int | None
    scheduler: str | None
    spread: bool = False
    single: str | None = None  # the flag that allows one instance only
    initial: str | None = None  # a solution file

    @property
    def can_do_without_lake(self) -> bool:
        """A stream cannot be read again, and workers elsewhere see no folder of ours."""
        given = [*filter(None, self.references), *self.read.files]
        return not (self.scheduler or any(map(is_stream, given)))


def run_instances(
    store: "Store",
    order: Order,
    options: "Options",
    finished: Finished,
    check: Callable[["Instance"], None] | None = None,
) -> None:
    """One instance runs in this process, with progress bars; several go to the batch runner.

    With a scheduler, one instance goes there whole, unless its blocks can."""
    from kernelpipe.core.deadline import Deadline
    from kernelpipe.pipeline.batch.pool import Pool
    from kernelpipe.pipeline.run.route import has_blocks
    from kernelpipe.pipeline.run.tasks import execute_all
    from kernelpipe.storage.lake.runs import EXIT_CODES
    from kernelpipe.storage.lake.scratch import made, on_demand, scratch_folder
    from kernelpipe.storage.lake.store import Store

    if order.spread and not order.scheduler:
        raise UsageError("--spread needs a --scheduler")
    with (
        on_demand(scratch_folder) as scratch,
        progress_display() as progress,
        closing(Pool(order.jobs)) as pool,
    ):
        find = partial(find_instances, pool, store, order.references, order.read, progress)
        try:
            instances, code = find()
        except OSError as error:
            if not (options.solver and is_full_disk(error) and order.can_do_without_lake):
                raise
            failure = report_error(error, "the lake takes nothing more, so no run is kept: ")
            store = Store(made(scratch), durable=False)
            instances, code = find(store)
            code = max(code, failure)
        if order.single and len(instances) > 1:
            raise UsageError(
                f"{order.single} is for one instance, but there are {len(instances)} instances"
            )
        if order.single and check and instances:
            check(instances[0])
        if order.initial and instances:
            from kernelpipe.pipeline.exchange.lifting import read_initial

            options = replace(options, initial=read_initial(instances[0], options, order.initial))
        in_blocks = len(instances) == 1 and has_blocks(instances[0], options)
        if not (order.spread or in_blocks) and (len(instances) > 1 or order.scheduler):
            from kernelpipe.pipeline.batch.task import Task

            points = [replace(point, curve=()) for point in options.points()]
            tasks = [Task(store.root, own, p, order.force) for own in instances for p in points]
            where = order.jobs, order.scheduler
            batch = run_batch(pool, store, tasks, progress, *where, order.json, finished)
            raise typer.Exit(max(code, batch))
        cluster = None
        if order.scheduler:
            from kernelpipe.pipeline.batch.cluster import cluster_at

            cluster = cluster_at(order.scheduler, order.spread)
        for instance in instances:
            held = f"{instance.name}: the lake holds this run already; --force repeats it"
            reuse = None if order.force else partial(remark, held)
            runs = execute_all(
                store, instance, options, Deadline(progress=progress), cluster, reuse
            )
            for run in runs if options.fraction is None else runs[::-1]:
                finished(instance, run)
                code = max(code, _report_unsaved(run))
            if runs[-1].row["interrupted"]:
                raise typer.Exit(130)
            code = code or max(EXIT_CODES.get(run.row["status"], 0) for run in runs)
    raise typer.Exit(code)


def explain_routes(store: "Store", order: Order, options: "Options") -> None:
    from kernelpipe.pipeline.batch.pool import Pool
    from kernelpipe.pipeline.problems.asking import problem_for
    from kernelpipe.pipeline.run.route import route_for

    with progress_display() as progress, closing(Pool()) as pool:
        instances, code = find_instances(pool, store, order.references, order.read, progress)
    for instance in instances:
        problem = problem_for(instance, options)
        tables = instance.tables
        route = route_for(problem, options, tables)
        if order.json:
            stages = [{"stage": stage.name, "detail": stage.detail} for stage in route]
            print_json({"instance": instance.name, "problem": problem.name, "route": stages})
            continue
        say(f"{instance.name}: {problem.name}, {tables.vertices:,} vertices, {tables.pins:,} pins")
        for number, stage in enumerate(route, 1):
            say(f"  {number}. {stage.name:<8} {stage.detail}")
    raise typer.Exit(code)
