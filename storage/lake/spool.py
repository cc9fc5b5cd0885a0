"""Edges in scratch files: appended as they come, and read back whole or in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets
from kernelpipe.core.jit import Int64s
from kernelpipe.storage.lake.streamed import Streamed

CHUNK_PINS = 1 << 20


@dataclass
class Spool:
    """A plain file for each column. They are written once and soon gone, so not compressed."""

    path: Path
    edges: int = 0
    pins: int = 0
    has_penalties: bool = False

    def _file(self, column: str) -> Path:
        return self.path.with_suffix(f".{column}")

    def files(self) -> list[Path]:
        """Those that it may have."""
        return [self._file(column) for column in ("size", "pins", "penalty")]

    def at(self, path: Path) -> "Spool":
        return replace(self, path=path)

    def add(self, h: Hypergraph, penalties: Int64s | None = None) -> None:
        """All its edges come with penalties, or none does."""
        if h.edges == 0:
            return
        columns: dict[str, NDArray[Any]] = {"size": h.sizes.astype(np.int32), "pins": h.pins}
        if penalties is not None:
            columns["penalty"], self.has_penalties = penalties, True
        for name, values in columns.items():
            with self._file(name).open("ab") as file:
                file.write(values.data)
        self.edges, self.pins = self.edges + h.edges, self.pins + h.pin_count

    def _read(self, column: str, kind: Any, first: int, count: int) -> NDArray[Any]:
        if count == 0:
            return np.empty(0, kind)
        values = np.fromfile(self._file(column), kind, count, offset=first * kind().nbytes)
        if len(values) < count:
            raise OSError(f"{self._file(column)} has been cut short")
        return values

    def _chunks(self, vertices: int, step: int) -> Iterator[Hypergraph]:
        pin = 0
        for first in range(0, max(self.edges, 1), step):
            start = offsets(self._read("size", np.int32, first, min(step, self.edges - first)))
            h = Hypergraph(vertices, start, self._read("pins", np.int32, pin, int(start[-1])))
            pin += h.pin_count
            yield h

    def streamed(self, vertices: int) -> Streamed:
        step = max(1, CHUNK_PINS * self.edges // max(self.pins, self.edges, 1))
        return Streamed(vertices, lambda: self._chunks(vertices, step), (self.edges, self.pins))

    def load(self, vertices: int) -> Hypergraph:
        return next(self._chunks(vertices, max(self.edges, 1)))

    def penalties(self) -> Int64s | None:
        return self._read("penalty", np.int64, 0, self.edges) if self.has_penalties else None
