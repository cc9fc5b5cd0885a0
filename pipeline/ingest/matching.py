"""Gives each thing, element or group of an instance its number from a further column or table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Floats, Int64s
from kernelpipe.core.option import flag
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.ingest.weights import second_table
from kernelpipe.pipeline.settings.names import OF_NEIGHBOURS, SET_PROBLEMS
from kernelpipe.storage.building.attributes import ELEMENTS, GROUPS, THINGS, Attribute, places_among
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import Vertices, as_labels
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.tables import Tables

_PLACES = {THINGS: "what is chosen", ELEMENTS: "what is covered or used", GROUPS: "the groups"}


@dataclass
class Matcher:
    builder: Builder
    options: Request
    tables: Tables
    problem: str
    groups: pa.Array | None = None  # their labels, once they are known

    def items(self, side: str) -> Items:
        on_sets = self.problem in SET_PROBLEMS
        others = not (on_sets or self.problem in OF_NEIGHBOURS)
        return Items(self.tables, on_sets if side == THINGS else others)

    @cached_property
    def _known(self) -> dict[str, pa.Array]:
        return {}

    def known(self, side: str) -> pa.Array:
        if side == GROUPS:
            return self.groups
        if side not in self._known:
            self._known[side] = self.items(side).labels().combine_chunks()
        return self._known[side]

    def word(self, side: str) -> str:
        if side == GROUPS:
            return "groups"
        account, are_sets = self.builder.account, self.items(side).are_sets
        return (account.edges if are_sets else account.vertices).word or side

    def text(self, side: str, objects: list[Any]) -> pa.Array:
        """Python's labels, as the lake spells them."""
        own = self.builder.objects.get("edges" if self.items(side).are_sets else "vertices")
        if side != GROUPS and own and set(own).issuperset(objects):
            return as_labels(own).cast(pa.string()).take(Vertices(own).ids(objects))
        return pa.array(list(map(str, objects)), pa.string())

    def places(self, given: Attribute, side: str) -> Int64s:
        """-1 where a row has no such label. A table may list groups that nothing uses."""
        labels = given.labels[side]
        found = places_among(labels, self.known(side), self.options.labels == "fold")
        strange = (found < 0) & np.array(labels.is_valid())
        if strange.any() and (side != GROUPS or strange.all()):
            label = labels[row := int(strange.argmax())].as_py()
            raise given.error(row, f"{label[:40]!r} is none of the {self.word(side)}")
        return found

    def source_of(self, role: str, *ways: tuple[str, ...]) -> tuple[Attribute, tuple[str, ...]]:
        """And the first of these sets of labels that it has."""
        amount = next(own for own in self.options.aim.further if own.role == role)
        if amount.table is None:
            for way in ways:
                for found in self.builder.attributes.get(role, []):
                    if found.tells_apart(way):
                        return found, way
            cause = f"is no file, and no column beside {_PLACES[ways[-1][0]]}"
            raise InputError(self.builder.source, f"{flag(role)} {amount.column} {cause}")
        (side,), options = ways[-1], self.options
        key = {THINGS: options.choose, ELEMENTS: options.members, GROUPS: options.uses}[side]
        key, folder = None if isinstance(key, Mapping) else key, self.builder.folder / role
        table = second_table(self.builder, options, folder, amount, key, self.items(side).are_sets)
        labels = table.labels
        if isinstance(amount.table, Mapping):
            labels = self.text(side, list(amount.table))
        elif labels is None:
            labels = self.known(side)
            if len(table.weight) != len(labels):
                counts = f"{len(table.weight):,} numbers for {len(labels):,} {self.word(side)}"
                raise InputError(self.builder.source, f"{flag(role)} has {counts}")
        return Attribute(table.source, {side: labels}, table.weight, table.line), (side,)

    def numbers(self, role: str, wanted: Mapping[str, Int64s], *ways: tuple[str, ...]) -> Floats:
        """For rows that have these places on each side."""
        given, way = self.source_of(role, *ways)
        assert given.values is not None
        keys, own = np.zeros(len(given.values), np.int64), np.zeros(1, np.int64)
        for side in way:
            place = self.places(given, side)
            keys, own = np.where(place < 0, -1, keys << 32 | place), own << 32 | wanted[side]
        rows = ids((keys >= 0) & ~np.isnan(given.values))
        distinct, first, kind = np.unique(keys[rows], return_index=True, return_inverse=True)
        values = np.append(given.values[rows[first]], np.nan)
        if (differs := values[kind] != given.values[rows]).any():
            row = int(rows[differs.argmax()])
            name = " with ".join(repr(given.labels[side][row].as_py()[:40]) for side in way)
            both = f"{values[kind[differs.argmax()]]:.15g} and {given.values[row]:.15g}"
            raise given.error(row, f"for {flag(role)}, {name} has both {both}")
        at = np.searchsorted(distinct, own)
        found = np.where(np.append(distinct, -1)[at] == own, values[at], np.nan)
        if len(lacking := ids(np.isnan(found))) and self.options.missing is None:
            labels = (self.known(side)[wanted[side][lacking[0]]].as_py()[:40] for side in way)
            self.builder.ask(
                f"{flag(role)} has no number for {len(lacking):,} of {len(found):,}, such as "
                f"{' with '.join(map(repr, labels))}; add theirs, or give --missing N"
            )
        return np.nan_to_num(found, nan=1 if self.options.missing is None else self.options.missing)

    def every(self, side: str) -> dict[str, Int64s]:
        return {side: np.arange(len(self.known(side)))}

    def of_each(self, role: str, side: str) -> Floats | float | None:
        """One for each, one for all, or none if the option is not given."""
        if isinstance(given := getattr(self.options, role), Real | None):
            return None if given is None else float(given)
        return self.numbers(role, self.every(side), (side,))

    def check_counts(
        self, role: str, side: str, counts: Floats | float | None, whole: bool
    ) -> None:
        if not isinstance(counts, np.ndarray):
            return
        if len(bad := ids((counts < 0) | whole & (counts % 1 > 0))):
            label, kind = self.known(side)[bad[0]].as_py(), "whole number" if whole else "number"
            cause = f"is {counts[bad[0]]:g} for {label}, and must be a {kind} from zero up"
            raise InputError(self.builder.source, f"{flag(role)} {cause}")
