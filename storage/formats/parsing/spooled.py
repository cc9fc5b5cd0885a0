"""A stream of Arrow batches passes once, and a table may be read again. So a large one is filed."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import pyarrow as pa

from kernelpipe.storage.formats.parsing.cells import BATCH, Table, arrow_table, typed_table
from kernelpipe.storage.lake.scratch import Folder, made

_HELD_SHARE = 0.05  # of the memory limit


def write_batches(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> int:
    """Counts the rows."""
    options, rows = pa.ipc.IpcWriteOptions(compression="lz4"), 0
    with (
        pa.OSFile(bytes(path), "wb") as file,
        pa.ipc.new_stream(file, schema, options=options) as out,
    ):
        for batch in batches:
            out.write_table(pa.Table.from_batches([batch]), BATCH)
            rows += len(batch)
    return rows


def filed_table(source: str, path: Path, rows: int) -> Table:
    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        used = sorted(set(columns))
        with pa.OSFile(bytes(path)) as file:
            for batch in pa.ipc.open_stream(
                file, options=pa.ipc.IpcReadOptions(included_fields=used)
            ):
                yield [batch.column(used.index(i)) for i in columns]

    with pa.OSFile(bytes(path)) as file:
        schema = pa.ipc.open_stream(file).schema
    return typed_table(source, schema.names, schema.types.__getitem__, batches, rows)


def spooled_table(source: str, stream: pa.RecordBatchReader, folder: Folder, memory: int) -> Table:
    held, size = [], 0
    for batch in stream:
        held.append(batch)
        if (size := size + batch.nbytes) > _HELD_SHARE * memory:
            path = made(folder) / "stream.arrows"
            return filed_table(
                source, path, write_batches(path, stream.schema, chain(held, stream))
            )
    return arrow_table(source, pa.Table.from_batches(held, stream.schema))
