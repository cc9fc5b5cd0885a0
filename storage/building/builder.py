"""What readers pour an instance into. It cleans edges, and counts what it had to change."""

import shutil
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.deadline import Progress, silent
from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, entry
from kernelpipe.core.structures.hashing import mix
from kernelpipe.core.structures.sorting import sort
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.building.labels import Dictionary, Labels, Merged
from kernelpipe.storage.building.sorter import SpillSorter
from kernelpipe.storage.building.weight_table import (
    WeightTable,
    as_neighbourhoods,
    with_set_weights,
)
from kernelpipe.storage.lake.accounts import COVERING, PLAIN, SETS, VERTEX_WEIGHTS, WEIGHTED
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.parquet import TableFile, write_table
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables
from kernelpipe.storage.lake.writer import TableWriter

MOST_IDS = 2**31 - 2
MOST_UNMENTIONED = 2**24
"""How many more vertices, or edges, than the file has pins a header may promise."""

_LOOPS = (
    "it has self-loops; with --self-loops keep their vertices are in every cover, and with "
    "--self-loops drop they need not be"
)
_ALL_PAIRS = 0.9  # of those that there can be
_LOW_WORD = 2**32 - 1
_LONG_LIST = 32
_SET_NAMES = "set_names.parquet"


class Builder(Findings):
    """A reader adds edges in one of three ways (sets, pairs or incidences), then finishes."""

    def __init__(self, source: str, folder: Folder, memory: int = 2**62, hold: int = -1) -> None:
        """`hold` is that of `TableWriter`."""
        super().__init__(source)
        self.folder, self.memory, self._hold = folder, memory, hold
        self.progress: Progress = silent
        # What the user has said:
        self.weight_table: WeightTable | None = None
        self.set_weight_table: WeightTable | None = None
        self.roles: dict[str, str] = {}  # the options that weigh the "vertices" and the "edges"
        self.missing: float | None = None
        self.self_loops: str | None = None
        self.arcs: bool | None = False  # whether they are followed; None if the input decides
        self.values_vertices = False  # for ds: the sets' weights are given by their vertices
        self.pays_loops = False  # a kept self-loop with a penalty is a cost of its vertex
        self.demanding: Callable[[Tables], Tables] = lambda tables: tables  # the last step
        # What a reader has found:
        self.variant: str | None = None  # the model that it chose, if it has several
        self.places: pa.Table | None = None  # as `Tables` has them
        self.numbered_sets = False  # their names are mere positions, so weights can name no more
        self.directed: bool | None = None  # it is set before any pair
        self.if_all_pairs = ""  # the question, should nearly everything be joined to everything
        self.diagonal = 0  # pairs that a table of distances lacks
        self.spare = ""  # numbers that are not used, and might be meant as weights
        self.merged: dict[int, Int32s] = {}  # for each kind of label, as `Merged` takes it
        self.entries: list[tuple[Int64s, Int64s, Floats]] = []  # of a matrix whose values count
        self.objects: dict[str, list[Any] | None] = {}  # the labels that Python gave, by the side
        self._lacking: dict[str, Bools] = {}
        self._open()

    @property
    def follows_arcs(self) -> bool:
        return bool(self.directed if self.arcs is None else self.arcs)

    def merging(self, labels: Any, kind: int = 0) -> Any:
        return Merged(labels, self.merged[kind]) if kind in self.merged else labels

    def _open(self) -> None:
        self._writer = TableWriter(self.folder / "tables", self._hold)
        self._hashes, self._pairs, self._incidences = (
            SpillSorter(self.folder, self.memory, loose_bits, self._hold)
            for loose_bits in (0, 0, 32)
        )
        self._mentions, self._loops = 0, [np.empty(0, np.int32)]
        self._loop_values = [np.empty(0)]
        self._paired = False
        self._weighed_edges = 0
        self._set_names: TableFile | None = None
        self._held_names: list[pa.Array] = []

    def close(self) -> None:
        self._writer.close()
        if self._set_names is not None:
            self._set_names.finish()

    def restart(self) -> None:
        """Forget everything, for a second reading of the file."""
        self.close()
        shutil.rmtree(made(self.folder))
        self.forget_counts()
        self._open()

    def add_sets(
        self,
        start: NDArray[Any],
        pins: NDArray[Any],
        weight: Floats | None = None,
        penalty: Floats | None = None,
    ) -> None:
        """Edges in their final order."""
        clean, hashes = cleaned(Hypergraph(0, start, pins))
        self.leave_out("repeated pins", len(pins) - clean.pin_count)
        self._hashes.add(hashes)
        self._write(clean, penalty, weight)

    def _write(self, h: Hypergraph, penalty: Floats | None, weight: Floats | None) -> None:
        self._writer.add(h, penalty, weight)
        self._weighed_edges += 0 if weight is None else int(np.count_nonzero(weight == weight))
        if self._writer.edges > MOST_IDS:
            raise InputError(self.source, f"more than {MOST_IDS:,} edges, the limit")

    def add_graph(self, pairs: Hypergraph) -> None:
        """Edges as `end_pairs` would write them: distinct, ascending, the lower end first."""
        self._paired = True
        self._write(pairs, None, None)

    def add_pairs(self, u: NDArray[Any], v: NDArray[Any], value: Floats | None = None) -> None:
        """Edges of a graph in any order, each with a weight or penalty, or NaN for none."""
        self._mentions += 2 * len(u)
        self.heeded.add("self_loops")
        if self.follows_arcs:
            for tail, head in [(u, v), (v, u)][: 1 + (self.directed is False)]:
                self._incidences.add(head.astype(np.int64) << 32 | tail)
        assert len(u) == len(v)
        keys = np.empty(len(u), np.int64)
        u, v = np.ascontiguousarray(u, np.int32), np.ascontiguousarray(v, np.int32)
        if (proper := _pair_keys(u, v, keys)) < len(u):
            loop = u == v
            self._loops.append(u[loop])
            self._loop_values.append((np.full(len(u), np.nan) if value is None else value)[loop])
            value = None if value is None else value[~loop]
        self._pairs.add(keys[:proper], value)

    def add_neighbours(self, start: Int64s, ids: Int32s, both_ways: bool = False) -> None:
        """Lists of a vertex and then its neighbours."""
        own, other = np.repeat(ids[start[:-1]], np.diff(start) - 1), np.delete(ids, start[:-1])
        self.add_pairs(own, other)
        if both_ways:
            self.add_pairs(other, own)

    def add_incidences(self, edge: NDArray[Any], vertex: NDArray[Any]) -> None:
        self._mentions += len(edge)
        self._incidences.add(edge.astype(np.int64) << 32 | vertex)

    def end_pairs(
        self, *, both_ways: bool = False, penalties: bool = False, labels: Dictionary | None = None
    ) -> int:
        """Write the graph and count its edges. `both_ways`: each should come from both ends."""
        count, self._paired = 0, not self.follows_arcs
        self.pays_loops &= penalties
        for keys, values in self._pairs.chunks(ignored_bits=1):
            first, pairs = np.empty(len(keys), np.bool_), np.empty(2 * len(keys), np.int32)
            edges, arcs = _distinct_pairs(keys, first, pairs)
            count += edges
            if self.follows_arcs:
                continue
            self.note("edges listed at one end only, completed", (2 * edges - arcs) * both_ways)
            self.leave_out("repeated edges", len(keys) - (arcs if both_ways else edges))
            pairs = pairs if edges == len(keys) else pairs[: 2 * edges].copy()
            if values is not None and (ends := _first_clash(keys, values, labels)):
                if penalties:
                    raise InputError(self.source, f"{ends} is given two different penalties")
                self.doubt(f"{ends} is given two different weights; keep one of them", SETS)
            value = None if values is None else values[first]
            graph = Hypergraph.of_pairs(0, pairs)
            self._write(graph, *((value, None) if penalties else (None, value)))
        return count

    def end_incidences(self, edges: int, weight: Floats | None = None) -> None:
        self.check_promise(edges, "edges")
        done = 0
        for keys, _ in self._incidences.chunks(ignored_bits=32):
            sizes = np.bincount((keys >> 32) - done)
            if len(keys) > _LONG_LIST * len(sizes):
                keys.sort()  # NumPy is several times quicker on those
            part = None if weight is None else weight[done : done + len(sizes)]
            self.add_sets(offsets(sizes), keys & _LOW_WORD, part)
            done += len(sizes)
        rest = None if weight is None else weight[done:]
        self.add_sets(np.zeros(edges - done + 1, np.int64), np.empty(0, np.int32), rest)

    def check_promise(self, count: int, what: str, line: int | None = None) -> None:
        """Refuse a header that would have us write far more than the file holds."""
        if count > max(self._mentions, self._writer.pins) + MOST_UNMENTIONED:
            cause = (
                f"the header promises {count:,} {what}, but the file mentions few of them; "
                f"the limit is {MOST_UNMENTIONED:,} more than its pins"
            )
            raise InputError(self.source, cause, line)

    def finish(
        self,
        vertices: int,
        labels: pa.Array | Iterable[pa.Array] | int = 1,
        weight: Floats | None = None,
        problem: str = "mis",
    ) -> Tables:
        if self.follows_arcs:
            self._end_arcs(vertices)
            problem = DIRECTED_DS
        repeated = sum(int((keys[1:] == keys[:-1]).sum()) for keys, _ in self._hashes.chunks())
        self.note("repeated edges kept", repeated * (not self.follows_arcs))
        if self.weight_table is not None:
            weight = self.weight_table.of_vertices(vertices, labels, self.ask)
        if weight is not None:
            weight = np.nan_to_num(self._filled(weight, "vertices"), nan=1.0)
        elif self.spare:
            cure = "give --weights, or name the problem that has none"
            self.doubt(
                f"its vertices have no weights, as {self.spare} is not read; {cure}", WEIGHTED
            )
        if self.self_loops != "keep":
            self._drop_loops(vertices)
        if self.pays_loops and self._loops[1:]:
            weight = self._paying_loops(np.ones(vertices) if weight is None else weight)
        loops = np.unique(np.concatenate(self._loops)) if self._loops[1:] else self._loops[0]
        self.note("self-loops kept, so in every cover and in no independent set", len(loops))
        edges, pins = self._writer.edges, self._writer.pins
        if self._paired:
            is_full = vertices > 2 and pins >= _ALL_PAIRS * vertices * (vertices - 1)
        else:
            is_full = min(vertices, edges) > 1 and pins >= _ALL_PAIRS * (
                vertices * edges - self.diagonal
            )
        self.ask(self.if_all_pairs, self.if_all_pairs and is_full)
        return self._writer.finish(vertices, labels, weight, problem, repeated, loops, self._paired)

    def _filled(self, weight: Floats, side: str) -> Floats:
        lacks = np.isnan(weight)
        if not lacks.any() or (lacks.all() and side not in self.roles):
            return weight
        if self.missing is None:
            self._lacking[side] = lacks
            return weight
        self.note(f"{side} without a number, given {self.missing:g}", lacks.sum())
        return np.where(lacks, self.missing, weight)

    def _ask_for_numbers(self, tables: Tables) -> None:
        for side, lacks in self._lacking.items():
            items = Items(tables, side == "edges" and not self.values_vertices)
            word = (self.account.edges if items.are_sets else self.account.vertices).word
            labels = items.labels(np.flatnonzero(lacks)[:3]).to_pylist()
            word = word or ("edges" if items.are_sets else "vertices")
            examples = ", ".join(repr(label[:40]) for label in labels)
            what = (
                f"--{self.roles[side]} has no number"
                if side in self.roles
                else "no weight is given"
            )
            question = (
                f"{what} for {lacks.sum():,} of the {len(lacks):,} {word}, such as "
                f"{examples}; add theirs, or give --missing N"
            )
            self.ask(question, side in self.roles)
            self.doubt(question, SETS if side == "edges" else VERTEX_WEIGHTS)

    def _drop_loops(self, vertices: int) -> None:
        """A loop at every vertex is a matrix's diagonal, and no demand to choose them all."""
        if self._loops[1:] and not self.follows_arcs:
            self.leave_out("self-loops", len(loops := np.concatenate(self._loops)))
            if self.self_loops is None and len(np.unique(loops)) < vertices:
                self.doubt(_LOOPS, COVERING)
        del self._loops[1:]

    def _paying_loops(self, weight: Floats) -> Floats:
        loops, penalty = np.concatenate(self._loops), np.concatenate(self._loop_values)
        payable = ~np.isnan(penalty)
        vertices, first = np.unique(loops[payable], return_index=True)
        weight[vertices] -= penalty[payable][first]
        self._loops = [loops[~payable]]
        self.note("self-loops with a penalty, which their vertices' weights now bear", len(first))
        if len(first):
            text = "its self-loops were read as penalties; give the file again with this problem"
            self.doubt(text, PLAIN)
        return weight

    def _end_arcs(self, vertices: int) -> None:
        if self._writer.edges:
            raise UsageError(f"--directed needs a graph, but {self.source} was read as sets")
        self.add_incidences(np.arange(vertices), np.arange(vertices))
        self.end_incidences(vertices)
        self.left_out.pop("repeated pins", None)

    def finish_labelled(
        self, labels: Dictionary, weight: Floats | None = None, problem: str = "mis"
    ) -> Tables:
        if self.weight_table is None:
            return self.finish(labels.count, labels.batches(), weight, problem)
        known = Labels()
        for batch in labels.batches():
            known.encode(batch)
        self.weight_table = self.weight_table.spelled_like(known.array(), self.ask)
        known.encode(self.weight_table.strangers(known.array()))
        self.note("vertices only in the weight table, added", known.count - labels.count)
        return self.finish(known.count, known.array(), weight, problem)

    def name_sets(self, names: Iterable[pa.Array]) -> None:
        """Those of the next edges, as integers or as text."""
        for batch in filter(len, names):
            self._held_names.append(batch)
            if self._set_names is not None or sum(map(len, self._held_names)) > self._hold:
                self._write_names()

    def _write_names(self) -> None:
        while self._held_names:
            table = pa.table({"label": self._held_names.pop(0)})
            if self._set_names is None:
                self._set_names = TableFile(made(self.folder) / _SET_NAMES, table.schema)
            self._set_names.add(table["label"].cast(self._set_names.schema.types[0]))

    def weights_of_sets(self, names: Iterable[pa.Array]) -> Floats | None:
        """From the table, if it names no others. That saves `complete` writing all edges again."""
        if (table := self.set_weight_table) is None or table.labels is None:
            return None
        known = pa.chunked_array([batch.cast(pa.string()) for batch in names], pa.string())
        weight, more = table.of_names(known.combine_chunks(), True, self.ask)
        if len(more):
            return None
        self.set_weight_table = None
        return weight

    @property
    def has_set_names(self) -> bool:
        return self._set_names is not None or bool(self._held_names)

    def complete(self, tables: Tables) -> Tables:
        """Add the names and weights of the sets, and the places."""
        self.account.example = self._writer.first_label
        tables, places = self._with_sets(tables), self.places
        self._ask_for_numbers(tables)
        if places is not None and not tables.is_held:
            write_table(places := made(self.folder) / "places.parquet", self.places)
        return self.demanding(tables if places is None else replace(tables, places=places))

    def _with_sets(self, tables: Tables) -> Tables:
        if not tables.is_held:
            self._write_names()
        self.close()
        if self._held_names:
            text = [names.cast(pa.string()) for names in self._held_names]
            tables = replace(tables, set_names=pa.concat_arrays(text))
        elif self._set_names is not None:
            tables = replace(tables, set_names=made(self.folder) / _SET_NAMES)
        folder, more = self.folder / "weighted", pa.array([], pa.string())
        if (table := self.set_weight_table) is None:
            is_weighed = self._weighed_edges or "edges" in self.roles
            if not is_weighed or self._weighed_edges == tables.edges:
                return tables
            weight = tables.numbers("edges", "weight")
        elif self.values_vertices:
            value = table.of_vertices(tables.vertices, tables.labels().combine_chunks(), self.ask)
            return as_neighbourhoods(tables, self._filled(value, "edges"), folder, self._hold)
        else:
            named = tables.set_names is not None and not self.numbered_sets
            weight, more = table.of_sets(tables, named, self.ask)
            self.note("sets that only the weights name, which are empty", len(more))
        return with_set_weights(tables, self._filled(weight, "edges"), more, folder, self._hold)


def _first_clash(keys: Int64s, values: Floats, labels: Dictionary | None) -> str | None:
    known = np.nan_to_num(values, nan=np.inf)
    if not len(clash := np.flatnonzero((np.diff(keys >> 1) == 0) & (known[1:] != known[:-1]))):
        return None
    key = int(keys[clash[0]])
    pair = key >> 32, (key & _LOW_WORD) >> 1
    names = pa.chunked_array(labels.batches()) if labels else range(1, max(pair) + 2)
    return "the edge between " + " and ".join(str(names[v]) for v in pair)


def cleaned(h: Hypergraph) -> tuple[Hypergraph, Int64s]:
    """Each edge sorted and without repeated pins, and its hash."""
    start, pins, hashes = np.zeros_like(h.start), np.empty_like(h.pins), np.empty(h.edges, np.int64)
    _clean(h, start, pins, hashes)
    return Hypergraph(0, start, pins[: start[-1]]), hashes


@entry
def _clean(h: Hypergraph, start: Int64s, pins: Int32s, hashes: Int64s) -> None:
    for e in range(h.edges):
        first, size = start[e], len(row(h, e))
        for i, v in enumerate(row(h, e)):
            pins[first + i] = v
        sort(pins[first : first + size])
        end, previous, code = first, -1, 0
        for v in pins[first : first + size]:
            if v != previous:
                pins[end] = previous = v
                end += 1
                code ^= mix(v)
        start[e + 1], hashes[e] = end, code


@entry
def _pair_keys(tails: Int32s, heads: Int32s, keys: Int64s) -> int:
    """For those that are no loops: the lower end, the higher, and a bit for the direction."""
    count = 0
    for i, u in enumerate(tails):
        v = heads[i]
        keys[count] = min(u, v) << 32 | max(u, v) << 1 | (u > v)
        count += u != v
    return count


@entry
def _distinct_pairs(keys: Int64s, first: Bools, pairs: Int32s) -> tuple[int, int]:
    """Of sorted keys. Marks and writes the first of each edge; counts the edges and the arcs."""
    edges, arcs, last = 0, 0, -2
    for i, key in enumerate(keys):
        first[i] = key >> 1 != last >> 1
        pairs[2 * edges], pairs[2 * edges + 1] = key >> 32, (key & _LOW_WORD) >> 1
        edges, arcs, last = edges + first[i], arcs + (key != last), key
    return edges, arcs
