"""The labels by which the caller knows vertices and sets. The lake has only their text."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Int32s
from kernelpipe.storage.building.label_types import restored
from kernelpipe.storage.lake.accounts import ReadAccount
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import Chosen


@dataclass(frozen=True)
class Spelling:
    """The caller's own objects where there are any, and else values of the types that were read."""

    account: ReadAccount
    vertices: list[Any] | None = None
    sets: list[Any] | None = None

    def __call__(self, items: Items, ids: Int32s) -> list[Any]:
        """The ids ascend. Labels without a type are integers if all are spelled so, or text."""
        if items.are_sets and items.tables.paired:
            vertices, places = items.ends(ids)
            ends = self(Items(items.tables), vertices).__getitem__
            return list(zip(*(map(ends, side) for side in places.T.tolist()), strict=True))
        if (labels := self.sets if items.are_sets else self.vertices) is None:
            side = self.account.edges if items.are_sets else self.account.vertices
            return restored(items.labels().combine_chunks(), side.types, ids)
        if len(ids) and ids[-1] >= len(labels):  # a file of weights has added more
            labels = labels + items.labels(np.arange(len(labels), items.count)).to_pylist()
        return list(map(labels.__getitem__, ids.tolist()))


def _places(items: Items, spell: Spelling, given: Iterable[Any], what: str) -> Int32s:
    if isinstance(given, str | bytes):
        raise UsageError(f"{what} takes a list of labels, such as [{given!r}]")
    if not (given := list(given)):
        return np.empty(0, np.int32)
    labels = spell(items, np.arange(items.count, dtype=np.int32))
    place = dict(zip(labels, range(items.count), strict=True))
    if items.are_sets and items.tables.paired:  # either way round
        place |= dict(zip(map(tuple, map(reversed, labels)), range(items.count), strict=True))
    try:
        return np.array(list(map(place.__getitem__, given)), np.int32)
    except (KeyError, TypeError) as error:
        raise UsageError(f"{what}: {error} is not a {items.noun} of the instance") from None


def stored_labels(
    items: Items, spell: Spelling, given: Iterable[Any], what: str
) -> tuple[str, ...]:
    ids = _places(items, spell, given, what)
    return tuple(items.labels(np.unique(ids)).to_pylist()) if len(ids) else ()


def chosen_of(items: Items, spell: Spelling, given: Iterable[Any]) -> Chosen:
    """From labels, or from a mapping of them to their counts."""
    places, counts = _places(items, spell, given, "initial"), np.zeros(items.count, np.int64)
    times = np.fromiter(given.values(), np.int64) if isinstance(given, Mapping) else 1
    np.add.at(counts, places, times)
    return counts if items.tables.has_repeats else counts > 0
