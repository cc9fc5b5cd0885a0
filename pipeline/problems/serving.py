"""Which chosen thing serves each element of a cover or a packing."""

from dataclasses import dataclass

import numpy as np

from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, renumbering
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.pipeline.problems.checks import offers
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.settings.names import OF_NEIGHBOURS
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.places import distances, in_space
from kernelpipe.storage.lake.tables import Tables

NOBODY = -1
_WITHOUT = "clique", "mwclique", "weak-is", "tvd", "cvd", "gis"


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


def incidences(problem: Problem, tables: Tables, chosen: Bools) -> Hypergraph:
    """For each element, the chosen things that cover it, by their places among those."""
    place, elements = renumbering(ids(chosen), len(chosen)), problem.elements(tables)
    found = problem.offers(tables, chosen)
    keys = [e.astype(np.int64) << 32 | place[v] for e, v in found]
    (pairs := np.concatenate([np.empty(0, np.int64), *keys])).sort()
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    sizes = np.bincount(pairs >> 32, minlength=elements.count)
    return Hypergraph(int(chosen.sum()), offsets(sizes), pairs.astype(np.int32))


def service(problem: Problem, tables: Tables, chosen: Bools) -> Service:
    """The nearest serves, or else the first. On a graph, a chosen vertex serves itself."""
    check_serves(problem)
    chosen = chosen != 0
    among_vertices = problem.name in OF_NEIGHBOURS or (
        tables.paired and problem.name in ("mis", "mwis")
    )
    elements = Items(tables, not (problem.on_sets or among_vertices))
    places = None if tables.paired and (elements.are_sets or problem.on_sets) else tables.located()
    space = None if places is None else in_space(places)
    best, server = np.full(elements.count, np.inf), np.full(elements.count, NOBODY)
    for element, offer in offers(tables, chosen, problem.on_sets, elements):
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
