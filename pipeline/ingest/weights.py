"""Weights from beside the instance: a second file, a mapping, a Series or an array."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import of_objects
from kernelpipe.storage.building.weight_table import WeightTable
from kernelpipe.storage.formats.listing import numbers
from kernelpipe.storage.formats.options import Amount, Columns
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
    return WeightTable(SOURCE, labels, numbers(builder, values, "weight"))


def table_for(builder: Builder, options: Request, scratch: Folder, side: str) -> WeightTable | None:
    """Of the "vertices" or the "edges"."""
    if (amount := options.amounts[side]).table is None:
        return None
    of_sets = side == "edges" and not builder.values_vertices
    key = options.choose if amount is options.aim.weights else options.members
    return second_table(builder, options, scratch / "weights", amount, key, of_sets)


def second_table(
    builder: Builder, options: Request, folder: Folder, amount: Amount, key: Columns, of_sets: bool
) -> WeightTable:
    """`key` names its labels in the instance's table."""
    given = amount.table
    from kernelpipe.storage.formats.frames import is_table_object

    if is_path(given) or is_table_object(given):
        from kernelpipe.storage.formats.opening import table_beside
        from kernelpipe.storage.formats.tabular.weights import read_weights

        cells = table_beside(given, SOURCE, folder, builder, options)
        key = key or (options.edge_column if of_sets else options.vertex_column)
        table = read_weights(cells, builder, options, amount, key, of_sets)
    elif (labels := keyed(given)[0]) is None:
        table = weight_table(builder, None, keyed(given)[1])
    else:
        table = weight_table(
            builder, pa.array(list(map(str, labels)), pa.string()), keyed(given)[1]
        )
        if not set(map(type, labels)) <= {int, str}:
            table = replace(table, typed=of_objects(labels))
    return replace(table, spelling=options.labels)


def use_weights(builder: Builder, options: Request, scratch: Folder) -> None:
    builder.weight_table = table_for(builder, options, scratch, "vertices")
    builder.set_weight_table = table_for(builder, options, scratch, "edges")
