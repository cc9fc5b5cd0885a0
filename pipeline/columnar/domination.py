"""Rules for a list that lies within another: a join on its rarest member, in partitions."""

from itertools import pairwise
from typing import Literal

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, entry
from kernelpipe.core.structures.hashing import mix
from kernelpipe.pipeline.columnar import queries
from kernelpipe.pipeline.columnar.columns import Columns, Table
from kernelpipe.pipeline.columnar.signatures import LENGTH, Side, Signatures, degree
from kernelpipe.pipeline.columnar.verification import verified

End = Literal["part", "whole"]


class _Sketches(State):
    of_edges: bool
    bloom: Int64s  # a bit for each member
    rarest: Int64s  # the member that is in the fewest lists, below their number

    def __init__(self, side: Side, lists: int) -> None:
        self.of_edges, self.bloom = side == "edge", np.zeros(lists, np.int64)
        self.rarest = np.full(lists, 2**63 - 1)


@entry
def _sketch(s: Signatures, chunk: Hypergraph, first: int, out: _Sketches) -> None:
    for e in range(first, first + chunk.edges):
        for v in row(chunk, e - first):
            if s.alive[v] and s.edge_alive[e]:
                own, member = (e, v) if out.of_edges else (v, e)
                lists = degree(s, v) if out.of_edges else s.of_edge[e] & LENGTH
                out.bloom[own] |= 1 << (mix(member) & 63)
                out.rarest[own] = min(out.rarest[own], lists << 32 | member)


class _Holders(State):
    """The lists that hold a wanted member."""

    of_edges: bool
    wanted: Bools
    id: Int32s
    member: Int32s
    count: int


@entry
def _collect(s: Signatures, chunk: Hypergraph, first: int, out: _Holders) -> None:
    for e in range(first, first + chunk.edges):
        for v in row(chunk, e - first):
            own, member = (e, v) if out.of_edges else (v, e)
            if out.wanted[member] and s.alive[v] and s.edge_alive[e]:
                out.id[out.count], out.member[out.count] = own, member
                out.count += 1


def _candidates(bench: Columns, side: Side, sketches: _Sketches, parts: Int32s) -> list[Int32s]:
    def table(lists: Int32s, member: Int32s) -> Table:
        size, bloom = bench.lengths(side)[lists], sketches.bloom[lists]
        return {"id": lists, "member": member, "size": size, "bloom": bloom}

    other: Side = "vertex" if side == "edge" else "edge"
    pivots, holders = (sketches.rarest[parts] & LENGTH).astype(np.int32), _Holders()
    holders.of_edges, holders.wanted = side == "edge", np.zeros_like(bench.signatures.living(other))
    holders.wanted[pivots] = True
    rows = int(bench.lengths(other).sum(where=holders.wanted))
    holders.id, holders.member = np.empty((2, rows), np.int32)
    bench.scan(_collect, holders)
    part, whole = bench.query(
        queries.CONTAINED, parts=table(parts, pivots), wholes=table(holders.id, holders.member)
    )
    if side == "edge" or bench.cost is None:
        return [part, whole]
    if bench.covering:
        no_dearer = np.maximum(bench.cost[whole], 0) <= bench.cost[part]
    else:
        no_dearer = bench.cost[part] <= bench.cost[whole]
    return [part[no_dearer], whole[no_dearer]]


def contained(side: Side, removed: End, bench: Columns) -> int:
    """Only a list that has shrunk can have come to lie within another."""
    limits, size = bench.plan.limits, bench.lengths(side)
    parts = ids(bench.unseen(side, f"contained {side}") & (size > 0) & (size <= limits.edge_size))
    if len(parts) == 0:
        return 0
    bench.scan(_sketch, sketches := _Sketches(side, len(size)))
    parts = parts[sketches.rarest[parts] >> 32 > 1]
    parts = parts[np.argsort(sketches.rarest[parts])]  # the cheapest first
    rows = (sketches.rarest[parts] >> 32).cumsum()
    rows = rows[rows <= limits.join_rows]
    ends = np.searchsorted(
        rows, np.arange(0, rows.max(initial=0) + bench.rows, bench.rows), "right"
    )
    found = np.zeros(len(size), np.bool_)
    for first, last in pairwise(np.unique(ends)):
        if not bench.deadline.has_passed():
            part, whole = verified(
                bench, side, *_candidates(bench, side, sketches, parts[first:last])
            )
            found[part if removed == "part" else whole] = True
    if count := int(np.count_nonzero(found)):
        bench.remove(side, ids(found))
        bench.settle()
    return count
