"""What is left of a model once some vertices are decided, or equal edges are merged."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.model.model import Model, covering

Store = Callable[[int, Iterable[Hypergraph]], Hypergraph]
"""Given the count of vertices, it keeps the edges that come in pieces."""


class Fixed(NamedTuple):
    model: Model
    vertices: Int32s  # the old id of each
    edges: Bools  # which of the old are left
    offset: int


def adjacent_to_all(graph: Iterable[Hypergraph], taken: Bools) -> Bools:
    arcs = [np.empty(0, np.int64)]
    for chunk in graph:
        for u, v in (chunk.pins[0::2], chunk.pins[1::2]), (chunk.pins[1::2], chunk.pins[0::2]):
            arcs.append(u[taken[v]].astype(np.int64) << 32 | v[taken[v]])
    return np.bincount(np.unique(np.concatenate(arcs)) >> 32, minlength=len(taken)) == taken.sum()


def _beside(model: Model, taken: Bools, free: Bools) -> tuple[Model, Bools]:
    """In a packing, the neighbours of what is taken are barred, or charged their penalty."""
    if model.is_clique:
        return model, free & adjacent_to_all(model.h.chunks(), taken)
    free, profits = free.copy(), model.profit.copy() if model.has_penalties else model.profits
    for chunk in model.chunks():
        near = chunk.with_edges(np.flatnonzero(chunk.sums(taken)))
        free[near.hard.pins] = False
        if near.has_penalties and profits is not None:
            u, v, penalty = near.soft_pairs()
            np.subtract.at(profits, np.append(u, v), np.tile(penalty, 2))
    return replace(model, profits=profits), free


def left_open(model: Model, used: Int64s) -> tuple[Model, Bools]:
    """The edges that still ask for anything, if others have added so much to their sums.

    In a packing, no vertex may be left in a hard edge that is used.
    """
    if model.lows is not None and model.highs is not None:
        model = replace(model, lows=model.lows - used, highs=model.highs - used)
        is_open = model.needy | model.capped
    elif model.packs:
        is_open = model.capped
    elif model.values is None:
        is_open = used == 0
    else:
        is_open = (used == 0) & (model.h.sizes > 0) & (model.values > 0)
    edges = ids(is_open)
    return model if len(edges) == model.edges else model.with_edges(edges), is_open


def binding(model: Model) -> tuple[Model, Bools]:
    """Without the edges that no choice can change."""
    rest, is_open = left_open(model, np.zeros(model.edges, np.int64))
    return model if rest.edges == model.edges else rest, is_open


def in_memory(vertices: int, parts: Iterable[Hypergraph]) -> Hypergraph:
    held = list(parts)
    return held[0] if len(held) == 1 else Hypergraph.union(vertices, held)


def fix(model: Model, taken: Bools, free: Bools, store: Store = in_memory) -> Fixed:
    """All but the `free` vertices are `taken` or left out. Edges that this settles go."""
    offset, is_any = 0, bool(np.count_nonzero(taken))
    if is_any:
        offset = model.gain(taken)
        if model.budget is not None:
            model = replace(model, budget=model.budget - int(model.cost @ taken))
        if model.quota is not None:
            model = replace(model, quota=model.quota - model.value_met(taken))
        if model.packs:
            model, free = _beside(model, taken, free)
    kept = ids(free)
    new, whole = renumbering(kept, model.vertices), model.of_vertices(model.h, kept)
    masks, columns = [np.empty(0, np.bool_)], ("lows", "highs", "penalties", "values", "amounts")
    numbers = {
        name: [np.empty(0, np.int64)] for name in columns if getattr(model, name) is not None
    }

    def edges() -> Iterator[Hypergraph]:
        for chunk in whole.chunks():
            used = chunk.sums(taken) if is_any else np.zeros(chunk.edges, np.int64)
            amounts = None if chunk.amounts is None else chunk.amounts[free[chunk.h.pins]]
            h = chunk.h.renamed(new, len(kept), smallest=0)
            rest, is_open = left_open(replace(chunk, h=h, amounts=amounts), used)
            masks.append(is_open)
            for name, parts in numbers.items():
                parts.append(getattr(rest, name))
            yield rest.h

    h = store(len(kept), edges())
    left: dict[str, Any] = {name: np.concatenate(parts) for name, parts in numbers.items()}
    return Fixed(replace(whole, h=h, **left), kept, np.concatenate(masks), offset)


def induced(model: Model, kept: Bools) -> Model:
    """With all other vertices left out."""
    return fix(model, np.zeros_like(kept), kept).model


def absorbed(model: Model, copies: Int32s, firsts: Int32s) -> Model:
    """Each of the `firsts` stands for its copy too: with both ranges, and both values."""
    changes: dict[str, Any] = {}
    for name, combine in ("lows", np.maximum), ("highs", np.minimum), ("values", np.add):
        if (numbers := getattr(model, name)) is not None:
            changes[name] = numbers.copy()
            combine.at(changes[name], firsts, numbers[copies])
    return replace(model, **changes)


def merged(model: Model) -> tuple[Model, Int32s]:
    """Equal edges as one, and the new id of each edge. It has no penalties."""
    first = model.h.originals()
    if model.amounts is not None:
        differs = model.h.totals(model.amounts != model.amounts[model.h.places(first)]) > 0
        first[differs] = ids(differs)
    is_first = first == np.arange(model.edges)
    if len(kept := ids(is_first)) == model.edges:
        return model, first
    rest = absorbed(model, ids(~is_first), first[~is_first]).with_edges(kept)
    return rest, renumbering(kept, model.edges)[first]


def plainest(model: Model) -> Model:
    """Without amounts that are all one. As a cover or a packing, if that is all its ranges ask."""
    if model.amounts is not None and (model.amounts == 1).all():
        model = replace(model, amounts=None)
    if not model.has_ranges or model.amounts is not None or not model.h.sizes.all():
        return model
    if (model.low == 1).all() and not model.capped.any() and (model.profit < 0).all():
        return covering(model.h, model.cost)
    if (model.high == 1).all() and not model.low.any() and (model.profit > 0).all():
        return Model(model.h, model.profit)
    return model


def in_lowest_terms(model: Model) -> Model:
    """Each edge's amounts have no common divisor, and its first is above zero."""
    h, amounts = model.h, model.amounts
    assert amounts is not None
    divisor = np.abs(h.reduced(np.gcd, amounts, 1))
    is_negated = (h.sizes > 0) & (np.append(amounts, 1)[h.start[:-1]] < 0)
    low = -(-np.minimum(model.low, model.capacity + 1) // divisor)
    high = np.maximum(model.high, model.least - 1) // divisor
    amounts = amounts // np.repeat(np.where(is_negated, -divisor, divisor), h.sizes)
    return replace(
        model,
        amounts=None if (amounts == 1).all() else amounts,
        lows=np.where(is_negated, -high, low),
        highs=np.where(is_negated, -low, high),
    )
