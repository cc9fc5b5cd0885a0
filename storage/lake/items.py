"""What a solution chooses from: an instance's vertices, or its edges as sets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.storage.lake.tables import Held, Tables, first_label, labels_in


@dataclass(slots=True)
class Items:
    tables: Tables
    are_sets: bool = False

    @property
    def noun(self) -> str:
        return "set" if self.are_sets else "vertex"

    @property
    def count(self) -> int:
        return self.tables.edges if self.are_sets else self.tables.vertices

    @property
    def weighted(self) -> bool:
        if self.are_sets:
            return not np.isnan(self.tables.numbers("edges", "weight")).all()
        return self.tables.weighted

    def weights(self) -> Floats:
        if self.are_sets:
            return np.nan_to_num(self.tables.numbers("edges", "weight"), nan=1.0)
        return self.tables.numbers("vertices", "weight")

    def example(self) -> str | None:
        """The first label, if they have names."""
        tables, held = self.tables, self.tables.content
        if not self.count:
            return None
        if self.are_sets:
            return None if tables.set_names is None else first_label(tables.set_names)
        return first_label(held.labels if isinstance(held, Held) else tables.path("vertices"))

    def ends(self, edges: NDArray[Any]) -> tuple[Int32s, NDArray[Any]]:
        """Of a graph's edges: their vertices, ascending, and each one's two places among those."""
        vertices, places = np.unique(self.tables.load().with_edges(edges).pins, return_inverse=True)
        return vertices, places.reshape(-1, 2)

    def labels(self, items: NDArray[Any] | None = None) -> pa.ChunkedArray:
        """Of all, or of some in ascending order. A set without a name has its number from one."""
        tables, items = self.tables, np.arange(self.count) if items is None else items
        if not self.are_sets:
            return tables.labels(items)
        if tables.set_names is not None:
            return labels_in(tables.set_names, items)
        if not tables.paired:
            return pa.chunked_array([pa.array(items + 1).cast(pa.string())])
        vertices, places = self.ends(items)
        return pc.binary_join_element_wise(*map(tables.labels(vertices).take, places.T.copy()), " ")
