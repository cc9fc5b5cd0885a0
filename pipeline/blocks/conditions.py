"""How the edges across blocks bind a solution, when each block is solved on its own."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.structures.hashing import mix
from kernelpipe.pipeline.blocks.cut import Cut, distribute
from kernelpipe.storage.lake.spool import Spool


@entry
def _pick_owners(h: Hypergraph, chosen: Bools, salt: int, owner: Int32s) -> None:
    """A random pin of each edge, and a chosen one if there is any."""
    for e in range(h.edges):
        best = -1
        for v in row(h, e):
            best = max(best, (chosen[v] << 20 | mix(salt + e + (v << 24)) & 0xFFFFF) << 32 | v)
        owner[e] = best & 0xFFFFFFFF


def share_out(cut: Cut, chosen: Bools, seed: int) -> tuple[list[Spool], Bools, Int64s | None]:
    """Give each edge across to one block, so that all blocks can change at once.

    The owner gets its own pins of the edge. In a cover that is all, as the owner keeps it hit.
    In a packing the other pins stay as they are, and the owner pays for a chosen one's penalty.
    Returns the edges for each block, the vertices that may change, and their profits.
    """
    spools = [Spool(block.spool.path.with_name(f"{block.first}-owned")) for block in cut.blocks]
    across, free = cut.across, np.ones(len(chosen), np.bool_)
    profits = across.profit.copy() if across.has_penalties else across.profits
    for chunk in across.chunks():
        h, owner = chunk.h, np.empty(chunk.edges, np.int32)
        _pick_owners(h, chosen, seed << 40, owner)
        home = cut.block_of(owner)
        own = cut.block_of(h.pins) == np.repeat(home, h.sizes)
        if across.packs:
            free[h.pins[~own]] = False
        if chunk.has_penalties and profits is not None:
            paid = (chunk.penalty != PERMANENT) & (h.hits(chosen) > chosen[owner])
            np.subtract.at(profits, owner[paid], chunk.penalty[paid])
        sizes = np.add.reduceat(own, h.start[:-1], dtype=np.int64) if h.edges else home
        binds = ids(sizes > (1 if across.packs else 0))
        parts = Model(Hypergraph(0, offsets(sizes), h.pins[own]))
        distribute(parts.with_edges(binds), home[binds], spools)
    return spools, free, profits
