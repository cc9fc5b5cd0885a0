"""A kernel falls into components, and each that needs a search becomes a part."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.model.components import Components
from kernelpipe.core.model.fixing import plainest
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import COVERINGS, LINEAR_PACKINGS
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import KernelView, Search
from kernelpipe.core.search.shared import Shared

_LARGE, _LARGE_PER_SECOND = 100_000, 5000  # vertices


def is_large(model: Model, search: Search) -> bool:
    """For the time that is left: to try every method on it would take all of that."""
    in_time = _LARGE_PER_SECOND * max(search.deadline.remaining(), 2)
    return model.vertices > max(_LARGE, in_time) or min(model.vertices, model.edges) > 2 * in_time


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


def _floors(model: Model, start: Int64s) -> Int64s:
    return np.add.reduceat(np.minimum(model.profit, 0), start[:-1]) - 1


def objectives(model: Model, start: Int64s, chosen: Bools) -> Int64s:
    """Of each component, whose vertices begin at these places."""
    if len(start) <= 2:
        return np.array([model.objective(chosen)] if len(start) == 2 else [], np.int64)
    earned = model.profit * chosen
    if model.has_penalties:
        u, v, penalty = model.soft_pairs()
        np.subtract.at(earned, u, penalty * (chosen[u] & chosen[v]))
    totals = np.add.reduceat(earned, start[:-1])
    if model.has_ranges:
        first = model.h.pins[model.h.start[:-1][model.violated(chosen)]]
        unsolved = np.searchsorted(start, first, "right") - 1
        totals[unsolved] = _floors(model, start)[unsolved]
    return totals


class Decomposition:
    """A kernel's components with a bound on each. They are arrays, as there may be millions."""

    def __init__(
        self,
        search: Search,
        reduction: Reduction,
        components: Components,
        chosen: Bools,
        bounds: Int64s,
    ) -> None:
        self.search, self.components, self.bounds = search, components, bounds
        values = objectives(components.model, components.vertex_start, chosen[components.original])
        value, bound = reduction.offset + int(values.sum()), reduction.offset + int(bounds.sum())
        self.view, self.closed = KernelView(reduction, chosen, value, bound), values >= bounds
        self._count_unsolved()

    def _count_unsolved(self) -> None:
        """While no part is at work."""
        model, start = self.components.model, self.components.vertex_start
        if model.has_ranges:
            values = objectives(model, start, self.view.chosen[self.components.original])
            self.view.unsolved = int(np.count_nonzero(values == _floors(model, start)))

    def improve(self, first: int, last: int, chosen: Bools, proven: Bools, source: str) -> None:
        """Take this solution in each of these components where it is better, or `proven` best."""
        start, view = self.components.vertex_start[first : last + 1], self.view
        (vertices, model), bounds = self.components.between(first, last), self.bounds[first:last]
        old = objectives(model, start - start[0], view.chosen[vertices])
        new = objectives(model, start - start[0], chosen)
        with self.search.lock:
            _take_better(start, vertices, old, new, chosen, view.chosen)
            gain, fall, closed = _book(old, new, proven, bounds, self.closed[first:last])
            view.value, view.bound = view.value + gain, view.bound - fall
            if view.unsolved:
                self._count_unsolved()
            self.search.record(source, closed)

    def parts(self, as_stated: bool = False) -> Iterator["Part"]:
        """Those that are open, the largest first."""
        return (Part(self, c, c + 1, as_stated) for c in np.flatnonzero(~self.closed)[::-1])


class Part:
    """Its `model` is the plainest that has the same solutions, and all its values are that one's.

    Weights are divided by their common factor, and a cover of pairs is what a packing leaves out.
    """

    def __init__(
        self, whole: Decomposition, first: int, last: int, as_stated: bool = False
    ) -> None:
        self.search, self._view = whole.search, whole.view
        self.vertices, model = whole.components.between(first, last)
        model = model if as_stated else plainest(model)
        self._unit, self._flipped = 1, model.covers and model.h.is_graph and not as_stated
        if model.profits is not None and model.traits in LINEAR_PACKINGS | COVERINGS:
            self._unit = max(1, int(np.gcd.reduce(model.profits)))
        if self._unit > 1:
            model = replace(model, profits=model.profit // self._unit)
        self.model = Model(model.h, model.cost) if self._flipped else model
        shift = self.model.total_profit if self._flipped else 0
        self.chosen: Bools = self._view.chosen[self.vertices] ^ self._flipped
        self.value, bound = self.model.objective(self.chosen), int(whole.bounds[first:last].sum())
        self.bound = self.first_bound = bound // self._unit + shift
        gains = model.value if model.budgeted else np.abs(model.profit)
        self.step = max(1.0, float(gains.mean()) / 10)  # a usual gain
        self.is_large = is_large(model, self.search)
        self.made = Shared(model.vertices)
        with self.search.lock:
            self._view.bound -= bound % self._unit
            self.search.record("start")

    @classmethod
    def alone(cls, model: Model, chosen: Bools, within: Search) -> "Part":
        """The one part of a search of its own, from this solution and with a plain bound."""
        search = Search(within.deadline, within.seed, memory=within.memory)
        bound = np.maximum(model.optimistic, 0).sum(keepdims=True)
        whole = Decomposition(
            search, Reduction(model), Components.whole(model), chosen.copy(), bound
        )
        search.add(whole.view, "start")
        part = cls(whole, 0, 1, as_stated=True)
        part.is_large = False
        return part

    @property
    def closed(self) -> bool:
        return self.value >= self.bound

    @property
    def solved(self) -> bool:
        return self.value > self.model.floor

    @property
    def restated(self) -> Model:
        """By cliques, once those are made."""
        return self.made.cliques if self.made.has("cliques") else self.model

    def has(self, need: str) -> bool:
        return self.solved if need == "solution" else self.made.has(need)

    def offer(self, chosen: Bools, source: str) -> int:
        """Keep a valid solution if it is the best so far. Returns the gain."""
        value = self.model.objective(chosen)
        with self.search.lock:
            gain, is_first = value - self.value, not self.solved
            if gain > 0:
                self.replace(chosen.copy(), value, self.bound, source)
            return min(gain, int(self.step)) if is_first else max(gain, 0)

    def amend(self, vertices: Int32s, chosen: Bools, gain: int, source: str) -> None:
        """Under the search's lock. Others may be reading the old flags, so these are new ones."""
        self.chosen = self.chosen.copy()
        self.chosen[vertices] = chosen
        self._view.chosen[self.vertices[vertices]] = chosen ^ self._flipped
        self.replace(self.chosen, self.value + gain, self.bound, source)

    def tighten(self, bound: int, source: str) -> None:
        with self.search.lock:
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
        self.search.record(source, self.closed - was_closed)
