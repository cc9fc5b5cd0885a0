"""Checks of a solution against the stored instance. They know nothing of rules or solvers."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import roots
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.triples import triples
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.tables import Tables

_NAMED = 6


def named(tables: Tables, vertices: Int32s) -> str:
    labels = tables.labels(np.sort(vertices)[:_NAMED]).to_pylist()
    return ", ".join(labels) + (", …" if len(vertices) > _NAMED else "")


def _edge(tables: Tables, edge: int, pins: Int32s) -> str:
    return f"edge {edge + 1} {{{named(tables, pins)}}}"


def at_most_one(tables: Tables, chosen: Bools, binding: Bools | None = None) -> None:
    for first, batch in tables.batches():
        over = batch.hits(chosen) > 1
        over = over if binding is None else over & binding[first : first + batch.edges]
        if len(bad := over.nonzero()[0]):
            pins = batch.edge(bad[0])
            both = named(tables, pins[chosen[pins]])
            edge = _edge(tables, first + bad[0], pins)
            raise InvalidSolutionError(f"{edge} holds more than one chosen vertex: {both}")


def no_permanent_edge(tables: Tables, chosen: Bools) -> None:
    at_most_one(tables, chosen, np.isnan(tables.numbers("edges", "penalty")))


def at_least_one(tables: Tables, chosen: Bools) -> None:
    for first, batch in tables.batches():
        if len(bad := np.flatnonzero(batch.hits(chosen) == 0)):
            raise InvalidSolutionError(
                f"{_edge(tables, first + bad[0], batch.edge(bad[0]))} holds no chosen vertex"
            )


def adjacent_to_all(graph: Iterable[Hypergraph], taken: Bools) -> Bools:
    arcs = [np.empty(0, np.int64)]
    for chunk in graph:
        for u, v in (chunk.pins[0::2], chunk.pins[1::2]), (chunk.pins[1::2], chunk.pins[0::2]):
            arcs.append(u[taken[v]].astype(np.int64) << 32 | v[taken[v]])
    return np.bincount(np.unique(np.concatenate(arcs)) >> 32, minlength=len(taken)) == taken.sum()


def all_adjacent(tables: Tables, chosen: Bools) -> None:
    members = ids(chosen)
    inside = [np.empty(0, np.int64)]
    for _, batch in tables.batches():
        u, v = batch.pins[0::2], batch.pins[1::2]
        both = chosen[u] & chosen[v]
        inside += [
            u[both].astype(np.int64) << 32 | v[both],
            v[both].astype(np.int64) << 32 | u[both],
        ]
    pairs = np.unique(np.concatenate(inside))
    short = np.bincount(pairs >> 32, minlength=len(chosen))[members] < len(members) - 1
    if short.any():
        u = members[short.argmax()]
        v = np.setdiff1d(members, np.append(pairs[pairs >> 32 == u] & 0xFFFFFFFF, u))[0]
        raise InvalidSolutionError(
            f"no edge joins the chosen vertices {named(tables, np.array([u, v]))}"
        )


def none_whole(tables: Tables, chosen: Bools) -> None:
    for first, batch in tables.batches():
        if len(bad := np.flatnonzero(batch.hits(~chosen) == 0)):
            raise InvalidSolutionError(
                f"{_edge(tables, first + bad[0], batch.edge(bad[0]))} is wholly chosen"
            )


def hit(tables: Tables, chosen: Bools) -> Bools:
    return np.concatenate([chosen[:0], *(batch.hits(chosen) > 0 for _, batch in tables.batches())])


def dominated(tables: Tables, chosen: Bools) -> Bools:
    found = chosen.copy()
    for _, batch in tables.batches():
        found[batch.pins[np.repeat(batch.hits(chosen) > 0, batch.sizes)]] = True
    return found


def all_dominated(tables: Tables, chosen: Bools) -> None:
    if len(bad := ids(~dominated(tables, chosen))):
        raise InvalidSolutionError(f"vertex {named(tables, bad[:1])} has no chosen neighbour")


def _no_triple(closed: bool, tables: Tables, chosen: Bools) -> None:
    left = ids(~chosen)
    rest = tables.load(left)
    graph = adjacency(rest)
    if not closed:  # in a union of cliques, every vertex sees all its component
        root = roots(rest)
        if (graph.sizes == np.bincount(root, minlength=1)[root] - 1).all():
            return
    for batch in triples(graph, closed):
        if batch.edges:
            what = "triangle" if closed else "induced path"
            raise InvalidSolutionError(
                f"the {what} on {named(tables, left[batch.edge(0)])} holds no chosen vertex"
            )


no_triangle, no_induced_path = partial(_no_triple, True), partial(_no_triple, False)


def all_reached(tables: Tables, chosen: Bools) -> None:
    """Edge v holds v and the tails of its arcs."""
    for first, batch in tables.batches():
        if len(bad := first + ids(batch.hits(chosen) == 0)):
            raise InvalidSolutionError(f"no chosen vertex has an arc to {named(tables, bad[:1])}")


def loops_decided(tables: Tables, chosen: Bools, wanted: bool) -> None:
    looped = tables.looped()
    if len(bad := looped[chosen[looped] != wanted]):
        state = "must" if wanted else "cannot"
        raise InvalidSolutionError(
            f"vertex {named(tables, bad[:1])} has a self-loop, so it {state} be chosen"
        )


def times_covered(tables: Tables, chosen: Bools) -> Int32s:
    times = np.zeros(tables.vertices, np.int32)
    for first, batch in tables.batches():
        pins = batch.with_edges(np.flatnonzero(chosen[first : first + batch.edges])).pins
        np.add.at(times, pins, np.int32(1))
    return times


def held(tables: Tables, chosen: Bools) -> Bools:
    found = np.zeros(tables.vertices, np.bool_)
    for first, batch in tables.batches():
        found[batch.with_edges(np.flatnonzero(chosen[first : first + batch.edges])).pins] = True
    return found


def all_covered(tables: Tables, chosen: Bools) -> None:
    if len(bad := ids(~held(tables, chosen))):
        raise InvalidSolutionError(f"no chosen set holds vertex {named(tables, bad[:1])}")


def disjoint(tables: Tables, chosen: Bools) -> None:
    if len(bad := ids(times_covered(tables, chosen) > 1)):
        shared = np.arange(tables.vertices) == bad[0]
        holders = chosen & np.concatenate([batch.hits(shared) > 0 for _, batch in tables.batches()])
        both = " and ".join(Items(tables, True).labels(ids(holders)[:2]).to_pylist())
        raise InvalidSolutionError(f"the chosen sets {both} share vertex {named(tables, bad[:1])}")
