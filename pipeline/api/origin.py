"""What a result was made from, and goes back to when it is asked for more."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools
from kernelpipe.pipeline.api.spelling import Spelling
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import Chosen, Run, StoredRun
from kernelpipe.storage.lake.store import Instance, Store

if TYPE_CHECKING:
    from kernelpipe.pipeline.exchange.answers import AnswerTables


@dataclass(eq=False)
class Origin:
    store: Store
    run: Run
    instance: Instance
    options: Options
    spell: Spelling

    def __post_init__(self) -> None:
        """The statistics and the trace of a stored run outlive its lake."""
        self._tables, self._root = dict[str, pa.Table](), None
        if isinstance(self.run, StoredRun):
            names = ["reductions", "trace", "methods"] if self.options.solver else ["reductions"]
            self._tables = {name: self.run.table(name) for name in names}
            self._root = self.store.root

    @property
    def items(self) -> Items:
        return problem_named(self.run.row["problem"]).items(self.instance.tables)

    @property
    def answer(self) -> "AnswerTables":
        from kernelpipe.pipeline.exchange.answers import AnswerTables

        objects = self.spell if self.instance.reading.format == "python" else None
        return AnswerTables.of(self.instance, self.run, objects)

    def labels(self, chosen: Bools) -> list[Any]:
        return self.spell(self.items, ids(chosen))

    def counts(self, chosen: Chosen) -> dict[Any, int]:
        return dict(zip(self.labels(chosen), chosen[chosen != 0].tolist(), strict=True))

    def table(self, name: str) -> pa.Table:
        return self._tables[name] if self._tables else self.run.table(name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._root and self._root != self.store.root:  # a temporary lake has come along
            self._root, self.run = self.store.root, self.store.run(self.run.row["run_id"])
            self.instance = replace(self.store.instance(self.instance.name), row=self.instance.row)

    def solution(self, chosen: Chosen) -> Any:
        """Labels; or where things may be chosen several times, their counts by label."""
        return self.counts(chosen) if self.instance.tables.has_repeats else self.labels(chosen)
