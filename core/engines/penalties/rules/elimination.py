"""R7 to R9 of Liu et al. (2025) as one rule, and its step to three neighbours.

Once its neighbours are decided, u adds max(0, w(u) − its penalties). That is a function of at
most three 0/1 values, and so a polynomial: a constant for the offset, linear terms for their
profits, and quadratic terms for penalties between them. The paper's cases are its signs.
"""

from kernelpipe.core.engines.penalties.graph import (
    MOST_NEW_EDGES,
    add_penalty,
    add_weight,
    conflict,
    edges_at,
    other,
    remove,
)
from kernelpipe.core.engines.penalties.state import Profits
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.core.reduction.undo import end_choice, end_table, put


@compiled
def _polynomial(g: Profits, u: int, edges: Int32s) -> int:
    """Put the coefficients in `gains`. Returns a bit for each choice under which u is taken."""
    taken = 0
    for choice in range(1 << len(edges)):
        gain = g.weight[u]
        for i, e in enumerate(edges):
            if choice >> i & 1:
                gain = -PERMANENT if PERMANENT in (g.penalty[e], -gain) else gain - g.penalty[e]
        g.gains[choice] = max(0, gain)
        taken |= (gain > 0) << choice
    for i in range(len(edges)):
        for choice in range(1 << len(edges)):
            if choice >> i & 1:
                g.gains[choice] -= g.gains[choice ^ 1 << i]
    return taken


@compiled
def _is_expressible(g: Profits, u: int, edges: Int32s) -> bool:
    """A term whose vertices are in conflict never counts."""
    any_conflict = False
    for i in range(len(edges)):
        for j in range(i):
            if conflict(g, other(g, edges[i], u), other(g, edges[j], u)):
                any_conflict = True
            elif g.gains[1 << i | 1 << j] != 0 and not g.penalties_allowed:
                return False
    return len(edges) < 3 or g.gains[7] == 0 or any_conflict


@compiled
def _eliminate(g: Profits, u: int) -> bool:
    if g.frozen[u]:
        return False
    edges = edges_at(g, u)
    taken = _polynomial(g, u, edges)
    if not _is_expressible(g, u, edges):
        return False
    remove(g, u)
    g.offset += g.gains[0]
    for i, e in enumerate(edges):
        put(g.log, other(g, e, u))
        add_weight(g, other(g, e, u), g.gains[1 << i])
        for j in range(i):
            add_penalty(g, other(g, e, u), other(g, edges[j], u), -g.gains[1 << i | 1 << j])
    end_table(g.log, len(edges), taken, u)
    return True


@compiled
def _neighbours_conflict(g: Profits, u: int) -> bool:
    edges = edges_at(g, u)
    return conflict(g, other(g, edges[0], u), other(g, edges[1], u))


@compiled
def r7_degree_one(g: Profits, u: int) -> bool:
    """Eliminate a vertex with one neighbour."""
    return g.degree[u] == 1 and _eliminate(g, u)


@compiled
def r8_connected_neighbours(g: Profits, u: int) -> bool:
    """Eliminate a vertex whose two neighbours share a permanent edge."""
    return g.degree[u] == 2 and _neighbours_conflict(g, u) and _eliminate(g, u)


@compiled
def r9_unconnected_neighbours(g: Profits, u: int) -> bool:
    """Eliminate any other vertex with two neighbours."""
    return g.degree[u] == 2 and not _neighbours_conflict(g, u) and _eliminate(g, u)


@compiled
def degree_three(g: Profits, u: int) -> bool:
    """Eliminate a vertex with three neighbours if that leaves no cubic term."""
    return g.degree[u] == 3 and _eliminate(g, u)


@compiled
def weighted_fold(g: Profits, u: int) -> bool:
    """Contract a vertex with two lighter, unconnected neighbours (Lamm et al. 2019).

    Only both together can beat it. Unlike R9, this adds no penalty.
    """
    if g.degree[u] != 2 or g.permanent_degree[u] != 2 or g.frozen[u] or _neighbours_conflict(g, u):
        return False
    kept, gone = other(g, edges_at(g, u)[0], u), other(g, edges_at(g, u)[1], u)
    if g.frozen[gone] or (g.degree[gone] > g.degree[kept] and not g.frozen[kept]):
        kept, gone = gone, kept
    for v in kept, gone:
        if g.degree[v] != g.permanent_degree[v] or not 0 <= g.weight[v] <= g.weight[u]:
            return False
    if g.frozen[gone] or g.degree[gone] > MOST_NEW_EDGES:
        return False
    remove(g, u)
    g.offset += g.weight[u]
    for e in remove(g, gone):
        add_penalty(g, kept, other(g, e, gone), PERMANENT)
    add_weight(g, kept, g.weight[gone] - g.weight[u])
    for word in kept, gone, u:
        put(g.log, word)
    end_choice(g.log, 1, 1, 1)
    return True
