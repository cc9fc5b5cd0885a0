"""Struction (Ebenegger, Hammer and de Werra 1984) lowers the optimum by exactly one.

N[v] goes. Each non-adjacent pair i < j of neighbours becomes a vertex that stands for "i is the
first chosen neighbour, and j is chosen too". It inherits the outer neighbours of both, and
conflicts with every pair that has another i, or whose j is adjacent to its own.
"""

from kernelpipe.core.engines.packing.graph.state import WORD_BITS, Graph
from kernelpipe.core.jit import Int32s, compiled, lowest_bit, popcount
from kernelpipe.core.reduction.dynamic_graph import (
    MOST_NEW_EDGES,
    MOST_NEW_VERTICES,
    adjacent,
    create,
    link,
    listed,
    neighbours,
    remove,
)
from kernelpipe.core.reduction.ruled_graph import TOO_LARGE
from kernelpipe.core.reduction.undo import end_choice, put, put_all
from kernelpipe.core.structures.marks import clear, mark, mark_only, marked


@compiled
def _later(g: Graph, i: int) -> int:
    """The bits of the neighbours after the i-th that are not adjacent to it."""
    return g.apart[i] >> i << i


@compiled
def count_pairs(g: Graph, v: int, most: int) -> int:
    """The vertices that a struction at v would add, or TOO_LARGE. Fills `apart`."""
    if g.degree[v] > min(g.struction_neighbours, WORD_BITS) or g.frozen[v]:
        return TOO_LARGE
    around = neighbours(g, v)
    mark_only(g.seen, around)
    for i, u in enumerate(around):
        if g.frozen[u]:
            return TOO_LARGE
        g.number[u] = i
    pairs = 0
    for i, u in enumerate(around):
        apart = (1 << len(around)) - 1 - (1 << i)
        if g.length[u] > 8 * len(around):
            for j, x in enumerate(around):
                apart ^= (j != i and adjacent(g, u, x)) << j
        else:
            for x in neighbours(g, u):
                if marked(g.seen, x):
                    apart ^= 1 << g.number[x]
        g.apart[i] = apart
        pairs += popcount(_later(g, i))
        if pairs > min(most, MOST_NEW_VERTICES):
            return TOO_LARGE
    return pairs


@compiled
def edge_growth(g: Graph, v: int, pairs: int) -> int:
    """At most how many edges the struction that `count_pairs` has just sized up would add, net."""
    degree = g.degree[v]
    added, removed = pairs * (pairs - 1) // 2, degree + degree * (degree - 1) // 2 - pairs
    for i, u in enumerate(listed(g, v)):
        uses = popcount(g.apart[i])
        outer = g.degree[u] - degree + uses
        added, removed = added + uses * outer, removed + outer
    return added - removed if added <= MOST_NEW_EDGES else TOO_LARGE


@compiled
def _add_pair(g: Graph, around: Int32s, i: int, j: int, first_new: int) -> None:
    pair = create(g)
    g.no_diamond[pair] = False
    clear(g.seen)
    for end in around[i], around[j]:
        for x in listed(g, end):
            if g.alive[x] and mark(g.seen, x):
                link(g, pair, x)
    for earlier in range(first_new, pair):
        same_layer = g.near[earlier - first_new] == i
        if not (same_layer and g.apart[j] >> g.found[earlier - first_new] & 1):
            link(g, pair, earlier)
    g.near[pair - first_new], g.found[pair - first_new] = i, j
    for word in pair, around[i], around[j]:
        put(g.log, word)
    end_choice(g.log, 1, 2, 0)


@compiled
def apply_struction(g: Graph, v: int) -> None:
    """`count_pairs` must have just accepted v."""
    around = neighbours(g, v)
    remove(g, v)
    for u in around:
        remove(g, u)
    # Replayed after the pairs: v is taken if they took no neighbour.
    put_all(g.log, around)
    put(g.log, v)
    end_choice(g.log, len(around), 0, 1)
    g.offset += 1
    first_new = g.slots
    for i in range(len(around)):
        later = _later(g, i)
        while later:
            _add_pair(g, around, i, lowest_bit(later), first_new)
            later &= later - 1


@compiled
def struction(g: Graph, v: int) -> bool:
    """Replace N[v] by its non-adjacent pairs if they are no more (Gellner et al. 2021)."""
    pairs = count_pairs(g, v, g.degree[v] + 1)
    if pairs == TOO_LARGE:
        return False
    if edge_growth(g, v, pairs) > g.struction_edges * (g.degree[v] + 2 - pairs):
        return False
    apply_struction(g, v)
    return True
