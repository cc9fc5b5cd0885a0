"""A run's files: statistics, kernel, undo log and solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.core.hypergraph import Hypergraph, offsets
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s
from kernelpipe.core.stage import Effect, Reduction
from kernelpipe.core.undo import Undo
from kernelpipe.core.weighted.instance import PERMANENT, Weighted
from kernelpipe.storage import schemas
from kernelpipe.storage.arrays import one_list, read_table, write_table

Row = dict[str, Any]


def plain_number(value: Any) -> Any:
    """Objectives are stored as doubles, and a whole one is shown as an integer."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def write_rows(path: Path, rows: Sequence[Row], schema: pa.Schema) -> None:
    write_table(path, pa.Table.from_pylist(rows, schema))


def _lists(arrays: Sequence[Int32s]) -> pa.ChunkedArray:
    return pa.chunked_array(map(one_list, arrays), pa.large_list(pa.int32()))


def _values(table: pa.Table, column: str, row: int = 0) -> Any:
    return table[column][row].values.to_numpy()


def write_effects(folder: Path, effects: Sequence[Effect]) -> None:
    write_rows(folder / "reductions.parquet", list(map(vars, effects)), schemas.REDUCTIONS)


def write_kernel(
    folder: Path, reduction: Reduction, to_real: Callable[[Int64s], Floats] | None
) -> None:
    kernel, undos = reduction.kernel, reduction.undos
    lists = [one_list(kernel.sizes.astype(np.int32)), one_list(kernel.pins)]
    values = [np.empty(0), np.empty(0)]
    if to_real and isinstance(kernel, Weighted):
        permanent = kernel.penalty == PERMANENT
        penalty = np.where(permanent, np.nan, to_real(np.where(permanent, 0, kernel.penalty)))
        values = [to_real(kernel.weight).astype(np.float64), penalty]
    columns = [pa.array(np.array([kernel.vertices])), *lists, *map(one_list, values)]
    write_table(folder / "kernel.parquet", pa.Table.from_arrays(columns, schema=schemas.KERNEL))
    columns = [
        pa.array(np.array([undo.vertices for undo in undos], np.int64)),
        pa.array(np.array([undo.slots for undo in undos], np.int64)),
        _lists([undo.kept for undo in undos]),
        _lists([undo.log for undo in undos]),
    ]
    write_table(folder / "undo.parquet", pa.Table.from_arrays(columns, schema=schemas.UNDO))


def write_solution(folder: Path, vertices: Int32s, labels: pa.ChunkedArray) -> None:
    table = pa.Table.from_arrays([pa.array(vertices), labels], schema=schemas.SOLUTION)
    write_table(folder / "solution.parquet", table)


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    row: Row  # its line in the view `runs`

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        return cls(folder, read_table(folder / "run.parquet").to_pylist()[0])

    def table(self, name: str) -> pa.Table:
        path = self.folder / f"{name}.parquet"
        if not path.exists():
            raise UsageError(f"run {self.row['run_id']} has no {name}")
        return read_table(path)

    def kernel(self) -> Hypergraph:
        table = self.table("kernel")
        vertices = table["vertices"][0].as_py()
        return Hypergraph(vertices, offsets(_values(table, "size")), _values(table, "pins"))

    def kernel_values(self) -> tuple[Floats | None, Floats | None]:
        """Profits and penalties, with NaN for a permanent edge; None if it has none."""
        table = self.table("kernel")
        weight, penalty = _values(table, "weight"), _values(table, "penalty")
        return weight if len(weight) else None, penalty if len(penalty) else None

    def chosen(self) -> Bools:
        chosen = np.zeros(self.row["vertices"], np.bool_)
        chosen[self.table("solution")["vertex"].to_numpy()] = True
        return chosen

    def undos(self) -> list[Undo]:
        table = self.table("undo")
        sizes = table.select(["vertices", "slots"]).to_pylist()
        return [
            Undo(**size, kept=_values(table, "kept", i), log=_values(table, "log", i))
            for i, size in enumerate(sizes)
        ]
