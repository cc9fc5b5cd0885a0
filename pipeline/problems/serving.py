"""Which chosen thing serves each element of a cover or a packing."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.pipeline.names import OF_NEIGHBOURS
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.places import distances, in_space
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables

NOBODY = -1
_WITHOUT = "clique", "mwclique", "weak-is", "tvd", "cvd", "gis"

Offers = Iterator[tuple[NDArray[Any], NDArray[Any]]]  # elements, and who could serve each


@dataclass(frozen=True)
class Service:
    elements: Items
    server: Int64s
    distance: Floats | None  # between points


def serves(problem: Problem) -> bool:
    return problem.name not in _WITHOUT


def check_serves(problem: Problem) -> None:
    if not serves(problem):
        raise UsageError(f"{problem.name} has no assignment; a cover or a packing has one")


def _by_sets(tables: Tables, chosen: Bools) -> Offers:
    for first, batch in tables.batches():
        own = batch.with_edges(sets := ids(chosen[first : first + batch.edges]))
        yield own.pins, np.repeat(sets + first, own.sizes)


def _by_vertices(tables: Tables, chosen: Bools) -> Offers:
    for first, batch in tables.batches():
        at = np.flatnonzero(chosen[batch.pins])
        yield np.searchsorted(batch.start, at, "right") - 1 + first, batch.pins[at]


def _by_neighbours(tables: Tables, chosen: Bools) -> Offers:
    for _, batch in tables.batches():
        at = np.flatnonzero(chosen[batch.pins])
        yield batch.pins[at ^ 1], batch.pins[at]


def offers(problem: Problem, tables: Tables, chosen: Bools, elements: Items) -> Offers:
    if not (elements.are_sets or problem.on_sets or tables.problem == DIRECTED_DS):
        return chain([(ids(chosen), ids(chosen))], _by_neighbours(tables, chosen))
    return (_by_sets if problem.on_sets else _by_vertices)(tables, chosen)


def times_met(problem: Problem, tables: Tables, chosen: Bools) -> Int64s:
    """For each element, how many of the chosen hold it."""
    elements = problem.elements(tables)
    times = np.zeros(elements.count, np.int64)
    for met, _ in offers(problem, tables, chosen, elements):
        np.add.at(times, met, 1)
    return times


def service(problem: Problem, tables: Tables, chosen: Bools) -> Service:
    """The nearest serves, or else the first. On a graph, a chosen vertex serves itself."""
    check_serves(problem)
    among_vertices = problem.name in OF_NEIGHBOURS or (
        tables.paired and problem.name in ("mis", "mwis")
    )
    elements = Items(tables, not (problem.on_sets or among_vertices))
    places = None if tables.paired and (elements.are_sets or problem.on_sets) else tables.located()
    space = None if places is None else in_space(places)
    best, server = np.full(elements.count, np.inf), np.full(elements.count, NOBODY)
    for element, offer in offers(problem, tables, chosen, elements):
        rank = offer.astype(np.float64)
        if space is not None:
            here = space[element + tables.vertices * elements.are_sets]
            rank = np.linalg.norm(here - space[offer + tables.vertices * problem.on_sets], axis=1)
        before = best[element]
        np.minimum.at(best, element, rank)
        better = np.flatnonzero((rank == best[element]) & (rank < before))[::-1]
        server[element[better]] = offer[better]
    if among_vertices:
        best[chosen], server[chosen] = 0, ids(chosen)
    return Service(elements, server, None if places is None else distances(places, best))
