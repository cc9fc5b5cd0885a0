"""The columnar rules for edges with ranges: the duplicates."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.ranged import UNLIMITED, Ranged, surplus_twins
from kernelpipe.core.jit import Int32s
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.pipeline.columnar import covering
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.streamed import Stored, StreamedRanges


class _RangedColumns(Columns):
    def __init__(
        self, h: StreamedRanges, rules: Collection[str], plan: Plan, scratch: Folder, budget: Budget
    ) -> None:
        assert isinstance(h.h, Stored)
        super().__init__(True, h.h, rules, plan, scratch, budget)
        self._profit, self._low, self._high = h.profit, h.low.copy(), h.high.copy()
        self._smallest = 0  # an empty edge may be what rules out a solution

    def merge_edges(self, copy: Int32s, first: Int32s) -> None:
        np.maximum.at(self._low, first, self._low[copy])
        np.minimum.at(self._high, first, self._high[copy])

    @property
    def weighs_twins(self) -> bool:
        return True

    def needless_twins(self, members: Int32s, kind: Int32s) -> Int32s:
        """One of a kind always stays."""
        most, needed = np.full(len(self._profit), UNLIMITED), np.zeros(len(self._profit), np.int64)
        for first, chunk in self.chunks():
            own = slice(first, first + chunk.edges)
            Ranged(chunk, self._profit, self._low[own], self._high[own]).limit_twins(most, needed)
        return surplus_twins(
            members, kind, self._profit, np.maximum(most, 1), np.maximum(needed, 1)
        )

    def _rewrite(self) -> None:
        alive = self.signatures.edge_alive
        self._low, self._high = self._low[alive], self._high[alive]
        super()._rewrite()

    def result(self) -> Reduction:
        reduction, profit, low, high = super().result(), self._profit, self._low, self._high
        if self._touched:
            s = self.signatures
            profit, low, high = profit[s.alive], low[s.edge_alive], high[s.edge_alive]
        return replace(reduction, kernel=StreamedRanges(reduction.kernel, profit, low, high))


_SUMMARIES = {
    "duplicate_edge": "Keep one of equal edges, with what their ranges have in common.",
    "duplicate_vertex": "Of the vertices with the same edges, keep as many as those can use.",
}
RANGE_RULES = RuleSet(
    tuple(replace(r, summary=_SUMMARIES[r.name]) for r in covering.RULES if r.name in _SUMMARIES),
    bench=_RangedColumns,
)
