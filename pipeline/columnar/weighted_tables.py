"""The workbench of the weighted engine, for graphs: its rules change weights, so DuckDB holds it.

Its tables are `profits(id, weight)` and `links(u, v, penalty)`, in which a permanent edge has a
null penalty, and `worth(id, weight, best, degree)`, where `best` is the most that a vertex can add.
"""

import logging
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.hypergraph import Hypergraph, renumbering
from kernelpipe.core.jit import Int32s, Int64s
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import Undo, takes
from kernelpipe.pipeline.columnar.rule import Workbench
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.spool import CHUNK_PINS, Spool
from kernelpipe.storage.lake.streamed import Stored

log = logging.getLogger("kernelpipe")

ARCS = "(SELECT u, v, penalty FROM links UNION ALL SELECT v, u, penalty FROM links)"
_WORTH = f"""
    SELECT id, weight, weight + coalesce(bonus, 0) AS best, coalesce(degree, 0) AS degree
    FROM profits LEFT JOIN (
        SELECT u AS id, count(*) AS degree, sum(-penalty) FILTER (penalty < 0)::BIGINT AS bonus
        FROM {ARCS} GROUP BY u
    ) USING (id)"""
_SAMPLED_VERTICES = 1000


@dataclass(frozen=True)
class Sample:
    """Some vertices, and the arcs from them. The other ends count with their weights alone."""

    weight: Int64s
    owner: Int32s  # per arc: its vertex's place in the sample
    penalty: Int64s
    other: Int64s

    def total(self, per_arc: Int64s) -> Int64s:
        return np.bincount(self.owner, per_arc, len(self.weight)).astype(np.int64)


class WeightedTables(Workbench):
    """The first rule that runs makes the tables, and each changes them in one transaction."""

    trickle = 0.1

    def __init__(
        self, model: Model, rules: Collection[str], plan: Plan, scratch: Folder, budget: Budget
    ) -> None:
        super().__init__(model, rules, plan, scratch, budget)
        assert isinstance(model.h, Stored)
        self._tables, self._opened, self._stopped = model.h.tables, False, False
        self._worth_seen_by: set[str] = set()

    @cached_property
    def sample(self) -> Sample:
        """Of the instance as it was at first."""
        weight, step = self.model.profit, 1 + self.model.vertices // _SAMPLED_VERTICES
        arcs = [np.empty((3, 0), np.int64)]
        for chunk in self.model.chunks():
            pins = chunk.h.pins
            at = np.flatnonzero(pins % step == 0)
            arcs.append(np.stack([pins[at] // step, chunk.penalty[at >> 1], weight[pins[at ^ 1]]]))
        owner, penalty, other = np.concatenate(arcs, axis=1)
        return Sample(weight[::step], owner.astype(np.int32), penalty, other)

    def _count(self, statement: str) -> int:
        return self.database.execute(statement).fetchall()[0][0]

    def _create(self, table: str, query: str) -> int:
        return self._count(f"CREATE OR REPLACE TABLE {table} AS {query}")

    def _open(self) -> None:
        from kernelpipe.storage.sql.connection import literal

        tables, model, pins = self._tables, self.model, "held"
        if tables.is_held:
            held = {"vertex": tables.load().pins, "file_row_number": np.arange(tables.pins)}
            self.database.register(pins, pa.table(held))
        else:
            path = literal(tables.path("incidence"))
            pins = f"read_parquet({path}, hive_partitioning = false, file_row_number = true)"
        penalty, penalties = "NULL::BIGINT", ""
        if model.has_penalties:
            self.database.register("penalties", pa.table({"penalty": model.penalty}))
            penalty, penalties = f"nullif(penalty, {PERMANENT})", "POSITIONAL JOIN penalties"
        numbered = {"id": np.arange(model.vertices, dtype=np.int32), "weight": model.profit}
        self.database.register("numbered", pa.table(numbered))
        self._create("profits", "FROM numbered")
        self._create("taken", "FROM profits LIMIT 0")
        self._create(
            "links",
            f"""SELECT u, v, {penalty} AS penalty
            FROM (SELECT vertex AS u FROM {pins} WHERE file_row_number % 2 = 0)
            POSITIONAL JOIN (SELECT vertex AS v FROM {pins} WHERE file_row_number % 2 = 1)
            {penalties}""",
        )
        self._opened = True

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        """After the budget or the memory has run out, no further rule runs."""
        import duckdb

        finished, database = threading.Event(), self.database

        def watch() -> None:
            while not finished.wait(0.05):
                if self.budget.spent():
                    database.interrupt()

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            self._stopped = True
            if not self.budget.spent():
                log.warning("a query could not spill enough, so the columnar stage ends early")
        finally:
            finished.set()
            watcher.join()
        if self._stopped:
            with suppress(duckdb.TransactionException):
                database.execute("ROLLBACK")

    def apply(self, query: str, follow_ups: Sequence[str], drops_edges: bool) -> int:
        """`query` fills the table `found`. The follow-ups put the vertices that go in `gone`."""
        if self._stopped:
            return 0
        with self._stoppable():
            if not self._opened:
                self._open()
            # No rule raises a `best`, so one round can share an outdated table.
            if "worth" in query and (query in self._worth_seen_by or not self._worth_seen_by):
                self._create("worth", _WORTH)
                self._worth_seen_by.clear()
            self._worth_seen_by |= {query} if "worth" in query else set()
            if found := self._create("found", query):
                self._follow_up(follow_ups, found if drops_edges else 0)
            return found
        return 0

    def _follow_up(self, statements: Sequence[str], edges: int) -> None:
        vertices = 0
        self.database.execute("BEGIN")
        for statement in statements:
            self.database.execute(statement)
        if any("gone" in statement for statement in statements):
            vertices = self._count("DELETE FROM profits WHERE id IN (FROM gone)")
            edges = self._count("DELETE FROM links WHERE u IN (FROM gone) OR v IN (FROM gone)")
            self.database.execute("DELETE FROM worth WHERE id IN (FROM gone)")
        self.database.execute("COMMIT")
        self.vertices, self.edges = self.vertices - vertices, self.edges - edges
        self.pins = 2 * self.edges

    def result(self) -> Reduction:
        if not self._opened:
            return Reduction(self.model)
        profits, taken = (
            self.database.execute(f"FROM {table} ORDER BY id").fetchnumpy()
            for table in ("profits", "taken")
        )
        kept, vertices = np.asarray(profits["id"], np.int32), self.model.vertices
        new, weight = renumbering(kept, vertices), np.asarray(profits["weight"])
        spool = Spool(made(self.scratch) / "columnar")
        links = self.database.sql(f"SELECT u, v, coalesce(penalty, {PERMANENT}) FROM links")
        batches: Any = links.to_arrow_reader(CHUNK_PINS)
        for batch in batches:
            u, v, penalty = (column.to_numpy() for column in batch.columns)
            pairs = Hypergraph.of_pairs(len(kept), new[np.column_stack([u, v])])
            spool.add(pairs, penalty if self.model.has_penalties else None)
        kernel = Model(spool.streamed(len(kept)), weight, penalties=spool.penalties())
        undo = Undo(vertices, vertices, kept, takes(np.asarray(taken["id"], np.int32)))
        return Reduction(kernel, int(np.asarray(taken["weight"]).sum()), (undo,))
