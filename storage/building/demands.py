"""What an instance asks beyond its edges: demands, amounts, repeats and limits.

All of it is part of the instance's content.
"""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.jit import Floats
from kernelpipe.core.model.model import UNLIMITED
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.parquet import write_table
from kernelpipe.storage.lake.tables import Held, Tables

Counts = NDArray[Any] | float | None


def demand_table(
    count: int, times: Counts, capacity: Counts, real: bool = False, value: Floats | None = None
) -> pa.Table:
    """Counts are one for each element, one for all, or not given. `real` ones may be infinite."""
    kind, columns = np.float64 if real else np.int32, {"id": np.arange(count, dtype=np.int32)}
    for name, given in ("times", times), ("capacity", capacity):
        if given is None:
            columns[name] = pa.nulls(count, pa.from_numpy_dtype(kind))
        else:
            own = given if real else np.clip(given, -1, UNLIMITED)
            columns[name] = np.broadcast_to(own, count).astype(kind)
    return pa.table(columns | {"value": pa.nulls(count, pa.float64()) if value is None else value})


def ranges_in(demands: pa.Table, low: float, high: float) -> tuple[Floats, Floats]:
    """With these for what is not given. A side that does not bind may be infinite."""
    times, capacity = (demands[name].cast(pa.float64()) for name in ("times", "capacity"))
    most = capacity.fill_null(high).to_numpy()
    is_open = (most == UNLIMITED) & pa.types.is_integer(demands["capacity"].type)
    return times.fill_null(low).to_numpy(), np.where(is_open, np.inf, most)


def _with(tables: Tables, more: dict[str, pa.Table], digest: Any, **facts: Any) -> Tables:
    """For tables that no lake has yet."""
    if isinstance(content := tables.content, Held):
        content = replace(content, more={**content.more, **more})
    else:
        for name, table in more.items():
            write_table(tables.path(name), table)
    return replace(tables, content=content, instance_id=digest.hexdigest()[:32], **facts)


def with_demands(
    tables: Tables, side: str, table: pa.Table, problem: str, constant: float = 0
) -> Tables:
    digest = hashlib.sha256(repr((tables.instance_id, side, problem, constant + 0.0)).encode())
    for name in "times", "capacity":
        digest.update(table[name].fill_null(-2).to_numpy())
    if "value" in table.column_names:  # the kernels of earlier releases lack it
        digest.update(table["value"].drop_null().to_numpy())
    facts = {"problem": problem, "demands": side, "constant": float(constant)}
    return _with(tables, {"demands": table}, digest, **facts)


def amount_table(edge: NDArray[Any], vertex: NDArray[Any], amount: NDArray[Any]) -> pa.Table:
    """In the order of `incidence`."""
    order = np.lexsort((vertex, edge))
    columns = edge.astype(np.int32), vertex.astype(np.int32), amount.astype(np.float64)
    return pa.table([column[order] for column in columns], schema=schemas.AMOUNTS)


def choice_table(count: int, least: Counts, most: Counts, cost: Floats | None = None) -> pa.Table:
    columns = [
        pa.nulls(count, pa.float64()) if own is None else np.broadcast_to(own, count) * 1.0
        for own in (least, most, cost)
    ]
    return pa.table([np.arange(count, dtype=np.int32), *columns], schema=schemas.CHOICES)


def with_constraints(tables: Tables, chosen: str, given: dict[str, pa.Table]) -> Tables:
    """`given` has some of `schemas.CONSTRAINTS`, and `chosen` is the side that they speak of."""
    more = {name: schema.empty_table() for name, schema in schemas.CONSTRAINTS.items()} | given
    digest = hashlib.sha256(repr((tables.instance_id, chosen)).encode())
    for table in more.values():
        digest.update(repr(len(table)).encode())
        for column in table.columns:
            if column.type == pa.string():
                digest.update(repr(column.unique().to_pylist()).encode())
            else:
                digest.update(column.cast(pa.float64()).fill_null(np.nan).to_numpy())
    return _with(tables, more, digest, constraints=chosen)
