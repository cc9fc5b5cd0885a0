"""Thin parts, solved by dynamic programming on a tree decomposition (Dechter 1999).

Variables are eliminated by least degree. Each leaves a table: for every assignment to its remaining
neighbours, the best that it and those before it can add.
"""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import roots
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.program import Program, to_mip
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.heap import Heap, pop_min, set_key
from kernelpipe.core.structures.marks import Marks, mark_only, marked

_WIDEST, _ROOM = 20, 64
_CELLS, _CELLS_PER_VARIABLE, _MOST_CELLS, _BYTES_PER_CELL = 1 << 20, 1024, 1 << 25, 40
_NEVER = -(2**62)


class _Elimination(State):
    weight: Int64s
    neighbours: Int32s  # `_ROOM` for each variable; once it is eliminated, those that were left
    degree: Int32s
    order: Int32s
    rank: Int32s
    done: int
    root: Int32s  # per variable: the first of its component
    cells: Int64s  # per root: how many its tables may still take; negative once it has failed

    clauses: Hypergraph
    clauses_at: Hypergraph  # per variable: those in which it goes first
    children: Hypergraph  # per variable: those among whose neighbours it goes first
    start: Int64s  # per variable, in `value` and `taken`
    value: Int64s
    taken: Bools
    sums: Int64s
    bit: Int64s  # per variable, in the table at hand


@compiled
def _near(t: _Elimination, v: int) -> Int32s:
    return t.neighbours[v * _ROOM : v * _ROOM + t.degree[v]]


@compiled
def _join_around(t: _Elimination, v: int, heap: Heap, seen: Marks) -> bool:
    """False if a neighbour has no room for the others."""
    for u in _near(t, v):
        mark_only(seen, _near(t, u))
        size = 0
        for x in _near(t, u):
            t.neighbours[u * _ROOM + size] = x
            size += x != v
        for x in _near(t, v):
            if x != u and not marked(seen, x):
                if size == _ROOM:
                    return False
                t.neighbours[u * _ROOM + size], size = x, size + 1
        t.degree[u] = size
        set_key(heap, u, float(size))
    return True


@entry
def _eliminate(t: _Elimination, graph: Hypergraph, heap: Heap, seen: Marks) -> None:
    """A component fails as soon as its tables would be too large."""
    for v in range(graph.vertices):
        t.degree[v] = min(len(row(graph, v)), _ROOM)
        t.cells[t.root[v]] = -1 if len(row(graph, v)) > _ROOM else t.cells[t.root[v]]
        for i in range(t.degree[v]):
            t.neighbours[v * _ROOM + i] = row(graph, v)[i]
        set_key(heap, v, float(t.degree[v]))
    for step in range(graph.vertices):
        v = pop_min(heap)
        t.order[step], t.rank[v], root = v, step, t.root[v]
        t.cells[root] -= 1 << min(t.degree[v], _WIDEST)
        if t.degree[v] > _WIDEST or t.cells[root] < 0 or not _join_around(t, v, heap, seen):
            t.cells[root] = -1


@entry
def _sort_neighbours(t: _Elimination) -> None:
    """By rank, so that a child's bits lie in the order of its parent's."""
    for v in range(len(t.degree)):
        near = _near(t, v)
        for i in range(len(near)):
            u = near[i]
            while i > 0 and t.rank[near[i - 1]] > t.rank[u]:
                near[i], i = near[i - 1], i - 1
            near[i] = u


@compiled
def _add_child(t: _Elimination, child: int, everything: int) -> None:
    mask, inside = 0, 0
    for u in _near(t, child):
        mask |= t.bit[u]
    rest = everything ^ mask
    for value in t.value[t.start[child] : t.start[child + 1]]:
        outside = 0
        while True:
            at = inside | outside
            t.sums[at] = _NEVER if min(t.sums[at], value) == _NEVER else t.sums[at] + value
            outside = (outside - rest) & rest
            if outside == 0:
                break
        inside = (inside - mask) & mask


@compiled
def _forbid(t: _Elimination, clause: Int32s, everything: int) -> None:
    rest, broken, outside = everything, 0, 0
    for literal in clause:
        rest &= ~t.bit[max(literal, ~literal)]
        broken |= t.bit[~literal] if literal < 0 else 0
    while True:
        t.sums[broken | outside] = _NEVER
        outside = (outside - rest) & rest
        if outside == 0:
            return


@entry
def _fill(t: _Elimination, work: int) -> bool:
    while t.done < len(t.order) and work > 0:
        v, t.done = t.order[t.done], t.done + 1
        size, t.bit[v] = 2 << t.degree[v], 1
        for i, u in enumerate(_near(t, v)):
            t.bit[u] = 2 << i
        for at in range(size):
            t.sums[at] = t.weight[v] * (at & 1)
        for child in row(t.children, v):
            _add_child(t, child, size - 1)
        for c in row(t.clauses_at, v):
            _forbid(t, row(t.clauses, c), size - 1)
        for at in range(size >> 1):
            t.value[t.start[v] + at] = max(t.sums[2 * at], t.sums[2 * at + 1])
            t.taken[t.start[v] + at] = t.sums[2 * at + 1] > t.sums[2 * at]
        work -= size * (2 + len(row(t.children, v)))
    return t.done == len(t.order)


@entry
def _trace_back(t: _Elimination, chosen: Bools) -> None:
    for step in range(len(t.order) - 1, -1, -1):
        v, at = t.order[step], 0
        for i, u in enumerate(_near(t, v)):
            at |= int(chosen[u]) << i
        chosen[v] = t.taken[t.start[v] + at]


def _grouped(owner: Int32s, items: Int64s, count: int) -> Hypergraph:
    start = offsets(np.bincount(owner, minlength=count))
    return Hypergraph(0, start, items[np.argsort(owner, kind="stable")])


def _plan(program: Program, cells: int, cells_per_variable: int) -> _Elimination:
    t, n = _Elimination(), len(program.profit)
    rows = Hypergraph.union(n, [program.clauses, program.cliques])
    rows = Hypergraph(n, rows.start, np.maximum(rows.pins, ~rows.pins))
    t.weight, t.root = program.profit, roots(rows)
    t.cells = cells + cells_per_variable * np.bincount(t.root, minlength=n)
    t.cells[t.root[rows.pins[rows.start[:-1][rows.sizes > _WIDEST]]]] = -1
    t.neighbours = np.empty(n * _ROOM, np.int32)
    t.degree, t.order, t.rank = np.empty((3, n), np.int32)
    _eliminate(t, adjacency(_within(rows, t.cells[t.root] >= 0)), Heap(n), Marks(n))
    return t


def _within(rows: Hypergraph, kept: Bools) -> Hypergraph:
    first = rows.pins[rows.start[:-1]]
    return rows.with_edges(np.flatnonzero(kept[np.maximum(first, ~first)]))


def solving_thin(
    model: Model, cells: int, cells_per_variable: int
) -> Generator[None, None, tuple[Bools, Bools]]:
    """Each component may fill so many cells. Returns the best solution of those that could, and
    which vertices they have. No edge may be empty."""
    t = _plan(program := to_mip(model), cells, cells_per_variable)
    solved, n = t.cells[t.root] >= 0, len(t.root)
    chosen = np.zeros(n, np.bool_)
    if solved.any():
        t.degree[~solved] = 0
        _sort_neighbours(t)
        clauses, cliques = _within(program.clauses, solved), _within(program.cliques, solved)
        t.clauses = Program(program.profit, clauses, cliques).as_clauses()[0]
        rank = t.rank[np.maximum(t.clauses.pins, ~t.clauses.pins)]
        first = t.order[np.minimum.reduceat(rank, t.clauses.start[:-1])]
        linked = np.flatnonzero(t.degree)
        t.clauses_at = _grouped(first, np.arange(t.clauses.edges), n)
        t.children = _grouped(t.neighbours[linked * _ROOM], linked, n)
        t.start, t.bit = offsets(1 << t.degree), np.zeros(n, np.int64)
        t.value, t.taken = np.empty(t.start[-1], np.int64), np.empty(t.start[-1], np.bool_)
        t.sums = np.empty(2 << int(t.degree.max()), np.int64)
        while not _fill(t, SLICE):
            yield
        _trace_back(t, chosen)
    return chosen[: model.vertices], solved[: model.vertices]


def thin(job: Job) -> Steps:
    model = job.model
    if model.h.sizes.max(initial=0) <= _WIDEST and model.pairs <= _ROOM * model.vertices:
        cells = _CELLS + _CELLS_PER_VARIABLE * model.vertices
        cells = min(cells, _MOST_CELLS, job.search.memory // _BYTES_PER_CELL)
        chosen, solved = yield from solving_thin(model, cells, 0)
        if solved.all():
            job.offer(chosen)
            job.tighten(model.objective(chosen))
