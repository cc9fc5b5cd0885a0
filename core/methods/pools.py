"""For a kernel that is too large to search whole: its edges stream, and a pool of vertices is held.

Each pass prices all vertices. That gives a bound on the whole, and the next pool.
"""

from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.graphs.sums import add_sums, at_pins
from kernelpipe.core.jit import Bools, Floats, Int32s, work_clock
from kernelpipe.core.linear.lagrangian import Lagrangian, at_best_rate
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.bounds.lagrangian import greedy_shares, plain_bound, priced
from kernelpipe.core.methods.starts.lazy_greedy import Greedy
from kernelpipe.core.model.fixing import merged
from kernelpipe.core.model.model import Model, coverage
from kernelpipe.core.reduction.descent import crush
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import KernelView, Point, Search

_BYTES_PER_PIN, _PINS_PER_SECOND, _FEWEST_PINS = 64, 200_000, 2_000_000
_GREEDY_SHARE, _PRICING_SHARE, _ROUND_SHARE, _RULES_SHARE = 0.25, 0.5, 0.1, 0.1  # of the time left
_LEAST_SECONDS, _SECONDS_PER_PIN = 0.1, 5e-8  # that a first cover has, whatever the time
_BESIDE_SOLUTION, _GROWTH, _USEFUL_GAP = 4, 2, 5e-4
_FIRST_PACE, _LAST_PACE, _FASTER, _SLOWER, _PATIENCE, _NEWS = 0.2, 1e-4, 1.1, 0.66, 10, 0.1


def searchable_pins(seconds: float) -> float:
    """With more, the LP would hardly begin in that time."""
    return max(_FEWEST_PINS, _PINS_PER_SECOND * seconds)


def _first(rank: Floats, size: Floats, pins: float) -> Bools:
    """The vertices of highest rank that have so many pins together. One at least."""
    order, found = np.argsort(-rank, kind="stable"), np.zeros(len(rank), np.bool_)
    found[order[: max(1, int(np.searchsorted(size[order].cumsum(), pins, "right")))]] = True
    return found & (rank > -np.inf)


def _held(model: Model, pool: Bools, wanted: Bools) -> tuple[Model, Int32s]:
    """The wanted edges that the pool can meet, and their ids."""
    new, count, parts, edges = renumbering(ids(pool), model.vertices), int(pool.sum()), [], []
    for chunk, at in model.h.placed_chunks():
        own = ids(wanted[at])
        chunk = (chunk if len(own) == chunk.edges else chunk.with_edges(own)).renamed(new, count, 0)
        parts.append(chunk.with_edges(left := ids(chunk.sizes > 0)))
        edges.append(own[left] + np.int32(at.start))
    kept = np.concatenate([np.empty(0, np.int32), *edges])
    held = Hypergraph.union(count, parts)
    return model.of_edges(held, kept).of_vertices(held, pool), kept


def streamed_greedy(
    model: Model, chosen: Bools, pins: float, deadline: Deadline
) -> tuple[Bools, Floats, int]:
    """Goes on from these. Also returns the rate at which each edge was met, and a bound.

    A pool is used for as long as no vertex outside can be better; as time runs out, for longer.
    """
    chosen, rate, open_ = chosen.copy(), np.zeros(model.edges), model.value > 0
    for chunk, at in model.h.placed_chunks():
        open_[at] &= chunk.hits(chosen) == 0
    left = model.limit - int(model.cost @ chosen if model.budgeted else model.value @ ~open_)
    seconds = deadline.remaining()
    bound = plain_bound(model)
    while model.budgeted or left > 0:
        price, (gain, size) = model.value.astype(np.float64) * open_, np.zeros((2, model.vertices))
        for chunk, at in model.h.placed_chunks():
            add_sums(chunk, price[at], gain)
            add_sums(chunk, open_[at].astype(np.float64), size)
        bound = min(bound, plain_bound(model, at_best_rate(model, price, gain)))
        able = (gain > 0) & (model.cost <= left if model.budgeted else True)
        if not able.any():
            break
        rank = (gain if model.budgeted else np.minimum(gain, left)) / np.maximum(model.cost, 1e-9)
        pool = _first(np.where(able, rank, -np.inf), size, pins)
        held, edges = _held(model, pool, open_)
        greedy, rival = Greedy(held.with_limit(left)), rank.max(where=able & ~pool, initial=0)
        patience = deadline.remaining() / seconds if 0 < seconds < np.inf else float(seconds > 0)
        greedy.fill(np.ones(held.vertices, np.bool_), 0.99 * patience * rival)
        chosen[pool], left = chosen[pool] | greedy.chosen, greedy.left
        rate[edges], open_[edges] = greedy.rate, greedy.hits == 0
    return chosen, rate, bound


def streamed_cover(model: Model, memory: int, deadline: Deadline) -> Bools:
    """Greedy for a covering, which is a quota of all its edges."""
    whole = coverage(model.h, model.cost, np.ones(model.edges, np.int64), False, model.edges)
    least = _LEAST_SECONDS + _SECONDS_PER_PIN * model.pin_count
    share = replace(deadline, at=work_clock() + max(_GREEDY_SHARE * deadline.remaining(), least))
    return streamed_greedy(whole, model.cost <= 0, memory / _BYTES_PER_PIN, share)[0]


class Pools:
    def __init__(self, search: Search, reduction: Reduction, initial: Bools | None) -> None:
        began, model = work_clock(), reduction.kernel
        self._search, self._model = search, model
        self._offset, self._room = reduction.offset, search.memory / _BYTES_PER_PIN
        share = search.deadline.within(_GREEDY_SHARE * search.deadline.remaining())
        pins, starts = min(self._room, max(model.pin_count / 8, _FEWEST_PINS)), [model.cost < 0]
        starts += [] if initial is None else [crush(reduction, initial)]
        found = [streamed_greedy(model, start, pins, share) for start in starts]
        chosen, value = max(((own[0], self._value(own[0])) for own in found), key=lambda p: p[1])
        self._share, self._x = greedy_shares(found[0][1]), chosen.astype(np.float64)
        self._prices = self._best = priced(model, self._share)
        bound = self._offset + min(plain_bound(model, self._best), *(own[2] for own in found))
        self._view = KernelView(reduction, chosen, value, bound)
        self._size = at_pins(model.h, np.ones(model.edges))
        search.add(self._view, "start")
        search.charge("start", began)

    def _value(self, chosen: Bools) -> int:
        return self._offset + self._model.objective(chosen)

    def _tighten(self, bound: float, source: str) -> None:
        self._view.bound = min(self._view.bound, self._offset + int(bound // 1))
        self._search.record(source)

    def _pool(self, pins: float) -> Bools:
        rank = self._prices.reduced_cost / np.maximum(self._model.cost, 1)
        rank[self._x > 0] = rank.max() + self._x[self._x > 0]
        return _first(np.where(self._view.chosen, np.inf, rank), self._size, pins)

    def _price(self, pool: Bools, deadline: Deadline) -> None:
        """Solve the pool's LP. Edges that it cannot meet have their whole value as their price."""
        began, (held, edges) = work_clock(), _held(self._model, pool, self._model.value > 0)
        distinct, new = merged(held)
        if not distinct.edges:
            return
        share = np.bincount(new, self._share[edges] * held.value) / distinct.value
        lp = Lagrangian(distinct, self._x[pool], np.minimum(share, 1))
        for _ in lp.bounds():
            if deadline.has_passed() or lp.gap <= _USEFUL_GAP:
                break
        self._share, self._x = np.ones(self._model.edges), np.zeros(self._model.vertices)
        self._share[edges], self._x[pool] = (lp.best.price / distinct.value)[new], lp.x
        self._prices = priced(self._model, self._share)
        self._best = min(self._best, self._prices, key=lambda prices: prices.bound)
        self._tighten(self._best.bound, "lp")
        self._search.charge("lp", began)

    def _price_in_a_stream(self) -> None:
        """If no pool can hold a solution: the volume algorithm (Barahona and Anbil 2000)."""
        model = self._model
        search = self._search
        began = work_clock()
        pace = _FIRST_PACE
        failures = 0
        value, direction = np.maximum(model.value, 1), np.zeros(model.edges)
        while pace > _LAST_PACE and not search.over():
            best, wanted = self._best, self._prices.reduced_cost > 0
            for chunk, at in model.h.placed_chunks():
                slope = (self._prices.price[at] < model.value[at]) - chunk.hits(wanted)
                direction[at] += _NEWS * (slope - direction[at])
            share = np.clip(best.price / value + pace * direction, 0, 1)
            self._prices = priced(model, share)
            failures = 0 if self._prices.bound < best.bound else failures + 1
            pace *= _FASTER if not failures else _SLOWER if failures % _PATIENCE == 0 else 1
            self._best = best if failures else self._prices
            self._tighten(self._best.bound, "lp")
        search.charge("lp", began)

    def _watch(self, point: Point) -> None:
        if self._offset + point.value > self._view.value:
            self._view.value = self._offset + point.value
            self._search.record(point.source)

    def _solve(self, pool: Bools, solver: str) -> None:
        """A solution with a vertex from outside is worth less than the LP by its reduced cost."""
        outer, view, best = self._search, self._view, self._best
        reduction = Reduction(_held(self._model, pool, self._model.value > 0)[0])
        if outer.may_reduce:
            share = outer.deadline.within(_RULES_SHARE * outer.deadline.remaining())
            engine = engine_for(reduction.kernel.traits)
            reduction = engine.reduce(reduction.kernel, engine.plan("strong", outer.memory), share)
        settings = outer.deadline, outer.seed, outer.threads, self._watch
        search = Search(*settings, outer.may_reduce, outer.tuning, outer.memory // 2)
        value = view.value
        solvers.run(solvers.opened(search, reduction, solver, view.chosen[pool]), solver)
        if view.value > value:
            view.chosen[pool] = search.solution()
        for name, tally in search.tallies.items():
            outer.tallies[name].turns += tally.turns
            outer.tallies[name].seconds += tally.seconds
        outside = best.bound + min(best.reduced_cost[~pool].max(initial=-np.inf), 0)
        source = max(search.tallies, key=lambda name: search.tallies[name].bound_gain)
        self._tighten(max(search.bound, outside), source)

    def improve(self, solver: str) -> None:
        search, deadline = self._search, self._search.deadline
        solution = float(self._size @ self._view.chosen)
        pins = max(searchable_pins(min(deadline.remaining(), 60)), _BESIDE_SOLUTION * solution)
        if solver == "greedy":
            return
        if solution >= self._room:
            self._price_in_a_stream()
        while solution < self._room and not search.over():
            pins = min(pins, self._room)
            pricing = deadline.within(_PRICING_SHARE * deadline.remaining())
            pool, seconds = self._pool(pins), min(_ROUND_SHARE * deadline.remaining(), 60)
            while not (pool.all() or pricing.has_passed()):
                self._price(pool, pricing.within(seconds))
                last, pool = pool, self._pool(pins)
                if not (pool & ~last & (self._prices.reduced_cost > 0)).any():
                    break
            if not search.over():
                self._solve(pool, solver)
            if pool.all() or pins >= self._room:
                return
            pins, solution = _GROWTH * pins, float(self._size @ self._view.chosen)
