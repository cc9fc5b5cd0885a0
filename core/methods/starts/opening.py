"""How a search begins: a kernel gets its plainest form, its components, a solution and a bound."""

from dataclasses import replace
from functools import cache

import numpy as np

from kernelpipe.core.engines.engine import Form, engine_for
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import Components, components
from kernelpipe.core.graphs.degeneracy import by_degeneracy, complement
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int64s, work_clock
from kernelpipe.core.methods.starts.covers import cover_charges, greedy_cover
from kernelpipe.core.methods.starts.packings import greedy_packing, packing_charges
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.coverage import Coverage
from kernelpipe.core.models.model import SMALL, Model
from kernelpipe.core.models.ranges import Ranges
from kernelpipe.core.reduction.descent import carried_down, repair
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import Undo, takes
from kernelpipe.core.search.parts import Pieces
from kernelpipe.core.search.search import KernelView, Search

_SECONDS_PER_PIN, _FREE_SECONDS = 8e-8, 0.1
_APART_PER_EDGE, _BYTES_PER_PAIR, _RULES_SHARE = 1.5, 128, 0.1
_COVER_SHARE = 0.4
_CROWDED = 16  # conflicts for each vertex


def _with_positive_weights(constraint: Constraint, reduction: Reduction) -> Reduction:
    """A cover takes the other vertices, and without penalties nothing else does."""
    h = reduction.kernel
    if not isinstance(h, Weighted) or h.has_penalties or h.weight.min(initial=1) > 0:
        return reduction
    free, taken = h.weight > 0, (h.weight <= 0) & constraint.covers
    rest = Model(constraint, h).given(taken, free)[1].h if constraint.covers else h.on(free)
    undo = Undo(h.vertices, h.vertices, ids(free), takes(ids(taken)))
    return reduction.then(Reduction(rest, int(h.weight @ taken), (undo,)))


def _is_better_as_packing(search: Search, model: Model) -> bool:
    """A clique whose complement is hardly larger, and so may shrink or fall apart."""
    if model.constraint.is_additive or model.vertices <= SMALL or search.budget.spent():
        return False
    return model.pairs <= min(_APART_PER_EDGE * model.h.edges, search.memory / _BYTES_PER_PAIR)


def _as_packing(search: Search, model: Model) -> Reduction:
    weighted, budget = not model.is_unweighted, search.budget
    reduction = Reduction(model.packing if weighted else complement(model.h))
    if np.bincount(reduction.kernel.pins, minlength=model.vertices).min() > _CROWDED:
        return reduction  # the rules find no vertex to begin at
    engine = engine_for(Form(Constraint.PACKING, weighted))
    plans = [engine.plan(preset, search.memory) for preset in ("strong", "max")]
    if model.pairs > _CROWDED * model.vertices:  # a blow-up seldom pays, and `lp` outdoes a flow
        plans = [replace(plans[0], rules=plans[0].rules - {"critical_set", "roof_duality"})]
    for plan in plans * search.may_reduce:
        share = budget.within(_RULES_SHARE * budget.remaining())
        reduction = reduction.then(engine.reduce(reduction.kernel, plan, share))
    return reduction


def _start(model: Model, hurried: bool) -> tuple[Bools, Int64s]:
    """A solution, and numbers on the vertices whose sum over a component bounds that."""
    if not model.constraint.is_additive:
        ordered, charge = by_degeneracy(adjacency(model.h)), np.zeros(model.vertices, np.int64)
        charge[:1] = ordered.colouring_bound(model.profit)
        return ordered.greedy_clique(model.profit), charge
    if hurried:
        repair(model.h, model.covers, chosen := model.profit > 0)
        return chosen, np.maximum(model.optimistic, 0)
    if model.covers:
        return greedy_cover(model), cover_charges(model)
    return greedy_packing(model), packing_charges(model)


def _as_whole_cover(search: Search, h: Valued) -> Reduction:
    """A quota that needs every edge has the rules and methods of a covering."""
    weighted = bool(np.count_nonzero(h.cost != 1))
    reduction = Reduction(Weighted(h.h, h.cost) if weighted else h.h)
    if not search.may_reduce:
        return reduction
    engine, budget = engine_for(Form(Constraint.COVERING, weighted)), search.budget
    share = budget.within(_COVER_SHARE * budget.remaining())
    return engine.reduce(reduction.kernel, engine.plan("strong", search.memory), share)


def _opened(
    search: Search,
    reduction: Reduction,
    model: Model,
    pieces: Components,
    chosen: Bools,
    bounds: Int64s,
) -> Pieces:
    offset = search.constraint.sense * reduction.offset
    view = KernelView(reduction, chosen, offset + model.value(chosen), offset + int(bounds.sum()))
    same = model if pieces.hypergraph is model.h else None
    opened = Pieces(search, view, model.constraint, pieces, bounds, same)
    search.add(view, "start", int(np.count_nonzero(opened.closed)))
    return opened


@cache
def _nothing(constraint: Constraint) -> tuple[Model, Components, Bools, Int64s]:
    """What the rules leave of most small instances."""
    model = Model(constraint, Hypergraph(0, np.zeros(1), np.zeros(0)))
    return model, Components.whole(model.h), np.zeros(0, np.bool_), np.zeros(0, np.int64)


def _open_partial(search: Search, reduction: Reduction, h: Valued, whole: bool) -> Pieces:
    from kernelpipe.core.methods.partial.opening import start

    if not (h.h.sizes.all() and h.value.all()):
        h = h.given(np.zeros(h.vertices, np.bool_), np.ones(h.vertices, np.bool_))[0]
    if h.edges and not h.budgeted and h.value.sum() - h.value.min() < h.limit:
        return _open(search, reduction.then(_as_whole_cover(search, h)), Constraint.COVERING, whole)
    chosen, bound = start(h)
    bounds = np.full(min(h.vertices, 1), bound)
    reduction = replace(reduction, kernel=h)
    return _opened(search, reduction, Coverage(h), Components.whole(h), chosen, bounds)


def _open_ranged(search: Search, reduction: Reduction, h: Ranged, whole: bool) -> Pieces:
    from kernelpipe.core.methods.ranged.starts import greedy

    refuted, h = bool(h.impossible.any()), h.binding()[0]
    h = h.with_edges(np.arange(0)) if refuted else h
    pieces = components(h) if h.vertices and not whole else Components.whole(h)
    model, chosen, start = Ranges(Ranged.of(pieces.hypergraph)), greedy(h), pieces.vertex_start
    bounds, offset = np.add.reduceat(np.maximum(model.profit, 0), start[:-1]), reduction.offset
    value = offset + int(model.values(chosen[pieces.original], start).sum())
    view = KernelView(replace(reduction, kernel=h), chosen, value, offset + int(bounds.sum()))
    opened = Pieces(search, view, Constraint.RANGES, pieces, bounds)
    opened.count_unsolved()
    view.unsolved, view.refuted = view.unsolved + refuted, refuted
    search.add(view, "start", int(np.count_nonzero(opened.closed)))
    return opened


def _open(search: Search, reduction: Reduction, constraint: Constraint, whole: bool) -> Pieces:
    if isinstance(reduction.kernel, Ranged):
        return _open_ranged(search, reduction, reduction.kernel, whole)
    if isinstance(reduction.kernel, Valued):
        return _open_partial(search, reduction, reduction.kernel, whole)
    reduction = _with_positive_weights(constraint, reduction)
    if not reduction.kernel.vertices:
        return _opened(search, reduction, *_nothing(constraint))
    if _is_better_as_packing(search, model := Model(constraint, reduction.kernel)):
        return _open(search, reduction.then(_as_packing(search, model)), Constraint.PACKING, whole)
    hurried = _SECONDS_PER_PIN * model.h.pin_count > _FREE_SECONDS + search.budget.remaining()
    apart = constraint.is_additive and not (whole or hurried)
    pieces = components(model.h) if apart else Components.whole(model.h)
    chosen, charge = _start(model, hurried)
    bounds = np.add.reduceat(charge[pieces.original], pieces.vertex_start[:-1])
    return _opened(search, reduction, model, pieces, chosen, bounds)


def open_search(search: Search, reduction: Reduction, whole: bool = False) -> Pieces:
    """Add the kernel as a view. With `whole`, it is not taken apart."""
    began, opened = work_clock(), _open(search, reduction, search.constraint, whole)
    search.charge("start", began)
    return opened


def start_from(pieces: Pieces, initial: Bools, source: str) -> None:
    """`initial` is a solution of the instance."""
    reduction, constraint = pieces.view.reduction, pieces.constraint
    chosen, count = carried_down(reduction, initial), len(pieces.components)
    if isinstance(reduction.kernel, Ranged):
        from kernelpipe.core.methods.ranged.starts import greedy

        chosen = (
            chosen
            if not reduction.kernel.violated(chosen).any()
            else greedy(reduction.kernel, chosen)
        )
    elif constraint.is_additive:  # what is left of a clique is one
        repair(reduction.kernel, constraint.covers, chosen)
    elif isinstance(reduction.kernel, Valued):
        from kernelpipe.core.methods.partial.greedy import completed

        chosen = completed(reduction.kernel, ids(chosen)).chosen
    if count:
        pieces.improve(
            0, count, chosen[pieces.components.original], np.zeros(count, np.bool_), source
        )
