"""The LP reduction (Nemhauser and Trotter 1975), by a matching in the bipartite double cover.

Each vertex has a left and a right copy. Frozen vertices are never matched from the left. The
reduction takes an independent set whose neighbours are all matched into it, a crown: first what
alternating paths reach from unmatched vertices, then closed strong components, which leaves the
half-integral part minimal (Iwata, Oka and Yoshida 2014).
"""

import numpy as np

from kernelpipe.core.engines.packing.graph.state import Graph, include
from kernelpipe.core.jit import Bools, Int32s, State, compiled, entry
from kernelpipe.core.reduction.dynamic_graph import listed, neighbours
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.marks import clear, mark

FREE = -1


class Matching(State):
    right_of: Int32s  # per left copy
    left_of: Int32s
    crown: Bools
    next_root: int

    def __init__(self, slots: int) -> None:
        self.right_of, self.left_of = np.full((2, slots), FREE, np.int32)

    def restart(self, g: Graph) -> None:
        """Keep the pairs that have survived, and extend them greedily."""
        self.right_of = grown(self.right_of, len(g.alive), FREE)
        self.left_of = grown(self.left_of, len(g.alive), FREE)
        self.crown, self.next_root = np.zeros(len(g.alive), np.bool_), 0
        _forget_removed(g, self)
        _karp_sipser(g, self)


@entry
def _forget_removed(g: Graph, m: Matching) -> None:
    for v in range(len(m.right_of)):
        u = m.right_of[v]
        if u != FREE and not (g.alive[v] and g.alive[u]):
            m.right_of[v] = m.left_of[u] = FREE


@compiled
def _is_single(g: Graph, m: Matching, v: int) -> bool:
    return g.alive[v] and m.right_of[v] == FREE and m.left_of[v] == FREE


@compiled
def _pair_up(g: Graph, m: Matching, v: int, waiting: int) -> int:
    """Match v with the single neighbour that has the fewest options; queue those left with one."""
    mate = FREE
    for u in listed(g, v):
        if _is_single(g, m, u) and (mate == FREE or g.number[u] < g.number[mate]):
            mate = u
    if mate == FREE:
        return waiting
    for left, right in (v, mate), (mate, v):
        if not g.frozen[left]:
            m.right_of[left], m.left_of[right] = right, left
        for u in listed(g, left):
            g.number[u] -= 1
            if g.number[u] == 1 and _is_single(g, m, u):
                g.near[waiting] = u
                waiting += 1
    return waiting


@entry
def _karp_sipser(g: Graph, m: Matching) -> None:
    """Karp and Sipser (1981), on the graph itself: an edge there gives two pairs."""
    for v in range(g.slots):
        g.number[v] = 0
        if _is_single(g, m, v):
            for u in listed(g, v):
                g.number[v] += _is_single(g, m, u)
    for only_forced in True, False:
        for root in range(g.slots):
            if g.number[root] == 1 or not only_forced:
                g.near[0], waiting = root, 1
                while waiting > 0:
                    waiting -= 1
                    if _is_single(g, m, g.near[waiting]):
                        waiting = _pair_up(g, m, g.near[waiting], waiting)


@compiled
def augment(g: Graph, m: Matching, root: int) -> int:
    """Match the root along a shortest augmenting path. Failing that, count the tree in `near`."""
    clear(g.seen)
    g.near[0], size, at = root, 1, 0
    while at < size:
        v = g.near[at]
        at += 1
        for u in neighbours(g, v):
            if not mark(g.seen, u):
                continue
            g.number[u] = v
            if m.left_of[u] == FREE:
                while u != FREE:
                    v = g.number[u]
                    m.left_of[u], m.right_of[v], u = v, u, m.right_of[v]
                return 0
            if not m.crown[m.left_of[u]]:
                g.near[size] = m.left_of[u]
                size += 1
    return size


@entry
def match_more(g: Graph, m: Matching, until: int) -> bool:
    """True once the matching is maximum. `crown` is valid at any time."""
    while m.next_root < g.slots:
        if g.work >= until:
            return False
        root = m.next_root
        m.next_root += 1
        if g.alive[root] and not g.frozen[root] and m.right_of[root] == FREE:
            for v in g.near[: augment(g, m, root)]:
                m.crown[v] = True
    return True


@entry
def take_crown(g: Graph, m: Matching) -> int:
    taken = 0
    for v in range(g.slots):
        if m.crown[v] and g.alive[v]:
            include(g, v)
            taken += 1
    return taken


@compiled
def _is_crown(g: Graph, m: Matching, members: Int32s) -> bool:
    for v in members:
        m.crown[v] = True
    for v in members:
        for u in listed(g, v):
            if m.crown[u] or m.left_of[u] == FREE or not m.crown[m.left_of[u]]:
                for member in members:
                    m.crown[member] = False
                return False
    return True


@entry
def find_tight_crowns(g: Graph, m: Matching, low: Int32s, position: Int32s) -> None:
    """Tarjan's strong components, over the arcs from v to the mates of its neighbours.

    Components close in an order in which all that they point to has been judged. `low` and
    `position` start as zeros.
    """
    _forget_removed(g, m)
    path, open_, index = g.near, g.found, g.number
    closed = 2**31 - 1
    for root in range(g.slots):
        if low[root] != 0 or m.right_of[root] == FREE:
            continue
        path[0], depth, opened = root, 1, 0
        while depth > 0:
            v = path[depth - 1]
            if low[v] == 0:
                open_[opened] = v
                opened += 1
                low[v] = index[v] = opened
                neighbours(g, v)
            around, at = listed(g, v), position[v]
            while at < len(around):
                w = m.left_of[around[at]]
                if w != FREE:
                    if low[w] == 0:
                        break
                    low[v] = min(low[v], low[w])
                at += 1
            position[v] = at
            if at < len(around):
                path[depth] = m.left_of[around[at]]
                depth += 1
                continue
            depth -= 1
            if low[v] == index[v]:
                members = open_[index[v] - 1 : opened]
                opened = index[v] - 1
                _is_crown(g, m, members)
                for member in members:
                    low[member] = closed
