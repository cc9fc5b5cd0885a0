"""Weights from beside the instance: a second file, a mapping, a Series or an array."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import of_objects
from kernelpipe.storage.building.weight_table import WeightTable
from kernelpipe.storage.formats.listing import numbers
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.sources.unpack import plain_file

if TYPE_CHECKING:
    from kernelpipe.storage.formats.parsing.cells import Table

SOURCE = "the weights"


def is_path(weights: Any) -> bool:
    return isinstance(weights, str | os.PathLike)


def is_frame(weights: Any) -> bool:
    return hasattr(weights, "columns")


def keyed(weights: Any) -> tuple[list[Any] | None, list[Any]]:
    """The labels, unless the weights go by position, and the values."""
    if isinstance(weights, Mapping) or (hasattr(weights, "items") and hasattr(weights, "index")):
        pairs = dict(weights.items())
        if len(pairs) < len(weights):
            raise InputError(SOURCE, "their index repeats a label")
        return list(pairs), list(pairs.values())
    try:
        return None, list(weights)
    except TypeError:
        raise InputError(SOURCE, "expected a mapping, an array, a Series or a name") from None


def weight_table(builder: Builder, labels: pa.Array | None, values: list[Any]) -> WeightTable:
    if np.isnan(weight := numbers(builder, values, "weight")).any():
        raise InputError(SOURCE, "one is not a number")
    return WeightTable(SOURCE, labels, weight)


def _from_table(
    builder: Builder, table: "Table", options: ReadOptions, of_sets: bool
) -> WeightTable:
    from kernelpipe.storage.formats.tabular.weights import read_weights

    builder.heeded.add("weight_column")
    return read_weights(
        table, options, of_sets, lambda what: builder.note(f"in {table.source}, {what}")
    )


def _from_file(
    builder: Builder, location: str, options: ReadOptions, scratch: Folder, of_sets: bool
) -> WeightTable:
    from kernelpipe.storage.formats.table import open_table

    with plain_file(location, made(scratch)) as source:
        table = open_table(source, lambda what: builder.note(f"in {source.name}, {what}"), options)
        return _from_table(builder, table, options, of_sets)


def _table_of(
    builder: Builder, options: ReadOptions, scratch: Folder, of_sets: bool
) -> WeightTable | None:
    if (given := options.set_weights if of_sets else options.weights) is None:
        return None
    if is_path(given):
        return _from_file(builder, os.fspath(given), options, scratch, of_sets)
    if is_frame(given):
        from kernelpipe.storage.formats.frames import frame_table

        return _from_table(builder, frame_table(SOURCE, given), options, of_sets)
    labels, values = keyed(given)
    if labels is None:
        return weight_table(builder, None, values)
    table = weight_table(builder, pa.array(list(map(str, labels)), pa.string()), values)
    return (
        table if set(map(type, labels)) <= {int, str} else replace(table, typed=of_objects(labels))
    )


def use_weights(builder: Builder, options: ReadOptions, scratch: Folder) -> None:
    builder.weight_table = _table_of(builder, options, scratch, False)


def use_set_weights(builder: Builder, options: ReadOptions, scratch: Folder) -> None:
    builder.set_weight_table = _table_of(builder, options, scratch, True)
