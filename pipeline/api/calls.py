"""The Python API."""

import inspect
import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernelpipe.core.deadline import Deadline, Progress, silent
from kernelpipe.core.errors import InputError, KernelpipeError, UsageError
from kernelpipe.core.option import as_keywords
from kernelpipe.pipeline.api.origin import Origin
from kernelpipe.pipeline.api.python_inputs import ObjectReader
from kernelpipe.pipeline.api.results import (
    Curve,
    Kernel,
    Result,
    Solutions,
    frame,
    kernel_of,
    result_of,
)
from kernelpipe.pipeline.api.spelling import Spelling, chosen_of, stored_labels
from kernelpipe.pipeline.api.temporary import TemporaryStore
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.pipeline.ingest.files import ingest_all, keep
from kernelpipe.pipeline.ingest.reading import new_builder, read_with
from kernelpipe.pipeline.ingest.references import only, resolve
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.problems.asking import asked
from kernelpipe.pipeline.problems.modelling import packed
from kernelpipe.pipeline.run.tasks import execute_all, execute_held
from kernelpipe.pipeline.settings.options import OF_READING, OF_RUNS, TABLE, Options
from kernelpipe.storage.formats.options import Columns, ReadOptions
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.store import Instance, Store, lake_path
from kernelpipe.storage.sources.locations import is_file

if TYPE_CHECKING:
    import polars as pl

log = logging.getLogger("kernelpipe")

PathLike = str | os.PathLike[str]

_AS_USUAL = ReadOptions()
_LABELS = "include", "exclude"  # are the caller's own objects, until the instance is known
_OF_RUNS = OF_RUNS.keys() - set(_LABELS)


@contextmanager
def _with_keywords() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.cause = as_keywords(error.cause, TABLE)
        error.args = error.source, error.cause, error.line
        raise
    except KernelpipeError as error:
        error.args = (as_keywords(str(error), TABLE),)
        raise


def _request(given: Mapping[str, Any], options: Options) -> Request:
    """From a call's arguments."""
    if unknown := given["more"].keys() - OF_READING.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    own = {name: given[name] for name in given.keys() & OF_READING.keys()} | given["more"]
    own = {name: value for name, value in own.items() if value is not None}
    if own or given["read"] or options.is_partial or options.memory_limit:
        return Request.of(given["read"] or _AS_USUAL, options, **own)
    return _plain_request(options.problem)


@lru_cache(64)
def _plain_request(problem: str | None) -> Request:
    """Making one would be a tenth of a small call."""
    return Request(named_problem=problem)


class Lake:
    """A folder or s3://bucket/prefix with instances and runs: `path`, $PIPE_LAKE or ./lake."""

    def __init__(self, path: PathLike | None = None) -> None:
        self._store = Store(lake_path(path))

    @property
    def path(self) -> Path:
        return self._store.root

    @_with_keywords()
    def ingest(
        self,
        source: Any = None,
        name: str | None = None,
        read: ReadOptions | None = None,
        *,
        problem: str | None = None,
        weights: Any = None,
        choose: Columns = None,
        cover: Columns = None,
        uses: Columns | Mapping[Any, Any] = None,
        cost: Any = None,
        value: Any = None,
        query: str | None = None,
        within: float | None = None,
        sites: Any = None,
        times: Any = None,
        capacity: Any = None,
        amount: str | None = None,
        repeat: Any = None,
        conflicts: Any = None,
        where: str | None = None,
        split: str | None = None,
        header: bool | None = None,
        sheet: str | int | None = None,
        missing: float | None = None,
        **more: Any,
    ) -> str:
        """Store one instance, from anything that `solve` takes. Returns its name."""
        request = _request(locals(), Options(problem))
        if _is_object(source, request):
            return _add_object(self._store, source, request, name)[0].name
        found = ingest_all(self._store, source and os.fspath(source), request, name)
        return only((x if isinstance(x, InputError) else x.instance for x in found), source).name

    def sql(self, query: str) -> "pl.DataFrame":
        """Query the views of docs/sql.md."""
        from kernelpipe.storage.export.results import distinct
        from kernelpipe.storage.sql import views

        with views.query(self._store, query) as batches:
            table = batches.read_all()
        return frame(table.rename_columns(distinct(table.column_names)))


def _add_object(
    store: Store, data: Any, read: Request, name: str | None
) -> tuple[Instance, Spelling]:
    kind = type(data).__name__
    read.check()
    with (
        store.scratch() as scratch,
        closing(
            new_builder(f"the {kind}", scratch, read, isinstance(store, TemporaryStore))
        ) as builder,
    ):
        reader = ObjectReader(builder, read, scratch)
        tables = read_with(builder, read, partial(reader.read, data))
        chosen = f"{kind.lower()}-{tables.instance_id[:8]}" if name is None else name
        kept = keep(store, builder, tables, "python", chosen, name is not None)
        return kept.instance, Spelling(builder.account, reader.labels, reader.set_names)


def _is_object(source: Any, read: Request) -> bool:
    if source is None and read.query is None:
        return True  # which is refused as one
    read.check_source(source is not None)
    return not isinstance(source, str | os.PathLike | None)


@contextmanager
def watched(progress: bool | Progress) -> Iterator[Deadline]:
    if progress is True:
        with progress_display(always=True) as shown:
            yield Deadline(progress=shown)
    else:
        yield Deadline(progress=progress or silent)


def _initial(instance: Instance, options: Options, spell: Spelling, given: Any) -> bytes:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and is_file(given)):
        from kernelpipe.pipeline.exchange.lifting import read_initial

        return read_initial(instance, options, os.fspath(given))
    items = asked(instance, options).items(instance.tables)
    given = given.counts if isinstance(given, Result) else given
    return packed(chosen_of(items, spell, given))


@_with_keywords()
def _run(
    source: Any,
    lake: Lake | PathLike | None,
    read: Request,
    options: Options,
    include: Iterable[Any],
    exclude: Iterable[Any],
    progress: bool | Progress,
    initial: Any = None,
    interrupt: threading.Event | None = None,
) -> list[Origin]:
    store = (
        TemporaryStore()
        if lake is None
        else (lake if isinstance(lake, Lake) else Lake(lake))._store
    )
    if _is_object(source, read):
        instance, spell = _add_object(store, source, read, None)
    else:
        instance = only(resolve(store, source and os.fspath(source), read), source)
        spell = Spelling(instance.account)
    problem = asked(instance, options)
    labels = partial(stored_labels, problem.items(instance.tables), spell)
    forced = labels(include, "include"), labels(exclude, "exclude")
    if any(forced):
        options = replace(options, include=forced[0], exclude=forced[1])
    if initial is not None:
        options = replace(options, initial=_initial(instance, options, spell, initial))
    with watched(progress) as deadline:
        deadline = replace(deadline, interrupt=interrupt) if interrupt else deadline
        runs: Sequence[Run]
        if instance.tables.is_held:
            with store.scratch() as scratch:
                runs = execute_held(instance, options, deadline, scratch)
        else:
            runs = execute_all(store, instance, options, deadline)
    origins = []
    for run, point in zip(runs, options.points(), strict=False):
        if run.unsaved:
            log.warning("the run is not in the lake: %s", run.unsaved)
        origins.append(Origin(store, run, instance, point, spell))
    return origins


@_with_keywords()
def _arguments(given: Mapping[str, Any], several: bool) -> dict[str, Any]:
    """Those of `_run`, from those of `kernelize` or of `solve`."""
    options = Options.given({name: given[name] for name in given.keys() & _OF_RUNS})
    if options.curve and not several:
        raise UsageError("for several budgets or fractions, call kernelpipe.curve")
    read = _request(given, options)
    passed = "source", "lake", "include", "exclude", "progress", "initial"
    return {name: given.get(name) for name in passed} | {"read": read, "options": options}


def kernelize(
    source: Any = None,
    problem: str | None = None,
    *,
    lake: Lake | PathLike | None = None,
    read: ReadOptions | None = None,
    weights: Any = None,
    choose: Columns = None,
    cover: Columns = None,
    uses: Columns | Mapping[Any, Any] = None,
    cost: Any = None,
    value: Any = None,
    query: str | None = None,
    within: float | None = None,
    sites: Any = None,
    times: Any = None,
    capacity: Any = None,
    amount: str | None = None,
    repeat: Any = None,
    conflicts: Any = None,
    where: str | None = None,
    split: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    missing: float | None = None,
    include: Iterable[Any] = (),
    exclude: Iterable[Any] = (),
    budget: float | None = None,
    fraction: float | None = None,
    skip_uncoverable: bool = False,
    at_most: int | None = None,
    at_least: int | None = None,
    preset: str = "strong",
    rules: Iterable[str] | None = None,
    without: Iterable[str] = (),
    limits: Mapping[str, int] | None = None,
    columnar: str = "auto",
    memory_limit: int | str | None = None,
    threads: int | None = None,
    progress: bool | Progress = False,
    **more: Any,
) -> Kernel:
    """Shrink an instance, keeping its optimum. The arguments are those of `solve`."""
    return kernel_of(_run(**_arguments(locals(), False))[0])


def solve(
    source: Any = None,
    problem: str | None = None,
    *,
    lake: Lake | PathLike | None = None,
    read: ReadOptions | None = None,
    weights: Any = None,
    choose: Columns = None,
    cover: Columns = None,
    uses: Columns | Mapping[Any, Any] = None,
    cost: Any = None,
    value: Any = None,
    query: str | None = None,
    within: float | None = None,
    sites: Any = None,
    times: Any = None,
    capacity: Any = None,
    amount: str | None = None,
    repeat: Any = None,
    conflicts: Any = None,
    where: str | None = None,
    split: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    missing: float | None = None,
    include: Iterable[Any] = (),
    exclude: Iterable[Any] = (),
    budget: float | None = None,
    fraction: float | None = None,
    skip_uncoverable: bool = False,
    at_most: int | None = None,
    at_least: int | None = None,
    solver: str = "auto",
    time_limit: float = 60,
    gap: float = 0.0,
    seed: int = 0,
    kernel: bool = True,
    branching: str = "auto",
    strategy: str | int = "3",
    fallback: str = "low-degree",
    rounding: str = "both",
    prune: bool = True,
    preset: str = "strong",
    rules: Iterable[str] | None = None,
    without: Iterable[str] = (),
    limits: Mapping[str, int] | None = None,
    columnar: str = "auto",
    memory_limit: int | str | None = None,
    threads: int | None = None,
    initial: Any = None,
    progress: bool | Progress = False,
    **more: Any,
) -> Result:
    """Kernelize an instance, solve the kernel, lift the answer and verify it.

    `source` is a path or URL, a name in `lake`, sets, a graph of a common library, a matrix or
    a table; docs/python.md lists them. Of a table, `choose` names the column to choose from, and
    `cover` or `uses` that which must be covered, or may not be shared. `cost` or `value`
    weighs what is chosen: a column, an attribute, a mapping, an array, a Series or a table.
    `weights` is either, but for a column. A `query` in SQL takes the place of the source. With
    `within`, the rows are points that are joined up to that distance, or reached from `sites`.
    With a `budget`, the most is covered that it can pay for. With a `fraction`, that share is
    covered at the least cost. For both, `value` weighs what is covered. `skip_uncoverable` leaves
    out what nothing can cover. `times` and `capacity` say how often each element must
    and may be met: a number, or as `value`; with an `amount` column, how much. `repeat` says how
    often a thing may be chosen, and `at_most` and `at_least` how many in all. Beside `cover` or
    `within`, `uses` names groups, each with the `capacity`. Of each set in `conflicts`, at most
    one is chosen. `include` and `exclude` list labels. Nothing is kept unless a `lake` is given.
    The other keywords are the options of `pipe solve`.
    `initial` is a solution to start from: labels, a `Result` or a file. `progress` is True, or a
    function of an activity, how much is done and the total. Ctrl-C returns the best so far.
    """
    return result_of(_run(**_arguments(locals(), False))[0])


def one_of_many(
    call: Callable[..., Any], jobs: int, arguments: Mapping[str, Any], interrupt: threading.Event
) -> Kernel | Result:
    """`kernelize` or `solve`, with its share of the machine."""
    usual = {"source": None, "problem": None, **(call.__kwdefaults__ or {})}
    more = {name: arguments[name] for name in arguments.keys() - usual.keys()}
    own = _arguments({**usual, **arguments, "more": more}, False)
    own["options"] = replace(own["options"], sharers=jobs)
    return (result_of if call is solve else kernel_of)(_run(**own, interrupt=interrupt)[0])


def curve(source: Any = None, problem: str | None = None, **options: Any) -> Curve:
    """Solve for each of several values of `budget`, or of `fraction`.

    They share one kernel and the time limit, and each starts from the one before. The other
    arguments are those of `solve`.
    """
    given = inspect.signature(solve).bind(source, problem, **options)
    given.apply_defaults()
    if options.get("budget") is None and options.get("fraction") is None:
        raise UsageError("a curve needs a list for budget or for fraction")
    results = list(map(result_of, _run(**_arguments(given.arguments, True))))
    return Curve(results if options.get("fraction") is None else results[::-1])


def solutions(
    source: Any = None, problem: str | None = None, count: int = 10, **options: Any
) -> Solutions:
    """Up to `count` different optimal solutions. The other arguments are those of `solve`.

    The time limit is for them all.
    """
    from kernelpipe.pipeline.run.optima import check_count, optima

    check_count(count, False)
    first = solve(source, problem, **options)
    origin = first.kernel._origin
    with _with_keywords(), watched(options.get("progress", False)) as deadline:
        if first.interrupted:
            deadline.interrupt.set()
        more = optima(origin.store, origin.instance, origin.options, origin.run, count, deadline)
    if more.shortfall:
        log.warning("%s: %s", origin.instance.name, more.shortfall)
    return Solutions(map(origin.solution, more.found), first, more.complete)
