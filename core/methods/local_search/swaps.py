"""Local search for independent sets: swaps on a plateau, with a temperature for the steps down.

A sweep offers each vertex a place in the solution. It enters if no chosen vertex is in its way,
half the time if one is, and rarely if two are. A swap followed by a free entry is the (1,2)-swap
of Andrade, Resende and Werneck (2012).
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.expansion import expanded
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, State, compiled, entry
from kernelpipe.core.structures.rng import Rng, below, random_bits, uniform

_CHOSEN = 1 << 30  # added to the load of a chosen vertex, so that a sweep passes it by
_NOBODY = -1


class SwapWalk(State):
    graph: Hypergraph
    large: Hypergraph  # row v: the unexpanded edges at v
    owner: Int32s  # per large edge: its chosen vertex
    load: Int32s  # chosen neighbours in the graph
    size: int
    best: Bools
    best_size: int
    rng: Rng
    work: int

    def __init__(self, h: Hypergraph, seed: int, memory: int) -> None:
        split = expanded(h, memory)
        graph, large = adjacency(split.small), split.large.dual()
        self.graph, self.large, self.rng = graph, large, Rng(seed)
        self.owner = np.full(large.vertices, _NOBODY, np.int32)
        self.load = np.zeros(graph.vertices, np.int32)
        self.best = np.zeros(graph.vertices, np.bool_)

    @property
    def chosen(self) -> Bools:
        return self.load >= _CHOSEN


@compiled
def _move(w: SwapWalk, v: int, step: int) -> None:
    """Add v for a step of 1, and drop it for -1."""
    w.load[v] += step * _CHOSEN
    w.size += step
    for u in row(w.graph, v):
        w.load[u] += step
    w.work += len(row(w.graph, v))
    if len(w.owner) > 0:
        for e in row(w.large, v):
            w.owner[e] = v if step > 0 else _NOBODY


@entry
def jump_to(w: SwapWalk, chosen: Bools) -> None:
    """Continue from this solution, and forget the best one."""
    for step in -1, 1:
        for v in range(len(chosen)):
            if chosen[v] == (step > 0) and (w.load[v] >= _CHOSEN) != chosen[v]:
                _move(w, v, step)
    w.best_size = 0


@compiled
def _enter(w: SwapWalk, v: int, most: int) -> None:
    """Add v in place of the chosen vertices in its way, unless they are more than `most`."""
    first = second = _NOBODY
    count = w.load[v]
    if count > 0:
        for u in row(w.graph, v):
            if w.load[u] >= _CHOSEN:
                first, second = u, first
                if count == 1:
                    break
    if len(w.owner) > 0:
        for e in row(w.large, v):
            u = w.owner[e]
            if u != _NOBODY and u != first and u != second:
                first, second, count = u, first, count + 1
        if count > most:
            return
    if first != _NOBODY:
        _move(w, first, -1)
    if second != _NOBODY:
        _move(w, second, -1)
    _move(w, v, 1)


@compiled
def _force(w: SwapWalk, v: int) -> None:
    """Add v whatever it costs. In a dense graph nothing else leaves a local optimum."""
    if w.load[v] >= _CHOSEN:
        return
    for u in row(w.graph, v):
        if w.load[u] >= _CHOSEN:
            _move(w, u, -1)
    for e in row(w.large, v):
        if w.owner[e] != _NOBODY:
            _move(w, w.owner[e], -1)
    _move(w, v, 1)


@compiled
def _wait(w: SwapWalk, chance: float) -> int:
    """How many offers are declined before one is taken."""
    return int(-np.log(1.0 - uniform(w.rng)) / chance)


@entry
def sweep(w: SwapWalk, chance: float, work: int) -> None:
    """Sweep for some work. `chance` is that of an entry that costs two vertices."""
    w.work, wait = 0, _wait(w, chance)
    load = w.load
    while w.work < work:
        coins = 0
        if uniform(w.rng) < chance:
            _force(w, below(w.rng, len(load)))
        for v in range(len(load)):
            if v & 63 == 0:
                coins = random_bits(w.rng)
            wait -= load[v] == 2
            if load[v] <= coins >> (v & 63) & 1 or wait < 0:
                most = 1
                if wait < 0:
                    most, wait = 2, _wait(w, chance)
                elif len(w.owner) > 0 and uniform(w.rng) < chance:
                    most = 2
                _enter(w, v, most)
        w.work += 8 + len(load)
        if w.size > w.best_size:
            w.best_size = w.size
            for v in range(len(load)):
                w.best[v] = load[v] >= _CHOSEN
