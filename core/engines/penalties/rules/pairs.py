"""R12 to R14 of Liu et al. (2025): rules about two vertices."""

from kernelpipe.core.engines.penalties.graph import (
    MOST_NEW_EDGES,
    add_penalty,
    add_weight,
    best,
    conflict,
    edges_at,
    other,
    remove,
)
from kernelpipe.core.engines.penalties.rules.neighbourhood import price
from kernelpipe.core.engines.penalties.state import Profits, exclude
from kernelpipe.core.jit import compiled
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.core.reduction.undo import end_choice, put
from kernelpipe.core.structures.hashing import lookalike


@compiled
def _can_replace(g: Profits, u: int, v: int) -> bool:
    slack = g.weight[u] - best(g, v)
    for e in edges_at(g, u):
        if slack < 0:
            break
        x = other(g, e, u)
        if x != v and price(g, e, u) > 0 and not conflict(g, v, x):
            slack -= price(g, e, u)
    return slack >= 0


@compiled
def r12_permanent_edge(g: Profits, u: int) -> bool:
    """Exclude a permanent neighbour v that u can replace: weighted domination.

    The swap also pays for u's neighbours that v does not block. Each counts with the lesser of
    its penalty and its worth, where the paper takes the lesser of the two sums.
    """
    if g.degree[u] > g.domination_neighbours or g.frozen[u]:
        return False
    for e in edges_at(g, u):
        v = other(g, e, u)
        if g.penalty[e] == PERMANENT and best(g, v) <= g.weight[u] and _can_replace(g, u, v):
            exclude(g, v)
            return True
    return False


@compiled
def r13_common_neighbours(g: Profits, v: int) -> bool:
    """Exclude the common permanent neighbours of v and u if v is worth all its others."""
    lacking = g.permanent_sum[v] + min(g.removable_sum[v], g.cost[v]) - g.weight[v]
    if g.degree[v] > g.domination_neighbours or g.frozen[v]:
        return False
    for e in edges_at(g, v):
        u = other(g, e, v)
        if g.penalty[e] != PERMANENT or g.published[u] < lacking:
            continue
        for f in edges_at(g, v):
            if f != e and g.penalty[f] == PERMANENT and conflict(g, u, other(g, f, v)):
                exclude(g, other(g, f, v))
                return True
    return False


@compiled
def _always_fits(g: Profits, v: int) -> bool:
    """Whether v is taken whenever no permanent neighbour is."""
    return (
        g.alive[v]
        and g.weight[v] >= g.cost[v]
        and g.degree[v] <= MOST_NEW_EDGES
        and not g.frozen[v]
    )


@compiled
def r14_twins(g: Profits, v: int) -> bool:
    """Merge two vertices, each worth its penalties, that have the same permanent neighbours."""
    if g.permanent_hash[v] == 0 or not _always_fits(g, v):
        return False
    u = lookalike(g.same_conflicts, v, g.permanent_hash)
    while u >= 0 and not _always_fits(g, u):
        g.same_conflicts.key[u] = 0
        u = lookalike(g.same_conflicts, v, g.permanent_hash)
    if u < 0 or g.permanent_degree[u] != g.permanent_degree[v]:
        return False
    for e in edges_at(g, v):
        if g.penalty[e] == PERMANENT and (
            other(g, e, v) == u or not conflict(g, u, other(g, e, v))
        ):
            return False
    for e in remove(g, v):
        if other(g, e, v) == u:
            add_weight(g, u, -g.penalty[e])
        elif g.penalty[e] != PERMANENT:
            add_penalty(g, u, other(g, e, v), g.penalty[e])
    add_weight(g, u, g.weight[v])
    put(g.log, u)
    put(g.log, v)
    end_choice(g.log, 1, 1, 0)
    return True
