"""The degeneracy order (Matula and Beck 1983), and what it says about cliques."""

from dataclasses import dataclass

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, renumbering, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.structures.sorting import position

_GREEDY_WORK_PER_PIN, _GLANCE = 8, 32  # the second: the first cliques have that part of it


@dataclass(frozen=True)
class Ordered:
    """Vertex i here is order[i] of the graph. Every clique lies in some i and its later list."""

    order: Int32s
    core: Int32s
    later: Adjacency

    def _ordered(self, weight: Int64s | None) -> Int64s:
        return np.ones(len(self.order), np.int64) if weight is None else weight[self.order]

    def greedy_clique(self, weight: Int64s | None = None, useful: int = 0) -> Bools:
        """In the graph's own numbering. No weight may be negative.

        It gives up early if its first cliques are far below the `useful` weight.
        """
        best, clique, candidates = np.empty((3, len(self.order) + 1), np.int32)
        work, own = _GREEDY_WORK_PER_PIN * len(self.later.pins) + 10**6, self._ordered(weight)
        found = best[: _greedy(self.later, own, work, useful, best, clique, candidates)]
        return self.mask(found[own[found] > 0])

    def colouring_bound(self, weight: Int64s | None = None) -> int:
        """No clique has more than the heaviest vertex of each colour."""
        colour, banned_for = np.full((2, len(self.order) + 1), -1, np.int32)
        heaviest = np.zeros(_colour(self.later, colour, banned_for), np.int64)
        np.maximum.at(heaviest, colour[:-1], self._ordered(weight))
        return int(heaviest.sum())

    def mask(self, vertices: Int32s) -> Bools:
        chosen = np.zeros(len(self.order), np.bool_)
        chosen[self.order[vertices]] = True
        return chosen


def by_degeneracy(graph: Adjacency) -> Ordered:
    degree = graph.sizes.astype(np.int32)
    order = np.argsort(degree, kind="stable").astype(np.int32)
    place = renumbering(order, graph.vertices)
    _peel(graph, degree, order, place, offsets(np.bincount(degree)))
    start, later = np.zeros(graph.vertices + 1, np.int64), np.empty(graph.pin_count // 2, np.int32)
    _orient(graph, order, place, start, later)
    return Ordered(order, degree[order], Hypergraph(graph.vertices, start, later))


@entry
def _orient(graph: Hypergraph, order: Int32s, place: Int32s, start: Int64s, later: Int32s) -> None:
    """Each list fills in ascending order. Until then, the start of the next is its end."""
    total = 0
    for i, v in enumerate(order):
        start[i + 1] = total
        for u in row(graph, v):
            total += place[u] > i
    for i, v in enumerate(order):
        for u in row(graph, v):
            if place[u] < i:
                later[start[place[u] + 1]] = i
                start[place[u] + 1] += 1


@entry
def _peel(graph: Hypergraph, degree: Int32s, order: Int32s, place: Int32s, bucket: Int64s) -> None:
    """Batagelj and Zaveršnik (2003). Each degree ends as the vertex's core number."""
    for at in range(len(order)):
        v = order[at]
        for u in row(graph, v):
            if degree[u] > degree[v]:
                front = bucket[degree[u]]
                other = order[front]
                order[place[u]], place[other] = other, place[u]
                order[front], place[u] = u, front
                bucket[degree[u]] += 1
                degree[u] -= 1


@entry
def _greedy(
    later: Hypergraph,
    weight: Int64s,
    work: int,
    useful: int,
    best: Int32s,
    clique: Int32s,
    candidates: Int32s,
) -> int:
    best_size, best_weight, glanced = 0, 0, work - work // _GLANCE
    for v in range(later.vertices - 1, -1, -1):
        count, open_weight = len(row(later, v)), 0
        for i, u in enumerate(row(later, v)):
            candidates[i] = u
            open_weight += weight[u]
        clique[0], size, total = v, 1, weight[v]
        while count > 0 and total + open_weight > best_weight:
            clique[size], left, open_weight = candidates[count - 1], 0, 0
            for u in candidates[: count - 1]:
                stays = position(row(later, u), clique[size]) >= 0
                candidates[left] = u
                left, open_weight = left + stays, open_weight + stays * weight[u]
            work -= count
            size, count, total = size + 1, left, total + weight[clique[size]]
        if total > best_weight:
            best_size, best_weight = size, total
            for i in range(size):
                best[i] = clique[i]
        if work < 0 or (work < glanced and 2 * best_weight < useful):
            break
    return best_size


@entry
def _colour(later: Hypergraph, colour: Int32s, banned_for: Int32s) -> int:
    colours = 0
    for v in range(later.vertices - 1, -1, -1):
        for u in row(later, v):
            banned_for[colour[u]] = v
        colour[v] = 0
        while banned_for[colour[v]] == v:
            colour[v] += 1
        colours = max(colours, colour[v] + 1)
    return colours


@entry
def _apart(h: Hypergraph, joined: Bools, pairs: Int32s) -> int:
    n, count = h.vertices, 0
    for e in range(h.edges):
        u, v = h.pins[2 * e], h.pins[2 * e + 1]
        joined[min(u, v) * n + max(u, v)] = True
    for u in range(n):
        for v in range(u + 1, n):
            pairs[count], pairs[count + 1] = u, v
            count += 0 if joined[u * n + v] else 2
    return count


def complement(h: Hypergraph) -> Hypergraph:
    cells = h.vertices**2
    pairs = np.empty(cells + 2, np.int32)  # pages that stay untouched cost nothing
    return Hypergraph.of_pairs(h.vertices, pairs[: _apart(h, np.zeros(cells, np.bool_), pairs)])
