"""A run's files: statistics, kernel, undo log and solution."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.core.jit import Floats
from kernelpipe.core.reduction.stage import Effect
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.storage.lake import briefs, schemas
from kernelpipe.storage.lake.media.medium import Item
from kernelpipe.storage.lake.parquet import (
    TableFile,
    as_arrow,
    list_rows,
    read_table,
    stored_file,
    write_table,
)

Row = dict[str, Any]
Chosen = NDArray[Any]
"""A flag for each thing; or its count, where things may be chosen several times."""
KernelChunk = tuple[Hypergraph, Floats | None, Floats | None]
"""With weights and penalties (NaN for a permanent edge), where the kernel has them.

Under a budget or a quota, an edge's penalty is its value: what is lost if it is not met.
"""


@dataclass(frozen=True)
class Prediction:
    """Why `--columnar auto` applied a rule in a round, or did not."""

    round: int
    rule: str
    pin_share: float | None  # that it would remove; None where no sample was needed
    cost_seconds: float
    saved_seconds: float | None
    applied: bool
    reason: str


def plain_number(value: Any) -> Any:
    """Objectives are stored as doubles, and a whole one is shown as an integer."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**63
    return int(value) if whole else value


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """As MIP solvers define it. None without a solution, or where the objective alone is zero."""
    if objective is None or bound is None:
        return None
    return abs(bound - objective) / abs(objective) if objective else None if bound else 0.0


EXIT_CODES = {"infeasible": 3, "unknown": 4}
"""The statuses of a run that has no solution."""


def verdict(status: str, proof: str | None) -> str:
    return status if proof in (None, "exact") else f"optimal {proof}"


def _columns(rows: Sequence[Row], schema: pa.Schema) -> briefs.Columns:
    """Arrow refuses an integer over 2^53 as a double, even one that is exact."""
    columns = {name: [row.get(name) for row in rows] for name in schema.names}
    for name in compress(columns, map(pa.types.is_float64, schema.types)):
        columns[name] = [value if value is None else float(value) for value in columns[name]]
    return columns


def table_of(rows: Sequence[Row], schema: pa.Schema) -> pa.Table:
    return pa.table(_columns(rows, schema), schema)


def write_small_tables(folder: Path, tables: Mapping[str, Sequence[Row]]) -> Row:
    """The first has a single row, which is returned as it is stored, and the brief of them all."""
    columns = {name: _columns(rows, schemas.SMALL[name]) for name, rows in tables.items()}
    first = next(iter(tables))
    for name, rows in tables.items():
        if rows or name == "reductions":
            footer = {briefs.KEY: briefs.brief_of(columns)} if name == first else None
            table = pa.table(columns[name], schemas.SMALL[name])
            write_table(folder / f"{name}.parquet", table, footer)
    return {n: v.item() if isinstance(v, np.generic) else v for n, (v,) in columns[first].items()}


def _as_cell(values: NDArray[Any]) -> pa.Array:
    """A column of one row, which is a list."""
    return pa.LargeListArray.from_arrays(as_arrow(np.array([0, len(values)])), as_arrow(values))


def write_kernel(folder: Path, chunks: Iterable[KernelChunk], logs: Iterable[Undo]) -> None:
    """A row group for each chunk of the kernel, and each undo log."""
    with TableFile(folder / "kernel.parquet", schemas.KERNEL) as file:
        for chunk, *given in chunks:
            values = [np.empty(0) if column is None else column for column in given]
            edges = _as_cell(chunk.sizes.astype(np.int32)), _as_cell(chunk.pins)
            file.add(*edges, *map(_as_cell, values))
    with TableFile(folder / "undo.parquet", schemas.UNDO) as file:
        for undo in logs:
            counts = np.array([[undo.vertices], [undo.slots], [undo.first]], np.int64)
            file.add(*counts, _as_cell(undo.kept), _as_cell(undo.log))


def write_solution(folder: Path, chosen: Chosen, labels: pa.ChunkedArray) -> None:
    """Only counts are written, and no flags."""
    vertices = ids(chosen)
    table = pa.table({"vertex": as_arrow(vertices), "label": labels})
    if chosen.dtype != np.bool_:
        table = table.append_column("count", as_arrow(chosen[vertices]))
    write_table(folder / "solution.parquet", table)


class Run(ABC):
    row: Row  # its line in the view `runs`
    unsaved: Exception | None = None  # why a lake that should have it does not

    @abstractmethod
    def table(self, name: str) -> pa.Table:
        """`reductions`, `trace` or `methods`; of a stored run, `predictions` too."""

    @abstractmethod
    def extra(self, name: str) -> pa.Table | None:
        """What only some runs have: `gains`, `conflict`, or a kernel's `demands` and `amounts`."""

    @abstractmethod
    def kernel_chunks(self) -> Iterator[KernelChunk]: ...

    @abstractmethod
    def chosen(self, items: int) -> Chosen: ...

    @abstractmethod
    def undos(self) -> list[Undo]: ...

    @property
    def is_partial(self) -> bool:
        """Whether it has a solution that may leave some elements uncovered."""
        return self.row.get("uncovered") is not None

    def kernel(self) -> Hypergraph:
        row, chunks = self.row, (chunk for chunk, _, _ in self.kernel_chunks())
        return Hypergraph.collected(
            row["kernel_vertices"], chunks, row["kernel_edges"], row["kernel_pins"]
        )

    def kernel_values(self) -> tuple[Floats | None, Floats | None]:
        """All the profits and all the penalties."""
        values = [chunk[1:] for chunk in self.kernel_chunks()]
        penalties = [penalty for _, penalty in values if penalty is not None]
        return values[0][0] if values else None, np.concatenate(penalties) if penalties else None


@dataclass(frozen=True)
class HeldRun(Run):
    """One that no lake has."""

    row: Row
    effects: list[Effect]
    trace: list[Row]
    methods: list[Row]
    chunks: list[KernelChunk]
    logs: list[Undo]
    solution: Chosen | None
    extras: dict[str, pa.Table]
    unsaved: Exception | None = None

    def extra(self, name: str) -> pa.Table | None:
        return self.extras.get(name)

    def table(self, name: str) -> pa.Table:
        if name == "reductions":
            return table_of(list(map(Effect._asdict, self.effects)), schemas.REDUCTIONS)
        return table_of(self.trace if name == "trace" else self.methods, schemas.SMALL[name])

    def kernel_chunks(self) -> Iterator[KernelChunk]:
        return iter(self.chunks)

    def chosen(self, items: int) -> Chosen:
        assert self.solution is not None
        return self.solution

    def undos(self) -> list[Undo]:
        return self.logs


@dataclass(frozen=True)
class StoredRun(Run):
    folder: Item
    row: Row

    @classmethod
    def open(cls, folder: Item) -> "StoredRun":
        row = read_table(folder / "run.parquet").to_pylist()[0]
        if "proof" not in row:  # the first lakes have neither
            row["proof"] = "exact" if row["status"] == "optimal" else None
            row["gap"] = relative_gap(row["objective"], row["bound"])
        return cls(folder, row)

    def _path(self, name: str) -> Path:
        path = self.folder / f"{name}.parquet"
        if not path.exists() and (self.row["status"] == "failed" or name == "solution"):
            raise UsageError(f"run {self.row['run_id']} has no {name}")
        return path

    def table(self, name: str) -> pa.Table:
        if name != "reductions" and not (self.folder / f"{name}.parquet").exists():
            return schemas.SMALL[name].empty_table()
        return read_table(self._path(name))

    def extra(self, name: str) -> pa.Table | None:
        path = self.folder / f"{name}.parquet"
        return read_table(path) if path.exists() else None

    def kernel_chunks(self) -> Iterator[KernelChunk]:
        for size, pins, weight, penalty in list_rows(self._path("kernel")):
            chunk = Hypergraph(self.row["kernel_vertices"], offsets(size), pins)
            yield chunk, weight if len(weight) else None, penalty if len(penalty) else None

    def chosen(self, items: int) -> Chosen:
        with stored_file(self._path("solution")) as file:
            table = file.read(["vertex", "count"], use_threads=False)
        has_counts = "count" in table.column_names
        chosen: Chosen = np.zeros(items, np.int64 if has_counts else np.bool_)
        chosen[table["vertex"].to_numpy()] = table["count"].to_numpy() if has_counts else True
        return chosen

    def undos(self) -> list[Undo]:
        rows = list_rows(self._path("undo"))
        return [
            Undo(vertices, slots, kept, log, first) for vertices, slots, first, kept, log in rows
        ]
