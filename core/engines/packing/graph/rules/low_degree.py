"""Vertices with at most two neighbours."""

from kernelpipe.core.engines.packing.graph.state import Graph, include, merge
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_graph import adjacent, link, neighbours, remove
from kernelpipe.core.reduction.undo import end_choice, put


@compiled
def degree_zero(g: Graph, v: int) -> bool:
    """Take a vertex without neighbours."""
    if g.degree[v] != 0 or g.frozen[v]:
        return False
    include(g, v)
    return True


@compiled
def degree_one(g: Graph, v: int) -> bool:
    """Take a vertex with one neighbour."""
    if g.degree[v] != 1 or g.frozen[v]:
        return False
    include(g, v)
    return True


@compiled
def _log_either(g: Graph, test: int, then: int, otherwise: int) -> None:
    put(g.log, test)
    put(g.log, then)
    put(g.log, otherwise)
    end_choice(g.log, 1, 1, 1)
    g.offset += 1


@compiled
def degree_two_path(g: Graph, v: int) -> bool:
    """Shorten a path of degree-two vertices by two (Chang, Li and Zhang 2017).

    In a - v - u - b, one of v and u can be taken unless both a and b are, so an edge between a
    and b replaces them. No lists are merged, which keeps this linear.
    """
    if g.degree[v] != 2 or g.frozen[v]:
        return False
    a, u = neighbours(g, v)[0], neighbours(g, v)[1]
    if g.degree[u] != 2 or g.frozen[u]:
        a, u = u, a
    if g.degree[u] != 2 or g.frozen[u]:
        return False
    b = neighbours(g, u)[0] + neighbours(g, u)[1] - v
    if a == b:
        include(g, v)
        return True
    _log_either(g, a, u, v)
    remove(g, v)
    remove(g, u)
    if not adjacent(g, a, b):
        link(g, a, b)
    return True


@compiled
def fold(g: Graph, v: int) -> bool:
    """Contract a vertex with its two non-adjacent neighbours (Chen, Kanj and Jia 2001).

    Some maximum solution holds either v or both of them. The shorter list joins the longer.
    """
    if g.degree[v] != 2 or g.frozen[v]:
        return False
    kept, gone = neighbours(g, v)[0], neighbours(g, v)[1]
    if g.frozen[gone] or (g.degree[gone] > g.degree[kept] and not g.frozen[kept]):
        kept, gone = gone, kept
    if g.frozen[gone] or adjacent(g, kept, gone):
        return False
    _log_either(g, kept, gone, v)
    remove(g, v)
    merge(g, kept, gone)
    return True
