"""How a search begins: a kernel gets its plainest form, its components, a solution and a bound."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Int64s, work_clock
from kernelpipe.core.methods.starts.covers import cover_charges, greedy_cover
from kernelpipe.core.methods.starts.first_fit import by_profit
from kernelpipe.core.methods.starts.lazy_greedy import filled
from kernelpipe.core.methods.starts.packings import greedy_packing, packing_charges
from kernelpipe.core.methods.starts.streamed import streamed_charges, streamed_packing
from kernelpipe.core.model.components import Components, components
from kernelpipe.core.model.fixing import binding
from kernelpipe.core.model.model import SMALL, Model, covering
from kernelpipe.core.reduction.descent import crush, repair
from kernelpipe.core.reduction.stage import Reduction, decided
from kernelpipe.core.search.parts import Decomposition, is_large
from kernelpipe.core.search.search import Search

_CACHED_PINS = 2_000_000  # with more, passes over the edges are quicker than visits to vertices
_CRUMBS = 0.1  # of the vertices: a large model is not renumbered to split off so few
_APART_PER_EDGE, _BYTES_PER_PAIR, _RULES_SHARE = 1.5, 128, 0.1
_COVER_SHARE = 0.4
_CROWDED = 16  # conflicts for each vertex

# What the rules leave of most small instances: no component, no choice and no bound.
_NOTHING = Components.whole(Model(Hypergraph.union(0, []))), np.zeros(0, bool), np.zeros(0, int)


def _is_better_as_packing(search: Search, model: Model) -> bool:
    """A clique whose complement is hardly larger, and so may shrink or fall apart."""
    if not model.is_clique or model.vertices <= SMALL or search.deadline.has_passed():
        return False
    return model.pairs <= min(_APART_PER_EDGE * model.edges, search.memory / _BYTES_PER_PAIR)


def _as_packing(search: Search, clique: Model) -> Reduction:
    reduction, deadline = Reduction(model := clique.packing), search.deadline
    if np.bincount(model.h.pins, minlength=model.vertices).min() > _CROWDED:
        return reduction  # the rules find no vertex to begin at
    engine = engine_for(model.traits)
    plans = [engine.plan(preset, search.memory) for preset in ("strong", "max")]
    if clique.pairs > _CROWDED * model.vertices:  # a blow-up seldom pays, and `lp` outdoes a flow
        plans = [replace(plans[0], rules=plans[0].rules - {"critical_set", "roof_duality"})]
    for plan in plans if search.may_reduce else []:
        share = deadline.within(_RULES_SHARE * deadline.remaining())
        reduction = reduction.then(engine.reduce(reduction.kernel, plan, share))
    return reduction


def _as_whole_cover(search: Search, model: Model) -> Reduction:
    """A quota that needs every edge has the rules and methods of a covering."""
    cover = covering(model.h, model.cost)
    if not search.may_reduce:
        return Reduction(cover)
    engine, deadline = engine_for(cover.traits), search.deadline
    share = deadline.within(_COVER_SHARE * deadline.remaining())
    return engine.reduce(cover, engine.plan("strong", search.memory), share)


def _plainer(search: Search, model: Model) -> Reduction | None:
    """A step towards the model that most methods can take."""
    if model.has_ranges or model.has_limit:
        if (rest := binding(model)[0]) is not model:
            return Reduction(rest)
        if model.quota is None or not model.edges:
            return None
        needs_all = model.value.sum() - model.value.min() < model.quota
        return _as_whole_cover(search, model) if needs_all else None
    if model.profits is not None and not model.has_penalties:
        # A cover takes what is free, and a packing leaves what is worthless.
        free = model.profits < 0 if model.covers else model.profits > 0
        if not free.all():
            return decided(model, ~free & model.covers, free)
    return _as_packing(search, model) if _is_better_as_packing(search, model) else None


def _start(model: Model, memory: int) -> tuple[Bools, Int64s]:
    """A solution, and numbers on the vertices whose sum over a component bounds that."""
    charge = np.zeros(model.vertices, np.int64)
    if model.has_limit:
        from kernelpipe.core.methods.bounds.lagrangian import first_estimates

        chosen, charge[0] = first_estimates(model)
        return chosen, charge
    if model.is_clique:
        ordered = by_degeneracy(adjacency(model.h))
        charge[0] = ordered.colouring_bound(model.profit)
        return ordered.greedy_clique(model.profit), charge
    if model.has_ranges:
        return by_profit(model), np.maximum(model.profit, 0)
    if model.covers:
        return greedy_cover(model), cover_charges(model)
    if model.pin_count > _CACHED_PINS:
        return streamed_packing(model, memory), streamed_charges(model)
    charges = [packing_charges(model), *([streamed_charges(model)] if model.has_penalties else [])]
    return greedy_packing(model), min(charges, key=np.sum)


def _decomposed(search: Search, reduction: Reduction, whole: bool) -> Decomposition:
    if not (reduction.kernel.vertices or reduction.kernel.has_ranges):
        return Decomposition(search, reduction, *_NOTHING)
    if (model := reduction.kernel.loaded()) is not reduction.kernel:
        reduction = replace(reduction, kernel=model)
    if step := _plainer(search, model):
        return _decomposed(search, reduction.then(step), whole)
    if not model.vertices or model.is_refuted:
        nothing = Decomposition(search, reduction, *_NOTHING)
        nothing.view.unsolved = nothing.view.refuted = model.is_refuted
        return nothing
    parts = Components.whole(model)
    if model.is_additive and not whole:
        parts = components(model, _CRUMBS if is_large(model, search) else 0.0)
    chosen, charge = _start(model, search.memory)
    bounds = np.add.reduceat(charge[parts.original], parts.vertex_start[:-1])
    return Decomposition(search, reduction, parts, chosen, bounds)


def open_search(search: Search, reduction: Reduction, whole: bool = False) -> Decomposition:
    """Add the kernel as a view. With `whole`, it is not taken apart."""
    began, opened = work_clock(), _decomposed(search, reduction, whole)
    search.add(opened.view, "start", int(np.count_nonzero(opened.closed)))
    search.charge("start", began)
    return opened


def start_from(decomposition: Decomposition, initial: Bools, source: str) -> None:
    """`initial` is a solution of the instance."""
    model, count = decomposition.view.reduction.kernel, len(decomposition.components)
    chosen = crush(decomposition.view.reduction, initial)
    if model.has_limit:
        chosen = filled(model, ids(chosen)).chosen
    elif model.has_ranges:
        chosen = chosen if model.is_valid(chosen) else by_profit(model, chosen)
    elif not model.is_clique:  # what is left of a clique is one
        repair(model, chosen)
    if count:
        proven = np.zeros(count, np.bool_)
        decomposition.improve(0, count, chosen[decomposition.components.original], proven, source)
