"""A label is a value with a type. Here it is spelled, and here it gets its type back.

Equal values have one spelling, whatever their columns' types: 7, 7.0 and a decimal 7.00 are `7`.
"""

import base64
import csv
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.graphs.hypergraph import offsets

UNTYPED = pa.null()
"""The type of a column in a text file."""

_BETWEEN = ":"  # the parts of a label from several columns
_TEXTS = pa.string_view(), pa.large_string(), pa.binary(), pa.large_binary(), pa.binary_view()
_EPOCH = "1970-01-01 "


def is_list(kind: pa.DataType) -> bool:
    return hasattr(kind, "value_field") and not pa.types.is_map(kind)


def is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def value_type(kind: pa.DataType) -> pa.DataType:
    """Of what a category stands for, or a list holds."""
    if is_list(kind) or pa.types.is_dictionary(kind):
        return value_type(kind.value_type)
    return pa.string() if kind in _TEXTS else kind


def list_sizes(column: pa.Array) -> Any:
    return pc.list_value_length(column).fill_null(0).to_numpy()


def decoded(column: pa.Array) -> pa.Array:
    """Its values in Arrow's plainest types, with null for the NaN of pandas."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return decoded(column.dictionary).take(column.indices)
    if is_list(kind):
        return pa.LargeListArray.from_arrays(offsets(list_sizes(column)), decoded(column.flatten()))
    if pa.types.is_floating(kind):
        column = column.cast(pa.float32()) if kind == pa.float16() else column
        return pc.if_else(pc.is_nan(column), None, column)
    if isinstance(kind, pa.BaseExtensionType) and "geo" in kind.extension_name:
        return decoded(column.storage)
    if kind in _TEXTS or kind in (pa.null(), pa.string()):
        try:
            (text := column.cast(pa.string())).validate(full=True)
        except pa.ArrowInvalid:
            if "binary" not in str(kind):
                raise
            return column.cast(pa.binary())  # geometries
        return text
    return column


def _without_zeros(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, r"\.0*$|(\.\d*[1-9])0*$", r"\1")


def spelled(column: pa.Array) -> pa.Array:
    """A `decoded` column as text, or as 64-bit integers, which are spelled when they are stored."""
    kind = column.type
    if pa.types.is_integer(kind):
        return column if kind == pa.uint64() else column.cast(pa.int64())
    if pa.types.is_floating(kind):
        values = column.to_numpy(zero_copy_only=False)
        whole = (values == np.trunc(values)) & (np.abs(values) < 2.0**63)
        digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
        return digits if whole.all() else pc.if_else(whole, digits, column.cast(pa.string()))
    if pa.types.is_decimal(kind):
        return _without_zeros(pc.replace_substring_regex(column.cast(pa.string()), "^0E.*", "0"))
    if pa.types.is_timestamp(kind):
        text = _without_zeros(column.cast(pa.timestamp(kind.unit)).cast(pa.string()))  # in UTC
        return pc.replace_substring(text, " 00:00:00", "")
    if pa.types.is_duration(kind):
        return column.cast(pa.duration("ns")).cast(pa.int64())
    text = column.cast(pa.string())
    return _without_zeros(text) if pa.types.is_time(kind) else text


def joined(parts: Sequence[pa.Array]) -> pa.Array:
    """One label of several `spelled` ones, as in a.py:12. Quotes keep different ones apart."""
    if len(parts) == 1:
        return parts[0]

    def guarded(text: pa.Array) -> pa.Array:
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        return pc.if_else(pc.match_substring_regex(text, f'^"|{_BETWEEN}'), quoted, text)

    return pc.binary_join_element_wise(*(guarded(p.cast(pa.string())) for p in parts), _BETWEEN)


def of_objects(labels: list[Any]) -> pa.Array | None:
    """As a table with these values would spell them, if there can be one."""
    try:
        tuples = set(map(type, labels)) == {tuple}
        columns = map(pa.array, zip(*labels, strict=True) if tuples else [labels])
        return joined([spelled(decoded(column)) for column in columns]).cast(pa.string())
    except (pa.ArrowException, ValueError, TypeError, OverflowError, IndexError):
        return None


def describe(types: Sequence[pa.DataType]) -> str:
    if list(types) == [UNTYPED]:
        return ""
    schema = pa.schema([("", value_type(kind)) for kind in types])
    return base64.b64encode(schema.serialize()).decode()


@lru_cache
def _types(described: str) -> list[pa.DataType]:
    if not described:
        return [UNTYPED]
    return pa.ipc.read_schema(pa.py_buffer(base64.b64decode(described))).types


def in_type(text: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind == UNTYPED:  # integers, if every label is spelled as one
        numbers = text.cast(pa.int64())
        return numbers if numbers.cast(pa.string()) == text else text
    if pa.types.is_timestamp(kind):
        return text.cast(pa.timestamp(kind.unit)).cast(kind)
    if pa.types.is_time(kind):
        return pc.binary_join_element_wise(_EPOCH, text, "").cast(pa.timestamp("ns")).cast(kind)
    if pa.types.is_duration(kind):
        return text.cast(pa.int64()).cast(pa.duration("ns")).cast(kind)
    return text.cast(pa.float64() if kind == pa.float16() else kind)


def typed_columns(labels: pa.Array, described: str) -> list[pa.Array]:
    """All labels, as the columns that they came from. If one is of no such type, all stay text."""
    types, columns = _types(described), [labels]
    if len(types) > 1:
        rows = list(csv.reader(labels.to_pylist(), delimiter=_BETWEEN))
        if set(map(len, rows)) != {len(types)}:
            return columns
        columns = list(map(pa.array, zip(*rows, strict=True)))
    for at, kind in enumerate(types):
        with suppress(pa.ArrowException):
            columns[at] = in_type(columns[at], kind)
    return columns


def restored(labels: pa.Array, described: str, ids: Any) -> list[Any]:
    """Some of all labels as values, or tuples."""
    if not len(ids):
        return []
    values = [column.take(ids).to_pylist() for column in typed_columns(labels, described)]
    return values[0] if len(values) == 1 else list(zip(*values, strict=True))
