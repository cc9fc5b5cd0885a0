"""Pairs of a row and an item become lists, in two passes and within bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, cuts, offsets
from kernelpipe.core.jit import Int32s, Int64s, entry

Pairs = Callable[[], Iterable[tuple[Int32s, Int32s]]]

_READ = 1 << 20  # pairs


@entry
def _count(rows: Int32s, sizes: Int64s) -> None:
    for r in rows:
        sizes[r] += 1


@entry
def _scatter(rows: Int32s, items: Int32s, bucket_of: Int32s, end: Int64s, pairs: Int32s) -> None:
    """`end` has two places more than there are buckets, and is left with the start of each."""
    for r in rows:
        end[bucket_of[r] + 2] += 2
    for b in range(2, len(end)):
        end[b] += end[b - 1]
    for i, r in enumerate(rows):
        at = end[bucket_of[r] + 1]
        pairs[at], pairs[at + 1], end[bucket_of[r] + 1] = r, items[i], at + 2


@entry
def _place(pairs: Int32s, first: int, end: Int64s, items: Int32s) -> None:
    for at in range(0, len(pairs), 2):
        r = pairs[at] - first
        items[end[r]] = pairs[at + 1]
        end[r] += 1


def grouped(pairs: Pairs, rows: int, folder: Path, most: int) -> Iterator[Hypergraph]:
    """The rows in order, about `most` items at a time. Each has its items as they came."""
    sizes = np.zeros(rows, np.int64)
    for own, _ in pairs():
        _count(own, sizes)
    firsts = cuts(offsets(sizes), most)
    paths = [folder / f"{first}.pairs" for first in firsts[:-1]]
    bucket_of = np.repeat(np.arange(len(paths), dtype=np.int32), np.diff(firsts))
    for own, items in pairs():
        start, spread = np.zeros(len(paths) + 2, np.int64), np.empty(2 * len(own), np.int32)
        _scatter(own, items, bucket_of, start, spread)
        for bucket in np.flatnonzero(np.diff(start[:-1])):
            with paths[bucket].open("ab") as file:
                file.write(spread[start[bucket] : start[bucket + 1]].data)
    del bucket_of
    for path, first, last in zip(paths, firsts, firsts[1:], strict=False):
        start = offsets(sizes[first:last])
        end, items = start.copy(), np.empty(start[-1], np.int32)
        for done in range(0, len(items), _READ):
            _place(np.fromfile(path, np.int32, 2 * _READ, offset=8 * done), first, end, items)
        if (end[:-1] != start[1:]).any():
            raise OSError(f"{path} has been cut short")
        path.unlink(missing_ok=True)
        yield Hypergraph(0, start, items)
