"""A kernel falls into components, and each that needs a search becomes a part."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kernelpipe.core.graphs.components import Components
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.kinds import model_of
from kernelpipe.core.models.model import SMALL, Model
from kernelpipe.core.models.ranges import Ranges
from kernelpipe.core.search.search import KernelView, Search


@entry
def _take_better(
    start: Int64s, vertices: Int32s, old: Int64s, new: Int64s, offered: Bools, chosen: Bools
) -> None:
    for c in range(len(old)):
        if new[c] > old[c]:
            for i in range(start[c] - start[0], start[c + 1] - start[0]):
                chosen[vertices[i]] = offered[i]


@entry
def _book(
    old: Int64s, new: Int64s, proven: Bools, bounds: Int64s, closed: Bools
) -> tuple[int, int, int]:
    """What the values gain and the bounds fall, and how many components that closes."""
    gain, fall, count = 0, 0, 0
    for c in range(len(old)):
        best = max(old[c], new[c])
        gain += best - old[c]
        if proven[c]:
            fall, bounds[c] = fall + bounds[c] - best, best
        count += best >= bounds[c] and not closed[c]
        closed[c] = best >= bounds[c]
    return gain, fall, count


class Pieces:
    """A view's components with a bound on each. They are arrays, as there may be millions."""

    def __init__(
        self,
        search: Search,
        view: KernelView,
        constraint: Constraint,
        components: Components,
        bounds: Int64s,
        model: Model | None = None,
    ) -> None:
        self.search, self.view, self.constraint = search, view, constraint
        self.components, self.bounds = components, bounds
        h = components.hypergraph
        # On a small kernel, making its model again would cost more than the search.
        self._small = (model or model_of(constraint, h)) if h.vertices <= SMALL else None
        if len(bounds) <= 1 and model:  # the view has the same sums
            self.closed = np.array([view.value >= view.bound] * len(bounds), np.bool_)
        else:
            self.closed = self.values(0, len(bounds), view.chosen[components.original]) >= bounds

    def model(self, first: int, last: int) -> Model:
        if self._small and last - first == len(self.components):
            return self._small
        return model_of(self.constraint, self.components.between(first, last)[1])

    def values(self, first: int, last: int, chosen: Bools) -> Int64s:
        """Of each of these components, in a solution of them all."""
        model = self.model(first, last)
        if self.constraint.is_partial:
            return np.full(last - first, model.value(chosen))
        if isinstance(model, Ranges):
            start = self.components.vertex_start[first : last + 1]
            return model.values(chosen, start - start[0])
        earned, start = model.profit * chosen, self.components.vertex_start[first:last]
        if model.h.has_penalties:
            u, v, penalty = model.h.removable()
            np.subtract.at(earned, u, penalty * (chosen[u] & chosen[v]))
        return np.add.reduceat(earned, start - start[:1])

    def count_unsolved(self) -> None:
        """While no part is at work."""
        components = self.components
        if isinstance(model := model_of(self.constraint, components.hypergraph), Ranges):
            values = self.values(0, len(components), self.view.chosen[components.original])
            self.view.unsolved = int(
                np.count_nonzero(values == model.floors(components.vertex_start))
            )

    def improve(self, first: int, last: int, chosen: Bools, proven: Bools, source: str) -> None:
        """Take this solution in each of these components where it is better, or `proven` best."""
        start, view = self.components.vertex_start[first : last + 1], self.view
        vertices, bounds = self.components.original[start[0] : start[-1]], self.bounds[first:last]
        old, new = self.values(first, last, view.chosen[vertices]), self.values(first, last, chosen)
        with self.search.lock:
            _take_better(start, vertices, old, new, chosen, view.chosen)
            gain, fall, closed = _book(old, new, proven, bounds, self.closed[first:last])
            view.value, view.bound = view.value + gain, view.bound - fall
            if view.unsolved:
                self.count_unsolved()
            self.search.record(source, closed)

    def parts(self, as_stated: bool = False) -> Iterator["Part"]:
        """Those that are open, the largest first."""
        return (Part(self, c, c + 1, as_stated) for c in np.flatnonzero(~self.closed)[::-1])


class Part:
    """Its `model` is the plainest that has the same solutions, and all its values are that one's.

    Weights are divided by their common factor, and a cover of pairs is what a packing leaves out.
    """

    def __init__(self, whole: Pieces, first: int, last: int, as_stated: bool = False) -> None:
        self._search, self._view, constraint = whole.search, whole.view, whole.constraint
        self.vertices, h = whole.components.between(first, last)
        self._unit = 1
        self._flipped = constraint.covers and h.is_graph and not as_stated
        if isinstance(h, Weighted) and not (h.has_penalties or constraint is Constraint.RANGES):
            self._unit = max(1, int(np.gcd.reduce(h.weight)))
            h = Weighted(h, h.weight // self._unit)
        self.model = model_of(Constraint.PACKING if self._flipped else constraint, h)
        shift = int(self.model.h.weight.sum()) * self._flipped
        self.chosen: Bools = self._view.chosen[self.vertices] ^ self._flipped
        self.value, bound = self.model.value(self.chosen), int(whole.bounds[first:last].sum())
        self.bound = self.first_bound = bound // self._unit + shift
        self.first_value = self.value
        self.step = self.model.step
        self.made: dict[str, Any] = {}  # by a method, for the others
        self._note_solution()
        with self._search.lock:
            self._view.bound -= bound % self._unit
            self._search.record("start")

    @property
    def closed(self) -> bool:
        return self.value >= self.bound

    @property
    def solved(self) -> bool:
        return self.value > self.model.floor

    def _note_solution(self) -> None:
        if self.solved:
            self.made["solution"] = True

    def offer(self, chosen: Bools, source: str) -> int:
        """Keep a valid solution if it is the best so far. Returns the gain."""
        value = self.model.value(chosen)
        with self._search.lock:
            gain, is_first = value - self.value, not self.solved
            if gain > 0:
                self.replace(chosen.copy(), value, self.bound, source)
            return min(gain, int(self.step)) if is_first else max(gain, 0)

    def tighten(self, bound: int, source: str) -> None:
        with self._search.lock:
            if bound < self.bound:
                self.replace(self.chosen, self.value, bound, source)

    def replace(self, chosen: Bools, value: int, bound: int, source: str) -> None:
        """Even by what is worse, for a method whose own result is wanted."""
        if chosen is not self.chosen:
            self._view.chosen[self.vertices] = chosen ^ self._flipped
        self._view.value += self._unit * (value - self.value)
        self._view.bound += self._unit * (bound - self.bound)
        was_closed, was_solved = self.closed, self.solved
        self.chosen, self.value, self.bound = chosen, value, bound
        self._view.unsolved -= self.solved - was_solved
        self._view.refuted |= self.closed and not self.solved
        self._note_solution()
        self._search.record(source, self.closed - was_closed)
