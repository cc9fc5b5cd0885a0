"""An instance's Parquet files while they are written. A second thread encodes, one batch behind."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.background import begun
from kernelpipe.storage.lake.parquet import ROW_GROUP, TableFile, as_arrow, write_table
from kernelpipe.storage.lake.tables import Batch

_LARGEST_GROUP = 8 * ROW_GROUP  # pins and edges; a reader holds one at a time
_SCHEMAS = {"vertices": schemas.VERTICES, "edges": schemas.EDGES, "incidence": schemas.INCIDENCE}


def _nullable(values: Floats | None, size: int) -> pa.Array:
    if values is None:
        return pa.nulls(size, pa.float64())
    return pa.array(values, mask=np.isnan(values))


class TableFiles:
    """Row group i of `incidence` holds the pins of row group i of `edges`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._edges, self._vertices = folder, 0, 0
        self._files = {
            name: TableFile(folder / f"{name}.parquet", schema) for name, schema in _SCHEMAS.items()
        }
        self._encoding: Future[None] | None = None

    def _wait(self) -> None:
        if self._encoding is not None:
            self._encoding.result()

    def _submit(self, work: Callable[[], None], rows: int) -> None:
        self._wait()
        self._encoding = begun(work, rows)

    def _encode(self, batch: Batch) -> None:
        (h, penalty, weight), count = batch, batch.edges.edges
        edge = np.arange(self._edges, self._edges + count, dtype=np.int32)
        self._edges += count
        removable = np.zeros(count, np.bool_) if penalty is None else ~np.isnan(penalty)
        kind = pa.DictionaryArray.from_arrays(as_arrow(removable.view(np.int8)), schemas.EDGE_KINDS)
        numbers = _nullable(penalty, count), _nullable(weight, count)
        self._files["edges"].add(edge, h.sizes.astype(np.int32), kind, *numbers)
        self._files["incidence"].add(np.repeat(edge, h.sizes), h.pins)

    def add_edges(self, batch: Batch) -> None:
        h, numbers = batch.edges, (batch.penalty, batch.weight)
        for first, last in h.ranges(_LARGEST_GROUP):
            own = [None if values is None else values[first:last] for values in numbers]
            piece = h.slice(first, last)
            self._submit(partial(self._encode, Batch(piece, *own)), piece.pin_count + piece.edges)

    def add_vertices(self, labels: pa.Array, weight: Floats) -> None:
        ids = np.arange(self._vertices, self._vertices + len(labels), dtype=np.int32)
        self._vertices += len(labels)
        self._submit(partial(self._files["vertices"].add, ids, labels, weight), len(ids))

    def finish(self, loops: Int32s) -> Path:
        self._wait()
        for file in self._files.values():
            file.finish()
        if len(loops):
            write_table(self.folder / "loops.parquet", pa.table({"vertex": loops}))
        return self.folder

    def close(self) -> None:
        wait(filter(None, [self._encoding]))
        for file in self._files.values():
            file.close()
