"""How the edges across blocks bind a solution, when each block is solved on its own."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.graphs.weighted import PERMANENT, Weighted
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.reduction import descent
from kernelpipe.core.structures.hashing import mix
from kernelpipe.pipeline.blocks.cut import Cut, distribute
from kernelpipe.storage.lake.spool import Spool


def repair(cut: Cut, covering: bool, chosen: Bools) -> None:
    """Make the blocks' separate solutions agree with the edges across."""
    for chunk in cut.edges_across():
        descent.repair(chunk, covering, chosen)


@entry
def _pick_owners(h: Hypergraph, chosen: Bools, salt: int, owner: Int32s) -> None:
    """A random pin of each edge, and a chosen one if there is any."""
    for e in range(h.edges):
        best = -1
        for v in row(h, e):
            best = max(best, (chosen[v] << 20 | mix(salt + e + (v << 24)) & 0xFFFFF) << 32 | v)
        owner[e] = best & 0xFFFFFFFF


def share_out(
    cut: Cut, covering: bool, chosen: Bools, seed: int
) -> tuple[list[Spool], Bools, Int64s | None]:
    """Give each edge across to one block, so that all blocks can change at once.

    The owner gets its own pins of the edge. In a cover that is all, as the owner keeps it hit.
    In a packing the other pins stay as they are, and the owner pays for a chosen one's penalty.
    Returns the edges for each block, the vertices that may change, and their weights.
    """
    spools = [Spool(block.spool.path.with_name(f"{block.first}-owned")) for block in cut.blocks]
    free, weight = np.ones(len(chosen), np.bool_), None if cut.weight is None else cut.weight.copy()
    for chunk in cut.edges_across():
        owner = np.empty(chunk.edges, np.int32)
        _pick_owners(chunk, chosen, seed << 40, owner)
        home = cut.block_of(owner)
        own = cut.block_of(chunk.pins) == np.repeat(home, chunk.sizes)
        if not covering:
            free[chunk.pins[~own]] = False
        sizes = np.add.reduceat(own, chunk.start[:-1], dtype=np.int64) if chunk.edges else home
        parts, binding = Hypergraph(0, offsets(sizes), chunk.pins[own]), sizes > (not covering)
        if isinstance(chunk, Weighted) and weight is not None:
            paid = (chunk.penalty != PERMANENT) & (chunk.hits(chosen) > chosen[owner])
            np.subtract.at(weight, owner[paid], chunk.penalty[paid])
            parts = Weighted(parts, weight)
        distribute(parts.with_edges(np.flatnonzero(binding)), home[binding], spools)
    return spools, free, weight
