"""Upper bounds on the independent sets among some vertices (Akiba and Iwata 2016)."""

from kernelpipe.core.engines.packing.graph.matching import FREE, augment
from kernelpipe.core.engines.packing.graph.state import include
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.methods.proofs.branching.tree import BranchTree
from kernelpipe.core.reduction.dynamic_graph import adjacent, neighbours
from kernelpipe.core.structures.marks import clear, mark, marked

_DEGREE_CLASSES = 64


@compiled
def _by_degree(t: BranchTree, members: Int32s) -> Int32s:
    """A counting sort, into `spare`. High degrees share a class."""
    top = min(_DEGREE_CLASSES, len(members))
    for degree in range(top + 2):
        t.level[degree] = 0
    for v in members:
        t.level[min(t.g.degree[v], top) + 1] += 1
    for degree in range(top):
        t.level[degree + 1] += t.level[degree]
    for v in members:
        degree = min(t.g.degree[v], top)
        t.spare[t.level[degree]] = v
        t.level[degree] += 1
    return t.spare[: len(members)]


@compiled
def clique_cover_bound(t: BranchTree, members: Int32s) -> int:
    """Each vertex, from low degree to high, joins the largest clique that it extends."""
    g, cliques = t.g, 0
    order, clique_of, size, hits = _by_degree(t, members), t.extra, g.near, g.found
    clear(t.seen)
    for v in order:
        best = -1
        around = neighbours(g, v)
        for u in around:
            if marked(t.seen, u):
                c = clique_of[u]
                hits[c] += 1
                if hits[c] == size[c] and (best < 0 or size[c] > size[best]):
                    best = c
        for u in around:
            if marked(t.seen, u):
                hits[clique_of[u]] = 0
        if best < 0:
            best, size[cliques], hits[cliques] = cliques, 0, 0
            cliques += 1
        mark(t.seen, v)
        clique_of[v] = best
        size[best] += 1
    return cliques


@compiled
def take_crowns(t: BranchTree, members: Int32s) -> bool:
    """The LP reduction, from what is left of the last matching. False if that is now perfect."""
    g, m = t.g, t.matching
    for v in members:
        m.left_of[v], m.crown[v] = FREE, False
    for v in members:
        u = m.right_of[v]
        if u != FREE and g.alive[u] and adjacent(g, u, v) and m.left_of[u] == FREE:
            m.left_of[u] = v
        else:
            m.right_of[v] = FREE
    found = False
    for root in members:
        if m.right_of[root] == FREE:
            for v in g.near[: augment(g, m, root)]:
                m.crown[v] = found = True
    for v in members:
        if m.crown[v]:
            include(g, v)
    return found


@compiled
def cycle_cover_bound(t: BranchTree, members: Int32s) -> int:
    """A perfect matching of the double cover is a cover by cycles. Each holds half its length."""
    g, bound = t.g, 0
    clear(t.seen)
    for start in members:
        v, length = start, 0
        while mark(t.seen, v):
            t.spare[length] = v
            v, length = t.matching.right_of[v], length + 1
        is_clique = length > 3
        for i in range(length):
            for j in range(i):
                is_clique = is_clique and adjacent(g, t.spare[i], t.spare[j])
            if not is_clique:
                break
        bound += 1 if is_clique else length // 2
    return bound
