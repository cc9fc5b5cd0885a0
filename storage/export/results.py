"""The result of a query as CSV, JSON or Parquet."""

from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from kernelpipe.storage.export.text import without_formulas


def _plain(column: pa.Array) -> pa.Array:
    """DuckDB sums integers as 128-bit decimals, which readers take for text."""
    if not pa.types.is_decimal(column.type):
        return column
    try:
        return column.cast(pa.int64() if column.type.scale == 0 else pa.float64())
    except pa.ArrowInvalid:
        return column.cast(pa.float64())


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        return pc.replace_substring_regex(column.cast(pa.string()), r"\.0$", "")
    if pa.types.is_nested(column.type):
        column = pa.array(
            [None if value is None else str(value) for value in column.to_pylist()], pa.string()
        )
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    return without_formulas(column.cast(pa.string()))


def _frames(
    batches: pa.RecordBatchReader, convert: Callable[[pa.Array], pa.Array], names: list[str]
) -> Iterator[Any]:
    import polars as pl

    for batch in filter(len, batches):
        yield pl.DataFrame(pa.table(list(map(convert, batch.columns)), names))


def distinct(names: list[str]) -> list[str]:
    return [name if name not in names[:i] else f"{name}_{i + 1}" for i, name in enumerate(names)]


def write_csv(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    import polars as pl

    names = distinct(_as_text(pa.array(batches.schema.names, pa.string())).to_pylist())
    file.write(pl.DataFrame(schema=names).write_csv().encode())
    for frame in _frames(batches, _as_text, names):
        file.write(frame.write_csv(include_header=False).encode())


def write_json(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    file.write(b"[")
    for i, frame in enumerate(_frames(batches, _plain, distinct(batches.schema.names))):
        file.write((("," if i else "") + frame.write_json()[1:-1]).encode())
    file.write(b"]\n")


def write_parquet(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    with pq.ParquetWriter(file, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)


def first_rows(batches: pa.RecordBatchReader, count: int) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = []
    for batch in batches:
        rows += zip(
            *(column[: count - len(rows)].to_pylist() for column in batch.columns), strict=True
        )
        if len(rows) == count:
            break
    return rows


RESULT_WRITERS = {"csv": write_csv, "json": write_json, "parquet": write_parquet}
