"""A first packing, and first bounds, from a few passes over the edges, which may stay on disk.

In each round, every vertex that outranks its neighbours is taken at once (Luby 1986). The rank is
that of greedy, and is counted afresh on what is left.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, coming, row
from kernelpipe.core.graphs.sums import add_sums, spread
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, entry, prefetch
from kernelpipe.core.linear.first_order import ROUNDOFF
from kernelpipe.core.model.model import PERMANENT, Model

_NOISE = 0.02  # in the ranks, or a path of rising weights would take a round for each vertex
_LONGEST, _BYTES_PER_PIN = 64, 16  # neighbours that an edge counts for; of what is held
_NONE = np.empty(0, np.int64)

Chunks = Callable[[], Iterable[Model]]


def _penalties(chunk: Model) -> Int64s:
    return _NONE if chunk.penalties is None else chunk.penalties


@entry
def _count(h: Hypergraph, degree: Int32s) -> None:
    for e in range(h.edges):
        for v in row(h, e):
            degree[v] += min(len(row(h, e)) - 1, _LONGEST)


@entry
def _compare(h: Hypergraph, rank: Int32s, wins: Bools) -> None:
    for e in range(h.edges):
        best = -1
        for at in range(h.start[e], h.start[e + 1]):
            prefetch(rank, coming(h, at))
            best = max(best, rank[h.pins[at]] << 32 | h.pins[at])
        for v in row(h, e):
            wins[v] &= v == best & 0xFFFFFFFF


@entry
def _give_way(h: Hypergraph, penalty: Int64s, wins: Bools, free: Bools, gain: Int64s) -> None:
    for e in range(h.edges):
        is_used = False
        for v in row(h, e):
            is_used |= wins[v]
        if is_used:
            for v in row(h, e):
                if len(penalty) and penalty[e] != PERMANENT:
                    gain[v] -= penalty[e]
                else:
                    free[v] = False


@entry
def _keep_free(h: Hypergraph, free: Bools, rest: Hypergraph, edges: Int32s) -> int:
    count = 0
    for e in range(h.edges):
        end = rest.start[count]
        for v in row(h, e):
            rest.pins[end] = v
            end += free[v]
        edges[count], rest.start[count + 1] = e, end
        count += end - rest.start[count] > 1
    return count


def _among(chunk: Model, free: Bools) -> Model:
    """The edges that have several free vertices, cut down to those."""
    rest = Hypergraph(len(free), np.zeros(chunk.edges + 1, np.int64), np.empty_like(chunk.h.pins))
    count = _keep_free(chunk.h, free, rest, edges := np.empty(chunk.edges, np.int32))
    return chunk.of_edges(rest.slice(0, count), edges[:count])


def _rest(chunks: Chunks, free: Bools, is_held: bool) -> Chunks:
    if is_held:
        return [_among(chunk, free) for chunk in chunks()].__iter__
    return lambda: (_among(chunk, free) for chunk in chunks())


def streamed_packing(model: Model, memory: int) -> Bools:
    chosen, gain = np.zeros(model.vertices, np.bool_), model.profit.copy()
    free, noise = gain > 0, 1 + _NOISE * np.random.default_rng(0).random(model.vertices)
    chunks: Chunks = model.chunks
    while free.any():
        degree, wins = np.ones(model.vertices, np.int32), free.copy()
        for chunk in chunks():
            _count(chunk.h, degree)
        # The bits of a float that is not negative are in its order.
        rank = (free * gain * noise / degree).astype(np.float32).view(np.int32)
        for chunk in chunks():
            _compare(chunk.h, rank, wins)
        for chunk in chunks():
            _give_way(chunk.h, _penalties(chunk), wins, free, gain)
        chosen, free = chosen | wins, free & ~wins & (gain > 0)
        chunks = _rest(chunks, free.copy(), _BYTES_PER_PIN * int(degree[free].sum()) <= memory)
    return chosen


@entry
def _price(h: Hypergraph, penalty: Int64s, unpaid: Int64s, paid: Int64s) -> None:
    """An edge's price brings all its vertices but one down to nothing, as far as it may."""
    for e in range(h.edges):
        highest = price = 0
        for at in range(h.start[e], h.start[e + 1]):
            prefetch(unpaid, coming(h, at))
            own = unpaid[h.pins[at]]
            highest, price = max(highest, own), max(price, min(highest, own))
        if len(penalty):
            price = min(price, penalty[e])
        if price > 0:
            paid[row(h, e)[0]] += price
            for v in row(h, e):
                unpaid[v] -= price


def streamed_charges(model: Model) -> Int64s:
    """A number for each vertex. No packing of a component is worth more than the sum of its own."""
    unpaid, paid = model.optimistic, np.zeros(model.vertices, np.int64)
    for chunk in model.chunks():
        _price(chunk.h, _penalties(chunk), unpaid, paid)
    return paid + np.maximum(unpaid, 0)


@entry
def _share(h: Hypergraph, rate: Floats, low: Int64s, high: Int64s, gain: Floats) -> float:
    paid = 0.0
    for e in range(h.edges):
        price = -np.inf
        for v in row(h, e):
            price = max(price, rate[v])
        if len(row(h, e)) and (low[e] > 0 if price < 0 else high[e] < len(row(h, e))):
            paid += price * (low[e] if price < 0 else high[e])
            spread(h, e, -price, gain)
    return paid


def streamed_bound(model: Model) -> int:
    """Of a covering, or with ranges. An edge's price is the best profit for each edge in it."""
    if model.amounts is not None:
        return int(np.maximum(model.profit, 0).sum())
    degree = np.zeros(model.vertices)
    for h in model.h.chunks():
        add_sums(h, np.ones(h.edges), degree)
    rate, gain = model.profit / np.maximum(degree, 1), model.profit.astype(np.float64)
    paid = [_share(chunk.h, rate, chunk.low, chunk.high, gain) for chunk in model.chunks()]
    size = np.abs(model.profit).sum() + np.abs(gain).sum() + np.abs(paid).sum()
    return math.floor(sum(paid) + np.maximum(gain, 0).sum() + ROUNDOFF * model.pin_count * size)
