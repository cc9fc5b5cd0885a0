"""Parquet as the lake writes and reads it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kernelpipe.core.errors import LakeError
from kernelpipe.storage.lake.plain_pages import Column, Layout, Repeated, length

ROW_GROUP = 1 << 20

_FEW_VALUES = 40_000
_layouts: dict[int, tuple[pa.Schema, Layout]] = {}  # by identity, as hashing a schema is slow


def as_arrow(numbers: "np.ndarray[Any, Any]") -> pa.Array:
    """`pa.array` would import numpy.ma, which takes as long as a small run."""
    data = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, data])


def parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    ascending = [name for name in ("id", "edge") if name in schema.names]
    ascending += [f.name for f in schema if f.name == "label" and pa.types.is_integer(f.type)]
    return pq.ParquetWriter(
        pa.OSFile(bytes(path), "wb"),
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


def _array(column: Column, kind: pa.DataType) -> pa.Array:
    if isinstance(column, Repeated):
        value, times = column
        if pa.types.is_dictionary(kind):
            return pa.DictionaryArray.from_arrays(as_arrow(np.zeros(times, np.int8)), [value])
        return pa.nulls(times, kind) if value is None else pa.repeat(pa.scalar(value, kind), times)
    if isinstance(column, list):
        return pa.array(column, kind)
    if not isinstance(column, np.ndarray):
        return column
    if pa.types.is_large_list(kind):
        return pa.LargeListArray.from_arrays(as_arrow(np.array([0, len(column)])), as_arrow(column))
    return as_arrow(column)


def _is_plain(column: Column) -> bool:
    if not isinstance(column, pa.Array):
        return True
    return column.type == pa.string() and not column.null_count


class TableFile:
    """A file of one of the lake's schemas, by row groups. It keeps them while they are small."""

    def __init__(self, path: Path, schema: pa.Schema, footer: dict[str, str] | None = None) -> None:
        self._path, self._schema, self._footer = path, schema, footer or {}
        self._groups, self._values = list[Sequence[Column]](), 0
        self._writer: pq.ParquetWriter | None = None

    def add(self, *columns: Column) -> None:
        self._groups.append(columns)
        self._values += sum(map(length, columns))
        if self._writer or self._values > _FEW_VALUES or not all(map(_is_plain, columns)):
            self._writer = self._writer or parquet_writer(self._path, self._schema)
            while self._groups:
                arrays = list(map(_array, self._groups.pop(0), self._schema.types))
                table = pa.Table.from_arrays(arrays, schema=self._schema)
                self._writer.write_table(table, max(1, len(table)))

    def finish(self) -> None:
        if self._writer:
            self._writer.add_key_value_metadata(self._footer)
            self._writer.close()
            self._writer.where.close()
            return
        if (key := id(self._schema)) not in _layouts:
            _layouts[key] = self._schema, Layout(self._schema)
        self._path.write_bytes(_layouts[key][1].encode(self._groups, self._footer))

    def close(self) -> None:
        """If it is not finished, the first failure is already on its way up."""
        if self._writer:
            with suppress(OSError):
                self._writer.close()
            self._writer.is_open = False
            with suppress(OSError):
                self._writer.where.close()

    def __enter__(self) -> "TableFile":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with closing(self):
            if failure is None:
                self.finish()


@contextmanager
def stored_file(path: os.PathLike[str]) -> Iterator[pq.ParquetFile]:
    """A file of the lake. If it is damaged, the error names it."""
    try:
        with pa.OSFile(os.fsencode(path)) as file:
            yield pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)
    except (OSError, pa.ArrowException, UnicodeError) as error:
        raise LakeError(f"{path} is damaged or missing: {error}") from error


def read_table(path: os.PathLike[str], columns: list[str] | None = None) -> pa.Table:
    with stored_file(path) as file:
        return file.read(columns, use_threads=False)


def list_rows(path: Path) -> Iterator[list[Any]]:
    with stored_file(path) as file:
        for group in range(file.num_row_groups):
            cells = [column[0] for column in file.read_row_group(group, use_threads=False).columns]
            yield [
                cell.values.to_numpy() if hasattr(cell, "values") else cell.as_py()
                for cell in cells
            ]
