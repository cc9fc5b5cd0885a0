"""An instance's Parquet files while they are written. A second thread encodes, one batch behind."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.parquet import parquet_writer, write_table
from kernelpipe.storage.lake.tables import Batch

_SCHEMAS = {"vertices": schemas.VERTICES, "edges": schemas.EDGES, "incidence": schemas.INCIDENCE}


def _nullable(values: Floats | None, size: int) -> pa.Array:
    return (
        pa.nulls(size, pa.float64()) if values is None else pa.array(values, mask=np.isnan(values))
    )


class TableFiles:
    """Row group i of `incidence` holds the pins of row group i of `edges`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._edges, self._vertices = folder, 0, 0
        self._files = {
            name: parquet_writer(folder / f"{name}.parquet", schema)
            for name, schema in _SCHEMAS.items()
        }
        self._pool = ThreadPoolExecutor(1)
        self._encoding: Future[None] | None = None

    def _wait(self) -> None:
        encoding, self._encoding = self._encoding, None
        if encoding is not None:
            encoding.result()

    def _submit(self, work: Callable[..., None], *arguments: Any) -> None:
        self._wait()
        self._encoding = self._pool.submit(work, *arguments)

    def _write(self, name: str, columns: list[pa.Array]) -> None:
        file = self._files[name]
        file.write_table(pa.Table.from_arrays(columns, schema=file.schema), max(len(columns[0]), 1))

    def _encode(self, batch: Batch) -> None:
        (h, penalty, weight), count = batch, batch.edges.edges
        edge = np.arange(self._edges, self._edges + count, dtype=np.int32)
        self._edges += count
        removable = (
            np.zeros(count, np.int8) if penalty is None else (~np.isnan(penalty)).view(np.int8)
        )
        kind = pa.DictionaryArray.from_arrays(pa.array(removable), schemas.EDGE_KINDS)
        numbers = [_nullable(penalty, count), _nullable(weight, count)]
        self._write("edges", [pa.array(edge), pa.array(h.sizes.astype(np.int32)), kind, *numbers])
        self._write("incidence", [pa.array(np.repeat(edge, h.sizes)), pa.array(h.pins)])

    def add_edges(self, batch: Batch) -> None:
        self._submit(self._encode, batch)

    def add_vertices(self, labels: pa.Array, weight: Floats) -> None:
        ids = np.arange(self._vertices, self._vertices + len(labels), dtype=np.int32)
        self._vertices += len(labels)
        self._submit(self._write, "vertices", [pa.array(ids), labels, pa.array(weight)])

    def finish(self, loops: Int32s) -> Path:
        self._wait()
        for file in self._files.values():
            file.close()
        self.close()
        if len(loops):
            write_table(self.folder / "loops.parquet", pa.table({"vertex": loops}))
        return self.folder

    def close(self) -> None:
        self._pool.shutdown()
        for file in self._files.values():
            with suppress(OSError):  # the first failure is already on its way up
                file.close()
            file.is_open = False
            with suppress(OSError):
                file.where.close()
