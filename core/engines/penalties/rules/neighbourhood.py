"""R3 to R6 of Liu et al. (2025): vertices that are worth taking, or not, whatever else is."""

from kernelpipe.core.engines.penalties.graph import best, conflict, edges_at, other
from kernelpipe.core.engines.penalties.state import Profits, exclude, include
from kernelpipe.core.jit import compiled
from kernelpipe.core.model.model import PERMANENT


@compiled
def _include_if_worth(g: Profits, v: int, loss: int) -> bool:
    if g.weight[v] < loss or g.frozen[v]:
        return False
    include(g, v)
    return True


@compiled
def degree_zero(g: Profits, v: int) -> bool:
    """Take a vertex without edges if it has a profit, and else drop it."""
    if g.degree[v] != 0 or g.frozen[v]:
        return False
    if not _include_if_worth(g, v, 1):
        exclude(g, v)
    return True


@compiled
def r3_neighbourhood_weight(g: Profits, v: int) -> bool:
    """Take a vertex that is worth all its neighbours."""
    return _include_if_worth(g, v, g.permanent_sum[v] + g.removable_sum[v])


@compiled
def r4_neighbourhood_penalty(g: Profits, v: int) -> bool:
    """Take a vertex that is worth its permanent neighbours and all its penalties."""
    return _include_if_worth(g, v, g.permanent_sum[v] + g.cost[v])


@compiled
def r5_negative_profit(g: Profits, v: int) -> bool:
    """Exclude a vertex that can add nothing."""
    if best(g, v) > 0:
        return False
    exclude(g, v)
    return True


@compiled
def conflicts_are_clique(g: Profits, v: int) -> bool:
    if g.permanent_degree[v] > g.clique_neighbours or g.degree[v] > 8 * g.domination_neighbours:
        return False
    edges = edges_at(g, v)
    for i, e in enumerate(edges):
        if g.penalty[e] != PERMANENT:
            continue
        if g.permanent_degree[other(g, e, v)] < g.permanent_degree[v]:
            return False
        for f in edges[:i]:
            if g.penalty[f] == PERMANENT and not conflict(g, other(g, e, v), other(g, f, v)):
                return False
    return True


@compiled
def r6_clique(g: Profits, v: int) -> bool:
    """Take a vertex worth its penalties and the best of a clique of permanent neighbours."""
    if g.weight[v] < g.cost[v] or g.permanent_degree[v] > g.clique_neighbours or g.frozen[v]:
        return False
    if g.degree[v] > 8 * g.domination_neighbours:
        return False
    for e in edges_at(g, v):
        if g.penalty[e] == PERMANENT and g.cost[v] + best(g, other(g, e, v)) > g.weight[v]:
            return False
    return conflicts_are_clique(g, v) and _include_if_worth(g, v, 0)


@compiled
def price(g: Profits, e: int, v: int) -> int:
    """The most that the other end of e can cost when v joins: its penalty, or dropping it."""
    return max(0, min(g.penalty[e], best(g, other(g, e, v))))


@compiled
def heavy_vertex(g: Profits, v: int) -> bool:
    """Take a vertex that is worth the lesser of R3's and R4's terms for each neighbour."""
    if g.degree[v] > g.domination_neighbours or g.weight[v] < g.permanent_sum[v]:
        return False
    loss = 0
    for e in edges_at(g, v):
        loss += price(g, e, v)
    return _include_if_worth(g, v, loss)
