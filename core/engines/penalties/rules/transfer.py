"""R10 and R11 of Liu et al. (2025), and the same for any clique.

A vertex that is worth all its penalties is taken exactly when no permanent neighbour is. If those
form a clique, that is 1 − Σx, so its profit and its penalties pass to them, negated.
"""

from kernelpipe.core.engines.penalties.graph import (
    MOST_NEW_EDGES,
    add_penalty,
    add_weight,
    other,
    remove,
)
from kernelpipe.core.engines.penalties.rules.neighbourhood import conflicts_are_clique
from kernelpipe.core.engines.penalties.state import Profits
from kernelpipe.core.jit import compiled
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.core.reduction.undo import end_choice, put

_MOST_GROWTH = 8  # edges, for a clique of more than two


@compiled
def _transfer(g: Profits, u: int, most_edges: int) -> bool:
    removable = g.degree[u] - g.permanent_degree[u]
    if g.weight[u] < g.cost[u] or g.frozen[u] or removable * g.permanent_degree[u] > most_edges:
        return False
    if not conflicts_are_clique(g, u):
        return False
    count, edges = g.permanent_degree[u], remove(g, u)
    g.offset += g.weight[u]
    for e in edges:
        x = other(g, e, u)
        add_weight(g, x, -g.weight[u] if g.penalty[e] == PERMANENT else -g.penalty[e])
        if g.penalty[e] == PERMANENT:
            put(g.log, x)
            for f in edges:
                if g.penalty[f] != PERMANENT:
                    add_penalty(g, x, other(g, f, u), -g.penalty[f])
    put(g.log, u)
    end_choice(g.log, count, 0, 1)
    return True


@compiled
def r10_permanent_degree_one(g: Profits, u: int) -> bool:
    """Eliminate a vertex worth its penalties that has one permanent neighbour."""
    return g.permanent_degree[u] == 1 and _transfer(g, u, MOST_NEW_EDGES)


@compiled
def r11_permanent_degree_two(g: Profits, u: int) -> bool:
    """Eliminate a vertex worth its penalties whose two permanent neighbours conflict."""
    return g.permanent_degree[u] == 2 and _transfer(g, u, MOST_NEW_EDGES)


@compiled
def clique_transfer(g: Profits, u: int) -> bool:
    """Eliminate a vertex worth its penalties whose permanent neighbours form a clique."""
    return g.permanent_degree[u] > 2 and _transfer(
        g, u, min(g.degree[u] + _MOST_GROWTH, MOST_NEW_EDGES)
    )
