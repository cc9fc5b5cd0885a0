"""Tables that are no single file. Each comes with its format."""

from dataclasses import replace
from pathlib import Path

from kernelpipe.core.errors import UsageError
from kernelpipe.pipeline.host.memory import release_memory
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.datasets import Dataset

_QUERY_SHARE, _LEAST_FOR_QUERY = 0.6, 128 << 20  # DuckDB counts only its own buffers


def from_dataset(
    dataset: Dataset, builder: Builder, options: Request, scratch: Path
) -> tuple[Table, str]:
    from kernelpipe.storage.formats.opening import dataset_table

    builder.heeded.add("dataset")
    builder.inferred["dataset"] = True
    return dataset_table(dataset, scratch, builder, options, builder.progress)


def from_set_files(builder: Builder, options: Request, scratch: Path) -> tuple[Table, str]:
    from kernelpipe.storage.formats.parsing.set_files import set_files_table

    builder.heeded.add("file_as_set")
    return set_files_table(builder.source, scratch, builder.progress), "files"


def from_query(
    store: Store, builder: Builder, options: Request, scratch: Path
) -> tuple[Table, str]:
    """It runs once, and is over before its rows are read: a second run might give others."""
    from kernelpipe.storage.formats.parsing.spooled import spooled_table
    from kernelpipe.storage.sql import views

    assert options.query is not None
    memory = max(int(_QUERY_SHARE * builder.memory), _LEAST_FOR_QUERY)
    builder.progress("running the query", 0, 0)
    try:
        with views.query(store, options.query, memory=memory, scratch=scratch) as stream:
            table = spooled_table(builder.source, stream, scratch, builder.memory)
    except UsageError as error:
        raise UsageError(f"the query fails: {error}") from None
    if not table.first_row:
        raise UsageError("the query gives no table; it must end with a SELECT")
    release_memory()
    return replace(table, is_frame=True), "query"


def read(table: Table, builder: Builder, options: Request) -> Tables:
    from kernelpipe.storage.formats.table import read_table

    if options.file_as_set and not (options.has_roles or options.names_columns):
        options = replace(options, edge_column=table.first_row[0], vertex_column=table.first_row[1])
    return read_table(table, builder, options)
