"""The SQL views of a lake."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.storage import schemas
from kernelpipe.storage.database import connect, literal
from kernelpipe.storage.lake import Store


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


def _files(connection: duckdb.DuckDBPyConnection, store: Store, view: View) -> str:
    name = f"{view.file}.parquet"
    if any((folder / name).exists() for folder in store.folders(view.folders)):
        pattern = literal(store.root / view.folders, f"/*/{name}")
        return f"""(
            SELECT * EXCLUDE (filename), parse_path(filename)[-2] AS folder
            FROM read_parquet({pattern}, filename = true, hive_partitioning = false))"""
    assert view.schema is not None
    columns = [f.with_type(pa.string()) if f.name == "kind" else f for f in view.schema]
    connection.register(
        f"no_{view.file}", pa.schema([*columns, ("folder", pa.string())]).empty_table()
    )
    return f"no_{view.file}"


def _needed(query: str) -> list[str]:
    """The views that a query may use, in their order. Making all would open every folder."""
    words = set(re.findall(r"\w+", query.lower()))
    if words & {"show", "information_schema", "duckdb_views", "duckdb_columns"}:
        return list(VIEWS)
    for name, view in reversed(VIEWS.items()):
        if name in words:
            words |= set(re.findall(r"(?:FROM|JOIN) (\w+)", view.query))
    return [name for name in VIEWS if name in words]


def _batches(result: duckdb.DuckDBPyRelation | None) -> pa.RecordBatchReader:
    """A statement such as COPY has no result."""
    return pa.table({}).to_reader() if result is None else result.to_arrow_reader(1 << 16)


@contextmanager
def query(store: Store, sql: str) -> Iterator[pa.RecordBatchReader]:
    """The result of a query, as a stream."""
    with tempfile.TemporaryDirectory() as spill, connect(Path(spill)) as connection:
        try:
            for name in _needed(sql):
                view = VIEWS[name]
                files = _files(connection, store, view) if view.file else ""
                connection.execute(f"CREATE VIEW {name} AS {view.query.replace('{files}', files)}")
            if not connection.extract_statements(sql):
                raise UsageError("the query is empty")
            yield _batches(connection.sql(sql))
        except duckdb.CatalogException as error:
            cause = str(error).splitlines()[0]
            raise UsageError(f"{cause}\nThe views are {', '.join(VIEWS)}.") from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise UsageError(str(error)) from None
