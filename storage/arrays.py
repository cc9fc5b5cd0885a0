"""The hand-over between NumPy and Arrow, and Parquet as the lake writes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kernelpipe.core.errors import LakeError

ROW_GROUP = 1 << 20


def one_list(values: NDArray[Any]) -> pa.Array:
    """A column of one row that holds all the values."""
    return pa.LargeListArray.from_arrays(pa.array([0, len(values)]), pa.array(values))


def parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    ascending = [name for name in ("id", "edge") if name in schema.names]
    return pq.ParquetWriter(
        pa.OSFile(str(path), "wb"),
        schema,
        compression="zstd",
        compression_level=1,
        use_dictionary=["kind", "size", "weight", "penalty"],
        column_encoding=dict.fromkeys(ascending, "DELTA_BINARY_PACKED"),
        write_statistics=ascending,
        write_page_checksum=True,
    )


def write_table(path: Path, table: pa.Table) -> None:
    with parquet_writer(path, table.schema) as writer:
        writer.write_table(table, ROW_GROUP)
    writer.where.close()


@contextmanager
def stored_file(path: Path) -> Iterator[pq.ParquetFile]:
    """A file of the lake. If it is damaged, the error names it."""
    try:
        with pa.OSFile(str(path)) as file:
            yield pq.ParquetFile(file, page_checksum_verification=True)
    except (OSError, pa.ArrowException, UnicodeError) as error:
        raise LakeError(f"{path} is damaged or missing: {error}") from error


def read_table(path: Path, columns: list[str] | None = None) -> pa.Table:
    with stored_file(path) as file:
        return file.read(columns, use_threads=False)
