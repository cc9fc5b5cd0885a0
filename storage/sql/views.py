"""The SQL views of a lake."""

import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path

import duckdb
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.storage.lake import briefs, schemas
from kernelpipe.storage.lake.media.medium import Item
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sources.urls import without_secrets
from kernelpipe.storage.sql.analyses import ANALYSES
from kernelpipe.storage.sql.connection import connect, interruptible
from kernelpipe.storage.sql.digests import MOST_LOOSE_FILES, Digest, rows_of
from kernelpipe.storage.sql.portable import portable
from kernelpipe.storage.sql.runs import RUNS, TRACE

log = logging.getLogger("kernelpipe")

_QUICK_FILES, _QUICK_BYTES = 1000, 200 << 20
_MOST_LOOSE_OBJECTS = 20  # each costs two requests
_GROWN = "instance", "run", "demands", "solution"  # they have gained columns since a release


@dataclass(frozen=True)
class View:
    """`{files}` in the query stands for the rows of one file in every folder of one kind."""

    summary: str
    query: str
    folders: str = ""
    file: str = ""
    schema: pa.Schema | None = None


_PLAIN = "SELECT * EXCLUDE (folder) FROM {files}"
_BY_INSTANCE = """
    SELECT instance, t.* EXCLUDE (folder)
    FROM {files} AS t JOIN instances ON instance_id = folder"""
_BY_RUN = "SELECT folder AS run_id, * EXCLUDE (folder) FROM {files}"
_SOLUTIONS = "SELECT folder AS run_id, vertex, label, coalesce(count, 1) AS count FROM {files}"

VIEWS = {
    "instances": View("one row for each instance", _PLAIN, "names", "instance", schemas.INSTANCE),
    "vertices": View("labels and weights", _BY_INSTANCE, "instances", "vertices", schemas.VERTICES),
    "edges": View("sizes, kinds and penalties", _BY_INSTANCE, "instances", "edges", schemas.EDGES),
    "incidence": View(
        "one row for each pin", _BY_INSTANCE, "instances", "incidence", schemas.INCIDENCE
    ),
    "demands": View(
        "how often each element is to be met", _BY_INSTANCE, "instances", "demands", schemas.DEMANDS
    ),
    "amounts": View("what each pin adds", _BY_INSTANCE, "instances", "amounts", schemas.AMOUNTS),
    "choices": View(
        "how often each may be chosen", _BY_INSTANCE, "instances", "choices", schemas.CHOICES
    ),
    "limits": View(
        "the members of groups and conflicts", _BY_INSTANCE, "instances", "limits", schemas.LIMITS
    ),
    "runs": View("one row for each run", RUNS, "runs", "run", schemas.RUN),
    "reductions": View("what each rule did", _BY_RUN, "runs", "reductions", schemas.REDUCTIONS),
    "predictions": View(
        "why a columnar rule ran or not", _BY_RUN, "runs", "predictions", schemas.PREDICTIONS
    ),
    "trace": View("objective and bound over time", TRACE, "runs", "trace", schemas.TRACE),
    "methods": View("what each way of searching did", _BY_RUN, "runs", "methods", schemas.METHODS),
    "solutions": View("the chosen vertices", _SOLUTIONS, "runs", "solution", schemas.SOLUTION),
    "conflicts": View("the elements at fault", _BY_RUN, "runs", "conflict", schemas.CONFLICT),
    "gains": View("a partial cover in greedy order", _BY_RUN, "runs", "gains", schemas.GAINS),
}


VIEWS |= {name: View(summary, sql) for name, (summary, sql) in ANALYSES.items()}


def _most_loose(store: Store) -> int:
    return MOST_LOOSE_FILES if store.medium.is_local else _MOST_LOOSE_OBJECTS


class _Files:
    """One look at the lake. Copies from a bucket last as long as this does."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, store: Store) -> None:
        self._connection, self._store, self._medium = connection, store, store.medium
        self._items, self._digests = cache(store.medium.items), list[Digest]()
        self._briefs: dict[str, dict[bytes, bytes]] = {}  # by an item's name

    def _briefed(self, view: View, items: list[Item]) -> set[str]:
        """The items whose briefs have this table. Their rows become `brief_FILE`."""
        new = [item for item in items if item.name not in self._briefs]
        first = briefs.FIRST_FILES[view.folders]
        found = self._medium.each(lambda item: briefs.lines_in(item.peek(first)), new)
        self._briefs |= {item.name: lines for item, lines in zip(new, found, strict=True)}
        lines = ((item.name, self._briefs[item.name].get(view.file.encode())) for item in items)
        if given := {name: line for name, line in lines if line}:
            table = briefs.table_from(given, schemas.SMALL[view.file])
            self._connection.register(f"brief_{view.file}", table)
        return set(given)

    def _intact(self, items: list[Item], name: str, careful: bool) -> tuple[list[Path], set[str]]:
        """The files of this name, and the items in which it is damaged.

        Checksums are compared if that is quick, or comes with a download, or is asked for.
        """
        if self._medium.is_local and not careful:
            paths = list(filter(Path.exists, (item / name for item in items)))
            if len(items) > _QUICK_FILES or sum(p.stat().st_size for p in paths) > _QUICK_BYTES:
                return paths, set()
        found = zip(items, self._medium.each(lambda item: item.fetch(name), items), strict=True)
        damaged = {item.name: faults[0] for item, faults in found if faults}
        for address in damaged.values():
            log.warning("%s is damaged and left out; see `pipe check`", address)
        paths = [item / name for item in items if item.name not in damaged]
        return list(filter(Path.exists, paths)), set(damaged)

    def rows(self, view: View, careful: bool) -> str:
        """A query for the rows of a view's files, with their `folder`. Empty if there are none."""
        name, items = f"{view.file}.parquet", self._items(view.folders)
        mixed, most = view.file in _GROWN, _most_loose(self._store)
        if view.file not in schemas.SMALL or len(items) <= most:
            return rows_of(paths, mixed) if (paths := self._intact(items, name, careful)[0]) else ""
        self._digests.append(digest := Digest(self._connection, self._medium, name, items))
        known = set() if careful else digest.folders
        items = [item for item in items if item.name not in known]
        briefed = set() if careful else self._briefed(view, items)
        loose, damaged = self._intact([i for i in items if i.name not in briefed], name, careful)
        parts = [digest.rows] if known else []
        parts += [f"FROM brief_{view.file}"] * bool(briefed)
        parts += [rows_of(loose, mixed)] if loose else []
        rows = " UNION ALL BY NAME ".join(parts)
        if len(digest.stamps.keys() - known - damaged) <= most:
            return rows
        if not rows:  # no run has this file, which is worth remembering
            self._connection.register(f"no_{view.file}_rows", _empty(view))
        is_current = digest.rewrite(rows or f"FROM no_{view.file}_rows", damaged)
        return digest.rows if is_current else rows


def _empty(view: View) -> pa.Table:
    columns = [f.with_type(pa.string()) if f.name == "kind" else f for f in view.schema or ()]
    return pa.schema([*columns, ("folder", pa.string())]).empty_table()


def _create(connection: duckdb.DuckDBPyConnection, name: str, rows: str) -> None:
    view, files = VIEWS[name], f"({rows})" if rows else f"no_{name}"
    if view.schema is not None and (not rows or view.file in _GROWN):
        connection.register(f"no_{name}", _empty(view))
        files = f"(FROM no_{name} UNION ALL BY NAME ({rows}))" if rows else files
    connection.execute(f"CREATE OR REPLACE VIEW {name} AS {view.query.replace('{files}', files)}")


def refresh_digests(store: Store) -> None:
    """After many new runs in a bucket, where the next query would need a request for each."""
    if not store.medium.is_local and len(store.medium.entries("runs")) > _most_loose(store):
        views = "instances, runs, reductions, predictions, trace, methods"
        with query(store, f"SELECT 1 FROM {views} LIMIT 0"):
            pass


def describe() -> Iterator[tuple[str, str, list[str]]]:
    """Each view's name, summary and typed columns."""
    with tempfile.TemporaryDirectory() as spill, connect(Path(spill)) as connection:
        for name, view in VIEWS.items():
            _create(connection, name, "")
            columns = connection.sql(f"DESCRIBE {name}").fetchall()
            yield name, view.summary, [f"{column}\xa0{kind}" for column, kind, *_ in columns]


def _needed(query: str) -> dict[str, bool]:
    """The views that a query may name, in their order, and whether it may read their rows."""
    words = set(re.findall(r"\w+", query.lower()))
    lists = bool(words & {"show", "information_schema", "duckdb_views", "duckdb_columns"})
    for name, view in reversed(VIEWS.items()):
        if name in words:
            words |= set(re.findall(r"(?:FROM|JOIN) (\w+)", view.query))
    return {name: name in words for name in VIEWS if lists or name in words}


def _next_batch(reader: pa.RecordBatchReader) -> pa.RecordBatch | None:
    try:
        return next(reader, None)
    except OSError as error:  # Arrow's stream knows no other kind
        raise UsageError(str(error)) from None


def _start(
    connection: duckdb.DuckDBPyConnection, files: _Files, sql: str, form: str, careful: bool
) -> pa.RecordBatchReader:
    for name, is_read in _needed(sql).items():
        view = VIEWS[name]
        _create(connection, name, files.rows(view, careful) if view.file and is_read else "")
    if (result := connection.sql(sql)) is None:  # a statement without rows
        return pa.table({}).to_reader()
    reader = portable(result, form).to_arrow_reader(1 << 16)
    schema = pa.schema(map(pa.Field.with_name, reader.schema, result.columns))
    first = list(islice(reader, 1))
    rest = iter(partial(interruptible, connection, partial(_next_batch, reader)), None)
    named = (batch.rename_columns(schema.names) for batch in chain(first, rest))
    return pa.RecordBatchReader.from_batches(schema, named)


@contextmanager
def query(
    store: Store,
    sql: str,
    form: str = "typed",
    memory: int | None = None,
    scratch: Path | None = None,
) -> Iterator[pa.RecordBatchReader]:
    """The result of a query, as a stream of types that the `form` of `portable` can hold."""
    with (
        tempfile.TemporaryDirectory(dir=scratch) as spill,
        connect(Path(spill), memory) as connection,
    ):
        try:
            if not (statements := connection.extract_statements(sql)):
                raise UsageError("the query is empty")
            # Only a statement without effects may run twice; others get the careful way at once.
            harmless = all(found.type == duckdb.StatementType.SELECT for found in statements)
            start = partial(_start, connection, _Files(connection, store), sql, form)
            try:
                batches = interruptible(connection, partial(start, not harmless))
            except (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException):
                raise
            except (duckdb.Error, OSError):  # perhaps a damaged file that was not looked for
                if not harmless:
                    raise
                batches = interruptible(connection, partial(start, True))
            yield batches
        except duckdb.CatalogException as error:
            cause = without_secrets(str(error), sql).splitlines()[0]
            raise UsageError(f"{cause}\nThe views are {', '.join(VIEWS)}.") from None
        except (duckdb.Error, pa.ArrowException, UsageError) as error:
            raise UsageError(without_secrets(str(error), sql)) from None
        finally:
            connection.interrupt()  # or closing would wait for rows that are being made ahead
