"""Two sets of which some maximum solution holds exactly one (Xiao and Nagamochi 2013).

Both go, with their common neighbours. Each other neighbour of one is joined to each other
neighbour of the second, so that any solution of the rest leaves one of the sets free.
"""

from kernelpipe.core.engines.packing.graph.state import Graph, exclude, join_all, strangers
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.reduction.dynamic_graph import MOST_NEW_EDGES, adjacent, neighbours, remove
from kernelpipe.core.reduction.undo import end_choice, put, put_all
from kernelpipe.core.structures.marks import clear, mark, mark_only, marked


@compiled
def _join_sides(g: Graph, first: Int32s, second: Int32s) -> None:
    for v in first:
        join_all(g, v, second)


@compiled
def _is_funnel(g: Graph, around: Int32s, u: int) -> bool:
    """Whether the neighbours other than u form a clique."""
    if g.frozen[u] or g.degree[u] * len(around) > MOST_NEW_EDGES:
        return False
    for x in around:
        if x != u:
            missing = strangers(g, x, around, 1)
            if missing > 1 or (missing == 1 and adjacent(g, x, u)):
                return False
    return True


@compiled
def _spout(g: Graph, around: Int32s) -> int:
    """The neighbour that keeps the others from being a clique, or -1."""
    for x in around:
        missing = strangers(g, x, around, 1)
        if missing == 0:
            continue
        if _is_funnel(g, around, x):
            return x
        if missing == 1:
            for u in around:
                if u != x and not adjacent(g, x, u):
                    return u if _is_funnel(g, around, u) else -1
        break
    return -1


@compiled
def funnel(g: Graph, v: int) -> bool:
    """Fold v and a neighbour u when the other neighbours form a clique (Xiao and Nagamochi 2013).

    A solution without u holds at most one neighbour of v, and can swap it for v.
    """
    if g.degree[v] > g.funnel_neighbours or g.frozen[v]:
        return False
    around = neighbours(g, v)
    mark_only(g.seen, around)
    u = _spout(g, around)
    if u < 0:
        return False
    for x in neighbours(g, u):
        if marked(g.seen, x):
            exclude(g, x)
    remove(g, v)
    beyond = neighbours(g, u)
    remove(g, u)
    count = 0
    for x in around[: g.length[v]]:
        g.near[count] = x
        count += g.alive[x]
    put_all(g.log, g.near[:count])
    put(g.log, u)
    put(g.log, v)
    end_choice(g.log, count, 1, 1)
    g.offset += 1
    _join_sides(g, g.near[:count], beyond)
    return True


@compiled
def _on_a_desk(g: Graph, v: int) -> bool:
    return 3 <= g.degree[v] <= 4 and not g.frozen[v]


@compiled
def _outside(g: Graph, first: int, second: int, out: Int32s) -> int:
    """List the neighbours of the two that are not yet in `seen`."""
    count = 0
    for v in first, second:
        for x in neighbours(g, v):
            if mark(g.seen, x):
                out[count] = x
                count += 1
    return count


@compiled
def _fold_desk(g: Graph, a: int, b: int, c: int, d: int) -> bool:
    """For the chordless cycle a - b - c - d."""
    clear(g.seen)
    for v in a, b, c, d:
        mark(g.seen, v)
    first = _outside(g, a, c, g.near)
    if first > 2:
        return False
    for x in g.near[:first]:
        if adjacent(g, x, b) or adjacent(g, x, d):
            return False
    second = _outside(g, b, d, g.found)
    if second > 2:
        return False
    put_all(g.log, g.near[:first])
    for v in b, d, a, c:
        put(g.log, v)
        remove(g, v)
    end_choice(g.log, first, 2, 2)
    g.offset += 2
    _join_sides(g, g.near[:first], g.found[:second])
    return True


@compiled
def desk(g: Graph, v: int) -> bool:
    """Fold a chordless 4-cycle with two outer neighbours a diagonal (Xiao and Nagamochi 2013)."""
    if not _on_a_desk(g, v):
        return False
    around = neighbours(g, v)
    for i, b in enumerate(around):
        for d in around[:i]:
            if not (_on_a_desk(g, b) and _on_a_desk(g, d)) or adjacent(g, b, d):
                continue
            for c in neighbours(g, b):
                opposite = c != v and _on_a_desk(g, c) and adjacent(g, c, d)
                if opposite and not adjacent(g, c, v) and _fold_desk(g, v, b, c, d):
                    return True
    return False
