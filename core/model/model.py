"""The one model that every stage reduces and every search solves. It always maximises."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.adjacency import Adjacency, adjacency, pair_count
from kernelpipe.core.graphs.balls import Ball
from kernelpipe.core.graphs.degeneracy import complement
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.model.traits import Trait

SMALL = 160
"""Vertices. An exact search mostly ends on so few before a thread could start."""

MATRIX_VERTICES = 4096
"""The most for which conflicts are held as a matrix, of bits or of bytes."""

PERMANENT = 2**62
"""The penalty of a hard edge."""

UNLIMITED = 2**31 - 1
AT_MOST_ONE, AT_LEAST_ONE = (0, 1), (1, UNLIMITED)

_LONG = 200  # pins


def _at(numbers: Int64s | None, places: Any) -> Int64s | None:
    return None if numbers is None else numbers[places]


@dataclass(frozen=True, eq=False)
class Model:
    """The pins may stay on disk, and the numbers are in memory.

    A field in the plural is None where it is absent. The property in the singular is always there.
    """

    h: Hypergraph
    profits: Int64s | None = None  # per vertex, of either sign
    usual: tuple[int, int] = AT_MOST_ONE  # the range of all edges, if they have none of their own
    lows: Int64s | None = None  # per edge, as are the next three
    highs: Int64s | None = None
    penalties: Int64s | None = None  # for both ends of a pair; PERMANENT for any other edge
    values: Int64s | None = None  # gained when met, or counted for the quota. None is negative.
    amounts: Int64s | None = None  # per pin, with ranges; none is zero
    costs: Int64s | None = None  # per vertex: its amount in the budget. None is negative.
    budget: int | None = None
    quota: int | None = None
    is_clique: bool = False  # the pairs that are no edge are those in conflict

    @cached_property
    def traits(self) -> Trait:
        if self.values is not None:
            traits = Trait.VALUES
        elif self.lows is not None:
            traits = Trait.RANGES
        elif self.is_clique:
            traits = Trait.CLIQUE
        else:
            traits = Trait.COVERING if self.covers else Trait.PACKING
        for trait, is_there in [
            (Trait.WEIGHTS, self._has_weights),
            (Trait.PENALTIES, self.has_penalties),
            (Trait.BUDGET, self.budget is not None),
            (Trait.QUOTA, self.quota is not None),
            (Trait.AMOUNTS, self.amounts is not None),
        ]:
            if is_there:
                traits |= trait
        return traits

    @property
    def covers(self) -> bool:
        """Whether each edge is hard, and needs one vertex."""
        return self.usual == AT_LEAST_ONE and self.lows is None and self.values is None

    @property
    def packs(self) -> bool:
        return self.usual == AT_MOST_ONE and self.lows is None

    @property
    def has_ranges(self) -> bool:
        return self.lows is not None

    @property
    def has_limit(self) -> bool:
        return self.budget is not None or self.quota is not None

    @property
    def is_additive(self) -> bool:
        """Whether the solutions of separate components add up."""
        return not (self.is_clique or self.has_limit)

    @cached_property
    def has_penalties(self) -> bool:
        return self.penalties is not None and bool(
            self.penalties.min(initial=PERMANENT) < PERMANENT
        )

    @cached_property
    def _has_weights(self) -> bool:
        return self.profits is not None and bool(np.count_nonzero(self.profits != self._unit))

    @property
    def is_unweighted(self) -> bool:
        return not (self._has_weights or self.has_penalties)

    @property
    def vertices(self) -> int:
        return self.h.vertices

    @property
    def edges(self) -> int:
        return self.h.edges

    @property
    def pin_count(self) -> int:
        return self.h.pin_count

    @property
    def _unit(self) -> int:
        """A vertex gains in a packing, and costs in a covering unless a budget pays for it."""
        if self.usual == AT_MOST_ONE:
            return 1
        return 0 if self.values is not None and self.budgeted else -1

    @cached_property
    def profit(self) -> Int64s:
        return np.full(self.vertices, self._unit) if self.profits is None else self.profits

    @property
    def total_profit(self) -> int:
        return self._unit * self.vertices if self.profits is None else int(self.profits.sum())

    @cached_property
    def cost(self) -> Int64s:
        """What a vertex takes of the budget, or else of the objective."""
        return -self.profit if self.costs is None else self.costs

    @cached_property
    def _extremes(self) -> tuple[Int64s, Int64s]:
        assert self.amounts is not None
        total = self.h.totals(self.amounts)
        if self.amounts.min(initial=0) >= 0:
            return np.zeros_like(total), total
        below = self.h.totals(np.minimum(self.amounts, 0))
        return below, total - below

    @property
    def least(self) -> Int64s | int:
        """The least sum that each edge can have."""
        return 0 if self.amounts is None else self._extremes[0]

    @property
    def capacity(self) -> Int64s:
        """And the greatest."""
        return self.h.sizes if self.amounts is None else self._extremes[1]

    @property
    def low(self) -> Int64s:
        if self.lows is None:
            return np.full(self.edges, self.usual[0])
        return np.maximum(self.lows, self.least)

    @property
    def high(self) -> Int64s:
        return np.minimum(self.usual[1] if self.highs is None else self.highs, self.capacity)

    @property
    def needy(self) -> Bools:
        return self.low > self.least

    @property
    def counting(self) -> Bools:
        """The edges whose amounts are all one."""
        if self.amounts is None:
            return np.ones(self.edges, np.bool_)
        return self.h.totals(self.amounts != 1) == 0

    @property
    def long(self) -> Bools:
        """Edges such as a budget, which few moves could afford to walk."""
        return self.h.sizes > max(_LONG, self.vertices // 4)

    @property
    def is_tied(self) -> bool:
        """Whether its ranges have amounts or long edges, by which all vertices compete."""
        return self.has_ranges and (self.amounts is not None or bool(self.long.any()))

    @property
    def capped(self) -> Bools:
        return self.capacity > (self.usual[1] if self.highs is None else self.highs)

    @property
    def impossible(self) -> Bools:
        return self.low > self.high

    @property
    def is_refuted(self) -> bool:
        """Whether a single edge rules out a solution. Only ranges are asked so."""
        return self.has_ranges and bool(self.impossible.any())

    @property
    def penalty(self) -> Int64s:
        return np.full(self.edges, PERMANENT) if self.penalties is None else self.penalties

    @property
    def value(self) -> Int64s:
        return np.ones(self.edges, np.int64) if self.values is None else self.values

    @property
    def budgeted(self) -> bool:
        return self.budget is not None

    @property
    def limit(self) -> int:
        """The budget, or else the quota. A covering's quota is all its edges."""
        if self.budget is not None:
            return self.budget
        return self.edges if self.quota is None else self.quota

    def with_limit(self, limit: int) -> "Model":
        return replace(self, budget=limit) if self.budgeted else replace(self, quota=limit)

    @cached_property
    def hard(self) -> Hypergraph:
        """Without the pairs that have a penalty."""
        if not self.has_penalties:
            return self.h
        return self.h.with_edges(np.flatnonzero(self.penalty == PERMANENT))

    def soft_pairs(self) -> tuple[Int32s, Int32s, Int64s]:
        """The two ends of each, and its penalty."""
        penalty = np.empty(0, np.int64) if self.penalties is None else self.penalties
        first = self.h.start[edges := np.flatnonzero(penalty != PERMANENT)]
        return self.h.pins[first], self.h.pins[first + 1], penalty[edges]

    def with_hard(self, hard: Hypergraph) -> "Model":
        """A packing or a covering with these in the place of its hard edges."""
        if not self.has_penalties:
            return replace(self, h=hard, penalties=None, is_clique=False)
        u, v, penalty = self.soft_pairs()
        h = Hypergraph.union(self.vertices, [Hypergraph.of_pairs(0, np.column_stack([u, v])), hard])
        return replace(self, h=h, penalties=np.append(penalty, np.full(hard.edges, PERMANENT)))

    def of_vertices(self, h: Hypergraph, vertices: Any) -> "Model":
        """On `h`, which has these of its vertices."""
        profits, costs = _at(self.profits, vertices), _at(self.costs, vertices)
        return replace(self, h=h, profits=profits, costs=costs)

    def of_edges(self, h: Hypergraph, edges: Any, pins: Any = None) -> "Model":
        """On `h`, which has these of its edges; and these pins, if they have amounts."""
        return replace(
            self,
            h=h,
            lows=_at(self.lows, edges),
            highs=_at(self.highs, edges),
            penalties=_at(self.penalties, edges),
            values=_at(self.values, edges),
            amounts=_at(self.amounts, pins),
        )

    def within(self, ball: Ball) -> "Model":
        """It has no amounts."""
        return self.of_edges(ball.h, ball.edges).of_vertices(ball.h, ball.vertices)

    def with_edges(self, edges: NDArray[Any]) -> "Model":
        pins = None if self.amounts is None else self.h.places(edges)
        return self.of_edges(self.h.with_edges(edges), edges, pins)

    def without_amounts(self) -> tuple[Int32s, "Model"]:
        """Its `counting` edges, and the model of those."""
        if self.amounts is None:
            return np.arange(self.edges, dtype=np.int32), self
        edges = ids(self.counting)
        return edges, replace(self, amounts=None).with_edges(edges)

    def slice(self, first: int, last: int) -> "Model":
        pins = slice(self.h.start[first], self.h.start[last])
        return self.of_edges(self.h.slice(first, last), slice(first, last), pins)

    def chunks(self) -> Iterator["Model"]:
        pin = 0
        for h, edges in self.h.placed_chunks():
            pins = slice(pin, pin := pin + h.pin_count)
            yield self if h is self.h else self.of_edges(h, edges, pins)

    def loaded(self) -> "Model":
        h = self.h.loaded()
        return self if h is self.h else replace(self, h=h)

    def sums(self, chosen: Bools) -> Int64s:
        if self.amounts is None:
            return self.h.hits(chosen)
        return self.h.totals(chosen[self.h.pins] * self.amounts)

    def violated(self, chosen: Bools) -> Bools:
        """The edges, hard or soft, whose sums are out of range."""
        sums = self.sums(chosen)
        if self.lows is None or self.highs is None:
            return sums > 1 if self.packs else sums < 1
        return (sums < self.lows) | (sums > self.highs)

    def value_met(self, chosen: Bools) -> int:
        return sum(int(chunk.value @ ~chunk.violated(chosen)) for chunk in self.chunks())

    def gain(self, chosen: Bools) -> int:
        """What these vertices add to the objective, whether they are a solution or not."""
        if self.profits is None:
            gain = self._unit * int(np.count_nonzero(chosen))
        else:
            gain = int(self.profit @ chosen)
        for chunk in self.chunks() if self.has_penalties else ():
            gain -= int(chunk.penalty[chunk.violated(chosen) & (chunk.penalty != PERMANENT)].sum())
        if self.values is not None and self.quota is None:
            gain += self.value_met(chosen)
        return gain

    @cached_property
    def floor(self) -> float:
        """The objective that stands for no solution, where a search may begin without one.

        It is under that of any choice, so a bound at the floor proves that there is none.
        """
        return int(np.minimum(self.profit, 0).sum()) - 1 if self.has_ranges else -math.inf

    def objective(self, chosen: Bools) -> int:
        is_none = self.has_ranges and not self.is_valid(chosen)
        return int(self.floor) if is_none else self.gain(chosen)

    def is_valid(self, chosen: Bools) -> bool:
        if self.budget is not None and self.cost @ chosen > self.budget:
            return False
        if self.values is not None:
            return self.quota is None or self.value_met(chosen) >= self.quota
        broken = self.packing.violated(chosen)
        if self.has_penalties:
            broken &= self.penalty == PERMANENT
        return not np.count_nonzero(broken)

    def mask(self, vertices: Int32s | Int64s) -> Bools:
        chosen = np.zeros(self.vertices, np.bool_)
        chosen[vertices] = True
        return chosen

    @cached_property
    def _complement(self) -> "Model":
        return self.with_hard(complement(self.h))

    @property
    def packing(self) -> "Model":
        """For a clique, the packing with the same solutions. Any other model is itself."""
        return self._complement if self.is_clique else self

    @cached_property
    def pairs(self) -> int:
        """In the clique expansion of the edges; for a clique, those that are no edge."""
        if self.is_clique:
            return max(0, self.vertices * (self.vertices - 1) // 2 - self.edges)
        return pair_count(self.h) if self.values is None else 0

    @property
    def pins(self) -> int:
        """Of `packing`, which need not be made for that."""
        return 2 * self.pairs if self.is_clique else self.pin_count

    @cached_property
    def conflicts(self) -> Adjacency:
        return adjacency(self.packing.hard)

    @cached_property
    def dual(self) -> Hypergraph:
        return self.packing.h.dual()

    @cached_property
    def dual_amounts(self) -> Int64s:
        """For each pin of `dual`."""
        if self.amounts is None:
            return np.ones(self.pin_count, np.int64)
        return self.amounts[self.h.dual_order()]

    @property
    def optimistic(self) -> Int64s:
        """Profits that no solution's value exceeds: with its bonuses, and without its penalties."""
        profit = self.profit.copy()
        if self.penalties is not None and self.penalties.min(initial=0) < 0:
            for chunk in self.chunks():
                u, v, penalty = chunk.soft_pairs()
                bonus = np.maximum(-penalty, 0)
                np.add.at(profit, np.append(u, v), np.append(bonus // 2, bonus - bonus // 2))
        return profit

    def conflict_matrix(self, vertices: Int32s) -> Bools:
        """Among these vertices. For a clique it needs no `packing`."""
        apart, n = self.is_clique, len(vertices)
        graph = adjacency(self.h.induced(vertices)) if apart else self.conflicts
        lists = graph if apart else graph.with_edges(vertices).induced(vertices, smallest=0)
        conflict = np.full((n, n), apart)
        conflict[np.repeat(np.arange(n, dtype=np.int32), lists.sizes), lists.pins] = not apart
        np.fill_diagonal(conflict, False)
        return conflict


def covering(h: Hypergraph, cost: Int64s | None = None) -> Model:
    return Model(h, None if cost is None else -cost, AT_LEAST_ONE)


def coverage(h: Hypergraph, cost: Int64s, value: Int64s, budgeted: bool, limit: int) -> Model:
    """The most value within a budget, or else the least cost that reaches a quota."""
    if budgeted:
        return Model(h, usual=AT_LEAST_ONE, values=value, costs=cost, budget=limit)
    return Model(h, -cost, AT_LEAST_ONE, values=value, quota=limit)
