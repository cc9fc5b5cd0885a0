"""Parallel vertices, such as the digits of a count, taken together as one integer variable.

Searches that branch or cut on the LP do far better on the count than on its digits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, entry
from kernelpipe.core.model.model import Model

_MOST = 255  # of one count, as a tree may need a level for each, and a general solver gets a byte


class _Kin(State):
    order: Int32s  # vertices by their kind, and then by their size
    kind: Int32s
    size: Int64s
    first: Int32s  # per vertex: the smallest of its bundle
    worth: Int64s


@entry
def _bundle(k: _Kin) -> None:
    """A vertex joins if the smaller ones can make up every count below its own."""
    first, total = k.order[0], 0
    for v in k.order:
        is_kin = k.kind[v] == k.kind[first] and k.size[v] % k.size[first] == 0
        worth = k.size[v] // k.size[first]
        if not (is_kin and worth <= total + 1 and total + worth <= _MOST):
            first, total, worth = v, 0, 1
        k.first[v], k.worth[v], total = first, worth, total + worth


def _kinds(model: Model) -> tuple[Int32s, Int64s]:
    """A vertex's amounts and profit are so many times those of its kind."""
    dual, amounts = model.dual, model.dual_amounts
    size = np.maximum(np.gcd(dual.reduced(np.gcd, amounts, 0), model.profit), 1)
    amounts, profit = amounts // np.repeat(size, dual.sizes), model.profit // size
    # Equal lists of edges, amounts and the profit, each number as a small code.
    codes = np.unique(np.append(amounts, profit), return_inverse=True)[1]
    words = np.column_stack([dual.pins, codes[: dual.pin_count]]).ravel()
    words = np.insert(words, 2 * dual.start[1:], codes[dual.pin_count :]).astype(np.int32)
    lists = Hypergraph(0, 2 * dual.start + np.arange(model.vertices + 1), words)
    return lists.originals(), size


@dataclass(frozen=True, eq=False)
class Bundles:
    """A count is the `worth` of its chosen vertices. A vertex without kin has one to itself."""

    first: Int32s  # per bundle: a vertex that is worth one
    owner: Int32s  # per vertex
    worth: Int64s

    @classmethod
    def of(cls, model: Model) -> "Bundles":
        every = np.arange(model.vertices, dtype=np.int32)
        if model.amounts is None or model.dual.firsts().all():
            return cls(every, every, np.ones(model.vertices, np.int64))
        k = _Kin()
        k.kind, k.size = _kinds(model)
        k.order = np.lexsort((k.size, k.kind)).astype(np.int32)
        k.first, k.worth = np.empty_like(every), np.empty_like(k.size)
        _bundle(k)
        first = ids(k.first == every)
        return cls(first, renumbering(first, model.vertices)[k.first], k.worth)

    def __bool__(self) -> bool:
        """Whether any has several vertices."""
        return len(self.first) < len(self.owner)

    def sums(self, x: Floats | Bools) -> Floats:
        return np.bincount(self.owner, self.worth * x, len(self.first)).astype(np.float64)

    def counts(self, chosen: Bools) -> Int64s:
        return self.sums(chosen).astype(np.int64)

    @cached_property
    def most(self) -> Int64s:
        return self.counts(np.ones(len(self.owner), np.bool_))

    def flags(self, counts: Int64s) -> Bools:
        """The largest vertices that fit."""
        if not self:
            return counts > 0
        order, left = np.lexsort((-self.worth, self.owner)), counts.copy()
        rank = np.arange(len(order)) - np.searchsorted(self.owner[order], self.owner[order])
        chosen = np.zeros(len(order), np.bool_)
        for place in range(rank.max() + 1):
            own = order[rank == place]
            own = own[self.worth[own] <= left[self.owner[own]]]
            chosen[own] = True
            left[self.owner[own]] -= self.worth[own]
        return chosen

    def edges(self, h: Hypergraph, amounts: Int64s | None) -> tuple[Hypergraph, Int64s | None]:
        """Over the bundles, with their amounts unless all are one."""
        place = renumbering(self.first, len(self.owner))
        amounts = None if amounts is None else amounts[place[h.pins] >= 0]
        has_amounts = amounts is not None and (amounts != 1).any()
        return h.renamed(place, len(self.first), smallest=0), amounts if has_amounts else None
