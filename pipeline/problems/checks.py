"""Checks of a solution against the stored instance. They know nothing of rules or solvers."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import roots
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.triples import triples
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.model.model import UNLIMITED
from kernelpipe.pipeline.problems.amounts import Amounts
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables

_NAMED = 6

Offers = Iterator[tuple[NDArray[Any], NDArray[Any]]]  # elements, and who could serve each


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


def _first_unmet(tables: Tables, chosen: Bools) -> tuple[int, Int32s] | None:
    """An edge without a chosen vertex, and its pins."""
    for first, batch in tables.batches():
        if len(bad := np.flatnonzero(batch.hits(chosen) == 0)):
            return first + bad[0], batch.edge(bad[0])
    return None


def at_least_one(tables: Tables, chosen: Bools) -> None:
    if unmet := _first_unmet(tables, chosen):
        raise InvalidSolutionError(f"{_edge(tables, *unmet)} holds no chosen vertex")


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
    if whole := _first_unmet(tables, ~chosen):
        raise InvalidSolutionError(f"{_edge(tables, *whole)} is wholly chosen")


def all_dominated(tables: Tables, chosen: Bools) -> None:
    found = chosen.copy()
    for element, _ in _by_neighbours(tables, chosen):
        found[element] = True
    if len(bad := ids(~found)):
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
    if unmet := _first_unmet(tables, chosen):
        vertex = named(tables, np.array([unmet[0]]))
        raise InvalidSolutionError(f"no chosen vertex has an arc to {vertex}")


def loops_decided(tables: Tables, chosen: Bools, wanted: bool) -> None:
    looped = tables.looped()
    if len(bad := looped[chosen[looped] != wanted]):
        state = "must" if wanted else "cannot"
        raise InvalidSolutionError(
            f"vertex {named(tables, bad[:1])} has a self-loop, so it {state} be chosen"
        )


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


def offers(tables: Tables, chosen: Bools, on_sets: bool, elements: Items) -> Offers:
    if not (elements.are_sets or on_sets or tables.problem == DIRECTED_DS):
        return chain([(ids(chosen), ids(chosen))], _by_neighbours(tables, chosen))
    return (_by_sets if on_sets else _by_vertices)(tables, chosen)


def times_met(found: Offers, elements: int) -> Int64s:
    times = np.zeros(elements, np.int64)
    for met, _ in found:
        np.add.at(times, met, 1)
    return times


def all_covered(tables: Tables, chosen: Bools) -> None:
    if len(bad := ids(times_met(_by_sets(tables, chosen), tables.vertices) == 0)):
        raise InvalidSolutionError(f"no chosen set holds vertex {named(tables, bad[:1])}")


def disjoint(tables: Tables, chosen: Bools) -> None:
    if len(bad := ids(times_met(_by_sets(tables, chosen), tables.vertices) > 1)):
        shared = np.arange(tables.vertices) == bad[0]
        holders = chosen & np.concatenate([batch.hits(shared) > 0 for _, batch in tables.batches()])
        both = " and ".join(Items(tables, True).labels(ids(holders)[:2]).to_pylist())
        raise InvalidSolutionError(f"the chosen sets {both} share vertex {named(tables, bad[:1])}")


def within_budget(costs: Amounts, chosen: Bools, limit: int, budget: float) -> None:
    """The `limit` is the budget in units."""
    if int(costs.units @ chosen) > limit:
        spent = f"cost {costs.total(chosen):,}"
        spent = spent if costs.real.any(where=costs.real != 1) else f"are {chosen.sum():,}"
        over = f"over the budget of {plain_number(budget):,}"
        raise InvalidSolutionError(f"those that are chosen {spent}, which is {over}")


def quota_met(values: Amounts, covered: Bools, limit: int) -> None:
    if int(values.units @ covered) < limit:
        least = plain_number(values.scale.to_real(limit))
        short = f"{values.total(covered):,} of {values.total():,} is covered"
        raise InvalidSolutionError(f"only {short}, and {least:,} must be")


def in_words(low: float, high: float) -> str:
    if low == high:
        return f"exactly {low:.15g}"
    if high in (UNLIMITED, np.inf):
        return f"at least {low:.15g}"
    if low in (0, -np.inf):
        return f"at most {high:.15g}"
    return f"at least {low:.15g} and at most {high:.15g}"


def count_within(chosen: Bools, at_least: int | None, at_most: int | None) -> None:
    count, low, high = int(chosen.sum()), at_least or 0, np.inf if at_most is None else at_most
    if not low <= count <= high:
        raise InvalidSolutionError(f"{count:,} are chosen, and {in_words(low, high)} should be")


def demands_met(elements: Items, times: Int64s, low: Int64s, high: Int64s) -> None:
    if len(bad := ids((times < low) | (times > high))[:1]):
        label, e = elements.labels(bad)[0].as_py(), bad[0]
        wanted = in_words(low[e], high[e])
        raise InvalidSolutionError(
            f"{label} is met by {times[e]} of the chosen, and wants {wanted}"
        )
