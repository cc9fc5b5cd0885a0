"""One step of the search: reduce a node, bound it, split it or branch, and return from a child."""

from kernelpipe.core.engines.packing.graph.state import exclude, include, may_go_on, strangers
from kernelpipe.core.engines.packing.graph.steps import drain
from kernelpipe.core.jit import Int32s, compiled, entry
from kernelpipe.core.methods.proofs.branching.bounds import (
    clique_cover_bound,
    cycle_cover_bound,
    take_crowns,
)
from kernelpipe.core.methods.proofs.branching.strategies import choose
from kernelpipe.core.methods.proofs.branching.tree import (
    CLIQUE_COVER,
    CYCLE_COVER,
    EXCLUDED,
    INCLUDED,
    LP,
    MIRRORS,
    NO_SWAPS,
    PACKING,
    REDUCING,
    WAITING,
    BranchTree,
    has_room,
    vertices,
)
from kernelpipe.core.reduction.dynamic_graph import neighbours, remove, rollback
from kernelpipe.core.reduction.undo import log_take, replay
from kernelpipe.core.structures.marks import clear, mark, mark_only, marked

_VIOLATED, _KEPT, _FORCED = 0, 1, 2


@compiled
def _push(t: BranchTree, phase: int, members: Int32s) -> None:
    """Go down to a child with a copy of these vertices, and note what to come back to."""
    g, d = t.g, t.depth
    t.phase[d], t.trail[d], t.log[d], t.offset[d] = phase, g.trail_end, g.log.size, g.offset
    t.lists[d], t.constraints[d], t.separators[d] = t.members_end, t.needs_end, t.separator_end
    for i, v in enumerate(members):
        t.members[t.members_end + i] = v
    t.depth = d + 1
    t.first[d + 1], t.last[d + 1] = t.members_end, t.members_end + len(members)
    t.members_end += len(members)
    t.phase[d + 1], t.scope_of[d + 1], t.ceiling[d + 1] = REDUCING, t.scope_of[d], t.ceiling[d]


@compiled
def _restore(t: BranchTree) -> None:
    g, d = t.g, t.depth
    rollback(g, t.trail[d])
    g.log.size, g.offset = t.log[d], t.offset[d]
    t.members_end, t.needs_end, t.separator_end = t.lists[d], t.constraints[d], t.separators[d]


@compiled
def _drop_removed(t: BranchTree) -> Int32s:
    members, count = vertices(t), 0
    for v in members:
        members[count] = v
        count += t.g.alive[v]
    t.last[t.depth] = t.first[t.depth] + count
    return members[:count]


@entry
def open_scope(t: BranchTree, floor: int) -> None:
    """Make the current node a scope's root. Its list stays whole, and the node works on a copy."""
    d, members = t.depth, vertices(t)
    t.scope_of[d], t.best[d], t.improved[d] = d, t.g.offset + floor, False
    t.scope_first[d], t.scope_log[d], t.scope_needs[d] = t.first[d], t.g.log.size, t.needs_end
    for i, v in enumerate(members):
        t.members[t.members_end + i] = v
    t.scope_last[d], t.first[d], t.last[d] = t.last[d], t.members_end, t.members_end + len(members)
    t.members_end += len(members)


@compiled
def _record(t: BranchTree) -> None:
    """The node's graph is gone, so the log since its scope began spells a solution."""
    g, root = t.g, t.scope_of[t.depth]
    if g.offset <= t.best[root]:
        return
    t.best[root], t.improved[root] = g.offset, True
    for at in range(t.scope_first[root], t.scope_last[root]):
        t.scratch[t.members[at]] = False
    replay(g.log.words[t.scope_log[root] : g.log.size], t.scratch)
    for at in range(t.scope_first[root], t.scope_last[root]):
        t.in_best[at] = t.scratch[t.members[at]]


@compiled
def _check_packing(t: BranchTree) -> int:
    g, end = t.g, t.needs_end
    while end > t.scope_needs[t.scope_of[t.depth]]:
        least, listed = t.needs[end - 1], t.needs[end - 2 - t.needs[end - 2] : end - 2]
        end -= len(listed) + 2
        possible, living = 0, -1
        for u in listed:
            if g.alive[u] or not g.excluded[u]:
                possible, living = possible + 1, u if g.alive[u] else living
                if possible > least:
                    break
        if possible < least:
            return _VIOLATED
        if possible == least and living >= 0:
            include(g, living)
            return _FORCED
    return _KEPT


@compiled
def _require(t: BranchTree, vertices: Int32s, least: int) -> None:
    """Of these, but for those that are marked in `seen`. There may be no room, which is safe."""
    first = t.needs_end
    if first + len(vertices) + 2 <= len(t.needs):
        for u in vertices:
            t.needs[t.needs_end] = u
            t.needs_end += not marked(t.seen, u)
        t.needs[t.needs_end], t.needs[t.needs_end + 1] = t.needs_end - first, least
        t.needs_end += 2


@compiled
def _bound(t: BranchTree, members: Int32s) -> int:
    """For whole components, after `take_crowns` has found none."""
    bound = len(members) // 2 if t.features & LP else len(members)
    if t.features & CYCLE_COVER:
        bound = min(bound, cycle_cover_bound(t, members))
    if t.features & CLIQUE_COVER:
        bound = min(bound, clique_cover_bound(t, members))
    return bound


@compiled
def _smallest_component_first(t: BranchTree) -> int:
    """Reorder the node's vertices so that its smallest component leads, and count that."""
    g, members, order = t.g, vertices(t), t.spare
    clear(t.seen)
    size, begin, count = 0, 0, len(members)
    for root in members:
        if not mark(t.seen, root):
            continue
        order[size], first = root, size
        size += 1
        for at in range(first, len(members)):
            if at == size:
                break
            for u in neighbours(g, order[at]):
                if mark(t.seen, u):
                    order[size] = u
                    size += 1
        if size - first < count:
            begin, count = first, size - first
    if count < len(members):
        for i in range(len(members)):
            members[i] = order[(begin + i) % len(members)]
    return count


@compiled
def _decompose(t: BranchTree, count: int) -> None:
    members = vertices(t)
    floor = t.best[t.scope_of[t.depth]] - t.g.offset - _bound(t, members[count:])
    t.decompositions += 1
    _push(t, WAITING, members[:count])
    open_scope(t, max(floor, 0))


@compiled
def _apply_component(t: BranchTree) -> bool:
    """Take the solution that the child scope found. False if it had none good enough."""
    g, child = t.g, t.depth + 1
    if not t.improved[child]:
        return False
    for at in range(t.scope_first[child], t.scope_last[child]):
        v = t.members[at]
        remove(g, v)
        g.excluded[v] = not t.in_best[at]
        if t.in_best[at]:
            log_take(g.log, v)
            g.offset += 1
    return True


@compiled
def _mirrors(t: BranchTree, v: int) -> Int32s:
    """Vertices at distance two whose non-neighbours in N(v) form a clique (Fomin et al. 2009)."""
    g, count = t.g, 0
    around = neighbours(g, v)
    mark_only(t.seen, around)
    mark(t.seen, v)
    for x in around:
        for u in neighbours(g, x):
            if not mark(t.seen, u):
                continue
            mark_only(g.other, neighbours(g, u))
            size = 0
            for y in around:
                g.near[size] = y
                size += not marked(g.other, y)
            mark_only(g.seen, g.near[:size])
            is_clique = True
            for y in g.near[:size]:
                if strangers(g, y, g.near[:size], 0) > 0:
                    is_clique = False
                    break
            t.spare[count] = u
            count += is_clique
    return t.spare[:count]


@compiled
def _branch_with(t: BranchTree, v: int, members: Int32s) -> None:
    """One branch must take the ties (Akiba and Iwata 2016): this one, if v has mirrors.

    Otherwise it is strict: no neighbour may be able to replace v, so each needs another chosen one.
    """
    g, strict = t.g, t.features & NO_SWAPS > 0
    strict = strict and not (t.features & MIRRORS and len(_mirrors(t, v)) > 0)
    t.strict[t.depth] = strict
    _push(t, INCLUDED, members)
    if strict:
        mark_only(t.seen, neighbours(g, v))
        mark(t.seen, v)
        for u in neighbours(g, v):
            _require(t, neighbours(g, u), 1)
    include(g, v)


@compiled
def _branch_without(t: BranchTree, v: int) -> None:
    """A solution with one neighbour of v was matched in the branch with v, unless strict."""
    g, strict = t.g, t.strict[t.depth]
    _push(t, EXCLUDED, vertices(t))
    if t.features & PACKING:
        clear(t.seen)
        _require(t, neighbours(g, v), 2 - strict)
    if t.features & MIRRORS and not strict:
        for u in _mirrors(t, v):
            exclude(g, u)
    exclude(g, v)


@compiled
def _expand(t: BranchTree) -> bool:
    """The node's agenda is empty. False if the node is finished."""
    g = t.g
    status = _check_packing(t)
    if status != _KEPT:
        return status == _FORCED
    members = _drop_removed(t)
    if len(members) == 0:
        _record(t)
        return False
    if t.features & (LP | CYCLE_COVER) and take_crowns(t, members):
        return True
    bound = g.offset + _bound(t, members)
    t.ceiling[t.depth] = min(t.ceiling[t.depth], bound)
    if bound <= t.best[t.scope_of[t.depth]]:
        return False
    count = _smallest_component_first(t)
    if count < len(members):
        _decompose(t, count)
        return True
    v = choose(t)
    t.first_choice = v if t.branches == 0 else t.first_choice
    t.branches += 1
    _branch_with(t, v, members)
    return True


@compiled
def _resume(t: BranchTree) -> bool:
    """The node's child is finished. False if the node is too."""
    phase = t.phase[t.depth]
    if phase == EXCLUDED:
        return False
    _restore(t)
    if phase == INCLUDED:
        _branch_without(t, t.vertex[t.depth])
        return True
    t.phase[t.depth] = REDUCING
    return _apply_component(t)


@entry
def advance(t: BranchTree, until: int) -> bool:
    """True once the search is complete."""
    while t.depth >= 0:
        if t.g.work >= until or not (may_go_on(t.g) and has_room(t)):
            return False
        if t.phase[t.depth] != REDUCING:
            if not _resume(t):
                t.depth -= 1
        elif drain(t.g, until) and not _expand(t):
            t.depth -= 1
    return True
