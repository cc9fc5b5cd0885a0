"""A solution as tables, in the input's words and types."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.pipeline.problems.asking import asked, problem_for
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.serving import NOBODY, service
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.building.label_types import typed_columns
from kernelpipe.storage.export.output import opened_output
from kernelpipe.storage.export.results import distinct, write_csv, write_parquet
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import EXIT_CODES, Run
from kernelpipe.storage.lake.store import Instance

_WRITERS = {".csv": write_csv, ".parquet": write_parquet}

Columns = list[tuple[str, pa.Array]]
Objects = Callable[[Items, Int32s], list[Any]]


def _table(columns: Columns) -> pa.Table:
    return pa.table([values for _, values in columns], distinct([name for name, _ in columns]))


@dataclass(frozen=True)
class AnswerTables:
    instance: Instance
    problem: Problem
    chosen: Bools
    objects: Objects | None = None  # the labels that Python gave
    gains: pa.Table | None = None  # of a partial cover

    @classmethod
    def of(cls, instance: Instance, run: Run, objects: Objects | None = None) -> "AnswerTables":
        if run.row["status"] in EXIT_CODES:
            raise UsageError(f"there is no solution: the status is {run.row['status']}")
        problem = asked(instance, options := Options.of_run(run.row))
        problem = problem_for(instance, options) if problem.is_constrained else problem
        chosen = run.chosen(problem.items(instance.tables).count)
        return cls(instance, problem, chosen, objects, run.extra("gains"))

    @property
    def order(self) -> Int32s | None:
        """The places of the chosen among themselves, if they have a greedy order."""
        if self.gains is None:
            return None
        return np.searchsorted(ids(self.chosen), self.gains["vertex"].to_numpy()).astype(np.int32)

    def left(self) -> Int32s:
        """The elements that are not covered."""
        if not self.problem.may_be_partial:
            raise UsageError(f"{self.problem.name} leaves nothing uncovered; a cover may")
        return ids(self.problem.left(self.instance.tables, self.chosen))

    def _all_labels(self, items: Items, types: str) -> list[pa.Array]:
        text = items.labels().combine_chunks()
        if self.objects is None or types:
            return typed_columns(text, types)
        with suppress(pa.ArrowException, TypeError, OverflowError):
            values = pa.array(self.objects(items, np.arange(items.count, dtype=np.int32)))
            return [text if pa.types.is_null(values.type) else values]
        return [text]

    def _labels(self, items: Items, rows: NDArray[Any]) -> Columns:
        tables, account, nobody = items.tables, self.instance.account, rows == NOBODY
        if items.are_sets and tables.paired:
            ends = np.append(tables.load().pins, [NOBODY] * 2).reshape(-1, 2)[rows].T
            return [
                (end if len(columns) == 1 else f"{end}_{name}", values)
                for end, vertices in zip(("source", "target"), ends, strict=True)
                for columns in [self._labels(Items(tables), vertices)]
                for name, values in columns
            ]
        side = account.edges if items.are_sets else account.vertices
        columns, rows = self._all_labels(items, side.types), pa.array(rows, mask=nobody)
        is_own = side.word not in ("", "sets") and not (tables.paired and "/" in side.word)
        word = side.word if is_own else self._noun(items)
        names = word.split(":") if word.count(":") == len(columns) - 1 else [word] * len(columns)
        return [(name, values.take(rows)) for name, values in zip(names, columns, strict=True)]

    def _noun(self, items: Items) -> str:
        return (("vertex", "edge"), ("element", "set"))[self.problem.on_sets][items.are_sets]

    def _places(self, items: Items, rows: NDArray[Any]) -> Columns:
        places = items.tables.located()
        if places is None:
            return []
        rows = rows + items.tables.vertices * items.are_sets
        places = places.take(pa.array(rows, mask=rows >= len(places)))
        return list(zip(places.column_names, places.columns, strict=True))

    def table(self) -> pa.Table:
        """A row for each chosen thing."""
        items, rows = self.problem.items(self.instance.tables), ids(self.chosen)
        rows = rows if (order := self.order) is None else rows[order]
        columns = self._labels(items, rows) + self._places(items, rows)
        if self.chosen.dtype != np.bool_:
            columns.append(("count", pa.array(self.chosen[rows])))
        if self.problem.budget is not None and not self.problem.has_limit:
            terms = self.problem.terms(self.instance.tables)
            columns += [("cost", pa.array(terms.costs[rows]))] if terms.has_costs else []
        if self.problem.weighted and items.weighted:
            name = "cost" if self.problem.pays else "value"
            columns.append((name, pa.array(items.weights()[rows])))
        if self.gains is not None:
            columns += [(name, self.gains[name].combine_chunks()) for name in ("gain", "covered")]
        return _table(columns)

    def _values(self, rows: NDArray[Any]) -> Columns:
        values = None if self.gains is None else self.problem.valued(self.instance.tables)
        return [] if values is None else [("value", pa.array(values[rows]))]

    def uncovered(self) -> pa.Table:
        elements, rows = self.problem.elements(self.instance.tables), self.left()
        return _table(
            self._labels(elements, rows) + self._places(elements, rows) + self._values(rows)
        )

    def assignment(self) -> pa.Table:
        """A row for each element, with the chosen thing that serves it, or nulls."""
        found = service(self.problem, self.instance.tables, self.chosen)
        own = self._labels(found.elements, np.arange(found.elements.count))
        servers = self._labels(self.problem.items(self.instance.tables), found.server)
        if {name for name, _ in own} & {name for name, _ in servers}:
            servers = [(f"chosen_{name}", values) for name, values in servers]
        if found.distance is not None:
            servers.append(("distance", pa.array(found.distance, mask=found.server == NOBODY)))
        return _table(own + servers + self._values(np.arange(found.elements.count)))


def check_table_file(path: Path) -> None:
    if str(path) != "-" and path.suffix.lower() not in _WRITERS:
        raise unknown("kind of table", path.suffix, _WRITERS)


def save_table(table: pa.Table, path: Path) -> None:
    with opened_output(path) as file:
        _WRITERS.get(path.suffix.lower(), write_csv)(table.to_reader(1 << 16), file)
