"""The extended weighted struction (Gellner et al. 2021) lowers the optimum by w(v).

A solution takes v, or else a heavier independent set of v's neighbours. So N[v] gives way to a
clique with a vertex for each such set, which is worth the difference and has the set's outer
neighbours. A set is left out if another is as heavy and has no further outer neighbour.

A set's vertex is one of its members where it can be. So the list of an *opaque* neighbour, which
is a hub or frozen, is never read: one bit of its own stands for all that lies beyond it.
"""

from kernelpipe.core.engines.conflicts.state import (
    MOST_NEIGHBOURS,
    MOST_SETS,
    WORDS,
    Conflicts,
    set_weight,
)
from kernelpipe.core.jit import Int32s, Int64s, compiled, lowest_bit, popcount
from kernelpipe.core.reduction.dynamic_graph import (
    MOST_NEW_EDGES,
    adjacent,
    create,
    link,
    neighbours,
    remove,
)
from kernelpipe.core.reduction.ruled_graph import TOO_LARGE
from kernelpipe.core.reduction.undo import end_choice, put, put_all
from kernelpipe.core.structures.marks import mark, mark_only

_HUB = 400
_STEPS_PER_SET = 12


@compiled
def _bits(sets: Int64s, i: int) -> Int64s:
    return sets[i * WORDS : (i + 1) * WORDS]


@compiled
def _survey(g: Conflicts, v: int, around: Int32s) -> None:
    """Fill `apart`, `opaque`, `outer` and `beyond`. Outer vertices are numbered after `around`."""
    mark_only(g.seen, around)
    for i, u in enumerate(around):
        g.number[u] = i
    count, g.opaque = 0, 0
    for i, u in enumerate(around):
        beyond, apart = _bits(g.beyond, i), (1 << len(around)) - 1 - (1 << i)
        for w in range(WORDS):
            beyond[w] = 0
        if g.frozen[u] or g.degree[u] > min(_HUB, 64 * WORDS - MOST_NEIGHBOURS - count):
            g.opaque |= 1 << i
            beyond[count >> 6], g.outer[count] = 1 << (count & 63), -1
            count += 1
            for j, x in enumerate(around):
                apart ^= (j != i and adjacent(g, u, x)) << j
        else:
            for x in neighbours(g, u):
                if x != v and mark(g.seen, x):
                    g.number[x], g.outer[count] = len(around) + count, x
                    count += 1
                at = g.number[x] - len(around)
                if x != v and at >= 0:
                    beyond[at >> 6] |= 1 << (at & 63)
                elif x != v:
                    apart ^= 1 << g.number[x]
        g.apart[i] = apart
    g.words = (count + 63) >> 6


@compiled
def _offer(g: Conflicts, members: int, gain: int) -> None:
    """Keep a set unless another makes it needless, and drop those that it makes so."""
    reach, left = _bits(g.reach, MOST_SETS), members
    for w in range(g.words):
        reach[w] = 0
    while left:
        beyond = _bits(g.beyond, lowest_bit(left))
        for w in range(g.words):
            reach[w] |= beyond[w]
        left &= left - 1
    g.work += 4 + g.sets
    for c in range(g.sets - 1, -1, -1):
        theirs, only_ours, only_theirs = _bits(g.reach, c), 0, 0
        for w in range(g.words):
            only_ours |= reach[w] & ~theirs[w]
            only_theirs |= theirs[w] & ~reach[w]
        if only_theirs == 0 and g.gain[c] >= gain:
            return
        if only_ours == 0 and gain >= g.gain[c]:
            g.sets -= 1
            _store(g, c, g.members[g.sets], g.gain[g.sets], _bits(g.reach, g.sets))
    _store(g, g.sets, members, gain, reach)
    g.sets += 1


@compiled
def _store(g: Conflicts, c: int, members: int, gain: int, reach: Int64s) -> None:
    g.members[c], g.gain[c] = members, gain
    for w in range(g.words):
        g.reach[c * WORDS + w] = reach[w]


@compiled
def _list_sets(g: Conflicts, v: int, around: Int32s, most: int) -> bool:
    """Depth first; each level of the stack holds members, candidates and gain."""
    stack, top, g.sets = g.stack, 0, 0
    stack[0], stack[1], stack[2] = 0, (1 << len(around)) - 1, -g.weight[v]
    for _ in range(_STEPS_PER_SET * (most + len(around) + 2)):
        if stack[top + 1] == 0:
            top -= 3
            if top < 0:
                return g.sets <= most
            continue
        i = lowest_bit(stack[top + 1])
        stack[top + 1] &= stack[top + 1] - 1
        members, gain = stack[top] | 1 << i, stack[top + 2] + g.weight[around[i]]
        if gain > 0:
            _offer(g, members, gain)
            if g.sets >= min(most + 2 + most // 2, MOST_SETS):
                return False
        candidates = stack[top + 1] & g.apart[i]
        if candidates:
            top += 3
            stack[top], stack[top + 1], stack[top + 2] = members, candidates, gain
    return False


@compiled
def _choose_hosts(g: Conflicts, around: Int32s) -> bool:
    """A set of one is its own host. Another's is in no other set, or lifting would be wrong."""
    once = twice = 0
    for members in g.members[: g.sets]:
        twice |= once & members
        once |= members
    for c in range(g.sets):
        members, host = g.members[c], -1
        able = members if popcount(members) == 1 else members & ~twice
        opaque = members & g.opaque
        if opaque:
            if popcount(opaque) > 1 or opaque & ~able:
                return False
            able = opaque
        while able:
            i = lowest_bit(able)
            host = i if host < 0 or g.degree[around[i]] > g.degree[around[host]] else host
            able &= able - 1
        g.host[c] = host
    return True


@compiled
def _count(g: Conflicts, bits: Int64s) -> int:
    count = 0
    for w in range(g.words):
        count += popcount(bits[w])
    return count


@compiled
def size_up(g: Conflicts, v: int, most: int) -> int:
    """The edges that a struction at v would add, net; TOO_LARGE with more than `most` sets."""
    if g.degree[v] > min(g.struction_neighbours, MOST_NEIGHBOURS) or g.frozen[v]:
        return TOO_LARGE
    around = neighbours(g, v)
    _survey(g, v, around)
    if not (_list_sets(g, v, around, most) and _choose_hosts(g, around)):
        return TOO_LARGE
    added, twice_removed = g.sets * (g.sets - 1) // 2, 2 * len(around)
    for c in range(g.sets):
        added += _count(g, _bits(g.reach, c))
    for i in range(len(around)):
        twice_removed += 2 * _count(g, _bits(g.beyond, i)) + len(around) - 1 - popcount(g.apart[i])
    return added - twice_removed // 2 if added <= MOST_NEW_EDGES else TOO_LARGE


@compiled
def _place_set(g: Conflicts, around: Int32s, c: int) -> int:
    """Give a set its vertex, with weight, outer edges and a record for lifting."""
    host, left = g.host[c], g.members[c]
    if host < 0:
        vertex = create(g)
        g.weight[vertex], g.frozen[vertex] = g.gain[c], False
    else:
        vertex, left = around[host], left ^ 1 << host
        set_weight(g, vertex, g.gain[c])
    for w in range(g.words):
        bits = g.reach[c * WORDS + w] & ~(0 if host < 0 else g.beyond[host * WORDS + w])
        while bits:
            x = g.outer[w << 6 | lowest_bit(bits)]
            bits &= bits - 1
            if host < 0 or not (g.opaque >> host & 1 and adjacent(g, vertex, x)):
                link(g, vertex, x)
    others = popcount(left)
    if others:
        put(g.log, vertex)
        while left:
            put(g.log, around[lowest_bit(left)])
            left &= left - 1
        end_choice(g.log, 1, others, 0)
    return vertex


@compiled
def apply_struction(g: Conflicts, v: int) -> None:
    """`size_up` must have just accepted v."""
    around, hosts = neighbours(g, v), 0
    for host in g.host[: g.sets]:
        hosts |= 0 if host < 0 else 1 << host
    remove(g, v)
    for i, u in enumerate(around):
        if not hosts >> i & 1:
            remove(g, u)
    # Replayed after the sets: v is taken if they took no neighbour.
    put_all(g.log, around)
    put(g.log, v)
    end_choice(g.log, len(around), 0, 1)
    g.offset += g.weight[v]
    for c in range(g.sets):
        g.near[c] = _place_set(g, around, c)
        for d in range(c):
            if min(g.host[c], g.host[d]) < 0 or g.apart[g.host[c]] >> g.host[d] & 1:
                link(g, g.near[c], g.near[d])


@compiled
def weighted_fold(g: Conflicts, v: int) -> bool:
    """Contract a vertex with its two neighbours if only one choice among them can beat it."""
    if g.degree[v] != 2 or size_up(g, v, 1) == TOO_LARGE:
        return False
    apply_struction(g, v)
    return True


@compiled
def struction(g: Conflicts, v: int) -> bool:
    """Replace N[v] by the sets of neighbours that outweigh v, if they are fewer."""
    growth = size_up(g, v, g.degree[v])
    if growth > g.struction_edges * (g.degree[v] + 1 - g.sets) or growth == TOO_LARGE:
        return False
    apply_struction(g, v)
    return True
