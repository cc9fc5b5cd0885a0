"""Checks of a solution against the stored instance. They share no code with rules or solvers."""

import numpy as np

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.storage.tables import Tables

_NAMED = 6


def named(tables: Tables, vertices: Int32s) -> str:
    labels = tables.labels(np.sort(vertices)[:_NAMED]).to_pylist()
    return ", ".join(labels) + (", …" if len(vertices) > _NAMED else "")


def _edge(tables: Tables, edge: int, pins: Int32s) -> str:
    return f"edge {edge + 1} {{{named(tables, pins)}}}"


def at_most_one(tables: Tables, chosen: Bools) -> None:
    for first, batch in tables.batches():
        if len(bad := np.flatnonzero(batch.hits(chosen) > 1)):
            pins = batch.edge(bad[0])
            both = named(tables, pins[chosen[pins]])
            edge = _edge(tables, first + bad[0], pins)
            raise InvalidSolutionError(f"{edge} holds more than one chosen vertex: {both}")
