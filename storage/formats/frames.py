"""Frames of pandas and polars, and whatever else streams Arrow batches, as tables."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.storage.formats.parsing.cells import Table, arrow_table, lazy_table


def is_pandas(frame: Any) -> bool:
    return hasattr(frame, "iloc") and hasattr(frame, "columns")


def _of_series(series: Any) -> pa.Array:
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
    return replace(table, index=tuple(width + level for level in levels), typed_names=typed)


def _of_polars(source: str, frame: Any) -> Table:
    def column(i: int) -> pa.Array:
        series = frame.to_series(i)
        return pa.array(series.to_list()) if series.dtype.is_object() else pa.chunked_array(series)

    return lazy_table(source, frame.columns, column, len(frame))


def frame_table(source: str, frame: Any) -> Table:
    if is_pandas(frame):
        table = _of_pandas(source, frame)
    elif hasattr(frame, "to_series") and hasattr(frame, "collect_schema"):
        table = _of_polars(source, frame)
    else:
        try:
            table = arrow_table(source, pa.table(frame))
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise InputError(source, f"cannot be read as a table: {error}") from None
    return replace(table, is_frame=True)
