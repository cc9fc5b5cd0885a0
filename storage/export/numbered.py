"""Formats that number their vertices from one: hMETIS, METIS, PACE, DIMACS and GIS."""

import shutil
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.as_text import format_rows
from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.jit import Int64s
from kernelpipe.storage.building.sorter import SpillSorter
from kernelpipe.storage.export.job import Export
from kernelpipe.storage.export.text import grouped, joined, number_text, text, write_rows


def _code(job: Export) -> str:
    code = 10 * job.tables.weighted + (job.edge_weight is not None)
    return f" {code}" if code else ""


def _check_weights(job: Export, name: str) -> None:
    for kind, weight in ("vertex", job.vertex_weight), ("edge", job.edge_weight):
        if weight is not None and (
            odd := np.count_nonzero(weight != weight.clip(0, 2**31 - 1) // 1)
        ):
            job.warn(
                f"{odd:,} {kind} weights are fractional, negative or over 2^31 - 1; they are "
                f"written as they are, but most programs that read {name} would misread them"
            )


def hmetis(job: Export, file: BinaryIO) -> None:
    _check_weights(job, "hMETIS")
    file.write(f"{job.tables.edges} {job.tables.vertices}{_code(job)}\n".encode())
    for first, h in job.tables.batches():
        if job.edge_weight is None:
            file.write(format_rows(h, 1))
        else:
            weight = number_text(job.edge_weight[first : first + h.edges])
            write_rows(file, weight, " ", grouped(h.start, text(h.pins + 1)), "\n")
    if job.tables.weighted:
        write_rows(file, number_text(job.vertex_weight), "\n")


def metis(job: Export, file: BinaryIO) -> None:
    job = job.as_graph()
    _check_weights(job, "METIS")
    sorter, edges, done = SpillSorter(job.scratch), 0, 0
    for ids, u, v in job.pairs():
        for own, other in (u, v), (v, u):
            weight = None if job.edge_weight is None else job.edge_weight[ids]
            sorter.add(own.astype(np.int64) << 32 | other, weight)
    # An hMETIS file may repeat an edge, and the header must count it once.
    lists = job.scratch / "lists"
    with lists.open("wb") as body:

        def write_lists(sizes: Int64s, items: pa.Array) -> None:
            lines = grouped(offsets(sizes), items)
            if job.tables.weighted:
                lines = joined(number_text(job.vertex_weight[done : done + len(sizes)]), " ", lines)
            write_rows(body, lines, "\n")

        for keys, weight in sorter.chunks(ignored_bits=32):
            keys, first = np.unique(keys, return_index=True)
            items = text((keys & 0xFFFFFFFF) + 1)
            sizes = np.bincount((keys >> 32) - done)
            write_lists(
                sizes, items if weight is None else joined(items, " ", number_text(weight[first]))
            )
            edges, done = edges + len(keys), done + len(sizes)
        write_lists(np.zeros(job.tables.vertices - done, np.int64), text(np.empty(0, np.int64)))
    file.write(f"{job.tables.vertices} {edges // 2}{_code(job)}\n".encode())
    with lists.open("rb") as written:
        shutil.copyfileobj(written, file)


def pace(job: Export, file: BinaryIO) -> None:
    if job.tables.weighted:
        job.warn("the PACE format has no weights, so they are left out")
    kind = job.problem if job.problem in ("hs", "ds") else "td"
    tables = job.tables if kind == "hs" else job.as_graph().tables
    file.write(f"p {kind} {tables.vertices} {tables.edges}\n".encode())
    for _, h in tables.batches():
        file.write(format_rows(h, 1))


def _weight_lines(job: Export, file: BinaryIO) -> None:
    write_rows(
        file, "n ", np.arange(1, job.tables.vertices + 1), " ", number_text(job.vertex_weight), "\n"
    )


def dimacs(job: Export, file: BinaryIO) -> None:
    job = job.as_graph()
    file.write(f"p edge {job.tables.vertices} {job.tables.edges}\n".encode())
    if job.tables.weighted:
        _check_weights(job, "DIMACS")
        _weight_lines(job, file)
    for _, h in job.tables.batches():
        file.write(format_rows(h, 1, before="e "))


def gis(job: Export, file: BinaryIO) -> None:
    job = job.as_graph()
    removable = job.tables.removable_edges
    file.write(
        f"p edge {job.tables.vertices} {job.tables.edges - removable} {removable}\n".encode()
    )
    for ids, u, v in job.pairs():
        permanent = np.isnan(job.penalty[ids])
        write_rows(file, "e ", u[permanent] + 1, " ", v[permanent] + 1, "\n")
    _weight_lines(job, file)
    for ids, u, v in job.pairs():
        paid = ~np.isnan(job.penalty[ids])
        penalty = number_text(job.penalty[ids][paid])
        write_rows(file, "not_e ", u[paid] + 1, " ", v[paid] + 1, " ", penalty, "\n")
