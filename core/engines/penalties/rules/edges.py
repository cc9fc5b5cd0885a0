"""R1 and R2 of Liu et al. (2025): edges that need no penalty."""

from kernelpipe.core.engines.penalties.graph import best, remove_edge, set_penalty
from kernelpipe.core.engines.penalties.state import Profits
from kernelpipe.core.jit import compiled
from kernelpipe.core.model.model import PERMANENT


@compiled
def r1_edge_removal(g: Profits, e: int) -> bool:
    """Drop an edge whose penalty is zero."""
    if g.penalty[e] != 0:
        return False
    remove_edge(g, e)
    return True


@compiled
def r2_edge_penalty(g: Profits, e: int) -> bool:
    """Make an edge permanent if it costs all that one of its ends can add."""
    if g.penalty[e] == PERMANENT or g.penalty[e] < max(
        1, min(best(g, g.low[e]), best(g, g.high[e]))
    ):
        return False
    set_penalty(g, e, PERMANENT)
    return True
