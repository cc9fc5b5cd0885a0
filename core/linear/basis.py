"""A basis of max c·x, in which every vertex and the sum of every row lies between two bounds.

Variable `vertices + i` is the sum of row i, and its reduced profit is that row's price. Of the
basis, only the square between the basic vertices and the tight rows needs an inverse. That is held
whole: these matrices fill in, and an update is then one pass that the processor vectorises.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.graphs.sums import add
from kernelpipe.core.jit import Floats, Int32s, State, compiled, entry
from kernelpipe.core.structures.growth import grown

TINY = 1e-11
NOWHERE = -1
_FIRST_STRIDE = 136


class Basis(State):
    rows: Hypergraph
    columns: Hypergraph
    by_row: Floats  # their coefficients
    by_column: Floats
    factors: Floats  # scratch
    vertices: int

    size: int
    basic: Int32s  # vertices
    tight: Int32s  # rows, as many
    place: Int32s  # per variable: where it stands in one of those two
    inverse: Floats  # a line for each tight row: how the basic vertices move with its sum
    stride: int

    x: Floats  # per variable
    gain: Floats  # per variable: its reduced profit
    norm: Floats  # per basic variable: the squared length of its `effect`
    work: int

    def __init__(self, rows: Hypergraph) -> None:
        self.rows, self.columns, self.vertices = rows, rows.dual(), rows.vertices
        self.basic, self.tight = np.empty((2, rows.vertices + 1), np.int32)
        variables = rows.vertices + rows.edges
        self.place, self.norm = np.full(variables, NOWHERE, np.int32), np.ones(variables)
        self.x, self.gain = np.zeros((2, variables))
        self.stride, self.inverse = 0, np.empty(0)
        self.make_room()

    def make_room(self, spare: int = 2) -> None:
        """For so many more pivots."""
        if self.size + spare > self.stride:
            old, size = self.inverse.reshape(self.stride, self.stride), self.size
            self.stride = max(_FIRST_STRIDE, (size + size // 3 + spare) // 16 * 16 + 24)
            new = np.empty((self.stride, self.stride))
            new[:size, :size] = old[:size, :size]
            self.inverse = new.ravel()

    def restate(self, rows: Hypergraph, kept: Int32s) -> None:
        """The new rows begin with these old ones, among which are all that are tight."""
        own, count = np.r_[: self.vertices, self.vertices + kept], rows.edges
        self.rows, self.columns, variables = rows, rows.dual(), self.vertices + count
        self.place = grown(self.place[own], variables, NOWHERE)
        self.x, self.gain = grown(self.x[own], variables), grown(self.gain[own], variables)
        self.norm = grown(self.norm[own], variables, 1)
        self.tight[: self.size] = np.searchsorted(kept, self.tight[: self.size])


@compiled
def line(b: Basis, t: int) -> Floats:
    return b.inverse[t * b.stride : t * b.stride + b.size]


@compiled
def fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@compiled
def add_multiple(total: Floats, factor: float, values: Floats) -> None:
    for i in range(len(values)):
        total[i] += factor * values[i]


@compiled
def copy(target: Floats, values: Floats) -> None:
    for i in range(len(values)):
        target[i] = values[i]


@compiled
def coefficient(b: Basis, at: int) -> float:
    """Of this pin of `columns`."""
    return b.by_column[at] if len(b.by_column) else 1.0


@compiled
def is_basic(b: Basis, j: int) -> bool:
    return (b.place[j] != NOWHERE) == (j < b.vertices)


@compiled
def follow(b: Basis, change: Floats, move: Floats) -> None:
    """How the basic vertices move to change the sums of the tight rows. `change` is per row."""
    fill(move[: b.size], 0.0)
    for t in range(b.size):
        if abs(change[b.tight[t]]) > TINY:
            add_multiple(move, change[b.tight[t]], line(b, t))
            b.work += b.size >> 2


@compiled
def spread(b: Basis, move: Floats, total: Floats) -> None:
    """Add what this move of the basic vertices does to the sum of each row."""
    for p in range(b.size):
        step = move[p]
        if abs(step) > TINY:
            b.work += len(row(b.columns, b.basic[p]))
            add(b.columns, b.by_column, b.basic[p], step, total)


@compiled
def effect(b: Basis, j: int, of_row: Floats, places: Int32s) -> None:
    """How a basic variable moves with the sum of each row. `places` is scratch."""
    fill(of_row, 0.0)
    places[0], b.factors[0], count = b.place[j], 1.0, 1
    if j >= b.vertices:
        of_row[j - b.vertices], count = -1.0, 0
        for at in range(b.rows.start[j - b.vertices], b.rows.start[j - b.vertices + 1]):
            places[count] = b.place[b.rows.pins[at]]
            if len(b.by_row):
                b.factors[count] = b.by_row[at]
            count += places[count] != NOWHERE
    for t in range(b.size):
        own, total = line(b, t), 0.0
        if len(b.by_row):
            for at in range(count):
                total += b.factors[at] * own[places[at]]
        else:
            for p in places[:count]:
                total += own[p]
        of_row[b.tight[t]] = total * (abs(total) > TINY)
    b.work += b.size * (count + 1)


@compiled
def _drop_vertex(b: Basis, p: int, lines: int) -> None:
    last = b.size - 1
    for t in range(lines):
        b.inverse[t * b.stride + p] = b.inverse[t * b.stride + last]
    b.basic[p] = b.basic[last]
    b.place[b.basic[p]] = p


@compiled
def exchange(
    b: Basis, leaving: int, entering: int, of_row: Floats, move: Floats, pivot: float, dot: Floats
) -> None:
    """`of_row` is the effect on the one, and `move` follows the other. `dot` is given the product
    of that effect with each basic vertex's own, as it was."""
    n, size, lines = b.vertices, b.size, b.size
    fill(dot[:size], 0.0)
    for t in range(size):
        factor, own = of_row[b.tight[t]], line(b, t)
        if factor != 0:
            step = factor / pivot
            for p in range(size):
                dot[p] += factor * own[p]
                own[p] -= step * move[p]
            b.work += size >> 1
    if leaving >= n:
        b.tight[size], b.place[leaving], lines = leaving - n, size, size + 1
        own = line(b, size)
        for p in range(size):
            own[p] = move[p] / pivot
    p = b.place[leaving] if leaving < n else size
    if entering < n:
        for t in range(lines):
            b.inverse[t * b.stride + p] = -of_row[b.tight[t]] / pivot
        b.basic[p], b.place[entering], b.size = entering, p, lines
    else:
        t = b.place[entering]
        copy(line(b, t), line(b, lines - 1))
        b.tight[t] = b.tight[lines - 1]
        b.place[n + b.tight[t]] = t
        b.place[entering] = NOWHERE
        if leaving < n:
            _drop_vertex(b, p, lines - 1)
        b.size = lines - 1
    if leaving < n:
        b.place[leaving] = NOWHERE


@entry
def empty(b: Basis) -> None:
    """Back to the basis in which no row is tight."""
    b.size = 0
    for j in range(len(b.place)):
        b.place[j], b.norm[j], b.gain[j] = NOWHERE, 1.0, 0.0
