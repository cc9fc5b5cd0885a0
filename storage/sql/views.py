"""The SQL views of a lake."""

import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

import duckdb
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.atomic import damaged_files
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sql.analyses import ANALYSES
from kernelpipe.storage.sql.connection import connect, interruptible
from kernelpipe.storage.sql.digests import MOST_LOOSE_FILES, Digest, rows_of
from kernelpipe.storage.sql.portable import portable

log = logging.getLogger("kernelpipe")

_QUICK_FILES, _QUICK_BYTES = 1000, 200 << 20
_DIGESTED = "instance", "run", "reductions", "predictions", "trace", "methods"
_GROWN = "instance", "run"  # these files have gained columns since the first release


@dataclass(frozen=True)
class View:
    """`{files}` in the query stands for the rows of one file in every folder of one kind."""

    summary: str
    query: str
    folders: str = ""
    file: str = ""
    schema: pa.Schema | None = None


_PLAIN = "SELECT * EXCLUDE (folder) FROM {files}"
_RUNS = """
    SELECT * EXCLUDE (folder) REPLACE (
        coalesce(proof, if(status = 'optimal', 'exact', NULL)) AS proof,
        coalesce(gap, if(bound = objective, 0, abs(bound - objective) / nullif(abs(objective), 0)))
            AS gap)
    FROM {files}"""
_BY_INSTANCE = """
    SELECT instance, t.* EXCLUDE (folder)
    FROM {files} AS t JOIN instances ON instance_id = folder"""
_BY_RUN = "SELECT folder AS run_id, * EXCLUDE (folder) FROM {files}"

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
    "runs": View("one row for each run", _RUNS, "runs", "run", schemas.RUN),
    "reductions": View("what each rule did", _BY_RUN, "runs", "reductions", schemas.REDUCTIONS),
    "predictions": View(
        "why a columnar rule ran or not", _BY_RUN, "runs", "predictions", schemas.PREDICTIONS
    ),
    "trace": View("objective and bound over time", _BY_RUN, "runs", "trace", schemas.TRACE),
    "methods": View("what each way of searching did", _BY_RUN, "runs", "methods", schemas.METHODS),
    "solutions": View("the chosen vertices", _BY_RUN, "runs", "solution", schemas.SOLUTION),
    "conflicts": View("the elements at fault", _BY_RUN, "runs", "conflict", schemas.CONFLICT),
    "gains": View("a partial cover in greedy order", _BY_RUN, "runs", "gains", schemas.GAINS),
}


VIEWS |= {name: View(summary, sql) for name, (summary, sql) in ANALYSES.items()}


def _intact(folders: list[Path], name: str, careful: bool) -> list[Path]:
    """The files of this name. Checksums are compared if that is quick, or if asked for."""
    paths = [folder / name for folder in folders if (folder / name).exists()]
    if not careful and (
        len(paths) > _QUICK_FILES or sum(path.stat().st_size for path in paths) > _QUICK_BYTES
    ):
        return paths
    suspects = folders if len(folders) <= _QUICK_FILES else [path.parent for path in paths]
    damaged = {
        path for folder in suspects for path in damaged_files(folder, name) if path.name == name
    }
    for path in sorted(damaged):
        log.warning("%s is damaged and left out; see `pipe check`", path)
    return [path for path in paths if path not in damaged]


def _rows(connection: duckdb.DuckDBPyConnection, store: Store, view: View, careful: bool) -> str:
    """A query for the rows of a view's files, with their `folder`. Empty if there are none."""
    name, folders = f"{view.file}.parquet", store.folders(view.folders)
    mixed = view.file in _GROWN
    if view.file not in _DIGESTED or len(folders) <= MOST_LOOSE_FILES:
        return rows_of(paths, mixed) if (paths := _intact(folders, name, careful)) else ""
    digest = Digest(connection, store.root / "digests" / name, folders)
    known = set() if careful else digest.folders
    loose = _intact([folder for folder in folders if folder.name not in known], name, careful)
    parts = ([digest.rows] if known else []) + ([rows_of(loose, mixed)] if loose else [])
    rows = " UNION ALL BY NAME ".join(parts)
    return digest.rows if len(loose) > MOST_LOOSE_FILES and digest.rewrite(rows) else rows


def _create(connection: duckdb.DuckDBPyConnection, name: str, rows: str) -> None:
    view, files = VIEWS[name], f"({rows})" if rows else f"no_{name}"
    if view.schema is not None and (not rows or view.file in _GROWN):
        columns = [f.with_type(pa.string()) if f.name == "kind" else f for f in view.schema]
        empty = pa.schema([*columns, ("folder", pa.string())]).empty_table()
        connection.register(f"no_{name}", empty)
        files = f"(FROM no_{name} UNION ALL BY NAME ({rows}))" if rows else files
    connection.execute(f"CREATE OR REPLACE VIEW {name} AS {view.query.replace('{files}', files)}")


def refresh_digests(store: Store) -> None:
    """After many new runs, so that the next query need not wait for it."""
    if len(store.folders("runs")) > MOST_LOOSE_FILES:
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


def _needed(query: str) -> list[str]:
    """The views that a query may use, in their order. Making all would open every folder."""
    words = set(re.findall(r"\w+", query.lower()))
    if words & {"show", "information_schema", "duckdb_views", "duckdb_columns"}:
        return list(VIEWS)
    for name, view in reversed(VIEWS.items()):
        if name in words:
            words |= set(re.findall(r"(?:FROM|JOIN) (\w+)", view.query))
    return [name for name in VIEWS if name in words]


def _next_batch(reader: pa.RecordBatchReader) -> pa.RecordBatch | None:
    try:
        return next(reader, None)
    except OSError as error:  # Arrow's stream knows no other kind
        raise UsageError(str(error)) from None


def _start(
    connection: duckdb.DuckDBPyConnection, store: Store, sql: str, form: str, careful: bool
) -> pa.RecordBatchReader:
    for name in _needed(sql):
        _create(
            connection,
            name,
            _rows(connection, store, VIEWS[name], careful) if VIEWS[name].file else "",
        )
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
            start = partial(_start, connection, store, sql, form)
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
            cause = str(error).splitlines()[0]
            raise UsageError(f"{cause}\nThe views are {', '.join(VIEWS)}.") from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise UsageError(str(error)) from None
        finally:
            connection.interrupt()  # or closing would wait for rows that are being made ahead
