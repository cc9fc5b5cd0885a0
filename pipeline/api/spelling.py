"""The labels by which the caller knows vertices and sets. The lake has only their text."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Int32s
from kernelpipe.storage.building.label_types import restored
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.store import Instance

Spelling = Callable[[Items, Int32s], list[Any]]
"""It is given ascending ids, and can be pickled."""


def as_text(items: Items, ids: Int32s) -> list[Any]:
    return items.labels(ids).to_pylist()


def _in_types(types: str, items: Items, ids: Int32s) -> list[Any]:
    return restored(items.labels().combine_chunks(), types, ids)


def as_typed(side: Side) -> Spelling:
    """Labels without a type are integers if all are spelled so, and else text."""
    return partial(_in_types, side.types)


def _by_side(of_vertices: Spelling, of_sets: Spelling, items: Items, ids: Int32s) -> list[Any]:
    return (of_sets if items.are_sets else of_vertices)(items, ids)


def as_either(of_vertices: Spelling, of_sets: Spelling) -> Spelling:
    return partial(_by_side, of_vertices, of_sets)


def as_read(instance: Instance) -> Spelling:
    """From the account of a table, a file or a name in the lake."""
    vertices, sets = as_typed(instance.account.vertices), as_typed(instance.account.edges)
    return as_either(vertices, partial(as_pairs, vertices) if instance.tables.paired else sets)


def _picked(labels: list[Any], items: Items, ids: Int32s) -> list[Any]:
    """A file of weights may have added more."""
    if len(ids) and ids[-1] >= len(labels):
        labels = labels + as_text(items, np.arange(len(labels), items.count, dtype=np.int32))
    return list(map(labels.__getitem__, ids.tolist()))


def as_objects(labels: list[Any]) -> Spelling:
    return partial(_picked, labels)


def as_pairs(of_vertices: Spelling, items: Items, edges: Int32s) -> list[Any]:
    vertices, places = items.ends(edges)
    ends = of_vertices(Items(items.tables), vertices).__getitem__
    return list(zip(*(map(ends, side) for side in places.T.tolist()), strict=True))


def ids_of(items: Items, spell: Spelling, given: Iterable[Any], what: str) -> Int32s:
    if isinstance(given, str | bytes):
        raise UsageError(f"{what} takes a list of labels, such as [{given!r}]")
    if not (given := list(given)):
        return np.empty(0, np.int32)
    labels = spell(items, np.arange(items.count, dtype=np.int32))
    place = dict(zip(labels, range(items.count), strict=True))
    if items.are_sets and items.tables.paired:  # either way round
        place |= dict(zip(map(tuple, map(reversed, labels)), range(items.count), strict=True))
    try:
        return np.unique(list(map(place.__getitem__, given))).astype(np.int32)
    except (KeyError, TypeError) as error:
        raise UsageError(f"{what}: {error} is not a {items.noun} of the instance") from None


def stored_labels(
    items: Items, spell: Spelling, given: Iterable[Any], what: str
) -> tuple[str, ...]:
    ids = ids_of(items, spell, given, what)
    return tuple(as_text(items, ids)) if len(ids) else ()
