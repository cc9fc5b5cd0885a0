"""Rules for lists with equal signatures: repeated edges and vertices, and twins."""

from collections.abc import Iterator

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.model.fixing import absorbed
from kernelpipe.pipeline.columnar import queries
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.signatures import ALL_RULES, LENGTH, Side, Signatures, with_hash
from kernelpipe.pipeline.columnar.verification import verified

_FEW = 16  # one in so many has changed: then only their hashes are looked for
_SORTED_HERE = 200_000  # lists; so few are done before DuckDB has connected


def _partitions(bench: Columns, words: Int64s, alive: Bools, unseen: Bools) -> Iterator[Int32s]:
    """Lists that may equal one that has changed. Equal signatures are in the same partition."""
    changed, living = int(np.count_nonzero(unseen)), int(np.count_nonzero(alive))
    if changed == 0:
        return
    if _FEW * changed < living:
        wanted = np.zeros(1 << (_FEW * changed).bit_length(), np.bool_)
        wanted[words[unseen] >> 32 & len(wanted) - 1] = True
    else:
        wanted = np.ones(1024, np.bool_)
    count = int(living * wanted.mean() // bench.rows) + 1
    number = np.arange(len(wanted)) % count
    for partition in range(min(count, len(wanted))):
        if not bench.deadline.has_passed():
            yield with_hash(words, alive, wanted & (number == partition))


def _columns(found: list[list[Int32s]]) -> list[Int32s]:
    return [np.concatenate([np.empty(0, np.int32), *(pair[i] for pair in found)]) for i in (0, 1)]


def _repeats(bench: Columns, lists: Int32s, signatures: Int64s) -> list[Int32s]:
    if len(lists) > _SORTED_HERE:
        return bench.query(queries.REPEATED, lists={"id": lists, "signature": signatures})
    _, first, kind = np.unique(signatures, return_index=True, return_inverse=True)
    later = (keeper := lists[first[kind]]) != lists
    return [lists[later], keeper[later]]


def _copies(bench: Columns, side: Side) -> tuple[Int32s, Int32s]:
    """In ascending order, each with the first list of its signature."""
    s = bench.signatures
    words, unseen = s.words(side), bench.unseen(side, f"repeated {side}")
    first = np.zeros(len(words), np.int32)  # one more, so that untouched pages stay unused
    for part in _partitions(bench, words, s.living(side), unseen):
        copy, keeper = _repeats(bench, part, words[part])
        first[copy] = keeper + 1
    bench.shed_memory()
    found = first > 0
    return np.arange(len(first), dtype=np.int32)[found], first[found] - np.int32(1)


def repeated(side: Side, bench: Columns) -> int:
    # The lengths are equal, so a list that lies within the other is the same.
    copy, first = verified(bench, side, *_copies(bench, side))
    if side == "edge":
        bench.model = absorbed(bench.model, copy, first)
    elif len(copy) and bench.cost is not None:  # otherwise the first of a kind stays
        copy = bench.needless_twins(
            np.append(copy, np.unique(first)), np.append(first, np.unique(first))
        )
    del first
    if count := len(copy):
        bench.remove(side, copy)
        del copy  # settling is the stage's peak
        bench.settle()
    return count


@entry
def _exclude_neighbours(s: Signatures, chunk: Hypergraph, first: int, found: Bools) -> None:
    for e in range(chunk.edges):
        for v in row(chunk, e):
            if found[v] and s.edge_alive[first + e]:
                for u in row(chunk, e):
                    s.alive[u] = False


def may_be_twins(bench: Columns) -> Bools:
    reach = bench.signatures.of_vertex.view(np.int32)[2::4]
    return bench.signatures.alive & (reach >= 1) & (reach <= bench.plan.limits.twin_neighbours)


def twins(bench: Columns) -> int:
    s, degree, eligible = bench.signatures, bench.lengths("vertex"), may_be_twins(bench)
    words, unseen = s.of_vertex[1::2], bench.unseen("vertex", "twins") & eligible
    alike, leader = _columns(
        [
            bench.query(
                queries.ALIKE, lists={"id": part, "signature": words[part], "degree": degree[part]}
            )
            for part in _partitions(bench, words, eligible, unseen)
        ]
    )
    # What is too much for one join waits for the next round.
    now = (words[alike] & LENGTH).cumsum() <= min(bench.rows, bench.plan.limits.join_rows)
    s.vertex_changed[alike[~now]] = ALL_RULES
    if not now.any():
        return 0
    alike, marked = alike[now], np.zeros(len(s.alive), np.bool_)
    marked[alike] = True
    h = bench.edges_at(marked)
    (found,) = bench.query(
        queries.TWINS,
        alike={"id": alike, "leader": leader[now], "degree": degree[alike]},
        pins={"edge": np.repeat(np.arange(h.edges, dtype=np.int32), h.sizes), "vertex": h.pins},
    )
    if len(found):
        marked[:] = False
        marked[found] = s.taken[found] = True
        bench.scan(_exclude_neighbours, marked)
        bench.settle()
    return len(found)
