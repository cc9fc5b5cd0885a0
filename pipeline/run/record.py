"""What a run leaves, filled in as it goes: in a folder for the lake, or in memory."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.methods.table import kind_of
from kernelpipe.core.model.model import UNLIMITED
from kernelpipe.core.reduction.stage import Effect, Reduction
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.core.search.search import Search
from kernelpipe.pipeline.host.memory import peak_memory
from kernelpipe.pipeline.problems.feasibility import Conflict
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.pipeline.run.goal import Answer, Goal
from kernelpipe.pipeline.run.history import save_run
from kernelpipe.storage.building.demands import demand_table
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.background import begun
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.parquet import write_table
from kernelpipe.storage.lake.runs import (
    HeldRun,
    KernelChunk,
    Prediction,
    Row,
    Run,
    relative_gap,
    write_kernel,
    write_solution,
)
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.objects.failures import StoreError

_WRITTEN_BESIDE = 50_000  # pins
_EMPTY_ROW = dict.fromkeys(schemas.RUN.names)


@dataclass
class Record:
    row: Row
    folder: Path | None = None  # None: it is held
    began: float = field(default_factory=work_clock)
    effects: list[Effect] = field(default_factory=list)
    trace: list[Row] = field(default_factory=list)
    methods: list[Row] = field(default_factory=list)
    predictions: list[Prediction] = field(default_factory=list)
    _kernel: Callable[[], tuple[Iterable[KernelChunk], Iterable[Undo]]] | None = None
    chosen: Bools | None = None
    _extras: dict[str, pa.Table] = field(default_factory=dict)
    _writing: Future[None] | None = None
    _failure: OSError | StoreError | None = None

    def _write(self, write: Callable[[Path], object]) -> None:
        """A lake that fails must not cost the answer, so the run goes on without it."""
        try:
            if self.folder and not self._failure:
                write(self.folder)
        except OSError as error:
            self._failure = error

    def _write_kernel(self, folder: Path) -> None:
        assert self._kernel
        write_kernel(folder, *self._kernel())

    def add_kernel(
        self, reduction: Reduction, objective: Objective, seconds: float, beside: bool
    ) -> None:
        """`beside`: a second thread may write it while the search opens."""
        kernel = reduction.kernel
        self._kernel = lambda: (objective.kernel_chunks(kernel), reduction.logs())
        self.row |= {
            "kernel_vertices": kernel.vertices,
            "kernel_edges": kernel.edges,
            "kernel_pins": kernel.pin_count,
            "offset": objective.gain(reduction),
            "kernel_seconds": seconds,
            **objective.kernel_facts(kernel),
        }
        self.effects += reduction.effects
        if self.folder and beside and kernel.pin_count > _WRITTEN_BESIDE:
            self._writing = begun(partial(self._write, self._write_kernel))
        else:
            self._write(self._write_kernel)

    def add_refuted_kernel(self, tables: Tables) -> None:
        """Where no rule has to run: a single edge, which wants a vertex and has none."""
        row, kernel = self.row, Hypergraph(0, np.zeros(2, np.int64), np.zeros(0, np.int32))
        self._kernel = lambda: ([(kernel, None, None)], [])
        row |= {"kernel_vertices": 0, "kernel_edges": 1, "kernel_pins": 0, "offset": 0}
        row["kernel_seconds"] = seconds = work_clock() - self.began
        removed = tables.vertices, tables.edges - 1
        self.effects.append(Effect("forced", 1, "infeasible", 1, *removed, seconds))
        self._write(self._write_kernel)
        self.add_extra("demands", demand_table(1, 1, UNLIMITED))

    def add_conflict(self, conflict: Conflict, elements: Items) -> None:
        self.row |= {"status": "infeasible", "proof": "exact", "message": conflict.reason}
        own = [conflict.elements, elements.labels(conflict.elements)]
        names = pa.array(conflict.others, pa.string())
        others = [pa.nulls(len(names), pa.int32()), names]
        parts = [pa.table(columns, schema=schemas.CONFLICT) for columns in (own, others)]
        self.add_extra("conflict", pa.concat_tables(parts))

    def close(self) -> None:
        """Once its kernel is written."""
        if self._writing:
            self._writing.result()

    def add_answer(self, answer: Answer, items: Items) -> None:
        low, high = sorted([answer.objective, answer.bound])
        self.row |= {
            "status": "optimal" if answer.proof == "exact" else "feasible",
            "proof": answer.proof,
            "gap": relative_gap(answer.objective, answer.bound),
            "objective": answer.objective,
            "bound": answer.bound,
            "ratio": 1.0 if low == high else high / low if low > 0 else None,
        }
        self.chosen = answer.chosen
        if self.folder:
            labels = items.labels(ids(answer.chosen))
            self._write(partial(write_solution, chosen=answer.chosen, labels=labels))

    def add_extra(self, name: str, table: pa.Table) -> None:
        self._extras[name] = table
        self._write(lambda folder: write_table(folder / f"{name}.parquet", table))

    def add_search(self, search: Search, objective: Objective, goal: Goal) -> None:
        self.effects += search.effects
        self.methods += [
            {
                "method": name,
                "kind": kind_of(name),
                "turns": tally.turns,
                "seconds": tally.seconds,
                "objective_gain": abs(objective.amount(tally.value_gain)),
                "bound_gain": abs(objective.amount(tally.bound_gain)),
                "parts_closed": tally.closed,
            }
            for name, tally in search.tallies.items()
        ]
        self.trace += [
            {
                "seconds": point.time - self.began,
                "objective": goal.best(objective, point),
                "bound": objective.bound(point.bound),
                "source": point.source,
            }
            for point in search.trace
        ]

    def _end(self, interrupted: bool) -> None:
        self.row |= {"total_seconds": work_clock() - self.began, "interrupted": interrupted}

    def held(self, interrupted: bool) -> HeldRun:
        assert self._kernel
        self._end(interrupted)
        chunks, logs = self._kernel()
        return HeldRun(
            _EMPTY_ROW | self.row,
            self.effects,
            self.trace,
            self.methods,
            list(chunks),
            list(logs),
            self.chosen,
            self._extras,
            self._failure,
        )

    def save(self, store: Store, interrupted: bool) -> Run:
        """If the lake cannot take it, an answer is held. A kernel is of no use then."""
        assert self.folder
        self._end(interrupted)
        tables = {
            "reductions": list(map(Effect._asdict, self.effects)),
            "predictions": list(map(vars, self.predictions)),
            "trace": self.trace,
            "methods": self.methods,
        }
        row = self.row | {"peak_memory": peak_memory()}
        if not self._failure:
            try:
                return save_run(store, self.folder, row, **tables)
            except (OSError, StoreError) as error:
                self._failure = error
        if row["command"] != "solve":
            raise self._failure
        return self.held(interrupted)
