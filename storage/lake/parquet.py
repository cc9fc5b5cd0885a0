"""Parquet as the lake writes and reads it."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kernelpipe.core.errors import LakeError

ROW_GROUP = 1 << 20

_WORTH_PACKING = 1 << 14  # bytes; for fewer, setting up the encoders is most of the work


def as_arrow(numbers: "np.ndarray[Any, Any]") -> pa.Array:
    """`pa.array` would import numpy.ma, which takes as long as a small run."""
    data = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, data])


def _plain(schema: pa.Schema) -> dict[str, Any]:
    return {
        "compression": "none",
        "use_dictionary": False,
        "write_statistics": False,
        "store_schema": any(map(pa.types.is_dictionary, schema.types)),
    }


def _packed(schema: pa.Schema) -> dict[str, Any]:
    ascending = [name for name in ("id", "edge") if name in schema.names]
    ascending += [f.name for f in schema if f.name == "label" and pa.types.is_integer(f.type)]
    return {
        "compression": "zstd",
        "compression_level": 1,
        "use_dictionary": ["kind", "size", "weight", "penalty"],
        "column_encoding": dict.fromkeys(ascending, "DELTA_BINARY_PACKED"),
        "write_statistics": ascending,
    }


class TableFile:
    """A Parquet file that is written by row groups. It keeps them while they are small."""

    def __init__(self, path: Path, schema: pa.Schema, footer: dict[str, str] | None = None) -> None:
        self._path, self.schema, self._footer = path, schema, footer
        self._waiting: list[pa.Table] = []
        self._size = 0
        self._writer: pq.ParquetWriter | None = None

    def add(self, *columns: "pa.Array | np.ndarray[Any, Any]") -> None:
        """One row group."""
        arrays = [as_arrow(own) if isinstance(own, np.ndarray) else own for own in columns]
        self.add_table(pa.Table.from_arrays(arrays, schema=self.schema))

    def add_table(self, table: pa.Table) -> None:
        self._waiting.append(table)
        self._size += table.get_total_buffer_size()
        if self._size > _WORTH_PACKING:
            self._flush(_packed(self.schema))

    def _flush(self, settings: dict[str, Any]) -> pq.ParquetWriter:
        if self._writer is None:
            file = pa.BufferedOutputStream(pa.OSFile(bytes(self._path), "wb"), 1 << 16)
            self._writer = pq.ParquetWriter(file, self.schema, write_page_checksum=True, **settings)
        while self._waiting:
            table = self._waiting.pop(0)
            self._writer.write_table(table, max(1, len(table)))
        return self._writer

    def finish(self) -> None:
        with closing(self):
            writer = self._flush(_plain(self.schema))
            if self._footer:
                writer.add_key_value_metadata(self._footer)
            writer.close()
            writer.where.close()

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
        if failure is None:
            self.finish()
        else:
            self.close()


def write_table(path: Path, table: pa.Table, footer: dict[str, str] | None = None) -> None:
    with TableFile(path, table.schema, footer) as file:
        for first in range(0, len(table), ROW_GROUP):
            file.add_table(table.slice(first, ROW_GROUP))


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
