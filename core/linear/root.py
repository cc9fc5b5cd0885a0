"""The LP at the root of a tree: solved by sifting, and tightened by rounds of cuts."""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.core.linear.basis import NOWHERE
from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.first_order import Prices
from kernelpipe.core.linear.mixed import mixed_cuts
from kernelpipe.core.linear.simplex import UNFINISHED, certify, refresh, solve
from kernelpipe.core.linear.tableau import tableau_cuts
from kernelpipe.core.linear.tree import STEPS_PER_ROW, LpTree

_CORE_PER_ROW = 5
_ROUNDS_SEEN, _TAIL = 4, 0.02  # so many rounds must close this share of what is left of the gap


class Root:
    """`prices` has the last bound. Vertices that it rules out for the tree's cutoff are dropped."""

    def __init__(self, tree: LpTree, gain: Floats) -> None:
        self._tree, self._edges = tree, tree.stated.h.edges
        self.prices = Prices(np.inf, np.empty(0), gain)
        self._free = np.arange(tree.vertices, dtype=np.int32)

    def _on(self, free: Int32s) -> Iterator[None]:
        tree = self._tree
        tree.start(free, tree.cutoff)
        refresh(tree)
        last = tree.steps + STEPS_PER_ROW * (len(tree.price) + 10)
        while solve(tree, tree.cutoff, last, tree.work + SLICE) == UNFINISHED and tree.steps < last:
            tree.make_room()
            yield

    def useful(self, least: int) -> Int32s:
        return self._free[self.prices.useful(least)[self._free]]

    def solve(self) -> Iterator[None]:
        tree, free, gain = self._tree, self._free, self.prices.reduced_cost.copy()
        if len(free) > 2 * (size := _CORE_PER_ROW * len(tree.price) + 1):
            yield from self._on(free[np.argpartition(-gain[free], size)[:size]])
        yield from self._on(free)
        self.prices = Prices(certify(tree, gain), tree.price.copy(), gain)
        self._free = self.useful(tree.cutoff + 1)

    def cut(self, cutter: Cutter) -> Generator[None, None, bool]:
        """One round. False if it has found none."""
        tree, n = self._tree, self._tree.vertices
        offered = mixed_cuts(tree) if tree.stated.is_mixed else tableau_cuts(tree)
        x = tree.x[:n].copy()
        added = yield from cutter.cuts(tree.stated, x, self.prices.reduced_cost, offered)
        kept = tree.place[n:] != NOWHERE
        kept[: self._edges] = True
        tree.change_rows(ids(kept), added)
        if added.h.edges:
            yield from self.solve()
        return added.h.edges > 0

    def tighten(self, cutter: Cutter, is_cheap: Callable[[], bool]) -> Iterator[None]:
        """Rounds of cuts while they pay or are cheap, as a bound may stand still and then leap."""
        bounds = [self.prices.bound]
        while bounds[-1] >= self._tree.cutoff + 1 and (yield from self.cut(cutter)):
            yield
            bounds.append(self.prices.bound)
            gain = bounds[max(0, len(bounds) - 1 - _ROUNDS_SEEN)] - bounds[-1]
            if gain < _TAIL * (bounds[-1] - self._tree.cutoff - 1) and not is_cheap():
                break
