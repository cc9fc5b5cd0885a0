"""The search itself, in slices of work."""

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int32s, Int64s, compiled, entry, lowest_bit
from kernelpipe.core.methods.proofs.bitsets.bounds import cover, find_branches, pay
from kernelpipe.core.methods.proofs.bitsets.state import (
    FRAMES,
    Bitsets,
    arrange,
    conflicts_of,
    copy_bits,
    enter_frame,
    flip_bit,
    name_of,
    new_frame,
    set_at,
)


@compiled
def _open_node(s: Bitsets) -> None:
    s.nodes += 1
    s.work += 8
    if s.gained[s.depth] > s.best_value:
        s.best_value, s.best_size, s.improved = s.gained[s.depth], s.depth, True
        for i in range(s.depth):
            s.best[i] = s.path[i]
    while find_branches(s) >= s.many_branches and s.frame + 1 < FRAMES:
        if s.frame_depth[s.frame] == s.depth:
            return
        new_frame(s)


@entry
def load(s: Bitsets, graph: Hypergraph, vertices: Int32s, complement: bool, floor: int) -> None:
    """Begin to look among these vertices for an independent set, or a clique, above `floor`."""
    arrange(s, graph, vertices, complement)
    s.best_value, s.improved = floor, False
    _open_node(s)


@entry
def search(s: Bitsets, until: int) -> bool:
    """True once nothing above `best_value` can exist. If `improved`, `best` is worth that."""
    while s.depth >= 0:
        if s.work >= until:
            return False
        free, branches = set_at(s, s.free, s.depth), set_at(s, s.branches, s.depth)
        w = 0
        while w < s.words and branches[w] == 0:
            w += 1
        if w == s.words:
            if s.depth > 0 and s.frame_depth[s.frame] == s.depth:
                enter_frame(s, s.frame - 1)
            s.depth -= 1
            continue
        # The first branch goes first, and may not use the later ones: small cases come early.
        v = w << 6 | lowest_bit(branches[w])
        if s.depth == 0 and s.slices > 0:
            s.skip = (s.skip + s.slices - 1) % s.slices
            if s.skip != 0:
                flip_bit(branches, v)
                continue
        s.path[s.depth] = name_of(s, v)
        s.gained[s.depth + 1] = s.gained[s.depth] + s.weight[name_of(s, v)]
        s.depth += 1
        child, conflicts = set_at(s, s.free, s.depth), conflicts_of(s, v)
        for i in range(s.words):
            child[i] = free[i] & ~branches[i] & ~conflicts[i]
        flip_bit(branches, v)
        _open_node(s)
    return True


@entry
def bound_branches(s: Bitsets, bound: Int64s) -> int:
    """For each branch of a new root, in order, the most that it can yield. Counts them."""
    earlier, rest, count = set_at(s, s.scratch, 1), set_at(s, s.scratch, 2), 0
    copy_bits(set_at(s, s.free, 0), earlier)
    for w in range(s.words):
        earlier[w] &= ~s.branches[w]
    for v in range(s.size):
        if s.branches[v >> 6] >> (v & 63) & 1:
            for w, word in enumerate(conflicts_of(s, v)):
                rest[w] = earlier[w] & ~word
            most = pay(s, rest, 2**62) if s.weighted else cover(s, rest, s.size)
            bound[count], count = s.weight[name_of(s, v)] + most, count + 1
            flip_bit(earlier, v)
    return count
