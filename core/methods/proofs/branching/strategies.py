"""Where to branch. A strategy puts its choice in `vertex`, or leaves it to `max_degree`.

Three aim at taking the graph apart. Five look for a vertex whose removal lets a rule fire, among
those within one or two of the highest degree.
"""

from kernelpipe.core.engines.packing.graph.rules.struction import count_pairs
from kernelpipe.core.engines.packing.graph.rules.unconfined import confine, ways_out
from kernelpipe.core.jit import Int32s, compiled, switch
from kernelpipe.core.methods.proofs.branching.separators import articulation_points, small_cut
from kernelpipe.core.methods.proofs.branching.tree import BranchTree, vertices
from kernelpipe.core.reduction.dynamic_graph import neighbours
from kernelpipe.core.reduction.ruled_graph import TOO_LARGE
from kernelpipe.core.structures.marks import clear, mark, mark_only, marked

_CUT_PAUSE = 10  # branches after a search for a cut has failed


@compiled
def _propose(t: BranchTree, v: int, least_degree: int) -> None:
    best = t.vertex[t.depth]
    if t.g.degree[v] >= least_degree and (best < 0 or t.g.degree[v] > t.g.degree[best]):
        t.vertex[t.depth] = v


@compiled
def _decided(t: BranchTree) -> bool:
    return t.vertex[t.depth] >= 0


@compiled
def max_degree(t: BranchTree, top: int) -> bool:
    """The highest degree; on a tie, the fewest edges among the neighbours."""
    g, fewest = t.g, 2**62
    for v in vertices(t):
        if g.degree[v] == top:
            mark_only(t.seen, neighbours(g, v))
            edges = 0
            for u in neighbours(g, v):
                for x in neighbours(g, u):
                    edges += marked(t.seen, x)
            if edges < fewest:
                t.vertex[t.depth], fewest = v, edges
    return True


@compiled
def articulation(t: BranchTree, top: int) -> bool:
    """A vertex whose removal splits the graph."""
    for v in articulation_points(t):
        _propose(t, v, 0)
    return _decided(t)


@compiled
def nested_dissection(t: BranchTree, top: int) -> bool:
    """The first vertex that is left of the separators."""
    first = t.separator_end
    for v in vertices(t):
        if t.rank[v] < first and t.separator[t.rank[v]] == v:
            t.vertex[t.depth], first = v, t.rank[v]
    return _decided(t)


@compiled
def edge_cut(t: BranchTree, top: int) -> bool:
    """The vertices of a small cut between two hubs, one after another."""
    if not nested_dissection(t, top) and t.branches >= t.next_cut:
        for v in small_cut(t):
            t.separator[t.separator_end], t.rank[v] = v, t.separator_end
            t.separator_end += 1
        if not nested_dissection(t, top):
            t.next_cut = t.branches + _CUT_PAUSE
    return _decided(t)


@compiled
def twin(t: BranchTree, top: int) -> bool:
    """The fourth neighbour of a vertex that would be a twin without it."""
    g = t.g
    for v in vertices(t):
        if g.degree[v] != 3:
            continue
        mark_only(t.seen, neighbours(g, v))
        for u in neighbours(g, neighbours(g, v)[0]):
            shared, stranger = 0, -1
            for x in neighbours(g, u)[: 4 * (g.degree[u] == 4)]:
                shared += marked(t.seen, x)
                stranger = stranger if marked(t.seen, x) else x
            if shared == 3 and stranger != v:
                _propose(t, stranger, top - 2)
    return _decided(t)


@compiled
def _leaves_clique(t: BranchTree, degree: int, dropped: int) -> bool:
    for i in range(degree):
        if not dropped >> i & 1 and t.g.apart[i] & ~dropped:
            return False
    return True


@compiled
def funnel(t: BranchTree, top: int) -> bool:
    """One of two neighbours without which a vertex's others form a clique."""
    g = t.g
    for v in vertices(t):
        degree = g.degree[v]
        if count_pairs(g, v, 2 * degree - 3) == TOO_LARGE:
            continue
        around = neighbours(g, v)
        for i in range(degree):
            if g.apart[i] == 0 or g.degree[around[i]] < top - 2:
                continue
            for j in range(degree):
                if _leaves_clique(t, degree, 1 << i | 1 << j):
                    _propose(t, around[i], top - 2)
    return _decided(t)


@compiled
def dominance(t: BranchTree, top: int) -> bool:
    """The one neighbour that keeps a vertex from being dominated."""
    for v in vertices(t):
        for w in ways_out(t.g, v):
            _propose(t, w, top - 1)
    return _decided(t)


@compiled
def _confiners(t: BranchTree, v: int) -> Int32s:
    confine(t.g, v)
    return t.g.found[: t.g.confiners]


@compiled
def unconfined(t: BranchTree, top: int) -> bool:
    """A vertex that some confining set was forced to take."""
    for v in vertices(t):
        for w in _confiners(t, v):
            _propose(t, w, top - 1)
    return _decided(t)


@compiled
def _reach(t: BranchTree, w: int, first_arc: Int32s, arcs: Int32s) -> int:
    clear(t.seen)
    mark(t.seen, w)
    t.spare[0], size, at = w, 1, 0
    while at < size:
        arc = first_arc[t.spare[at]]
        at += 1
        while arc >= 0:
            if mark(t.seen, arcs[arc]):
                t.spare[size] = arcs[arc]
                size += 1
            arc = arcs[arc + 1]
    return size


@compiled
def chain(t: BranchTree, top: int) -> bool:
    """The vertex whose removal starts the longest chain of unconfined vertices."""
    first_arc, arcs, end = t.extra, t.members[t.members_end :], 0
    for v in vertices(t):
        first_arc[v] = -1
    for v in vertices(t):
        for w in _confiners(t, v):
            if end + 2 <= len(arcs):
                arcs[end], arcs[end + 1], first_arc[w] = v, first_arc[w], end
                end += 2
    longest = 1
    for w in vertices(t):
        if t.g.degree[w] >= top - 1 and _reach(t, w, first_arc, arcs) > longest:
            t.vertex[t.depth], longest = w, _reach(t, w, first_arc, arcs)
    return _decided(t)


STRATEGIES = (
    max_degree,
    articulation,
    edge_cut,
    nested_dissection,
    twin,
    funnel,
    dominance,
    unconfined,
    chain,
)
NAMES = [strategy.__name__.replace("_", "-") for strategy in STRATEGIES]
_choose = switch(STRATEGIES)


@compiled
def choose(t: BranchTree) -> int:
    top, t.vertex[t.depth] = 0, -1
    for v in vertices(t):
        top = max(top, t.g.degree[v])
    if not _choose(t.strategy, t, top):
        t.fallbacks += 1
        max_degree(t, top)
    return t.vertex[t.depth]
