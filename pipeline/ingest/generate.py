"""From a random model to tables."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.graphs.generators import GRAPH_MODELS, HYPERGRAPH_MODELS, Recipe
from kernelpipe.core.jit import Floats
from kernelpipe.pipeline.exchange.exporting import export_tables
from kernelpipe.pipeline.ingest.files import Ingested, keep
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.lake.scratch import scratch_folder
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.writer import TableWriter

MODELS = HYPERGRAPH_MODELS | GRAPH_MODELS


@dataclass(frozen=True)
class Values:
    """Random whole profits and penalties, each from a range that includes both ends."""

    profits: tuple[int, int] | None = None
    removable: float = 0.0  # the share of the edges
    penalties: tuple[int, int] = (1, 100)

    def __post_init__(self) -> None:
        if not 0 <= self.removable <= 1:
            raise UsageError("the share of removable edges must be from 0 to 1")
        for low, high in self.profits or (0, 0), self.penalties:
            if not -(2**40) <= low <= high <= 2**40:
                raise UsageError(f"cannot draw from {low} to {high}")


@dataclass(frozen=True)
class Order:
    """What to generate. `graph` is an instance that stands in for a model."""

    model: str
    recipe: Recipe
    values: Values
    problem: str
    graph: Tables | None = None


def _edges(builder: Builder, order: Order) -> Tables:
    if order.model not in MODELS:
        raise unknown("model or instance", order.model, MODELS)
    for h in MODELS[order.model](order.recipe):
        if order.model in GRAPH_MODELS:
            builder.add_pairs(h.pins[0::2], h.pins[1::2])
        else:
            builder.add_sets(h.start, h.pins)
    if order.model in GRAPH_MODELS:
        builder.end_pairs()
    tables = builder.finish(order.recipe.vertices, problem=order.problem)
    return tables


def _build(builder: Builder, order: Order) -> Tables:
    tables, values = order.graph or _edges(builder, order), order.values
    if values == Values() and not order.graph:
        return tables
    if values.removable and not tables.is_simple_graph:
        raise UsageError("penalties need a graph without repeated edges")
    rng = np.random.default_rng([order.recipe.seed, 1])

    def draw(ends: tuple[int, int], count: int) -> Floats:
        return rng.integers(*ends, count, endpoint=True).astype(np.float64)

    with closing(TableWriter(builder.folder / "valued")) as writer:
        for _, h in tables.batches():
            removable = rng.random(h.edges) < values.removable
            writer.add(h, np.where(removable, draw(values.penalties, h.edges), np.nan))
        profits = (
            draw(values.profits, tables.vertices)
            if values.profits
            else tables.numbers("vertices", "weight")
        )
        labels = tables.labels().combine_chunks()
        valued = writer.finish(
            tables.vertices, labels, profits, order.problem, tables.repeated_edges, tables.looped()
        )
    return replace(valued, paired=tables.paired)


def generate_file(order: Order, path: Path, format_: str | None) -> Tables:
    with scratch_folder() as scratch, closing(Builder(order.model, scratch / "build")) as builder:
        tables = _build(builder, order)
        export_tables(problem_named(order.problem), tables, path, format_)
    return tables


def generate_instance(store: Store, order: Order, name: str) -> Ingested:
    source = f"{order.model} {order.recipe} {order.values}"
    with store.workspace() as scratch, closing(Builder(source, scratch / "build")) as builder:
        tables = builder.complete(_build(builder, order))
        return keep(store, builder, tables, "generated", name, insist=True)
