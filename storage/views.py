"""The SQL views of a lake."""

import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import duckdb
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.storage import schemas
from kernelpipe.storage.analyses import ANALYSES
from kernelpipe.storage.atomic import damaged_files
from kernelpipe.storage.database import connect, literal
from kernelpipe.storage.lake import Store

log = logging.getLogger("kernelpipe")

_QUICK_FOLDERS, _QUICK_BYTES = 1000, 200 << 20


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

VIEWS = {
    "instances": View("one row for each instance", _PLAIN, "names", "instance", schemas.INSTANCE),
    "vertices": View("labels and weights", _BY_INSTANCE, "instances", "vertices", schemas.VERTICES),
    "edges": View("sizes, kinds and penalties", _BY_INSTANCE, "instances", "edges", schemas.EDGES),
    "incidence": View(
        "one row for each pin", _BY_INSTANCE, "instances", "incidence", schemas.INCIDENCE
    ),
    "runs": View("one row for each run", _PLAIN, "runs", "run", schemas.RUN),
    "reductions": View("what each rule did", _BY_RUN, "runs", "reductions", schemas.REDUCTIONS),
    "trace": View("objective and bound over time", _BY_RUN, "runs", "trace", schemas.TRACE),
    "solutions": View("the chosen vertices", _BY_RUN, "runs", "solution", schemas.SOLUTION),
}


VIEWS |= {name: View(summary, sql) for name, (summary, sql) in ANALYSES.items()}


def _sources(store: Store, view: View, careful: bool) -> str | None:
    """A view's files, for DuckDB. Checksums are compared if that is quick, or if asked for."""
    name, folders = f"{view.file}.parquet", store.folders(view.folders)
    if not careful and len(folders) > _QUICK_FOLDERS:
        present = any((folder / name).exists() for folder in folders)
        return literal(store.root / view.folders, f"/*/{name}") if present else None
    paths = [folder / name for folder in folders if (folder / name).exists()]
    if careful or sum(path.stat().st_size for path in paths) <= _QUICK_BYTES:
        damaged = {
            path for folder in folders for path in damaged_files(folder, name) if path.name == name
        }
        for path in sorted(damaged):
            log.warning("%s is damaged and left out; see `pipe check`", path)
        paths = [path for path in paths if path not in damaged]
    return f"[{', '.join(map(literal, paths))}]" if paths else None


def _create(connection: duckdb.DuckDBPyConnection, name: str, sources: str | None) -> None:
    view, files = VIEWS[name], f"no_{name}"
    if sources:
        files = f"""(
            SELECT * EXCLUDE (filename), parse_path(filename)[-2] AS folder
            FROM read_parquet({sources}, filename = true, hive_partitioning = false))"""
    elif view.schema is not None:
        columns = [f.with_type(pa.string()) if f.name == "kind" else f for f in view.schema]
        connection.register(files, pa.schema([*columns, ("folder", pa.string())]).empty_table())
    connection.execute(f"CREATE OR REPLACE VIEW {name} AS {view.query.replace('{files}', files)}")


def describe() -> Iterator[tuple[str, str, list[str]]]:
    """Each view's name, summary and typed columns."""
    with tempfile.TemporaryDirectory() as spill, connect(Path(spill)) as connection:
        for name, view in VIEWS.items():
            _create(connection, name, None)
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


def _start(
    connection: duckdb.DuckDBPyConnection, store: Store, sql: str, careful: bool
) -> pa.RecordBatchReader:
    for name in _needed(sql):
        _create(
            connection, name, _sources(store, VIEWS[name], careful) if VIEWS[name].file else None
        )
    if (result := connection.sql(sql)) is None:  # a statement such as COPY
        return pa.table({}).to_reader()
    reader = result.to_arrow_reader(1 << 16)
    return pa.RecordBatchReader.from_batches(reader.schema, chain(list(islice(reader, 1)), reader))


@contextmanager
def query(store: Store, sql: str) -> Iterator[pa.RecordBatchReader]:
    """The result of a query, as a stream."""
    with tempfile.TemporaryDirectory() as spill, connect(Path(spill)) as connection:
        try:
            if not connection.extract_statements(sql):
                raise UsageError("the query is empty")
            try:
                batches = _start(connection, store, sql, careful=False)
            except (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException):
                raise
            except (duckdb.Error, OSError):  # perhaps a damaged file that was not looked for
                batches = _start(connection, store, sql, careful=True)
            yield batches
        except duckdb.CatalogException as error:
            cause = str(error).splitlines()[0]
            raise UsageError(f"{cause}\nThe views are {', '.join(VIEWS)}.") from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise UsageError(str(error)) from None
