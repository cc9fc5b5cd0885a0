"""The search for cuts that add some rows, halve the sum and round it (Caprara and Fischetti 1996).

Such a cut is violated if the limits have an odd sum and its cost is under one: the rows' slacks,
and the distance to a whole number of each vertex that occurs an odd number of times.
"""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled
from kernelpipe.core.linear.rounding import rounded_sums
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.structures.growth import grown

MOST_COST, ROW_COST = 0.9, 0.001  # so that short cuts win
MOST_PARTS, VISITS = 128, 2

_WHOLE = 0.004  # a vertex so near to a whole number is taken for one


class Parities(State):
    """It goes from centre to centre, and passes those that others have visited enough."""

    rows: Hypergraph  # the nearly tight, on the fractional vertices
    columns: Hypergraph
    slack: Floats
    odd: Bools  # per row: its limit, less its vertices that are nearer to one
    distance: Floats
    centres: Int32s
    done: int
    visits: Int32s

    found: Int32s  # the rows of each cut
    start: Int64s
    count: int
    work: int

    def __init__(self, rows: Rows, x: Floats, rng: np.random.Generator) -> None:
        distance, self._stated, self._high = np.minimum(x, 1 - x), rows, x > 0.5
        slack = np.maximum(rows.sense * (rows.limit - sums(rows.h, x)), 0)
        near, fractional = np.flatnonzero(slack < MOST_COST / 2), ids(distance > _WHOLE)
        near = self._near = near[np.argsort(slack[near], stable=True)]
        tight, n = rows.h.with_edges(near), len(fractional)
        self.rows = tight.induced(fractional, smallest=0)
        self.columns = self.rows.dual()
        self.slack = slack[near]
        self.distance = distance[fractional]
        self.odd = (rows.limit[near] - tight.hits(self._high)) % 2 == 1
        self.centres, self.visits = rng.permutation(n).astype(np.int32), np.zeros(n, np.int32)
        self.found, self.start = np.empty(4 * MOST_PARTS, np.int32), np.zeros(n + 1, np.int64)

    def cuts(self, search: Callable[[Any, int], bool]) -> Generator[None, None, Rows]:
        """They are likely to be violated. `search` goes on until some count of work."""
        self.done = self.count = self.visits[:] = 0
        while not search(self, self.work + SLICE):
            self.found = grown(self.found, 2 * int(self.start[self.count] + MOST_PARTS))
            yield
        start, rows = self.start[: self.count + 1], self._stated
        groups = Hypergraph(rows.h.edges, start, self._near[self.found[: start[-1]]]).distinct()
        return rounded_sums(rows, groups, np.ones(groups.pin_count, np.int64), 2, self._high)


@compiled
def next_centre(p: Parities, work: int) -> int:
    """-1 if there is none, or no work or room for it."""
    while (
        p.done < len(p.centres) and p.work < work and p.start[p.count] + MOST_PARTS < len(p.found)
    ):
        p.done += 1
        if p.visits[p.centres[p.done - 1]] < VISITS:
            return p.centres[p.done - 1]
    return -1
