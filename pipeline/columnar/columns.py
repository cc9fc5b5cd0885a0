"""What the rules work on: the pins stream, and signatures stay in memory."""

from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.bulk.counting import surplus_twins
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.jit.functions import off_the_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import Undo, takes
from kernelpipe.pipeline.columnar.signatures import Side, Signatures, update
from kernelpipe.pipeline.host.memory import fits, release_memory
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.spool import Spool
from kernelpipe.storage.lake.streamed import Stored, read_ahead

if TYPE_CHECKING:
    import duckdb

HASH_BITS = 32

_DATABASE_SHARE = 0.5  # of the memory limit
_LEAST_DATABASE_MEMORY = 64 << 20  # for each thread
_PINS_PER_THREAD = 200_000
_HELD_PINS = 8_000_000  # so few are read once, for this stage and the core
_SAMPLED_EDGES, _FEW_VERTICES = 200, 20_000
_ROW_BYTES, _FEWEST_ROWS, _MOST_ROWS = 400, 1000, 600_000

Table = dict[str, NDArray[Any]]


class Columns:
    """Rules clear flags in `signatures`, and then call `settle`."""

    def __init__(
        self, model: Model, rules: Collection[str], plan: Plan, scratch: Folder, deadline: Deadline
    ) -> None:
        self.rules, self.plan, self.scratch, self.deadline = rules, plan, scratch, deadline
        h = model.h
        self.vertices, self.edges, self.pins = h.vertices, h.edges, h.pin_count
        self.threads = min(plan.threads, 1 + h.pin_count // _PINS_PER_THREAD)
        self.single_pins = 0  # edges that have gone for having one pin left
        held = h.pin_count <= _HELD_PINS and fits(h.vertices, h.edges, h.pin_count, plan.memory)
        self.model = model.loaded() if held else model
        is_uniform = model.profits is None and model.traits in LIMITS_OF_ONE
        self.cost = None if is_uniform else model.cost
        self.covering, self._touched, self._rewrites = not model.packs, False, 0
        self._has_pairs = model.packs and h.is_graph
        self._smallest = 2 if self._has_pairs or (model.packs and "size_one_edge" in rules) else 1
        if model.has_ranges:  # an empty edge may be what rules out a solution
            self._smallest = 0
        self._is_simple_graph = isinstance(h, Stored) and h.tables.is_simple_graph
        self._sampled: list[Hypergraph] = []
        self._bits: dict[str, int] = {}
        self.rows = min(max(plan.memory // _ROW_BYTES, _FEWEST_ROWS), _MOST_ROWS)
        """The most that one partition of a query is given."""
        self.samples: dict[Any, Any] = {}
        """What predictions share, until the instance changes."""

    @property
    def source(self) -> Hypergraph:
        return self.model.h

    @property
    def size(self) -> int:
        return self.vertices + self.edges + self.pins

    @cached_property
    def database(self) -> "duckdb.DuckDBPyConnection":
        with off_the_clock():  # like every library
            from kernelpipe.storage.sql.connection import connect

        memory = max(int(self.plan.memory * _DATABASE_SHARE), _LEAST_DATABASE_MEMORY * self.threads)
        connection = connect(made(self.scratch) / "spill", memory, self.threads)
        # These two cost more in planning than they save on integer columns.
        connection.execute(
            "SET disabled_optimizers = 'compressed_materialization,statistics_propagation'"
        )
        return connection

    def close(self) -> None:
        if "database" in vars(self):
            vars(self).pop("database").close()

    @cached_property
    def signatures(self) -> Signatures:
        s = Signatures(self.source.vertices, self.source.edges, HASH_BITS)
        for first, chunk in self.chunks():
            update(s, chunk, first)
            step = 1 + self.source.edges // _SAMPLED_EDGES
            self._sampled.append(chunk.with_edges(np.arange(-first % step, chunk.edges, step)))
        s.cost = np.empty(0, np.int64) if self.cost is None else self.cost
        s.covering, s.smallest = self.covering, self._smallest
        return s

    @cached_property
    def _thin_share(self) -> float:
        """Of the edges, those with an end of degree one or two, from one vertex in 64."""
        ends = np.concatenate([chunk.pins[chunk.pins & 63 == 0] for _, chunk in self.chunks()])
        degree = np.bincount(ends >> 6)
        return 1 - (1 - degree[degree <= 2].sum() / max(len(ends), 1)) ** 2

    def ceiling(self) -> float:
        """A share of the pins that no rule is likely to pass, if that is quickly known.

        In a plain graph the rules live on the lowest degrees, which need no signatures.
        """
        is_plain = self._is_simple_graph and self.cost is None and not self.covering
        quick = is_plain and self.vertices > _FEW_VERTICES
        return self._thin_share if quick and self.edges and not self._touched else 1.0

    @property
    def some_edges(self) -> Hypergraph:
        """From all over the instance, without the vertices that are gone."""
        return self._without_removed(Hypergraph.union(len(self.signatures.alive), self._sampled))

    def chunks(self) -> Iterator[tuple[int, Hypergraph]]:
        """With the id of each one's first edge. They still hold what has been removed."""
        first = 0
        for chunk in read_ahead(self.source, self.threads):
            self.deadline.progress("columnar rules", first, self.source.edges)
            yield first, chunk
            first += chunk.edges

    def scan(self, step: Callable[..., Any], *arguments: Any) -> None:
        for first, chunk in self.chunks():
            step(self.signatures, chunk, first, *arguments)

    def edges_at(self, vertices: Bools) -> Hypergraph:
        """The living edges of these vertices, with their living pins."""
        s, parts = self.signatures, []
        for first, chunk in self.chunks():
            wanted = (chunk.hits(vertices) > 0) & s.edge_alive[first : first + chunk.edges]
            parts.append(self._without_removed(chunk.with_edges(np.flatnonzero(wanted))))
        return Hypergraph.union(len(vertices), parts)

    def _without_removed(self, h: Hypergraph) -> Hypergraph:
        alive = self.signatures.alive
        return Hypergraph(h.vertices, np.append(0, h.hits(alive).cumsum()), h.pins[alive[h.pins]])

    def query(self, sql: str, **tables: Table) -> list[NDArray[Any]]:
        """The columns of its result."""
        for name, columns in tables.items():
            self.database.register(name, pa.table(columns))
        found: pa.Table = self.database.sql(sql).to_arrow_table()
        for name in tables:
            self.database.unregister(name)
        return [column.to_numpy() for column in found.columns]

    def shed_memory(self) -> None:
        """Before a step that needs much. DuckDB connects again if it is asked again."""
        if self.source.pin_count > _HELD_PINS:
            self.close()
            release_memory()

    def unseen(self, side: Side, rule: str) -> Bools:
        """The living lists that have changed since this rule last asked."""
        bit = np.uint8(1 << self._bits.setdefault(rule, len(self._bits)))
        changed = self.signatures.changed(side)
        unseen = (changed & bit).astype(np.bool_) & self.signatures.living(side)
        changed &= ~bit
        return unseen

    def remove(self, side: Side, found: Int32s) -> None:
        """Each must be alive, and named once."""
        self.signatures.living(side)[found] = False
        if side == "edge":
            self.edges -= len(found)

    def needless_twins(self, members: Int32s, kind: Int32s) -> Int32s:
        """The cheapest of a kind stays, and in a cover any that pays for itself."""
        assert self.cost is not None
        if self.model.has_ranges:
            return surplus_twins(self.model, members, kind, kept=1)
        order = np.lexsort((self.cost[members], kind))
        later = members[order][1:][np.diff(kind[order]) == 0]
        return later[self.cost[later] >= 0] if self.covering else later

    def settle(self, vertices_only: bool = False) -> None:
        """Follow up what has been removed. `vertices_only` says that no edge has lost a pin."""
        s, self._touched = self.signatures, True
        self.vertices = int(np.count_nonzero(s.alive))
        if vertices_only:
            return
        self.samples.clear()
        if 2 * self._pins_of_living_edges() <= self.source.pin_count:
            self._rewrite()
        else:
            self._update()

    def _pins_of_living_edges(self) -> int:
        return int(self.lengths("edge").sum(where=self.signatures.edge_alive))

    def _update(self) -> None:
        s = self.signatures
        s.pins = s.dropped = s.single = 0
        self.scan(update)
        self.pins, self.edges = s.pins, self.edges - s.dropped
        self.single_pins += s.single * ("size_one_edge" in self.rules)

    def _living_edges(self) -> Iterator[Hypergraph]:
        for first, chunk in self.chunks():
            living = self.signatures.edge_alive[first : first + chunk.edges]
            yield chunk.with_edges(np.flatnonzero(living))

    def _kept(self, vertices: int, chunks: Iterator[Hypergraph]) -> Hypergraph:
        """In memory if the core could have it, and else on disk."""
        if fits(self.vertices, self.edges, self._pins_of_living_edges(), self.plan.memory):
            return Hypergraph.union(vertices, list(chunks))
        self._rewrites += 1
        spool = Spool(made(self.scratch) / f"columnar{self._rewrites}")
        for chunk in chunks:
            spool.add(chunk)
        return spool.streamed(vertices)

    def _rewrite(self) -> None:
        """Later passes need not read the edges that are gone. The others get new ids."""
        s, large = self.signatures, self.source.pin_count > _HELD_PINS
        self.shed_memory()
        # A taken vertex stays, until `update` has seen which edges it hits. Pairs stay pairs.
        stays = s.alive | s.taken | self._has_pairs
        shown = np.where(stays, np.arange(len(s.alive), dtype=np.int32), np.int32(-1))
        chunks = (chunk.renamed(shown, len(shown), smallest=0) for chunk in self._living_edges())
        self.model = self.model.of_edges(self._kept(len(shown), chunks), s.edge_alive)
        words, changed = s.of_edge[s.edge_alive], s.edge_changed[s.edge_alive]
        s.number_edges(self.source.edges)
        s.of_vertex[:] = 0
        self._update()
        s.edge_changed[:] = np.where(words == s.of_edge, changed, s.edge_changed)
        if large:
            release_memory()

    def lengths(self, side: Side) -> Int32s:
        """Degrees or sizes, as a view. Those of removed vertices mean nothing."""
        s = self.signatures
        return (
            s.of_vertex.view(np.int32)[0::4] if side == "vertex" else s.of_edge.view(np.int32)[0::2]
        )

    def result(self) -> Reduction:
        """On disk if it is too large for the core."""
        if not self._touched:
            return Reduction(self.model)
        s = self.signatures
        kept, taken, vertices = ids(s.alive), ids(s.taken), len(s.alive)
        new = renumbering(kept, vertices)
        chunks = (chunk.renamed(new, len(kept), smallest=0) for chunk in self._living_edges())
        undo = Undo(vertices, vertices, kept, takes(taken))
        h = self._kept(len(kept), chunks)
        kernel = self.model.of_edges(h, s.edge_alive).of_vertices(h, kept)
        offset = self.model.of_vertices(Hypergraph.union(len(taken), []), taken).total_profit
        return Reduction(kernel, offset, (undo,))
