"""The columnar rules under a budget or a quota: those of a covering that keep every trade-off."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.jit import Int32s
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.pipeline.columnar import covering
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.streamed import Stored


class _ValuedColumns(Columns):
    def __init__(
        self, h: Valued, rules: Collection[str], plan: Plan, scratch: Folder, budget: Budget
    ) -> None:
        assert isinstance(h.h, Stored)
        super().__init__(True, h.h, rules, plan, scratch, budget)
        self._valued, self.cost, self._value = h, h.cost, h.value.copy()

    def merge_edges(self, copy: Int32s, first: Int32s) -> None:
        np.add.at(self._value, first, self._value[copy])

    def _rewrite(self) -> None:
        self._value = self._value[self.signatures.edge_alive]
        super()._rewrite()

    def result(self) -> Reduction:
        reduction, cost, value = super().result(), self._valued.cost, self._value
        if self._touched:
            cost, value = cost[self.signatures.alive], value[self.signatures.edge_alive]
        return replace(reduction, kernel=self._valued.restated(reduction.kernel, cost, value))


_WHOLE = {rule.name: rule for rule in covering.RULES}
COVERAGE_RULES = RuleSet(
    (
        replace(_WHOLE["duplicate_edge"], summary="Merge equal edges, and add their values."),
        *(_WHOLE[name] for name in ("degree_zero", "duplicate_vertex", "vertex_domination")),
    ),
    bench=_ValuedColumns,
)
