"""Cuts an instance into blocks, and writes each edge once: to its block, or to those across."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.clusters import Sizes
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.graphs.partition import VERTEX_VOLUME, partition
from kernelpipe.core.jit import Bools, Int32s, Int64s, compiled, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.pipeline.host.memory import pins_within
from kernelpipe.storage.lake.spool import CHUNK_PINS, Spool
from kernelpipe.storage.lake.streamed import Streamed, read_ahead

_ENOUGH = 600_000  # the volume at which rules still run mostly within the cache
MEMORY_SHARE = 0.5  # for the blocks at work; arrays over all vertices need the rest
_MOST_BLOCKS, _LARGEST_VOLUME = 10_000, 2**30
_BYTES_PER_TIE, _FEWEST_TIES = 130, 500_000
_PINS_PER_WRITE = 4096


def sizes_for(h: Hypergraph, plan: Plan, weighted: bool) -> Sizes:
    """They depend on the run's own threads, and never on a cluster's, so nor does the kernel."""
    total = h.pin_count + VERTEX_VOLUME * h.vertices
    share = MEMORY_SHARE / plan.threads / (2 if weighted else 1)
    most = min(pins_within(plan.memory * share), 1.1 * total / plan.threads, _LARGEST_VOLUME)
    most = max(most, total / _MOST_BLOCKS, 4 * VERTEX_VOLUME)
    enough = min(most, max(_ENOUGH, total / _MOST_BLOCKS))
    return Sizes(int(enough), int(most), max(plan.memory // _BYTES_PER_TIE, _FEWEST_TIES))


@dataclass(frozen=True)
class Block:
    """The vertices from `first` on, and the edges that lie wholly among them."""

    first: int
    vertices: int
    spool: Spool

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.vertices)

    @property
    def volume(self) -> int:
        return self.spool.pins + VERTEX_VOLUME * self.vertices

    def load(self, frame: Model) -> Model:
        """The `frame` has all but the edges."""
        h = self.spool.load(self.vertices)
        h.pins -= np.int32(self.first)
        return replace(frame, h=h, penalties=self.spool.penalties())


@dataclass(frozen=True)
class Cut:
    """The instance renumbered block by block."""

    order: Int32s  # the old id of each vertex
    blocks: list[Block]
    across: Model  # all vertices, and the edges that lie in no block
    frozen: Bools  # the pins of those
    folder: Path

    def frame(self, block: Block, profits: Int64s | None) -> Model:
        """For `Block.load`, with its part of these profits."""
        whole = replace(self.across, profits=profits, penalties=None)
        return whole.of_vertices(Hypergraph.union(block.vertices, []), block.span)

    def block_of(self, vertices: Int32s) -> Int64s:
        return np.searchsorted([block.first for block in self.blocks], vertices, "right") - 1


@entry
def _renumber(block: Int32s, end: Int64s, order: Int32s) -> None:
    """A counting sort. Afterwards `block` holds the new ids."""
    for v in range(len(block)):
        at = end[block[v]]
        end[block[v]] += 1
        order[at], block[v] = v, at


@compiled
def _block_at(bounds: Int64s, v: int) -> int:
    low, size = 0, len(bounds) - 1
    while size > 1:
        half = size >> 1
        low += half if bounds[low + half] <= v else 0
        size -= half
    return low


@entry
def _place(h: Hypergraph, bounds: Int64s, home: Int32s, frozen: Bools) -> None:
    """Each edge's block. The one after the last stands for those across."""
    for e in range(h.edges):
        pins = row(h, e)
        block, inside = _block_at(bounds, pins[0]) if len(pins) else 0, True
        for v in pins:
            inside &= (bounds[block] <= v) & (v < bounds[block + 1])
        home[e] = block if inside else len(bounds) - 1
        for v in pins[: 0 if inside else len(pins)]:
            frozen[v] = True


def distribute(model: Model, home: Int32s | Int64s, spools: list[Spool]) -> None:
    model = model.with_edges(np.argsort(home.astype(np.uint16), kind="stable"))
    ends = offsets(np.bincount(home, minlength=len(spools)))
    for number in np.flatnonzero(np.diff(ends)):
        own = model.slice(ends[number], ends[number + 1])
        spools[number].add(own.h, own.penalties)


def _gathered(chunks: Iterable[Hypergraph], pins: int) -> Iterator[Hypergraph]:
    """Chunks of at least so many pins, so that many blocks do not mean many tiny writes."""
    waiting: list[Hypergraph] = []
    for chunk in chunks:
        waiting.append(chunk)
        if sum(part.pin_count for part in waiting) >= pins:
            yield Hypergraph.union(0, waiting) if waiting[1:] else chunk
            waiting = []
    if waiting:
        yield Hypergraph.union(0, waiting)


def _in_pieces(h: Hypergraph) -> Hypergraph:
    """Temporary arrays follow the size of a chunk."""
    if isinstance(h, Streamed):
        return h
    ends = list(h.ranges(CHUNK_PINS))
    return Streamed(h.vertices, lambda: starmap(h.slice, ends), (h.edges, h.pin_count))


class _OutOfTimeError(Exception):
    pass


def cut_up(
    model: Model, plan: Plan, seed: int, folder: Path, deadline: Deadline, optional: bool
) -> Cut | None:
    """None if time has run out, or if blocks are `optional` and would not follow a structure."""
    h, is_weighted = _in_pieces(model.h), model.profits is not None

    def stream() -> Iterator[Hypergraph]:
        done = 0
        for chunk in read_ahead(h, plan.threads):
            if deadline.has_passed():
                raise _OutOfTimeError
            deadline.progress("cutting into blocks", done := done + chunk.edges, h.edges)
            yield chunk

    try:
        block = partition(h, stream, sizes_for(h, plan, is_weighted), seed, optional)
        if block is None:
            return None
        sizes = np.zeros(int(block.max(initial=0)) + 1, np.int64)
        np.add.at(sizes, block, 1)
        order, frozen, new = np.empty_like(block), np.zeros(h.vertices, np.bool_), block
        _renumber(new, offsets(sizes), order)
        sizes = sizes[sizes > 0] if h.vertices else sizes
        bounds = offsets(sizes)
        folder.mkdir()
        spools = [Spool(folder / str(number)) for number in range(len(bounds))]
        moved = _gathered((chunk.mapped(new) for chunk in stream()), _PINS_PER_WRITE * len(spools))
        for chunk in replace(model, h=Streamed(0, lambda: moved, (h.edges, h.pin_count))).chunks():
            home = np.empty(chunk.edges, np.int32)
            _place(chunk.h, bounds, home, frozen)
            distribute(chunk, home, spools)
    except _OutOfTimeError:
        return None
    blocks = list(map(Block, bounds.tolist(), sizes.tolist(), spools))
    across = model.of_vertices(spools[-1].streamed(h.vertices), order)
    return Cut(order, blocks, replace(across, penalties=spools[-1].penalties()), frozen, folder)


def profits_with_bonus(cut: Cut) -> Int64s | None:
    """With what each vertex can earn from negative penalties across.

    That leaves the edges across with nothing but costs, as `Scope` needs.
    """
    if not cut.across.has_penalties:
        return cut.across.profits
    profits = cut.across.profit.copy()
    for chunk in cut.across.chunks():
        u, v, penalty = chunk.soft_pairs()
        np.subtract.at(profits, np.append(u, v), np.tile(np.minimum(penalty, 0), 2))
    return profits
