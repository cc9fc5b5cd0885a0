"""Rules that decide a vertex by the weights around it."""

from kernelpipe.core.engines.conflicts.state import Conflicts, include, set_weight
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_graph import adjacent, listed, neighbours, remove
from kernelpipe.core.reduction.undo import end_choice, put, put_all
from kernelpipe.core.structures.marks import clear, mark, mark_only, marked


@compiled
def r3_neighbourhood_weight(g: Conflicts, v: int) -> bool:
    """Take a vertex that is worth all its neighbours."""
    slack = g.weight[v]
    for u in neighbours(g, v) if g.length[v] > 2 * g.degree[v] else listed(g, v):
        slack -= g.weight[u] * g.alive[u]
        if slack < 0:
            return False
    if not g.frozen[v]:
        include(g, v)
    return not g.frozen[v]


@compiled
def clique_transfer(g: Conflicts, v: int) -> bool:
    """Eliminate a vertex whose neighbours form a clique (Lamm et al. 2019).

    It is taken exactly when none of them is, so its weight passes to them, negated.
    """
    if g.degree[v] > max(g.clique_neighbours, 1) or g.frozen[v]:
        return False
    around = neighbours(g, v)
    for u in around:
        if g.degree[u] < len(around):
            return False
    for i, u in enumerate(around):
        for x in around[:i]:
            if not adjacent(g, u, x):
                return False
    remove(g, v)
    g.offset += g.weight[v]
    put_all(g.log, around)
    put(g.log, v)
    end_choice(g.log, len(around), 0, 1)
    for u in around:
        set_weight(g, u, g.weight[u] - g.weight[v])
    return True


@compiled
def r12_permanent_edge(g: Conflicts, v: int) -> bool:
    """Exclude a vertex that a neighbour can replace, with all else that this displaces."""
    if g.degree[v] > g.domination_neighbours:
        return False
    around = neighbours(g, v)
    mark_only(g.seen, around)
    mark(g.seen, v)
    for u in around:
        slack = g.weight[u] - g.weight[v]
        if slack < 0 or g.frozen[u] or g.length[u] > 2 * g.domination_neighbours:
            continue
        for x in listed(g, u):
            g.work += 1
            if g.alive[x] and not marked(g.seen, x):
                slack -= g.weight[x]
                if slack < 0:
                    break
        if slack >= 0:
            remove(g, v)
            return True
    return False


@compiled
def r14_twins(g: Conflicts, v: int) -> bool:
    """Merge two vertices that have the same neighbours."""
    if not 0 < g.degree[v] <= g.twin_neighbours or g.frozen[v]:
        return False
    around = neighbours(g, v)
    rarest = around[0]
    for u in around:
        rarest = u if g.degree[u] < g.degree[rarest] else rarest
    if g.degree[rarest] > g.domination_neighbours:
        return False
    mark_only(g.seen, around)
    for u in neighbours(g, rarest):
        same = u != v and g.degree[u] == len(around) and not g.frozen[u]
        for x in listed(g, u)[: g.length[u] * same]:
            if g.alive[x] and not marked(g.seen, x):
                same = False
                break
        if same:
            remove(g, v)
            set_weight(g, u, g.weight[u] + g.weight[v])
            put(g.log, u)
            put(g.log, v)
            end_choice(g.log, 1, 1, 0)
            return True
    return False


@compiled
def _confine(g: Conflicts, v: int, count: int) -> int:
    """Add v to the confining set. Its new neighbours join the `count` in `near`."""
    mark(g.other, v)
    mark(g.seen, v)
    for u in neighbours(g, v):
        if mark(g.seen, u):
            g.near[count] = u
            count += 1
    return count


@compiled
def _satellite(g: Conflicts, u: int) -> int:
    """The vertex without which u would improve a solution; u if it always would; or else -1."""
    slack, heaviest, top = g.weight[u], u, 0
    for x in listed(g, u):
        g.work += 1
        if g.alive[x] and (marked(g.other, x) or not marked(g.seen, x)):
            slack -= g.weight[x]
            if g.weight[x] > top and not marked(g.other, x):
                heaviest, top = x, g.weight[x]
            elif slack + top < 0:
                return -1
    return u if slack >= 0 else heaviest if slack + top >= 0 else -1


@compiled
def unconfined(g: Conflicts, v: int) -> bool:
    """Exclude a vertex that some best solution can do without (Xiao et al. 2021).

    Suppose that all of them hold the set S, at first v alone. If a neighbour of S is worth all
    that it could displace, that is false. If it is worth all but one vertex, that one joins S.
    """
    if g.degree[v] > g.unconfined_neighbours:
        return False
    clear(g.seen)
    clear(g.other)
    count, size, at = _confine(g, v, 0), 1, 0
    while at < count:
        u = g.near[at]
        at += 1
        if g.frozen[u] or g.length[u] > 2 * g.unconfined_neighbours:
            continue
        x = _satellite(g, u)
        if x == u:
            remove(g, v)
            return True
        if x >= 0 and size < g.unconfined_set and g.degree[x] <= g.unconfined_neighbours:
            count, size, at = _confine(g, x, count), size + 1, 0
    return False
