"""Odd cycles, as shortest paths between the two parities of a vertex (Gerards and Schrijver 1986).

A row of few fractional vertices joins any two of them, at the cost of the others.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import row
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Floats, Int32s, compiled, entry
from kernelpipe.core.linear.parities import MOST_COST, MOST_PARTS, ROW_COST, Parities, next_centre
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.structures.heap import Heap, discard, pop_min, set_key
from kernelpipe.core.structures.marks import Marks, clear, mark, marked

_LONGEST_ROW, _MOST_REACHED = 6, 400


class Cycles(Parities):
    """Node 2v + 1 is vertex v, reached by rows whose limits have an odd sum."""

    whole_cost: Floats  # per row
    queue: Heap
    reached: Marks
    length: Floats
    parent: Int32s
    by: Int32s  # the row from the parent

    def __init__(self, rows: Rows, x: Floats, rng: np.random.Generator) -> None:
        super().__init__(rows, x, rng)
        nodes = 2 * self.rows.vertices
        self.whole_cost = self.slack + sums(self.rows, self.distance) + 10 * ROW_COST
        self.queue, self.reached, self.length = Heap(nodes), Marks(nodes), np.empty(nodes)
        self.parent, self.by = np.empty((2, nodes), np.int32)


@compiled
def _meeting(c: Cycles, centre: int) -> int:
    """A vertex that is reached with both parities, at the least cost; or -1."""
    clear(c.reached)
    mark(c.reached, 2 * centre)
    set_key(c.queue, 2 * centre, 0.0)
    c.length[2 * centre], c.parent[2 * centre], best, least = 0.0, -1, -1, MOST_COST
    for _ in range(_MOST_REACHED):
        if c.queue.size == 0 or 2 * c.queue.keys[0] >= least:
            break
        node = pop_min(c.queue)
        for i in row(c.columns, node >> 1):
            own, c.work = row(c.rows, i), c.work + 10
            base = c.length[node] + c.whole_cost[i] - c.distance[node >> 1]
            for u in own[: len(own) * (len(own) <= _LONGEST_ROW and i != c.by[node])]:
                to, length = 2 * u + ((node & 1) ^ c.odd[i]), base - c.distance[u]
                if u == node >> 1 or length >= least:
                    continue
                if mark(c.reached, to) or length < c.length[to]:
                    c.length[to], c.parent[to], c.by[to] = length, node, i
                    set_key(c.queue, to, length)
                    if marked(c.reached, to ^ 1) and length + c.length[to ^ 1] < least:
                        best, least = u, length + c.length[to ^ 1]
    while c.queue.size > 0:
        discard(c.queue, c.queue.items[c.queue.size - 1])
    return best


@compiled
def _record(c: Cycles, meeting: int) -> None:
    """The two paths, up to where they join."""
    node, other, first = 2 * meeting, 2 * meeting + 1, c.start[c.count]
    end = first
    while node != other:
        if end == first + MOST_PARTS:
            return
        if c.length[node] < c.length[other]:
            node, other = other, node
        c.visits[node >> 1] += 1
        c.found[end], node, end = c.by[node], c.parent[node], end + 1
    c.count += 1
    c.start[c.count] = end


@entry
def search_cycles(c: Cycles, work: int) -> bool:
    centre = next_centre(c, work)
    while centre >= 0:
        c.by[2 * centre] = -1
        meeting = _meeting(c, centre)
        if meeting >= 0:
            _record(c, meeting)
        centre = next_centre(c, work)
    return c.done == len(c.centres)
