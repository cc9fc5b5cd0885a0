"""How often each element must, or may, be met. It is part of an instance's content."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.model.model import UNLIMITED
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.parquet import write_table
from kernelpipe.storage.lake.tables import Held, Tables

Counts = NDArray[Any] | float | None


def demand_table(count: int, times: Counts, capacity: Counts) -> pa.Table:
    """Counts are one for each element, one for all, or not given."""
    columns = [
        pa.nulls(count, pa.int32())
        if given is None
        else pa.array(np.broadcast_to(np.clip(given, -1, UNLIMITED), count).astype(np.int32))
        for given in (times, capacity)
    ]
    return pa.table([np.arange(count, dtype=np.int32), *columns], schema=schemas.DEMANDS)


def with_demands(
    tables: Tables, side: str, times: Counts, capacity: Counts, problem: str, constant: float = 0
) -> Tables:
    """For tables that no lake has yet."""
    table = demand_table(getattr(tables, side), times, capacity)
    digest = hashlib.sha256(repr((tables.instance_id, side, problem, constant + 0.0)).encode())
    for column in table.columns[1:]:
        digest.update(column.fill_null(-2).to_numpy())
    if isinstance(content := tables.content, Held):
        content = replace(content, demands=table)
    else:
        write_table(tables.path("demands"), table)
    name, constant = digest.hexdigest()[:32], float(constant)
    return replace(
        tables, content=content, instance_id=name, problem=problem, demands=side, constant=constant
    )
