"""Vertices that cannot be in every maximum solution."""

from kernelpipe.core.engines.packing.graph.state import Graph, exclude
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.reduction.dynamic_graph import adjacent, neighbours
from kernelpipe.core.structures.marks import clear, mark, marked

_NO_WAY_OUT, _MANY_WAYS_OUT = -1, -2
_CONTRADICTION = -1


@compiled
def _assume(g: Graph, s: int, count: int) -> int:
    """Add s to S. `seen` is N[S], `near` lists N(S), and `number` counts parents in S."""
    mark(g.seen, s)
    g.number[s] = 0
    for u in neighbours(g, s):
        if mark(g.seen, u):
            g.near[count], g.number[u] = u, 1
            count += 1
        else:
            g.number[u] += 1
    return count


@compiled
def _way_out(g: Graph, u: int, count: int) -> int:
    """The only neighbour of u outside N[S]."""
    if g.degree[u] > count + g.number[u] or g.frozen[u]:
        return _MANY_WAYS_OUT
    way = _NO_WAY_OUT
    for w in neighbours(g, u):
        if not marked(g.seen, w):
            if way != _NO_WAY_OUT:
                return _MANY_WAYS_OUT
            way = w
    return way


@compiled
def confine(g: Graph, v: int) -> int:
    """Grow S from v as far as it is forced. Returns the size of N(S), unless that fails.

    What S gained is left in `found[:confiners]`.
    """
    g.confiners = 0
    if g.degree[v] > g.unconfined_neighbours:
        return 0
    clear(g.seen)
    count, size = _assume(g, v, 0), 1
    at = fruitless = 0
    while fruitless < count:
        at = at if at < count else 0
        u = g.near[at]
        at, fruitless = at + 1, fruitless + 1
        if g.number[u] != 1:
            continue
        way = _way_out(g, u, count)
        if way == _NO_WAY_OUT:
            return _CONTRADICTION
        if way >= 0 and size < g.unconfined_set and g.degree[way] <= g.unconfined_neighbours:
            g.found[size - 1], g.confiners = way, size
            count, size, fruitless = _assume(g, way, count), size + 1, 0
    return count


@compiled
def ways_out(g: Graph, v: int) -> Int32s:
    """For each neighbour of v that has just one neighbour outside N[v], that one."""
    clear(g.seen)
    count, ways = _assume(g, v, 0), 0
    for u in g.near[:count]:
        g.found[ways] = _way_out(g, u, count)
        ways += g.found[ways] >= 0
    return g.found[:ways]


@compiled
def _parents(g: Graph, u: int) -> int:
    """The two neighbours in S of a vertex that has none outside N[S], as one number."""
    low, high = g.slots, 0
    for w in neighbours(g, u):
        if g.number[w] == 0:
            low, high = min(low, w), max(high, w)
    return low << 32 | high


@compiled
def _has_diamond(g: Graph, count: int) -> bool:
    enclosed = 0
    for u in g.near[:count]:
        if g.number[u] == 2 and _way_out(g, u, count) == _NO_WAY_OUT:
            parents = _parents(g, u)
            for other in g.found[:enclosed]:
                if not adjacent(g, u, other) and _parents(g, other) == parents:
                    return True
            g.found[enclosed] = u
            enclosed += 1
    return False


@compiled
def unconfined(g: Graph, v: int) -> bool:
    """Exclude a vertex that some maximum solution can do without (Xiao and Nagamochi 2013).

    Suppose that all of them hold S = {v}. A vertex with one neighbour in S must then have a
    chosen neighbour outside N[S], or it could replace its parent. With one such neighbour, that
    joins S; with none, the supposition is false.
    """
    count = confine(g, v)
    if count != _CONTRADICTION:
        g.no_diamond[v] = not _has_diamond(g, count)  # while S is at hand
        return False
    exclude(g, v)
    return True


@compiled
def diamond(g: Graph, v: int) -> bool:
    """Exclude a vertex whose confining set can trade two for two (Akiba and Iwata 2016).

    Two non-adjacent vertices with the same two neighbours in S, and none outside N[S], can
    replace those. So not every maximum solution holds S.
    """
    if g.no_diamond[v]:
        return False
    count = confine(g, v)
    if count == _CONTRADICTION or not _has_diamond(g, count):
        return False
    exclude(g, v)
    return True
