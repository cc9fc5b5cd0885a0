"""Which vertices of a node need a branch.

To beat the incumbent, a node must add more than k vertices. It covers what it can with k
cliques, and branches only on the vertices that are left over. Unit propagation on the cliques
(Li and Quan 2010) spares most of those too.

With weights the cliques have prices, and may share a vertex's weight (Tavares et al. 2015).
"""

from kernelpipe.core.jit import Int64s, compiled, lowest_bit, popcount
from kernelpipe.core.methods.proofs.bitsets.state import (
    Bitsets,
    conflicts_of,
    copy_bits,
    flip_bit,
    name_of,
    set_at,
)


@compiled
def cover(s: Bitsets, rest: Int64s, most: int) -> int:
    """Move vertices from `rest` into at most this many cliques. Returns how many it made."""
    open_, words, base = set_at(s, s.scratch, 0), s.words, s.base
    for c in range(most):
        clique, count = set_at(s, s.cliques, c), 0
        copy_bits(rest, open_)
        for w in range(words):
            bits, taken = open_[w], 0  # in registers: each step waits for the one before
            while bits:
                v = w << 6 | lowest_bit(bits)
                taken, s.clique_of[v], count = taken | bits & -bits, c, count + 1
                bits &= s.conflicts[base + v * words + w]
                for i in range(w + 1, words):
                    open_[i] &= s.conflicts[base + v * words + i]
            clique[w] = taken
            rest[w] &= ~taken
        if count == 0:
            return c
        s.work += count * (words + 2)
        s.spent[c], s.total[c] = False, count
    return most


@compiled
def pay(s: Bitsets, rest: Int64s, money: int) -> int:
    """Take the vertices that get paid for out of `rest`. Returns what that has cost."""
    open_, payable, left = set_at(s, s.scratch, 0), set_at(s, s.scratch, 3), money
    for w in range(s.words):
        bits = payable[w] = rest[w]
        while bits:
            v = w << 6 | lowest_bit(bits)
            s.unpaid[v] = s.weight[name_of(s, v)]
            bits &= bits - 1
    while left > 0:
        copy_bits(payable, open_)
        count, price = 0, left
        for w in range(s.words):
            while open_[w]:
                v = w << 6 | lowest_bit(open_[w])
                if s.unpaid[v] > left:  # it would only keep others out of the clique
                    flip_bit(open_, v)
                    flip_bit(payable, v)
                    continue
                s.queue[count], price = v, min(price, s.unpaid[v])
                count += 1
                conflicts = conflicts_of(s, v)
                for i in range(w, s.words):
                    open_[i] &= conflicts[i]
        if count == 0:
            break
        s.work += count * (s.words + 2)
        left -= price
        for v in s.queue[:count]:
            s.unpaid[v] -= price
            bit = (s.unpaid[v] == 0) << (v & 63)
            rest[v >> 6] ^= bit
            payable[v >> 6] ^= bit
    return money - left


@compiled
def _spend(s: Bitsets, emptied: int, usable: Int64s) -> None:
    """Set aside the cliques that led to a conflict, so that the next conflict is disjoint."""
    s.queue[0], s.spent[emptied], count, at = emptied, True, 1, 0
    while at < count:
        clique = set_at(s, s.cliques, s.queue[at])
        at += 1
        for w in range(s.words):
            usable[w] &= ~clique[w]
            bits = clique[w] & ~s.scratch[w]
            while bits:
                cause = s.blame[w << 6 | lowest_bit(bits)]
                bits &= bits - 1
                if cause >= 0 and not s.spent[cause]:
                    s.queue[count], s.spent[cause] = cause, True
                    count += 1


@compiled
def _is_needless(s: Bitsets, v: int, usable: Int64s, cliques: int) -> bool:
    """Whether taking v costs some clique its vertex, so that v adds nothing to the bound."""
    possible, left = set_at(s, s.scratch, 0), s.left
    copy_bits(usable, possible)
    for c in range(cliques):
        left[c] = s.total[c]
    cause, at, count = -1, 0, 0
    while True:
        s.work += 8 * s.words
        for w, word in enumerate(conflicts_of(s, v)):
            bits = possible[w] & word
            while bits:
                u = w << 6 | lowest_bit(bits)
                possible[w] ^= bits & -bits
                bits &= bits - 1
                c, s.blame[u] = s.clique_of[u], cause
                left[c] -= 1
                if left[c] == 0:
                    _spend(s, c, usable)
                    return True
                s.queue[count] = c
                count += left[c] == 1
        if at == count:
            return False
        cause, at = s.queue[at], at + 1
        for w, word in enumerate(set_at(s, s.cliques, cause)):
            bits = word & possible[w]
            v = w << 6 | lowest_bit(bits | -1 << 63) if bits else v


@compiled
def find_branches(s: Bitsets) -> int:
    """Of the current node. Counts them."""
    free, branches = set_at(s, s.free, s.depth), set_at(s, s.branches, s.depth)
    copy_bits(free, branches)
    usable, count = set_at(s, s.scratch, 1), 0
    if s.weighted:
        pay(s, branches, s.best_value - s.gained[s.depth])
        for word in branches:
            count += popcount(word)
        return count
    cliques = cover(s, branches, min(s.best_value - s.depth, s.size))
    for w in range(s.words):
        usable[w] = free[w] & ~branches[w]
    for w in range(s.words):
        bits = branches[w]
        while bits:
            v = w << 6 | lowest_bit(bits)
            bits &= bits - 1
            if _is_needless(s, v, usable, cliques):
                flip_bit(branches, v)
            else:
                count += 1
    return count
