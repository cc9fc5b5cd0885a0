"""A hash only nominates. Here the lists themselves are compared, in one scan for all candidates."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry, popcount
from kernelpipe.core.structures.marks import Marks, mark_only, marked
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.signatures import Side, Signatures

_HELD_SHARE = 0.05  # pins held at once, for each byte of the memory limit


class _Claims(State):
    """That the list of part[i] lies within that of whole[i]."""

    part: Int32s
    whole: Int32s
    true: Bools
    seen: Marks

    def __init__(self, part: Int32s, whole: Int32s, vertices: int) -> None:
        self.part, self.whole, self.true = part, whole, np.ones(len(part), np.bool_)
        self.seen = Marks(vertices)


@entry
def _check_vertices(
    s: Signatures, chunk: Hypergraph, first: int, claims: _Claims, begin: Int32s
) -> None:
    """Claims are in the order of their parts, and `begin` is one more than each part's first."""
    for e in range(chunk.edges):
        shown = False
        for v in row(chunk, e):
            at = begin[v] - 1
            if at < 0 or not s.edge_alive[first + e]:
                continue
            if not shown:
                mark_only(claims.seen, row(chunk, e))
                shown = True
            while at < len(claims.part) and claims.part[at] == v:
                claims.true[at] &= marked(claims.seen, claims.whole[at])
                at += 1


class _Held(State):
    """The earlier edge of each claim waits here for the later one."""

    waits: Int64s  # a bit for each edge
    before: Int64s  # per word of those: the bits set in earlier words
    start: Int64s
    pins: Int32s
    next_claim: int


@compiled
def _slot(held: _Held, e: int) -> int:
    return held.before[e >> 6] + popcount(held.waits[e >> 6] & ~(-1 << (e & 63)))


@compiled
def _lies_within(s: Signatures, part: Int32s, whole: Int32s, seen: Marks) -> bool:
    """Repeated edges mostly list their pins in one order, which is tried first."""
    at = 0
    for v in whole:
        while at < len(part) and not s.alive[part[at]]:
            at += 1
        at += at < len(part) and part[at] == v
    if at >= len(part):
        return True
    mark_only(seen, whole)
    for v in part:
        if s.alive[v] and not marked(seen, v):
            return False
    return True


@entry
def _check_edges(
    s: Signatures, chunk: Hypergraph, first: int, claims: _Claims, held: _Held
) -> None:
    """Claims are in the order of their later edges."""
    at = held.next_claim
    for e in range(first, first + chunk.edges):
        pins = row(chunk, e - first)
        if held.waits[e >> 6] >> (e & 63) & 1:
            end = held.start[_slot(held, e)]
            for v in pins:
                if s.alive[v]:
                    held.pins[end] = v
                    end += 1
        while at < len(claims.part) and max(claims.part[at], claims.whole[at]) == e:
            slot = _slot(held, min(claims.part[at], claims.whole[at]))
            earlier = held.pins[held.start[slot] : held.start[slot + 1]]
            part, whole = (pins, earlier) if claims.part[at] == e else (earlier, pins)
            claims.true[at] = _lies_within(s, part, whole, claims.seen)
            at += 1
    held.next_claim = at


def _edges_within(bench: Columns, part: Int32s, whole: Int32s) -> Bools:
    s, held = bench.signatures, _Held()
    waits = np.zeros(len(s.of_edge) // 64 * 64 + 64, np.bool_)
    waits[np.minimum(part, whole)] = True
    waiting = np.flatnonzero(waits)
    start = offsets(bench.lengths("edge")[waiting])
    if start[-1] > _HELD_SHARE * bench.plan.memory and len(waiting) > 1:
        early = np.minimum(part, whole) < waiting[len(waiting) // 2]
        true = np.empty(len(part), bool)
        for half in early, ~early:
            true[half] = _edges_within(bench, part[half], whole[half])
        return true
    words = np.packbits(waits, bitorder="little").view(np.uint64)
    held.waits, held.before = words.view(np.int64), offsets(np.bitwise_count(words))
    held.start, held.pins = start, np.empty(start[-1], np.int32)
    del waits, waiting
    bench.shed_memory()
    claims = _Claims(part, whole, len(s.alive))
    bench.scan(_check_edges, claims, held)
    return claims.true


def _vertices_within(bench: Columns, part: Int32s, whole: Int32s) -> Bools:
    begin = np.zeros(len(bench.signatures.alive), np.int32)
    begin[part[::-1]] = np.arange(len(part), 0, -1, dtype=np.int32)
    claims = _Claims(part, whole, len(begin))
    bench.scan(_check_vertices, claims, begin)
    return claims.true


def _in_order(side: Side, part: Int32s, whole: Int32s) -> tuple[Int32s, Int32s]:
    first = part if side == "vertex" else np.maximum(part, whole)
    if (first[1:] >= first[:-1]).all():
        return part, whole
    keys = first.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(keys), dtype=np.int32)
    keys.sort()
    order = keys.view(np.int32)[0::2]
    return part[order], whole[order]


def verified(bench: Columns, side: Side, part: Int32s, whole: Int32s) -> tuple[Int32s, Int32s]:
    """The pairs in which the list of `part` does lie within that of `whole`."""
    if len(part) == 0:
        return part, whole
    part, whole = _in_order(side, part, whole)
    true = (_vertices_within if side == "vertex" else _edges_within)(bench, part, whole)
    return (part, whole) if true.all() else (part[true], whole[true])
