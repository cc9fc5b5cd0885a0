"""Two halves with few edges between them, on many levels (Karypis and Kumar 1998).

Vertices merge into ever fewer nodes. A half is grown among the fewest, and each finer level moves
its border by the method of Fiduccia and Mattheyses (1982).
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.structures.heap import Heap, discard, set_key

_FEW_NODES, _STALLED, _GROWTH = 40, 0.9, 3
_SEEDS, _PASSES, _FRUITLESS = 6, 8, 100  # halves to grow; passes on a level; moves of a pass


class _Level(State):
    graph: Hypergraph
    strength: Int32s  # beside its pins
    volume: Int32s
    side: Bools
    gain: Int64s  # to the cut, if a node changes sides
    locked: Bools
    moves: Int32s
    left: Heap
    right: Heap
    load: int  # of the right side
    total: int
    larger: float
    most: int
    cut: int

    def __init__(self, graph: Adjacency, strength: Int32s, volume: Int32s, larger: float) -> None:
        n, self.total = graph.vertices, int(volume.sum())
        self.graph, self.strength, self.volume = graph, strength, volume
        self.gain, self.moves = np.empty(n, np.int64), np.empty(n, np.int32)
        self.locked, self.left, self.right = np.empty(n, np.bool_), Heap(n), Heap(n)
        self.larger = larger
        self.most = max(int(larger * self.total), (self.total + int(volume.max())) // 2)


@entry
def _cluster(c: _Level, order: Int32s, most: int, cluster: Int32s, volume: Int32s) -> int:
    """Each node that is still alone joins the neighbour with the strongest tie for its volume."""
    g, count, lonely = c.graph, 0, -1
    for v in order:
        if cluster[v] >= 0:
            continue
        best, rank = lonely if g.start[v] == g.start[v + 1] else -1, 0.0
        for at in range(g.start[v], g.start[v + 1]):
            u = g.pins[at]
            size = c.volume[u] if cluster[u] < 0 else volume[cluster[u]]
            if size + c.volume[v] <= most and c.strength[at] / size > rank:
                best, rank = u, c.strength[at] / size
        if best < 0 or (rank == 0 and volume[cluster[best]] + c.volume[v] > most):
            best = v
        if cluster[best] < 0:
            cluster[best], volume[count] = count, c.volume[best]
            count += 1
        volume[cluster[best]] += c.volume[v] * (best != v)
        cluster[v], lonely = cluster[best], v if rank == 0 else lonely
    return count


@entry
def _contract(c: _Level, cluster: Int32s, members: Int32s, to: Hypergraph, ties: Int32s) -> None:
    """`moves` holds where each cluster was last listed."""
    g, end = c.graph, 0
    for v in members:
        own = cluster[v]
        for at in range(g.start[v], g.start[v + 1]):
            other = cluster[g.pins[at]]
            if other != own:
                if c.moves[other] < to.start[own]:
                    c.moves[other], to.pins[end], ties[end] = end, other, 0
                    end += 1
                ties[c.moves[other]] += c.strength[at]
        to.start[own + 1] = end


@compiled
def _offer(c: _Level, v: int) -> None:
    set_key(c.right if c.side[v] else c.left, v, -c.gain[v])


@compiled
def _flip(c: _Level, v: int) -> None:
    g, c.side[v] = c.graph, not c.side[v]
    c.load += c.volume[v] if c.side[v] else -c.volume[v]
    c.cut, c.gain[v] = c.cut - c.gain[v], -c.gain[v]
    for at in range(g.start[v], g.start[v + 1]):
        u = g.pins[at]
        c.gain[u] += c.strength[at] * (2 if c.side[u] != c.side[v] else -2)
        if not c.locked[u]:
            _offer(c, u)


@compiled
def _measure(c: _Level) -> None:
    """The nodes at the border may move."""
    g, c.load, c.cut = c.graph, 0, 0
    c.left.size = c.right.size = 0
    for v in range(g.vertices):
        across = within = 0
        for at in range(g.start[v], g.start[v + 1]):
            apart = c.side[g.pins[at]] != c.side[v]
            across, within = across + c.strength[at] * apart, within + c.strength[at] * (not apart)
        c.gain[v], c.locked[v], c.left.place[v], c.right.place[v] = across - within, False, -1, -1
        c.load, c.cut = c.load + c.volume[v] * c.side[v], c.cut + across * c.side[v]
        if across > 0:
            _offer(c, v)


@compiled
def _fault(c: _Level) -> int:
    """What a half has too much counts first, then the cut, and then the balance."""
    larger = max(c.load, c.total - c.load)
    return (max(larger - c.most, 0) << 40) + (c.cut << 8) + (larger << 8) // (c.total + 1)


@compiled
def _next_move(c: _Level) -> int:
    """The best one that leaves room, or any from a side that is too large."""
    left = c.left.size > 0 and c.load + c.volume[c.left.items[0]] <= c.most
    right = c.right.size > 0 and c.total - c.load + c.volume[c.right.items[0]] <= c.most
    if left and right:
        lead = c.right.keys[0] - c.left.keys[0]
        left = lead > 0 or (lead == 0 and 2 * c.load < c.total)
    return c.left.items[0] if left else c.right.items[0] if right else -1


@entry
def _refine(c: _Level) -> int:
    """Each pass moves nodes once at most, also at a loss, and goes back to its best state."""
    best = 0
    for _ in range(_PASSES):
        _measure(c)
        best, count, kept, spare = _fault(c), 0, 0, 0
        while count - kept < _FRUITLESS:
            v = _next_move(c)
            while v < 0 and spare < c.graph.vertices and _fault(c) >> 40:  # another component
                if not c.locked[spare] and c.side[spare] == (2 * c.load > c.total):
                    v = spare
                spare += 1
            if v < 0:
                break
            discard(c.right if c.side[v] else c.left, v)
            c.locked[v], c.moves[count] = True, v
            _flip(c, v)
            count += 1
            if _fault(c) < best:
                best, kept = _fault(c), count
        for v in c.moves[kept:count]:
            c.side[v] = not c.side[v]
        if kept == 0:
            break
    return best


def _halved(level: _Level, rng: np.random.Generator) -> tuple[int, Bools]:
    graph, n = level.graph, level.graph.vertices
    cluster, volume = np.full(n, -1, np.int32), np.empty(n, np.int32)
    order, most = rng.permutation(n).astype(np.int32), _GROWTH * level.total // n
    count = _cluster(level, order, most, cluster, volume) if n > _FEW_NODES else n
    starts = [np.arange(n) == seed for seed in order[: _SEEDS * (count >= _STALLED * n)]]
    if not starts:
        lists = Hypergraph(count, np.zeros(count + 1, np.int64), np.empty_like(graph.pins))
        members, ties = cluster.argsort().astype(np.int32), np.empty_like(graph.pins)
        level.moves[:] = -1
        _contract(level, cluster, members, lists, ties)
        starts = [_halved(_Level(lists, ties, volume[:count], level.larger), rng)[1][cluster]]
    found = []
    for side in starts:
        level.side = side
        found.append((_refine(level), side))
    return min(found, key=lambda halves: halves[0])


def bisect(
    graph: Adjacency, tries: int = 1, seed: int = 0, larger: float = 0.55
) -> tuple[Bools, Bools]:
    """One side, and the ends of the edges across. The `larger` side has at most that share."""
    level = _Level(graph, np.ones_like(graph.pins), np.ones(graph.vertices, np.int32), larger)
    rng = np.random.default_rng(seed)
    side = min((_halved(level, rng) for _ in range(tries)), key=lambda halves: halves[0])[1]
    return side, graph.hits(side) != np.where(side, graph.sizes, 0)
