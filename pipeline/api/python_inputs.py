"""Instances from Python objects: sets, dicts, graphs, arrays, sparse matrices and data frames."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, compress, filterfalse
from operator import is_not
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.pipeline.api import row_lists
from kernelpipe.pipeline.api.graph_objects import SetSystem, library_of, of_pairs, recognised
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.ingest.weights import SOURCE, is_path, keyed, table_for, weight_table
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats import dense_matrix
from kernelpipe.storage.formats.frames import array_table, frame_table, is_pandas, is_table_object
from kernelpipe.storage.formats.listing import Listing, Vertices, as_labels, vertex_weights
from kernelpipe.storage.formats.matrices import sparse_matrix
from kernelpipe.storage.formats.named_lists import NamedLists, is_table
from kernelpipe.storage.formats.parsing.cells import Table, columns_table
from kernelpipe.storage.formats.table import read_table
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.tables import Tables

_EXPECTED = "a path, sets of hashable labels, a graph, a dict of neighbours, a matrix or a table"


def _keys(weights: Any) -> list[Any] | None:
    return (
        None
        if weights is None or is_path(weights) or is_table_object(weights)
        else keyed(weights)[0]
    )


def _more(known: Any, weights: Any) -> list[Any]:
    """What only the weights name, unless they name nothing else."""
    keys = _keys(weights) or []
    more = list(filterfalse(set(known).__contains__, keys)) if keys else []
    return more if len(more) < len(keys) or not known else []


@dataclass
class ObjectReader:
    builder: Builder
    options: Request
    scratch: Folder
    labels: list[Any] | None = None  # of the vertices, where the object has its own
    set_names: list[Any] | None = None  # likewise

    def __post_init__(self) -> None:
        self._weights, self._set_weights = (
            self.options.amounts[s].table for s in ("vertices", "edges")
        )

    def _use_weights(self) -> None:
        self.builder.weight_table = table_for(self.builder, self.options, self.scratch, "vertices")

    def _use_labels(self, labels: list[Any], ordered: bool) -> None:
        """`ordered`: the object has an order of its vertices, which an array of weights follows."""
        self.labels, weights = labels, self._weights
        if weights is None or is_path(weights) or is_table_object(weights):
            self._use_weights()
            return
        keys, values = keyed(weights)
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

    def _graph(self, listing: Listing) -> Tables:
        self.builder.self_loops = self.options.self_loops or (
            "keep" if listing.keeps_loops else "drop"
        )
        self._use_labels(listing.labels(), ordered=bool(listing.nodes))
        return listing.build(self.builder)

    def _sets(self, system: SetSystem) -> Tables:
        builder, edges = self.builder, list(map(list, system.sets))
        self.set_names = self.set_names if system.names is None else list(system.names)
        if more := _more(self.set_names, self._set_weights) if self.set_names else []:
            builder.note(
                f"sets that only the weights name, such as {more[0]!r}, are empty", len(more)
            )
            self.set_names, edges = [*(self.set_names or []), *more], edges + [[]] * len(more)
        vertices = Vertices(chain(system.nodes, *edges))
        if not system.nodes and (more := _more(vertices.labels, self._weights)):
            builder.note("vertices that only the weights name, added", len(more))
            vertices = Vertices(vertices.labels + more)
        self._use_labels(vertices.labels, ordered=bool(system.nodes))
        sizes, labels = np.fromiter(map(len, edges), np.int64), as_labels(vertices.labels)
        builder.add_sets(offsets(sizes), vertices.ids(chain(*edges)))
        weight = vertex_weights(builder, list(map((system.weights or {}).get, vertices.labels)))
        return builder.finish(len(labels), labels, weight)

    def _rows(self, data: Any) -> Tables:
        builder, options = self.builder, self.options
        if "pandas" in library_of(data) and hasattr(data, "index") and data.index.is_unique:
            self.set_names = list(data.index)
        to_list = getattr(data, "to_list", None) or getattr(data, "to_pylist", None)
        rows = to_list() if to_list else list(data)
        if {str, bytes} & set(map(type, rows)):
            raise TypeError("one of the sets is a string")
        builder.heeded |= {"model"} if options.model in ("sets", "graph") else set()
        if options.model == "sets":
            return self._sets(SetSystem(rows))
        if (width := row_lists.width_of(rows)) >= 3 and (kind := row_lists.edge_data(rows, width)):
            builder.leave_out("the edges' numbers", kind == "numbers")
            return self._graph(of_pairs(rows))
        of_graph = not options.aim.about_sets or options.model == "graph"
        if of_graph and row_lists.are_neighbours(rows, closed=True):
            return self._mapping(dict(enumerate(rows)))
        if (
            width >= 3 - options.asks_matrix
            and (values := row_lists.as_matrix(rows, options)) is not None
        ):
            return self._array(values)
        if of_graph and row_lists.are_neighbours(rows, closed=False):
            if options.model == "graph":
                return self._mapping(dict(enumerate(rows)))
            builder.ask(
                "if list i has the neighbours of i, give --model graph, and else --model sets"
            )
        elif (
            width == 2
            and options.aim.chooses_sets
            and len(rows) > 2
            and row_lists.are_two_kinds(rows)
        ):
            cure = "give a table with --choose, and if each is a set, --model sets"
            builder.ask(f"if each pair is a set and a member, {cure}")
        builder.heeded -= set() if width == 2 else {"model"}
        return self._sets(SetSystem(rows))

    def _mapping(self, given: Mapping[Any, Any]) -> Tables:
        if is_table(given, self.options):
            return self._table(columns_table(self.builder.source, given))
        named = NamedLists(given, self.builder, self.options)
        if (graph := named.as_graph()) is not None:
            return self._graph(graph)
        nodes = list(dict.fromkeys(named.members)) if self.options.where else ()
        if self.options.where:  # so that an error can name what is left uncovered
            self.builder.account.edges.word = "sets"
        return self._sets(SetSystem(named.lists.values(), nodes, names=named.lists))

    def _array(self, array: Any) -> Tables:
        kind = dense_matrix.kind_of(array, self.builder, self.options)
        if kind == "sets":
            return self._sets(SetSystem(array.tolist()))
        if kind == "edges" and array.dtype.kind not in "iuf":
            return self._graph(of_pairs((array if array.shape[1] == 2 else array.T).tolist()))
        self._use_weights()
        read = dense_matrix.from_array if kind == "matrix" else dense_matrix.from_edge_array
        return read(array, self.builder, self.options)

    def _sparse(self, sparse: Any) -> Tables:
        if sparse.ndim != 2:
            raise InputError(self.builder.source, "a matrix must have two dimensions")
        self._use_weights()
        (summed := sparse.tocsr(copy=True)).sum_duplicates()
        entries, about_sets = summed.tocoo(), self.options.aim.about_sets
        matrix = replace(
            sparse_matrix(sparse.shape, entries.row, entries.col, entries.data),
            # To a problem about sets, a diagonal makes the rows closed neighbourhoods.
            is_graph=lambda pattern: pattern.symmetric and not (pattern.diagonal and about_sets),
        )
        return matrix.build(self.builder, self.options)

    def _labelled_matrix(self, frame: Any) -> Tables:
        self._use_labels(labels := list(frame.columns), ordered=True)
        self.set_names, values = labels, frame.to_numpy()
        return dense_matrix.from_array(values, self.builder, self.options, as_labels(labels))

    def _table(self, table: Table) -> Tables:
        self._use_weights()
        return read_table(table, self.builder, self.options)

    def _frame(self, frame: Any) -> Tables:
        options = self.options
        by_columns = options.names_columns or (options.has_roles and options.chooses_rows is None)
        square = is_pandas(frame) and len(frame) > 2 and frame.index.equals(frame.columns)
        if square and not by_columns and options.within is None:
            return self._labelled_matrix(frame)
        return self._table(
            frame_table(self.builder.source, frame, self.scratch, self.builder.memory)
        )

    def _with_attribute(self, data: Any) -> Listing | SetSystem | None:
        found = recognised(data, self.options.amounts["vertices"].own_column or "weight")
        if (name := self.options.aim.values.own_column) and self.builder.values_vertices:
            valued = recognised(data, name)
            if isinstance(valued, Listing) and set(map(type, valued.weights)) - {type(None)}:
                present = map(partial(is_not, None), valued.weights)
                values = dict(compress(zip(valued.nodes, valued.weights, strict=True), present))
                self.builder.heeded.add(self.options.aim.values.role)
                self.builder.set_weight_table = weight_table(
                    self.builder, as_labels(list(values)).cast(pa.string()), list(values.values())
                )
        return found

    def read(self, data: Any) -> Tables:
        """Sets without names count from zero."""
        tables, builder = self._read(data), self.builder
        names, weights = self.set_names, self._set_weights
        if names is not None and not tables.paired:
            text = as_labels(names).cast(pa.string())
            builder.name_sets([] if builder.has_set_names else [text])
            if (keys := _keys(weights)) and set(keys) <= set(names):  # equal, however they print
                labels = text.take(Vertices(names).ids(keys))
                builder.set_weight_table = weight_table(builder, labels, keyed(weights)[1])
        elif not (tables.paired or builder.has_set_names):
            builder.name_sets([pa.arange(0, tables.edges)])
            builder.numbered_sets = True
        builder.objects = {"vertices": self.labels, "edges": None if tables.paired else names}
        if builder.set_weight_table is None:
            builder.set_weight_table = table_for(builder, self.options, self.scratch, "edges")
        return tables

    def _read(self, data: Any) -> Tables:
        """Libraries are recognised by their objects, so none has to be imported."""
        if (found := self._with_attribute(data)) is not None:
            return self._graph(found) if isinstance(found, Listing) else self._sets(found)
        if self.options.within is not None and not is_table_object(data):
            as_table = columns_table if isinstance(data, Mapping) else array_table
            return self._table(replace(as_table(self.builder.source, data), is_frame=True))
        if hasattr(data, "tocsr"):
            return self._sparse(data)
        if isinstance(data, np.ndarray) and data.ndim > 1:
            return self._array(np.asarray(data))
        if is_table_object(data):
            return self._frame(data)
        try:
            return self._mapping(data) if isinstance(data, Mapping) else self._rows(data)
        except TypeError as error:
            raise InputError(self.builder.source, f"expected {_EXPECTED}: {error}") from None
