"""Frames of pandas, polars and Dask, and whatever else streams Arrow batches, as tables."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.storage.formats.parsing.cells import (
    BATCH,
    Table,
    arrow_table,
    lazy_table,
    typed_table,
)
from kernelpipe.storage.formats.parsing.parts import Part, table_of_parts
from kernelpipe.storage.formats.parsing.spooled import filed_table, spooled_table, write_batches
from kernelpipe.storage.lake.places import PLANE
from kernelpipe.storage.lake.scratch import Folder, made


def _is_dask(frame: Any) -> bool:
    return hasattr(type(frame), "to_delayed") and hasattr(type(frame), "merge")


def is_table_object(data: Any) -> bool:
    """Libraries are recognised by their objects, so none has to be imported."""
    kind = type(data)
    ways = "__arrow_c_stream__", "collect_schema", "scanner", "scan_batches"
    is_column = kind.__name__ in ("Series", "ChunkedArray")
    streams = any(hasattr(kind, way) for way in ways) and not is_column
    return streams or _is_dask(data) or is_pandas(data) or isinstance(data, pa.RecordBatch)


def is_pandas(frame: Any) -> bool:
    return hasattr(frame, "iloc") and hasattr(frame, "columns") and not _is_dask(frame)


def _of_series(series: Any) -> pa.Array:
    if series.dtype.name == "geometry":
        return pa.array(series.to_wkb())
    kinds = set(map(type, series[:100])) if series.dtype == object else set()
    if tuple in kinds:
        raise TypeError(
            "a tuple may be one label or a list; give its parts columns, or make it one"
        )
    return pa.array(
        series.map(list, na_action="ignore") if frozenset in kinds else series, from_pandas=True
    )


def _of_pandas(source: str, frame: Any) -> Table:
    """The index comes last, and has no name unless it was given one."""
    width, levels = len(frame.columns), range(frame.index.nlevels)
    names = [*map(str, frame.columns), *("" if n is None else str(n) for n in frame.index.names)]

    def column(i: int) -> pa.Array:
        if i < width:
            return _of_series(frame.iloc[:, i])
        return _of_series(frame.index.get_level_values(i - width).to_series())

    typed = None
    with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
        if frame.columns.nlevels == 1:
            typed = pa.array(frame.columns.tolist())
    table = lazy_table(source, names, column, len(frame))
    table = replace(table, crs=getattr(frame, "crs", None) if hasattr(frame, "to_wkb") else None)
    return replace(table, index=tuple(width + level for level in levels), typed_names=typed)


def _of_polars(source: str, frame: Any) -> Table:
    def column(i: int) -> pa.Array:
        series = frame.to_series(i)
        return pa.array(series.to_list()) if series.dtype.is_object() else pa.chunked_array(series)

    return lazy_table(source, frame.columns, column, len(frame))


def _of_dataset(source: str, dataset: Any) -> Table:
    names = dataset.schema.names

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        used = list(dict.fromkeys(names[i] for i in columns))
        for batch in dataset.to_batches(
            columns=used, batch_size=BATCH, batch_readahead=1, fragment_readahead=1
        ):
            yield from [[batch.column(names[i]) for i in columns]] if len(batch) else []

    return typed_table(source, names, dataset.schema.types.__getitem__, batches, 0)


def _file_partition(frame: Any, path: Path) -> int:
    table = pa.Table.from_pandas(frame, preserve_index=any(frame.index.names))
    return write_batches(path, table.schema, table.to_batches())


def _of_dask(source: str, frame: Any, folder: Path) -> Table:
    """It is computed once. A cluster's workers may not see our folder, so they send their parts."""
    import dask

    on_cluster = False
    with suppress(KeyError, ValueError):
        on_cluster = bool(sys.modules["distributed"].default_client())
    partitions = (frame.persist() if on_cluster else frame).to_delayed()
    paths = [folder / f"{number}.arrows" for number in range(len(partitions))]
    if on_cluster:
        rows = list(map(_file_partition, (partition.compute() for partition in partitions), paths))
    else:
        rows = dask.compute(*map(dask.delayed(_file_partition), partitions, paths))
    parts = [
        Part(partial(filed_table, f"{source}, partition {number}", path, rows[number]))
        for number, path in enumerate(paths)
    ]
    return table_of_parts(source, parts)


def _of_arrow(source: str, frame: Any, scratch: Folder, memory: int) -> Table:
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return arrow_table(source, pa.table(frame))
    if hasattr(type(frame), "scanner"):
        return _of_dataset(source, frame)
    is_scanner = hasattr(type(frame), "scan_batches")
    stream = frame.to_reader() if is_scanner else pa.RecordBatchReader.from_stream(frame)
    return spooled_table(source, stream, scratch, memory)


def frame_table(source: str, frame: Any, scratch: Folder, memory: int) -> Table:
    if hasattr(type(frame), "collect_schema") and hasattr(type(frame), "collect"):
        frame = frame.collect()
    try:
        if is_pandas(frame):
            table = _of_pandas(source, frame)
        elif _is_dask(frame):
            table = _of_dask(source, frame, made(scratch))
        elif hasattr(frame, "to_series") and hasattr(frame, "collect_schema"):
            table = _of_polars(source, frame)
        else:
            table = _of_arrow(source, frame, scratch, memory)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(source, f"cannot be read as a table: {error}") from None
    return replace(table, is_frame=True)


def array_table(source: str, points: Any) -> Table:
    """Rows of two or three coordinates."""
    try:
        array = np.asarray(points, np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(source, "expected points: a table, or rows of two or three numbers")
    names = list(PLANE[: array.shape[1]])
    table = lazy_table(source, names, lambda i: pa.array(array[:, i]), len(array))
    return replace(table, is_frame=True)
