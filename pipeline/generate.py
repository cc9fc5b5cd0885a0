"""From a random model to tables."""

from contextlib import closing
from pathlib import Path

from kernelpipe.core.errors import unknown
from kernelpipe.core.generators import GRAPH_MODELS, HYPERGRAPH_MODELS, Recipe
from kernelpipe.pipeline.exchange import export_tables, scratch_folder
from kernelpipe.pipeline.ingest import Ingested, keep
from kernelpipe.storage.builder import Builder
from kernelpipe.storage.lake import Store
from kernelpipe.storage.tables import Tables

MODELS = HYPERGRAPH_MODELS | GRAPH_MODELS


def _build(builder: Builder, model: str, recipe: Recipe, problem: str) -> Tables:
    if model not in MODELS:
        raise unknown("model", model, MODELS)
    for h in MODELS[model](recipe):
        if model in GRAPH_MODELS:
            builder.add_pairs(h.pins[0::2], h.pins[1::2])
        else:
            builder.add_sets(h.start, h.pins)
    builder.end_pairs()
    tables = builder.finish(recipe.vertices, problem=problem)
    builder.notes.clear()  # a repeated draw is nothing to warn of
    return tables


def generate_file(
    model: str, recipe: Recipe, problem: str, path: Path, format_: str | None
) -> Tables:
    with scratch_folder() as scratch, closing(Builder(model, scratch / "build")) as builder:
        tables = _build(builder, model, recipe, problem)
        export_tables(tables, problem, path, format_)
    return tables


def generate_instance(
    store: Store, model: str, recipe: Recipe, problem: str, name: str
) -> Ingested:
    with (
        store.workspace() as scratch,
        closing(Builder(f"{model} {recipe}", scratch / "build")) as builder,
    ):
        return keep(
            store, builder, _build(builder, model, recipe, problem), "generated", name, insist=True
        )
