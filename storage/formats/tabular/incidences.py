"""A table with a row for each set and member, or for each set with a list of members."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats, Int32s
from kernelpipe.storage.building.attributes import ELEMENTS, THINGS
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import describe
from kernelpipe.storage.building.numbering import Numbering
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.conditions import columns_in
from kernelpipe.storage.formats.tabular.attributes import gather
from kernelpipe.storage.formats.tabular.layout import Layout
from kernelpipe.storage.formats.tabular.pairs import PairReader, Pairs
from kernelpipe.storage.formats.tabular.unused import review_unused
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables

_EDGE, _VERTEX = 0, 1
_ONE_WEIGHT = "chosen has one weight; see --choose"


class _Weights:
    """Those of one side, from a column. All rows of one label must agree."""

    def __init__(self, side: int, column: str, are_values: bool = False) -> None:
        self._side, self._column, self._known = side, column, np.empty(0)
        self._cure = "covered has one value; see --cover" if are_values else _ONE_WEIGHT

    def add(self, pairs: Pairs, ids: Int32s, values: Floats, rows: Bools) -> None:
        """`ids` are of the rows that have such a label."""
        labels = pairs.labels[self._side]
        has_label, rows = np.array(labels.is_valid()), rows & ~np.isnan(values)
        ids, at = ids[rows[has_label]], np.flatnonzero(rows & has_label)
        if len(ids) and ids.max() >= len(self._known):
            self._known = self._padded(2 * int(ids.max()) + 1)
        fresh = np.isnan(self._known[ids])
        self._known[ids[fresh][::-1]] = values[at][fresh][::-1]
        if (differs := self._known[ids] != values[at]).any():
            first = int(differs.argmax())
            both = f"{self._known[ids[first]]:.15g} and {values[at[first]]:.15g}"
            cause = (
                f"{{}} has the {self._column} {both}, but what is {self._cure}, "
                "or keep rows by this column with --where"
            )
            pairs.cells.refuse(labels, np.arange(len(labels)) == at[first], cause)

    def _padded(self, count: int) -> Floats:
        return np.append(self._known[:count], np.full(max(0, count - len(self._known)), np.nan))

    def of(self, count: int) -> Floats | None:
        return self._padded(count) if len(self._known) else None


def values_of(table: Table, layout: Layout, options: ReadOptions) -> list[int]:
    """In a typed table, a row with only a vertex or only an edge may give its `weight`."""
    own = names.find(table.first_row, ("weight",)) if table.sample is None else None
    taken = own in (None, *layout.first, *layout.second) or layout.value
    return layout.weight or ([] if taken else [own or 0])


def _mentions(pairs: Pairs) -> list[pa.Array]:
    return [labels.drop_null() for labels in pairs.labels]


def _labelled(
    table: Table, layout: Layout, options: ReadOptions, more: list[int]
) -> Iterator[tuple[dict[str, pa.Array], Cells]]:
    """A row that fails the condition speaks of its thing and its element, but not of the pair."""
    names = (THINGS, ELEMENTS) if options.aim.chooses_sets else (ELEMENTS, THINGS)
    for pairs in PairReader(table, layout, options, more)():
        labels, cells = dict(zip(names, pairs.labels, strict=True)), pairs.cells
        if cells.kept is None:
            yield labels, cells
            continue
        for name in names:
            yield labels | {name: pc.if_else(cells.kept, labels[name], None)}, cells


def read(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> Tables:
    values = values_of(table, layout, options)
    chosen = _EDGE if options.aim.chooses_sets else _VERTEX
    column, worth = ("".join(layout.words(table, own)) for own in (values, layout.value))
    reader, covered = PairReader(table, layout, options, values + layout.value), 1 - chosen
    weights = [_Weights(i, column) for i in (0, 1)]
    if layout.value:
        weights[covered] = _Weights(covered, worth, True)
    numbering = Numbering(builder, reader, _mentions, table.rows)
    facts, unused = Counter[str](), False
    # Weights that are given again after a restart go to the same ids.
    for pairs, ids in numbering.batches():
        (edge, vertex), cells, facts = ids, pairs.cells, pairs.facts
        reader.count_first(edge, 1)
        reader.count_first(vertex, 1)
        if len(edge) == len(vertex) == len(cells.line) and not cells.columns and cells.kept is None:
            builder.add_incidences(edge, vertex)
            continue
        has = [np.array(labels.is_valid()) for labels in pairs.labels]
        both = has[_EDGE] & has[_VERTEX]
        kept = both if cells.kept is None else both & cells.kept
        builder.add_incidences(edge[kept[has[_EDGE]]], vertex[kept[has[_VERTEX]]])
        if layout.value:
            weights[covered].add(
                pairs, ids[covered], cells.numbers(-1, table.notation(*layout.value)), has[covered]
            )
        if layout.weight:
            weights[chosen].add(
                pairs, ids[chosen], cells.numbers(0, table.notation(*values)), has[chosen]
            )
        elif values:
            unused = unused or bool(cells.given(0)[both].any())
            for side in (_EDGE, _VERTEX) if not both.all() else ():
                weights[side].add(
                    pairs, ids[side], cells.numbers(0, table.notation(*values)), ~both
                )
    if unused:
        tested = columns_in(options.where, table, layout.header)
        used = [i for i in range(len(table.first_row)) if [i] != values] + tested
        sides = {"edges": layout.first, "vertices": layout.second}
        review_unused(table, builder, options, layout.header, used, sides)
    edges, vertices = numbering.dictionary(_EDGE), numbering.dictionary(_VERTEX)
    reader.finish(builder, facts, edges, vertices)
    gather(table, builder, options, partial(_labelled, table, layout, options))
    builder.name_sets(edges.batches())
    builder.account.edges, builder.account.vertices = (
        Side(
            ":".join(layout.words(table, c)) * layout.header, describe(list(map(table.type_of, c)))
        )
        for c in (layout.first, layout.second)
    )
    count, given, numbering.dictionaries = edges.count, builder.weights_of_sets(edges.batches()), []
    del edges
    own = [weights[_EDGE].of(count), weights[_VERTEX].of(vertices.count)]
    if own[_VERTEX] is None and "vertices" in builder.roles and not builder.weight_table:
        own[_VERTEX] = np.full(vertices.count, np.nan)
    builder.end_incidences(count, own[_EDGE] if given is None else given)
    return builder.finish_labelled(vertices, own[_VERTEX], options.aim.implied)
