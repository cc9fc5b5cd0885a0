"""Vertices whose removal takes a graph apart."""

import math

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency, adjacency, edges_of_graph
from kernelpipe.core.graphs.bisection import bisect
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.methods.proofs.branching.tree import BranchTree, vertices
from kernelpipe.core.reduction.dynamic_graph import adjacent, listed, neighbours
from kernelpipe.core.structures.marks import clear, mark, marked

LARGEST_CUT, LEAST_BALANCE = 7, 0.05
LARGEST_SHARE, LEVELS_BELOW_LOG = 0.1, 5
_UNUSED = -1


@compiled
def articulation_points(t: BranchTree) -> Int32s:
    """By depth-first search (Hopcroft and Tarjan 1973). A vertex may be listed more than once."""
    g, members = t.g, vertices(t)
    path, low, position, index, points = g.near, t.extra, t.level, g.number, t.spare
    for v in members:
        index[v] = position[v] = 0
        neighbours(g, v)
    root = members[0]
    path[0], index[root], low[root] = root, 1, 1
    depth, visited, count, root_children = 1, 1, 0, 0
    while True:
        v = path[depth - 1]
        if position[v] < g.length[v]:
            u = listed(g, v)[position[v]]
            position[v] += 1
            if index[u] == 0:
                visited += 1
                path[depth], index[u], low[u] = u, visited, visited
                depth += 1
            low[v] = min(low[v], index[u])
            continue
        depth -= 1
        if depth == 0:
            return points[:count]
        parent = path[depth - 1]
        low[parent] = min(low[parent], low[v])
        root_children += depth == 1
        if low[v] >= index[parent] and (depth > 1 or root_children > 1):
            points[count] = parent
            count += 1


@compiled
def _visit(t: BranchTree, node: int, origin: int, size: int) -> int:
    if mark(t.seen, node):
        t.spare[size], t.extra[node] = node, origin
        return size + 1
    return size


@compiled
def _augment(t: BranchTree, source: int, sink: int) -> bool:
    """Add a path that shares no vertex with the others. Node 2v enters v, and 2v + 1 leaves it."""
    g, came_from = t.g, t.level
    clear(t.seen)
    size, at = _visit(t, 2 * source + 1, -1, 0), 0
    while at < size and not marked(t.seen, 2 * sink):
        node, v = t.spare[at], t.spare[at] >> 1
        at += 1
        if node & 1 == 0:
            size = _visit(
                t, node + 1 if came_from[v] == _UNUSED else 2 * came_from[v] + 1, node, size
            )
            continue
        if came_from[v] != _UNUSED:
            size = _visit(t, node - 1, node, size)
        for u in neighbours(g, v):
            size = _visit(t, 2 * u, node, size)
    if not marked(t.seen, 2 * sink):
        return False
    node = t.extra[2 * sink]
    while node != 2 * source + 1:
        origin = t.extra[node]
        if node & 1 == 0:
            came_from[node >> 1] = _UNUSED if origin == node + 1 else origin >> 1
        node = origin
    return True


@compiled
def small_cut(t: BranchTree) -> Int32s:
    """A least cut between the vertex of highest degree and the next that is not its neighbour.

    Empty unless it is small and balanced. The flow is through vertices, which spares the step
    from a cut of edges to a cover of it, and never gives a larger separator.
    """
    g, members = t.g, vertices(t)
    source = sink = -1
    for v in members:
        t.level[v] = _UNUSED
        if source < 0 or g.degree[v] > g.degree[source]:
            source = v
    for v in members:
        if (
            v != source
            and (sink < 0 or g.degree[v] > g.degree[sink])
            and not adjacent(g, v, source)
        ):
            sink = v
    paths = 0
    while sink >= 0 and paths <= LARGEST_CUT and _augment(t, source, sink):
        paths += 1
    count = inside = 0
    if sink >= 0 and paths <= LARGEST_CUT:
        for v in members:
            inside += marked(t.seen, 2 * v + 1)
            if marked(t.seen, 2 * v) and not marked(t.seen, 2 * v + 1):
                g.found[count] = v
                count += 1
    balanced = min(inside, len(members) - inside - count) >= LEAST_BALANCE * len(members)
    return g.found[: count * balanced]


def _bisect(graph: Adjacency) -> tuple[Int32s, list[Int32s]]:
    """A separator from a cut: the ends of the cut edges on the side that has fewer."""
    side, boundary = bisect(graph, tries=4, larger=0.65)
    separator = min(boundary & side, boundary & ~side, key=np.count_nonzero)
    return ids(separator), [ids(side & ~separator), ids(~side & ~separator)]


def dissection_order(graph: Adjacency) -> Int32s:
    """The separators of log n − 5 levels of nested dissection, each under a tenth of the graph."""
    edges, order = edges_of_graph(graph), [np.empty(0, np.int32)]
    pieces = [np.arange(graph.vertices, dtype=np.int32)]
    for _ in range(max(1, int(math.log2(max(graph.vertices, 1))) - LEVELS_BELOW_LOG)):
        halves = []
        for piece in pieces:
            if len((part := adjacency(edges.induced(piece))).pins):
                separator, sides = _bisect(part)
                if len(separator) <= LARGEST_SHARE * graph.vertices:
                    order.append(
                        piece[separator[np.argsort(-part.sizes[separator], kind="stable")]]
                    )
                    halves += [piece[side] for side in sides]
        pieces = halves
    return np.concatenate(order)
