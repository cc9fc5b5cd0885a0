"""Runs the columnar rules in rounds."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import duckdb
import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import ResourceError
from kernelpipe.core.hypergraph import ids
from kernelpipe.core.jit import work_clock
from kernelpipe.core.jit.functions import off_the_clock
from kernelpipe.core.stage import Effect, Reduction
from kernelpipe.core.undo import Undo, takes
from kernelpipe.pipeline.columnar.queries import ColumnarRule
from kernelpipe.pipeline.columnar.workbench import Workbench
from kernelpipe.pipeline.memory import core_memory
from kernelpipe.pipeline.options import Options
from kernelpipe.storage.database import connect
from kernelpipe.storage.tables import Tables

NAME = "columnar"

# A round costs about what the core would spend on a third of the pins, plus some fixed time.
_PAYING_SHARE = 1 / 3
_PAYING_PINS = 2_000_000
_DATABASE_SHARE = 0.6  # of the memory limit
_LEAST_DATABASE_MEMORY = 64 << 20


@contextmanager
def _stopped_by(budget: Budget, connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.05):
            if budget.spent():
                connection.interrupt()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    except duckdb.InterruptException:
        pass
    finally:
        finished.set()
        watcher.join()


def _rounds(
    bench: Workbench, rules: Sequence[ColumnarRule], options: Options, budget: Budget
) -> Iterator[Effect]:
    exhaustive = options.columnar == "on"
    for round_ in count(1):
        pins, size = bench.pins, (bench.vertices, bench.edges)
        joins = exhaustive or round_ > 1
        for rule in rules:
            if budget.spent() or bench.vertices == 0:
                return
            if not (joins or rule.cheap):
                continue
            budget.progress(f"columnar round {round_}: {rule.name}", 0, 0)
            began, vertices, edges = work_clock(), bench.vertices, bench.edges
            applications = bench.apply(rule)
            try:
                bench.tidy(bench.vertices < vertices, bench.edges < edges)
            finally:
                removed = vertices - bench.vertices, edges - bench.edges
                yield Effect(NAME, round_, rule.name, applications, *removed, work_clock() - began)
        if joins and size == (bench.vertices, bench.edges):
            return
        pays = bench.pins >= _PAYING_PINS and pins - bench.pins >= _PAYING_SHARE * pins
        if not (exhaustive or pays or core_memory(bench.vertices, bench.pins) > options.memory):
            return


def reduce_tables(
    tables: Tables, rules: Sequence[ColumnarRule], options: Options, scratch: Path, budget: Budget
) -> Reduction:
    memory = max(int(options.memory * _DATABASE_SHARE), _LEAST_DATABASE_MEMORY * options.cores)
    with off_the_clock():
        connection = connect(scratch / "spill", memory, options.cores)
    bench = Workbench(connection, tables, options.work_limits)
    effects: list[Effect] = []
    try:
        with connection, _stopped_by(budget, connection):
            bench.open()
            for effect in _rounds(bench, rules, options, budget):
                effects.append(effect)  # one by one: an interrupt must not lose the earlier ones
    except duckdb.OutOfMemoryException as error:
        cause = str(error).splitlines()[0]
        raise ResourceError(f"the columnar stage needs a higher --memory-limit: {cause}") from None
    kept, taken = ids(bench.vertex_alive), np.concatenate(bench.taken)
    kernel = tables.load(kept, bench.edge_alive)
    # Loading drops the edges that were empty from the start, or that an interrupt left uncounted.
    if emptied := bench.edges - kernel.edges:
        effects.append(Effect(NAME, 1, "size_one_edge", emptied, 0, emptied, 0.0))
    undo = Undo(tables.vertices, tables.vertices, kept, takes(taken))
    return Reduction(kernel, len(taken), (undo,), tuple(effects))
