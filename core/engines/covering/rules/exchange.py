"""A vertex that can be swapped out together with a second one."""

from kernelpipe.core.engines.covering.state import SMALL_LIST, Covering, exclude
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.reduction.dynamic_hypergraph import contains, edges_of, pins_of
from kernelpipe.core.structures.marks import clear, mark, marked


@compiled
def _missed(h: Covering, a: int, edges: Int32s, missed: Int32s) -> int:
    """List the edges that do not hold a, and count them."""
    count = 0
    for e in edges:
        missed[count] = e
        count += not contains(h, e, a)
    return count


@compiled
def _one_hits(h: Covering, v: int, edges: Int32s) -> bool:
    """Whether a vertex other than v lies in all these edges."""
    if len(edges) == 0:
        return True
    for b in pins_of(h, edges[0]):
        if b != v and h.vertices.size[b] >= len(edges):
            at = 1
            while at < len(edges) and contains(h, edges[at], b):
                at += 1
            if at == len(edges):
                return True
    return False


@compiled
def _is_small(h: Covering, v: int) -> bool:
    if h.vertices.size[v] > SMALL_LIST:
        return False
    for e in edges_of(h, v):
        if h.edges.size[e] > SMALL_LIST:
            return False
    return True


@compiled
def _may_swap(h: Covering, v: int, u: int) -> bool:
    """Whether two vertices other than v hit all that v and u do. A frozen u must be one."""
    if not _is_small(h, u):
        return False
    both, rest = h.lists[: 2 * SMALL_LIST], h.lists[2 * SMALL_LIST :]
    count = _missed(h, u, edges_of(h, v), both)
    if count == 0 or h.frozen[u]:
        return _one_hits(h, v, both[:count])
    for e in edges_of(h, u):
        both[count], count = e, count + 1
    for a in pins_of(h, both[0]):
        if a != v and _one_hits(h, v, rest[: _missed(h, a, both[:count], rest)]):
            return True
    return False


@compiled
def _is_partner(h: Covering, v: int, u: int) -> bool:
    if mark(h.tried, u) and _may_swap(h, v, u):
        mark(h.seen, u)
    return marked(h.seen, u)


@compiled
def _all_are_partners(h: Covering, v: int, e: int) -> bool:
    for u in pins_of(h, e):
        if not _is_partner(h, v, u):
            return False
    return True


@compiled
def exchange(h: Covering, v: int) -> bool:
    """Drop v if it can be traded along with any vertex of another edge (after Alber et al. 2004).

    A solution with v has a vertex u of that edge too, and can trade both for a pair without v.
    In Rule 2 of Alber, Fellows and Niedermeier, that pair is the same for every u.
    """
    if h.frozen[v] or not h.uniform or not _is_small(h, v):
        return False
    clear(h.seen)
    clear(h.tried)
    mark(h.tried, v)
    for e in edges_of(h, v):
        for u in pins_of(h, e):
            if _is_partner(h, v, u):
                for f in edges_of(h, u):
                    if _all_are_partners(h, v, f):
                        exclude(h, v)
                        return True
    return False
