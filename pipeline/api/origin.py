"""What a result was made from, and goes back to when it is asked for more."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools
from kernelpipe.pipeline.api.spelling import Spelling
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.store import Instance, Store

if TYPE_CHECKING:
    from kernelpipe.pipeline.answers import AnswerTables


class Origin:
    def __init__(
        self, store: Store, run: Run, instance: Instance, options: Options, spell: Spelling
    ) -> None:
        self.store, self.run, self.instance = store, run, instance
        self.options, self.spell = options, spell

    @property
    def items(self) -> Items:
        return problem_named(self.run.row["problem"]).items(self.instance.tables)

    @property
    def answer(self) -> "AnswerTables":
        from kernelpipe.pipeline.answers import AnswerTables

        objects = self.spell if self.instance.reading.format == "python" else None
        return AnswerTables.of(self.instance, self.run, objects)

    def labels(self, chosen: Bools) -> list[Any]:
        return self.spell(self.items, ids(chosen))

    def table(self, name: str) -> pa.Table:
        return self.run.table(name)


class InLake(Origin):
    """Its statistics and trace outlive the lake."""

    def __init__(
        self, store: Store, run: Run, instance: Instance, options: Options, spell: Spelling
    ) -> None:
        super().__init__(store, run, instance, options, spell)
        names = ["reductions", *["trace", "methods"] * bool(options.solver)]
        self._tables, self._root = {name: run.table(name) for name in names}, store.root

    def table(self, name: str) -> pa.Table:
        return self._tables[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._root != self.store.root:  # a temporary lake has come along, to another path
            self._root, self.run = self.store.root, self.store.run(self.run.row["run_id"])
            self.instance = replace(self.store.instance(self.instance.name), row=self.instance.row)
