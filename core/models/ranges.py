"""The model of edges with ranges. It may have no solution, so a search may begin without one."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.model import Model
from kernelpipe.core.models.program import Program
from kernelpipe.core.models.rows import Rows


class Ranges(Model):
    """Whatever is no solution has the value `floor`, which is under that of any choice.

    So a bound at the floor proves that there is none.
    """

    h: Ranged

    def __init__(self, h: Ranged) -> None:
        super().__init__(Constraint.RANGES, h)
        self.floor: int = int(np.minimum(h.weight, 0).sum()) - 1

    def floors(self, vertex_start: Int64s) -> Int64s:
        """Of its components."""
        return np.add.reduceat(np.minimum(self.profit, 0), vertex_start[:-1]) - 1

    def values(self, chosen: Bools, vertex_start: Int64s) -> Int64s:
        values, h = np.add.reduceat(self.profit * chosen, vertex_start[:-1]), self.h
        bad = np.searchsorted(vertex_start, h.pins[h.start[:-1][h.violated(chosen)]], "right") - 1
        values[bad] = self.floors(vertex_start)[bad]
        return values

    def value(self, chosen: Bools) -> int:
        return int(self.profit @ chosen) if self.is_valid(chosen) else self.floor

    def is_valid(self, chosen: Bools) -> bool:
        return not self.h.violated(chosen).any()

    def given(self, chosen: Bools, free: Bools) -> tuple[Int32s, Model]:
        return ids(free), Ranges(self.h.decided(chosen & ~free, free).binding()[0])

    def rows(self, vertices: Int32s | None = None) -> Rows:
        h = self.h
        if vertices is not None:
            h = h.decided(np.zeros(h.vertices, np.bool_), self.mask(vertices)).binding()[0]
        if not h.capped.any():
            return Rows(h.permanent(), h.low, -1)
        return Rows(h.permanent(), np.maximum(h.high, h.low), 1, h.low if h.low.any() else None)

    def program(self) -> Program:
        return Program(self.profit, ranged=self.h)
