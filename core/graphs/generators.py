"""Seeded random instances, as streams of batches of edges."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernelpipe.core.errors import UsageError, missing_extra
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, spans
from kernelpipe.core.jit import Int32s, Int64s, State, compiled, entry
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.hashing import mix
from kernelpipe.core.structures.rng import Rng, below, uniform

_BATCH = 1 << 17
_MOST_REMEMBERED = 1 << 22  # edges, for telling repeats


@dataclass(frozen=True)
class Recipe:
    """Each model reads the fields that it needs."""

    vertices: int
    edges: int | None = None
    size: int = 3
    degree: float = 8.0
    exponent: float = 2.5
    probability: float = 0.5
    seed: int = 0

    def __post_init__(self) -> None:
        for holds, rule in [
            (1 <= self.vertices <= 2**31 - 2, "vertices must be from 1 to 2^31 - 2"),
            (0 <= (self.edges or 0) <= 2**31 - 2, "edges must be from 0 to 2^31 - 2"),
            (1 <= self.size <= 1000, "the size must be from 1 to 1000"),
            (0 < self.degree <= 10_000, "the degree must be above 0 and at most 10000"),
            (self.exponent > 2, "the exponent must be above 2"),
            (0 < self.probability <= 1, "the probability must be above 0 and at most 1"),
            (self.seed >= 0, "the seed cannot be negative"),
        ]:
            if not holds:
                raise UsageError(rule)


class _Urn(State):
    rng: Rng
    vertices: int
    seen: Int64s  # a hash table of edges; empty if repeats are too rare to look for
    pins: Int32s  # of all edges so far, for preferential attachment
    pin_count: int
    born: int

    def __init__(self, recipe: Recipe, remembered: int = 0) -> None:
        self.rng, self.vertices = Rng(recipe.seed), recipe.vertices
        self.seen = np.zeros(remembered and 1 << (2 * remembered).bit_length(), np.int64)
        self.pins = np.empty(0, np.int32)


@compiled
def _among(pins: Int32s, v: int) -> bool:
    for u in pins:
        if u == v:
            return True
    return False


@compiled
def _is_new(urn: _Urn, pins: Int32s) -> bool:
    if len(urn.seen) == 0:
        return True
    code, mask = 0, len(urn.seen) - 1
    for v in pins:
        code ^= mix(v)
    slot = code & mask
    while urn.seen[slot] != 0 and urn.seen[slot] != code:
        slot = (slot + 1) & mask
    new = urn.seen[slot] == 0
    urn.seen[slot] = code
    return new


@entry
def _draw(urn: _Urn, start: Int64s, pins: Int32s, redraw: bool, new: Int32s) -> None:
    for e in range(len(start) - 1):
        edge = pins[start[e] : start[e + 1]]
        while True:
            for i in range(len(edge)):
                edge[i] = below(urn.rng, urn.vertices)
                while _among(edge[:i], edge[i]):
                    edge[i] = below(urn.rng, urn.vertices)
            new[e] = _is_new(urn, edge)
            if new[e] or not redraw:
                break


def _random_sets(
    recipe: Recipe, sizes: Callable[[int], Int64s], redraw: bool
) -> Iterator[Hypergraph]:
    edges = _edge_count(recipe)
    urn = _Urn(recipe, edges if edges <= _MOST_REMEMBERED else 0)
    for first in range(0, edges, _BATCH):
        start = offsets(sizes(min(_BATCH, edges - first)))
        pins, new = np.empty(start[-1], np.int32), np.empty(len(start) - 1, np.int32)
        _draw(urn, start, pins, redraw, new)
        h = Hypergraph(recipe.vertices, start, pins)
        yield h if redraw else h.with_edges(np.flatnonzero(new))


def _edge_count(recipe: Recipe) -> int:
    return 3 * recipe.vertices if recipe.edges is None else recipe.edges


def uniform_sets(recipe: Recipe) -> Iterator[Hypergraph]:
    """Erdős–Rényi: --edges different edges of --size vertices each."""
    if _edge_count(recipe) > (most := math.comb(recipe.vertices, recipe.size)):
        raise UsageError(f"{recipe.vertices} vertices have only {most} edges of size {recipe.size}")
    return _random_sets(recipe, lambda count: np.full(count, recipe.size), redraw=True)


def mixed_sets(recipe: Recipe) -> Iterator[Hypergraph]:
    """Up to --edges edges: 1% of one vertex, 59% of two, and the rest of three to --size."""
    rng = np.random.default_rng(recipe.seed)

    def sizes(count: int) -> Int64s:
        size = np.searchsorted([0.01, 0.6], rng.random(count), "right") + 1
        size[size == 3] = rng.integers(3, max(3, recipe.size) + 1, np.count_nonzero(size == 3))
        return np.minimum(size, min(recipe.size, recipe.vertices))

    return _random_sets(recipe, sizes, redraw=False)


@entry
def _attach(urn: _Urn, size: int, probability: float, start: Int64s) -> int:
    for e in range(len(start) - 1):
        if urn.born == urn.vertices:
            return e
        first = end = urn.pin_count
        wanted = min(2 + below(urn.rng, max(size - 1, 1)), size)
        while urn.born < urn.vertices and end - first < wanted and (first == 0 or end == first):
            if first > 0 and uniform(urn.rng) >= probability:
                break
            urn.pins[end] = urn.born
            end, urn.born = end + 1, urn.born + 1
        while end - first < min(wanted, urn.born):
            urn.pins[end] = urn.pins[int(uniform(urn.rng) * first)]
            end += not _among(urn.pins[first:end], urn.pins[end])
        start[e + 1] = urn.pin_count = end
    return len(start) - 1


def preferential_sets(recipe: Recipe) -> Iterator[Hypergraph]:
    """Avin et al.: up to --size vertices drawn by degree, one of them new with --probability."""
    urn = _Urn(recipe)
    while urn.born < recipe.vertices:
        if len(urn.pins) <= (needed := urn.pin_count + _BATCH * recipe.size):
            urn.pins = grown(urn.pins, 2 * needed)
        start = np.full(_BATCH + 1, urn.pin_count)
        start = start[: _attach(urn, recipe.size, recipe.probability, start) + 1]
        yield Hypergraph(recipe.vertices, start - start[0], urn.pins[start[0] : start[-1]])


def _pairs(recipe: Recipe, u: Int64s, v: Int64s) -> Hypergraph:
    return Hypergraph.of_pairs(recipe.vertices, np.column_stack([u, v]))


def _vertex_batches(recipe: Recipe, size: int = _BATCH) -> Iterator[Int64s]:
    for first in range(0, recipe.vertices, size):
        yield np.arange(first, min(first + size, recipe.vertices))


def grid(recipe: Recipe) -> Iterator[Hypergraph]:
    """A square grid graph, whose last row may be short."""
    width = math.isqrt(recipe.vertices - 1) + 1
    for v in _vertex_batches(recipe):
        left, upper = v[v % width > 0], v[v >= width]
        yield _pairs(recipe, np.append(left - 1, upper - width), np.append(left, upper))


def _points(recipe: Recipe, side: int) -> tuple[Any, Int64s]:
    """Random points in the unit square, in the order of their cells in a side × side grid."""
    points = np.random.default_rng(recipe.seed).random((recipe.vertices, 2))
    cell = (points * side).astype(np.int64) @ np.array([side + 1, 1])
    order = np.argsort(cell, kind="stable")
    return points[order], cell[order]


def geometric(recipe: Recipe) -> Iterator[Hypergraph]:
    """Random points in a square, joined when so close that the mean is about --degree."""
    radius = math.sqrt(recipe.degree / (math.pi * recipe.vertices))
    side = max(1, min(int(1 / radius), recipe.vertices))
    points, cell = _points(recipe, side)
    for v in _vertex_batches(recipe, max(1, int(8 * _BATCH / max(recipe.degree, 8)))):
        # The rest of this cell and the next one, then three cells of the next column.
        ahead = np.searchsorted(cell, cell[v] + side)
        for first, last in (v + 1, cell[v] + 1), (ahead, cell[v] + side + 2):
            count = np.searchsorted(cell, last, "right") - first
            own, other = np.repeat(v, count), spans(first, count)
            close = ((points[own] - points[other]) ** 2).sum(axis=1) < radius**2
            yield _pairs(recipe, own[close], other[close])


def clustered(recipe: Recipe) -> Iterator[Hypergraph]:
    """Like co-authorship: --edges cliques of 2 to --size vertices, mostly from one community."""
    rng, cliques = np.random.default_rng(recipe.seed), recipe.edges or recipe.vertices
    sizes = np.arange(2, max(recipe.size, 2) + 1)
    for first in range(0, cliques, _BATCH):
        size = rng.choice(sizes, min(_BATCH, cliques - first), p=sizes**-2.5 / (sizes**-2.5).sum())
        centre = np.repeat(rng.integers(recipe.vertices, size=len(size)), size)
        reach = np.where(
            rng.random(len(centre)) < 0.05, recipe.vertices, 4 * np.repeat(size, size) + 16
        )
        members = (centre + rng.integers(reach)) % recipe.vertices
        later = np.repeat(np.cumsum(size), size) - np.arange(len(members)) - 1
        u, v = np.repeat(members, later), members[spans(np.arange(len(members)) + 1, later)]
        yield _pairs(recipe, u[u != v], v[u != v])


def delaunay(recipe: Recipe) -> Iterator[Hypergraph]:
    """The Delaunay triangulation of random points in a square."""
    try:
        from scipy.spatial import Delaunay
    except ImportError:
        raise missing_extra("delaunay", "scipy") from None
    if recipe.vertices < 4:
        raise UsageError("a Delaunay graph needs at least 4 vertices")
    points, _ = _points(recipe, math.isqrt(recipe.vertices // 16) + 1)
    start, neighbours = Delaunay(points).vertex_neighbor_vertices
    for v in _vertex_batches(recipe):
        own = np.repeat(v, start[v + 1] - start[v])
        other = neighbours[start[v[0]] : start[v[-1] + 1]]
        yield _pairs(recipe, own[own < other], other[own < other])


def power_law(recipe: Recipe) -> Iterator[Hypergraph]:
    """Chung and Lu (2002): about --edges edges, with degrees by a power law of this --exponent."""
    rng, edges = np.random.default_rng(recipe.seed), _edge_count(recipe)
    name = rng.permutation(recipe.vertices)
    power = (recipe.exponent - 1) / (recipe.exponent - 2)
    top = (recipe.vertices + 1) ** (1 / power)
    for first in range(0, edges, _BATCH):
        rank = rng.uniform(1, top, (2, min(_BATCH, edges - first))) ** power - 1
        u, v = name[np.minimum(rank.astype(np.int64), recipe.vertices - 1)]
        yield _pairs(recipe, u[u != v], v[u != v])


Model = Callable[[Recipe], Iterator[Hypergraph]]
HYPERGRAPH_MODELS: dict[str, Model] = {
    "uniform": uniform_sets,
    "mixed": mixed_sets,
    "preferential": preferential_sets,
}
GRAPH_MODELS: dict[str, Model] = {
    "grid": grid,
    "geometric": geometric,
    "delaunay": delaunay,
    "clustered": clustered,
    "power-law": power_law,
}
