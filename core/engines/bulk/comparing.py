"""Rules that compare lists. Each has a limit of work for one item, and for them all."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.engines.bulk.counting import drop
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.rounds import Found
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.structures.hashing import mix
from kernelpipe.core.structures.lists import STRIDE, holds, lies_within
from kernelpipe.core.structures.marks import Marks, mark, mark_only, marked
from kernelpipe.core.structures.sorting import position

_MOST_RIVALS, _MOST_PARTS = 1000, 100
_WORK_PER_PIN, _FREE_WORK = 100, 10 * SLICE


class _Scan(State):
    h: Hypergraph
    columns: Hypergraph
    cost: Int64s
    low: Int64s
    high: Int64s
    dropped: Bools
    next: int
    work: int

    def __init__(self, model: Model) -> None:
        self.h, self.columns, self.cost = model.h, model.dual, model.cost
        self.low, self.high = model.low, model.high
        self.dropped = np.zeros(model.vertices, np.bool_)

    def run(self, step: Callable[[Any, int], None], items: int, deadline: Deadline) -> None:
        self.next, most = items, self.work + _FREE_WORK + _WORK_PER_PIN * self.h.pin_count
        while self.next and self.work < most and not deadline.has_passed():
            step(self, self.work + SLICE)


@compiled
def _shortest(lists: Hypergraph, among: Int32s) -> Int32s:
    best = among[0]
    for i in among:
        best = i if len(row(lists, i)) < len(row(lists, best)) else best
    return row(lists, best)


@entry
def _sketch(lists: Hypergraph, bloom: Int64s, code: Int64s) -> None:
    for i in range(lists.edges):
        for item in row(lists, i):
            bloom[i] |= 1 << (mix(item) & 63 if lists.vertices > 64 else item)
            code[i] ^= mix(item)


def _sketches(lists: Hypergraph) -> tuple[Int64s, Int64s]:
    """For each list, a bit for each member; and a hash that takes a part off by XOR."""
    bloom, code = np.zeros((2, lists.edges), np.int64)
    _sketch(lists, bloom, code)
    return bloom, code


class _Nesting(_Scan):
    new_low: Int64s
    new_high: Int64s
    bloom: Int64s
    count: int


@entry
def _nest(s: _Nesting, work: int) -> None:
    h = s.h
    while s.next > 0 and s.work < work:
        a = s.next = s.next - 1
        if len(row(h, a)) == 0:
            continue
        rivals, capped = _shortest(s.columns, row(h, a)), s.high[a] < len(row(h, a))
        for b in rivals[: min(len(rivals), _MOST_RIVALS)]:
            s.work += 2
            if len(row(h, b)) <= len(row(h, a)) or s.bloom[a] & ~s.bloom[b]:
                continue
            s.work += 30
            bars, caps = s.low[a] >= s.high[b], capped and s.high[a] >= s.high[b]
            needs = 0 < s.new_low[b] <= s.low[a]
            if (bars or caps or needs) and lies_within(row(h, a), row(h, b)):
                s.count, s.work = s.count + 1, s.work + 8 * len(row(h, b))
                s.new_high[a] = len(row(h, a)) if caps else s.new_high[a]
                s.new_low[b] = 0 if needs else s.new_low[b]
                if bars:
                    for v in row(h, b):
                        s.dropped[v] |= not holds(row(h, a), v)


def edge_domination(model: Model, deadline: Deadline) -> Found:
    """For an edge within another, drop the limits that follow, and the rest if it fills that."""
    edges, own = model.without_amounts()
    own = replace(own, h=own.dual.dual())  # with ascending pins
    s = _Nesting(own)
    s.new_low, s.new_high, s.bloom = own.low, own.high, _sketches(own.h)[0]
    s.run(_nest, own.edges, deadline)
    if not s.count:
        return None
    lows, highs = model.low, model.high
    lows[edges], highs[edges] = s.new_low, s.new_high
    model = replace(own if model.amounts is None else model, lows=lows, highs=highs)
    return (drop(model, s.dropped) or (Reduction(model), 0))[0], s.count


class _Domination(_Scan):
    """The edges that need a vertex, and those that can be full, each as a hypergraph."""

    needing: Hypergraph
    capped: Hypergraph
    needs: Hypergraph  # per vertex
    caps: Hypergraph
    need_bloom: Int64s
    cap_bloom: Int64s
    lacking: Int64s  # per vertex: betters that would make it needless
    room: Int64s  # per pin of `caps`: what betters must add to leave none for the vertex
    need_amounts: Int64s  # per pin of `needs` and of `caps`, unless all are one
    cap_amounts: Int64s
    is_odd: Bools  # per vertex: it has an amount under zero, and is compared with none


@compiled
def _amount(lists: Hypergraph, amounts: Int64s, v: int, e: int) -> int:
    if not holds(row(lists, v), e):
        return 0
    return amounts[lists.start[v] + position(row(lists, v), e)] if len(amounts) else 1


@compiled
def _lead(lists: Hypergraph, amounts: Int64s, u: int, v: int) -> int:
    """In how many of the edges of v the amount of u is greater; or -1 if it is less in any."""
    count = 0
    for at in range(lists.start[v], lists.start[v + 1]):
        own = _amount(lists, amounts, u, lists.pins[at])
        if own < amounts[at]:
            return -1
        count += own > amounts[at]
    return count


@compiled
def _is_better(s: _Domination, u: int, v: int) -> bool:
    """A strict order, so some best solution has all the betters of each of its vertices."""
    s.work += 2
    if s.need_bloom[v] & ~s.need_bloom[u] or s.cap_bloom[u] & ~s.cap_bloom[v]:
        return False
    needs, caps = s.needs, s.caps
    if s.cost[u] > s.cost[v]:
        return False
    s.work += 30
    alike = len(row(needs, u)) == len(row(needs, v)) and len(row(caps, u)) == len(row(caps, v))
    if len(s.is_odd):
        if s.is_odd[u] or s.is_odd[v]:
            return False
        s.work += 8 * (len(row(needs, v)) + len(row(caps, u)))
        more, less = _lead(needs, s.need_amounts, u, v), _lead(caps, s.cap_amounts, v, u)
        if more < 0 or less < 0:
            return False
        alike = alike and more + less == 0
    if alike and s.cost[u] == s.cost[v] and u >= v:
        return False
    return lies_within(row(needs, v), row(needs, u)) and lies_within(row(caps, u), row(caps, v))


@compiled
def _count_better(s: _Domination, u: int, v: int) -> None:
    s.lacking[v] -= 1
    s.dropped[v] |= s.lacking[v] <= 0 and s.cost[v] >= 0
    for at in range(s.caps.start[v], s.caps.start[v + 1]):
        s.room[at] -= _amount(s.caps, s.cap_amounts, u, s.caps.pins[at])
        s.dropped[v] |= s.room[at] <= 0


@entry
def _dominate(s: _Domination, work: int) -> None:
    """A needed vertex looks for its betters. The others are found by theirs."""
    while s.next > 0 and s.work < work:
        w = s.next = s.next - 1
        if len(row(s.needs, w)):
            rivals = _shortest(s.needing, row(s.needs, w))
            for u in rivals[: min(len(rivals), _MOST_RIVALS)]:
                if not s.dropped[w] and _is_better(s, u, w):
                    _count_better(s, u, w)
        if len(row(s.caps, w)):
            rivals = _shortest(s.capped, row(s.caps, w))
            for v in rivals[: min(len(rivals), _MOST_RIVALS)]:
                if not (s.dropped[v] or len(row(s.needs, v))) and _is_better(s, w, v):
                    _count_better(s, w, v)


def vertex_domination(model: Model, deadline: Deadline) -> Found:
    """Drop a vertex if those that could each replace it fill one of its edges, or meet them all."""
    s, is_needy, is_capped = _Domination(model), model.needy, model.capped
    if (is_needy == is_capped).all() and model.amounts is None:  # only twins can replace each other
        return None
    needy, capped = model.with_edges(ids(is_needy)), model.with_edges(ids(is_capped))
    s.needing, s.capped = needy.h, capped.h
    s.needs, s.caps = model.dual if is_needy.all() else needy.dual, capped.dual
    s.need_bloom, s.cap_bloom = _sketches(s.needs)[0], _sketches(s.caps)[0]
    s.lacking, s.room = np.ones(model.vertices, np.int64), (capped.high - capped.least)[s.caps.pins]
    several = needy.with_edges(ids(needy.low - needy.least > 1))
    lacking = np.repeat(several.low - several.least, several.h.sizes)
    if model.amounts is not None and several.amounts is not None:
        s.is_odd = model.mask(model.h.pins[model.amounts < 0])
        s.need_amounts, s.cap_amounts = needy.dual_amounts, capped.dual_amounts
        s.room, lacking = s.room - s.cap_amounts + 1, -(-lacking // several.amounts)
    np.maximum.at(s.lacking, several.h.pins, lacking)
    s.run(_dominate, model.vertices, deadline)
    return drop(model, s.dropped)


class _Splitting(_Scan):
    exclusive: Bools  # per vertex: all its edges allow one at most
    bloom: Int64s
    code: Int64s
    slots: Int32s  # a hash table of the vertices, by their codes


@compiled
def _slot(s: _Splitting, code: int) -> int:
    at = code & len(s.slots) - 1
    while s.slots[at] >= 0 and s.code[s.slots[at]] != code:
        at = (at + 1) & len(s.slots) - 1
    return at


@entry
def _enter(s: _Splitting) -> None:
    for v, code in enumerate(s.code):
        at = _slot(s, code)
        if s.slots[at] < 0 or s.cost[v] < s.cost[s.slots[at]]:
            s.slots[at] = v


@compiled
def _are_parts(s: _Splitting, u: int, w: int, v: int) -> bool:
    first, second, whole = row(s.columns, u), row(s.columns, w), row(s.columns, v)
    if s.cost[u] + s.cost[w] > s.cost[v] or len(first) + len(second) != len(whole):
        return False
    for e in whole:
        if holds(first, e) == holds(second, e):
            return False
    return len(second) > 0


@entry
def _split(s: _Splitting, work: int) -> None:
    while s.next > 0 and s.work < work:
        v = s.next = s.next - 1
        if s.exclusive[v] and len(row(s.columns, v)) > 1:
            parts = _shortest(s.h, row(s.columns, v))
            for u in parts[: min(len(parts), _MOST_PARTS)]:
                s.work += 2
                if not s.bloom[u] & ~s.bloom[v]:
                    w = s.slots[_slot(s, s.code[u] ^ s.code[v])]
                    s.dropped[v] |= w >= 0 and _are_parts(s, u, w, v)


def split_vertex(model: Model, deadline: Deadline) -> Found:
    """Drop a vertex whose edges two others share out, that together are no worse."""
    s = _Splitting(model)
    s.exclusive, (s.bloom, s.code) = s.columns.hits(s.high > 1) == 0, _sketches(s.columns)
    s.slots = np.full(1 << (2 * model.vertices).bit_length(), -1, np.int32)
    _enter(s)
    s.run(_split, model.vertices, deadline)
    return drop(model, s.dropped)


class _Blocking(_Scan):
    exclusive: Hypergraph  # the edges that allow one vertex at most,
    memberships: Hypergraph  # and those of each vertex
    suspects: Int32s
    seen: Marks
    seen_edges: Marks


@compiled
def _in_conflict(s: _Blocking, u: int, count: int) -> int:
    """Keep the suspects that conflict with it."""
    mark_only(s.seen_edges, row(s.memberships, u))
    kept = 0
    for v in s.suspects[:count]:
        for e in row(s.memberships, v):
            s.work += 1
            if marked(s.seen_edges, e):
                s.suspects[kept], kept = v, kept + 1
                break
    return kept


@entry
def _block(s: _Blocking, work: int) -> None:
    while s.next > 0 and s.work < work:
        e = s.next = s.next - 1
        own, count, at = row(s.h, e), 0, 0
        if s.low[e] == 0 or len(own) == 0:
            continue
        mark_only(s.seen, own)
        for f in _shortest(s.memberships, own):
            s.work += len(row(s.exclusive, f))
            for v in row(s.exclusive, f):
                if mark(s.seen, v):
                    s.suspects[count], count = v, count + 1
        for _ in range(len(own)):
            at = (at + STRIDE) % len(own)
            count = _in_conflict(s, own[at], count) if count else 0
        for v in s.suspects[:count]:
            s.dropped[v] = True
        s.work += 3 * len(own)


def blocking_vertex(model: Model, deadline: Deadline) -> Found:
    """Drop a vertex that conflicts with all of an edge that needs one (Borndörfer 1998)."""
    own = model.without_amounts()[1]
    s, h = _Blocking(own), own.h
    if not (s.low.any() and len(exclusive := ids(s.high == 1))):
        return None
    s.exclusive, s.suspects = h.with_edges(exclusive), np.empty(h.vertices, np.int32)
    s.memberships, s.seen, s.seen_edges = s.exclusive.dual(), Marks(h.vertices), Marks(h.edges)
    s.run(_block, h.edges, deadline)
    return drop(model, s.dropped)
