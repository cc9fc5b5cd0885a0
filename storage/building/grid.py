"""The pairs of points within a distance, by a grid whose cells are that wide."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from kernelpipe.core.jit import Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.storage.lake.parquet import ROW_GROUP

_ROUNDING = 1 + 1e-9
_LEAST_SAMPLE, _SAMPLE = 2000, 8  # the second times the root of the number of points


@entry
def _cut(ascending: Floats, width: float, starts: Floats) -> int:
    count = 0
    for value in ascending:
        if count == 0 or value - starts[count - 1] > width:
            starts[count], count = value, count + 1
    return count


def _strips(values: Floats, width: float) -> Int64s:
    """Numbered from one. Each begins at a point, so neither outliers nor a width of zero hurt."""
    starts = np.empty(len(values))
    return np.searchsorted(starts[: _cut(np.sort(values), width, starts)], values, "right")


def _cells(points: Floats, radius: float) -> tuple[Int64s, Int64s]:
    """Each point's cell, and the steps from a cell to the middle of each row of three near it."""
    axes = [_strips(values, radius * _ROUNDING) for values in points.T]
    axes = sorted((axis for axis in axes if axis.max(initial=0) > 1), key=np.max)
    while math.prod(int(axis.max()) + 2 for axis in axes) >= 2**62:
        axes = [(axis + 1) // 2 for axis in axes]
    cell, stride, strides = np.zeros(len(points), np.int64), 1, []
    for axis in axes:
        cell += stride * axis
        strides.append(stride)
        stride *= int(axis.max()) + 2
    steps = [sum(step) for step in product(*((-s, 0, s) for s in strides[1:]))]
    return cell, np.array(steps, np.int64)


class _Grid(State):
    cells: Int64s  # those with a point, ascending
    start: Int64s
    points: Int32s  # by their cells
    places: Floats  # likewise, three numbers each
    steps: Int64s
    reach: float  # squared

    centres: Floats
    homes: Int64s  # their cells
    upward: bool
    done: int


@compiled
def _first_from(cells: Int64s, cell: int) -> int:
    """The last is beyond all."""
    low, size = 0, len(cells)
    while size > 1:
        half = size >> 1
        low += half if cells[low + half - 1] < cell else 0
        size -= half
    return low


@entry
def _join(g: _Grid, keys: Int64s, most: int) -> int:
    count, until, places, points = 0, min(len(g.homes), g.done + most), g.places, g.points
    while g.done < until and count < most:
        c, reach, least = g.done, g.reach, g.done if g.upward else -1
        x, y, z = g.centres[3 * c], g.centres[3 * c + 1], g.centres[3 * c + 2]
        for step in g.steps:
            first = last = _first_from(g.cells, g.homes[c] + step - 1)
            while g.cells[last] <= g.homes[c] + step + 1:
                last += 1
            for i in range(g.start[first], g.start[last]):
                dx, dy, dz = places[3 * i] - x, places[3 * i + 1] - y, places[3 * i + 2] - z
                keys[count] = c << 32 | points[i]
                count += (dx * dx + dy * dy + dz * dz <= reach) & (points[i] > least)
        g.done += 1
    return count


def _grid(centres: Floats, points: Floats, radius: float, upward: bool) -> _Grid:
    g = _Grid()
    cell, g.steps = _cells(points if centres is points else np.vstack([centres, points]), radius)
    g.homes, cell = cell[: len(centres)], cell[len(cell) - len(points) :]
    g.points = np.argsort(cell).astype(np.int32)
    cell = np.append(cell[g.points], 2**63 - 1)
    g.start = np.flatnonzero(np.diff(cell, prepend=-1))
    g.cells, g.places, g.centres = cell[g.start], points[g.points].ravel(), centres.ravel()
    g.reach, g.upward = radius * radius, upward
    return g


def pairs_within(
    centres: Floats, points: Floats, radius: float, upward: bool = False
) -> Iterator[tuple[int, Int64s]]:
    """Batches of a centre above a point in one word, unsorted, each with the centres done so far.

    `upward`: the centres are the points, and each pair comes once.
    """
    g, keys = _grid(centres, points, radius, upward), np.empty(ROW_GROUP + len(points), np.int64)
    while g.done < len(centres):
        count = _join(g, keys, ROW_GROUP // 2)
        yield g.done, keys[:count].copy()


def sampled_pairs(centres: Floats, points: Floats, radius: float) -> tuple[int, float]:
    """How many a sample of each side has, and the share of all pairs that were looked at."""
    rng = np.random.default_rng(0)

    def sample(rows: Floats) -> Floats:
        size = max(_LEAST_SAMPLE, int(_SAMPLE * len(rows) ** 0.5))
        return rows if size >= len(rows) else rows[rng.choice(len(rows), size, replace=False)]

    some, others = sample(centres), sample(points)
    found = sum(len(keys) for _, keys in pairs_within(some, others, radius))
    return found, len(some) * len(others) / (len(centres) * len(points))
