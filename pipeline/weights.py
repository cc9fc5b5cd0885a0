"""Weights from beside the instance: a second file, a mapping, a Series or an array."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import of_objects
from kernelpipe.storage.building.weight_table import WeightTable
from kernelpipe.storage.formats.listing import numbers
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.lake.scratch import Folder

SOURCE = "the weights"


def is_path(weights: Any) -> bool:
    return isinstance(weights, str | os.PathLike)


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
    builder: Builder, given: Any, options: ReadOptions, scratch: Folder, of_sets: bool
) -> WeightTable:
    from kernelpipe.storage.formats.opening import table_beside
    from kernelpipe.storage.formats.tabular.weights import read_weights

    table = table_beside(given, SOURCE, scratch / "weights", builder.note, options, builder.memory)
    if given is options.of_elements:
        # Its labels are those of what is covered, and --weight-column may be meant for the costs.
        column = None if options.names_weights else options.weight_column
        column = next(filter(table.first_row.__contains__, (column, options.element_role)), None)
        of_sets &= not builder.values_vertices
        builder.heeded |= {"weight_column"} if column and column == options.weight_column else set()
        options = replace(options, choose=options.members, weight_column=column)
    else:
        builder.heeded.add("weight_column")
    return read_weights(
        table, options, of_sets, lambda what: builder.note(f"in {table.source}, {what}")
    )


def _table_of(
    builder: Builder, options: ReadOptions, scratch: Folder, of_sets: bool
) -> WeightTable | None:
    if (given := options.set_weights if of_sets else options.weights) is None:
        return None
    from kernelpipe.storage.formats.frames import is_table_object

    if is_path(given) or is_table_object(given):
        return _from_table(builder, given, options, scratch, of_sets)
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
