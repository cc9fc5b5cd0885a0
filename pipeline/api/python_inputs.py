"""Instances from Python objects: sets, dicts, graphs, arrays, sparse matrices and data frames."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.pipeline.api.graph_objects import (
    SetSystem,
    library_of,
    of_neighbours,
    of_pairs,
    recognised,
)
from kernelpipe.pipeline.api.spelling import (
    Spelling,
    as_in_file,
    as_numbers,
    as_objects,
    as_pairs,
    as_text,
)
from kernelpipe.pipeline.weights import (
    SOURCE,
    is_path,
    keyed,
    use_set_weights,
    use_weights,
    weight_table,
)
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.labels import respellings
from kernelpipe.storage.formats import dense_matrix
from kernelpipe.storage.formats.listing import Listing, Vertices, as_labels, vertex_weights
from kernelpipe.storage.formats.matrices import Matrix, Pattern
from kernelpipe.storage.formats.options import SET_PROBLEMS, ReadOptions
from kernelpipe.storage.formats.parsing.cells import arrow_table
from kernelpipe.storage.formats.table import layout, read_table
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.tables import Tables

Read = tuple[Tables, Spelling]

_EXPECTED = "a path, sets of hashable labels, a graph, a dict of neighbours, a matrix or a table"
_ABOUT_SETS = ("hs", "weak-is", "mwhs", *SET_PROBLEMS)


@dataclass
class ObjectReader:
    builder: Builder
    options: ReadOptions
    scratch: Folder
    problem: str | None = None
    set_names: list[Any] | None = None  # where the object has them

    def _weigh(self, labels: list[Any], ordered: bool) -> None:
        """`ordered`: the object has an order of its vertices, which an array of weights follows."""
        if self.options.weights is None or is_path(self.options.weights):
            use_weights(self.builder, self.options, self.scratch)
            return
        keys, values = keyed(self.options.weights)
        text = as_labels(labels).cast(pa.string())
        if keys is not None:
            try:
                text = text.take(Vertices(labels).ids(keys))
            except KeyError as error:
                raise InputError(SOURCE, f"{error} is not a vertex of the instance") from None
        elif len(values) != len(labels):
            raise InputError(SOURCE, f"{len(values):,} weights for {len(labels):,} vertices")
        elif not ordered:
            text = None
        elif labels != (numbers := list(range(len(labels)))) and set(labels) == set(numbers):
            raise InputError(SOURCE, "the nodes' order is not their numbers', so give a mapping")
        self.builder.weight_table = weight_table(self.builder, text, values)

    def _graph(self, listing: Listing) -> Read:
        self.builder.keep_loops = listing.keeps_loops and self.options.self_loops != "drop"
        self._weigh(labels := listing.labels(), ordered=bool(listing.nodes))
        return listing.build(self.builder), as_objects(labels)

    def _sets(self, system: SetSystem) -> Read:
        builder, edges = self.builder, list(map(list, system.sets))
        self.set_names = self.set_names if system.names is None else list(system.names)
        vertices = Vertices(chain(system.nodes, *edges))
        self._weigh(vertices.labels, ordered=bool(system.nodes))
        sizes, labels = np.fromiter(map(len, edges), np.int64), as_labels(vertices.labels)
        builder.add_sets(offsets(sizes), vertices.ids(chain(*edges)))
        builder.note(*respellings([labels]))
        weight = vertex_weights(builder, list(map((system.weights or {}).get, vertices.labels)))
        return builder.finish(len(labels), labels, weight), as_objects(vertices.labels)

    def _rows(self, data: Any) -> Read:
        if "pandas" in library_of(data) and hasattr(data, "index") and data.index.is_unique:
            self.set_names = list(data.index)
        rows = (
            data.to_list()
            if hasattr(data, "to_list")
            else data.to_pylist()
            if hasattr(data, "to_pylist")
            else list(data)
        )
        if {str, bytes} & set(map(type, rows)):
            raise TypeError("one of the sets is a string")
        ordered = bool(rows) and set(map(type, rows)) <= {list, tuple, np.ndarray}
        width = len(rows[0]) if ordered and len(set(map(len, rows))) == 1 else 0
        if width >= 3 and self.options.model != "sets":
            first, last = (set(map(type, map(itemgetter(at), rows))) for at in (0, -1))
            fractions = {float, np.float64}
            if last == {dict} or (width == 3 and last & fractions and not first & fractions):
                self.builder.note("each row is read as an edge and its data", last != {dict})
                return self._graph(of_pairs(rows))
            values = (
                np.array(rows)
                if all(
                    issubclass(kind, int | float | np.number)
                    for kind in set(map(type, chain(*rows)))
                )
                else None
            )
            if values is not None and (
                self.options.model or dense_matrix.looks_like_matrix(values)
            ):
                return self._array(values)
        return self._sets(SetSystem(rows))

    def _mapping(self, lists: Mapping[Any, Any]) -> Read:
        """Sets by name, or each vertex's neighbours."""
        if {str, bytes} & set(map(type, lists.values())):
            raise TypeError("one of the sets is a string")
        nested = bool(lists) and all(
            issubclass(kind, Mapping) for kind in set(map(type, lists.values()))
        )
        lists = dict(zip(lists, map(list, lists.values()), strict=True))
        graph = of_neighbours(lists, None)
        arcs = set(zip(graph.sources, graph.targets, strict=True))
        mutual = arcs == set(zip(graph.targets, graph.sources, strict=True))
        closed = bool(arcs) and set(zip(lists, lists, strict=True)) <= arcs
        evident = self.problem not in SET_PROBLEMS and (
            (bool(arcs) and mutual and not closed) or (nested and set(graph.targets) <= set(lists))
        )
        model = self.options.model_among(
            ("graph", "sets"), "graph" if evident or self.options.directed else "sets"
        )
        if model == "graph":
            return self._graph(replace(graph, directed=not mutual))
        self.builder.note(
            "the values are read as sets; if they are the keys' neighbours, use --model graph",
            not (self.options.model or self.problem in SET_PROBLEMS)
            and 2 * len(set(graph.targets) & set(lists)) >= len(lists) > 0,
        )
        return self._sets(SetSystem(lists.values(), names=lists))

    def _array(self, array: Any) -> Read:
        kind = dense_matrix.kind_of(array, self.builder, self.options)
        if kind == "sets":
            return self._sets(SetSystem(array.tolist()))
        if kind == "edges" and array.dtype.kind not in "iuf":
            return self._graph(of_pairs((array if array.shape[1] == 2 else array.T).tolist()))
        use_weights(self.builder, self.options, self.scratch)
        read = dense_matrix.from_array if kind == "matrix" else dense_matrix.from_edge_array
        return read(array, self.builder, self.options), as_in_file

    def _sparse(self, sparse: Any) -> Read:
        if sparse.ndim != 2:
            raise InputError(self.builder.source, "a matrix must have two dimensions")
        use_weights(self.builder, self.options, self.scratch)
        entries = [(sparse.tocsr() != 0).nonzero()].copy
        pattern, usual = Pattern.of(entries), None
        if sparse.shape[0] == sparse.shape[1] and pattern.symmetric:
            # To a problem about sets, a diagonal makes the rows closed neighbourhoods.
            usual = None if pattern.diagonal and self.problem in _ABOUT_SETS else "graph"
        matrix = Matrix(sparse.shape[0], sparse.shape[1], entries, 0, usual=usual)
        return matrix.build(self.builder, self.options), as_in_file

    def _labelled_matrix(self, frame: Any) -> Read:
        self._weigh(labels := list(frame.columns), ordered=True)
        tables = dense_matrix.from_array(
            frame.to_numpy(), self.builder, self.options, as_labels(labels)
        )
        return tables, as_objects(labels)

    def _frame(self, frame: Any) -> Read:
        builder, options = self.builder, self.options
        if "pandas" in library_of(frame):
            if len(frame) > 2 and frame.index.equals(frame.columns) and not options.names_columns:
                return self._labelled_matrix(frame)
            if not any(frame.index.names):  # or it would become a column
                frame = frame.reset_index(drop=True)
        try:
            data = pa.table(frame)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise InputError(builder.source, f"cannot be read as a table: {error}") from None
        table = arrow_table(
            builder.source, data.column_names, lambda: data.to_batches(1 << 18), len(data)
        )
        if data.num_columns == 2 and len(set(map(_is_numeric, data.schema.types))) == 1:
            try:
                layout(table, options)
            except InputError:
                options = replace(options, header=True)
                builder.note(
                    f"each row is read as an edge between {' and '.join(data.column_names)}; "
                    "for sets and their members, give --edge-column and --vertex-column"
                )
        kind, columns, _ = layout(table, options)
        types = {data.field(i).type for i in (columns if kind == "edges" else columns[1:])}
        restored = (
            pa.float64()
            if any(map(pa.types.is_floating, types))
            else pa.uint64()
            if pa.uint64() in types
            else pa.int64()
        )
        spell = partial(as_numbers, restored)
        use_weights(builder, options, self.scratch)
        return read_table(table, builder, options), spell if all(
            map(_is_numeric, types)
        ) else as_text

    def _with_attribute(self, data: Any) -> Listing | SetSystem | None:
        """For a graph, text that names no file names an attribute."""
        weights = self.options.weights
        named = isinstance(weights, str) and not os.path.exists(weights)  # noqa: PTH110
        attribute = weights if named else self.options.weight_column or "weight"
        found = recognised(data, attribute)
        if found is not None and named:
            given = found.weights if isinstance(found, Listing) else (found.weights or {}).values()
            if set(map(type, given)) <= {type(None)}:
                raise InputError(self.builder.source, f"no node has an attribute {weights!r}")
            self.options = replace(self.options, weights=None)
        return found

    def read(self, data: Any) -> Read:
        """For a problem on sets, the spelling is theirs. Without names they count from zero."""
        (tables, spell), builder, names = self._read(data), self.builder, self.set_names
        of_sets: Spelling = partial(as_pairs, spell) if tables.paired else as_in_file
        if names is not None and not tables.paired:
            builder.name_sets([as_labels(names).cast(pa.string())])
            of_sets = as_objects(names)
        elif not (tables.paired or builder.has_set_names):
            builder.name_sets([pa.arange(0, tables.edges)])
        use_set_weights(builder, self.options, self.scratch)
        return tables, of_sets if self.problem in SET_PROBLEMS else spell

    def _read(self, data: Any) -> Read:
        """Libraries are recognised by their objects, so none has to be imported."""
        if (found := self._with_attribute(data)) is not None:
            return self._graph(found) if isinstance(found, Listing) else self._sets(found)
        if hasattr(data, "tocsr"):
            return self._sparse(data)
        if isinstance(data, np.ndarray) and data.ndim > 1:
            return self._array(np.asarray(data))
        if hasattr(data, "collect_schema") and hasattr(data, "collect"):  # a lazy polars frame
            data = data.collect()
        column = type(data).__name__ in ("Series", "ChunkedArray")
        if (hasattr(data, "__arrow_c_stream__") and not column) or isinstance(data, pa.RecordBatch):
            return self._frame(data)
        try:
            return self._mapping(data) if isinstance(data, Mapping) else self._rows(data)
        except TypeError as error:
            raise InputError(self.builder.source, f"expected {_EXPECTED}: {error}") from None


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind)
