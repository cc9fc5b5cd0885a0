"""Integer programs in the LP and MPS formats. Vertex i is the variable xi."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, spans
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.core.model.program import Program
from kernelpipe.storage.export.job import Export
from kernelpipe.storage.export.text import grouped, joined, number_text, text, write_rows
from kernelpipe.storage.export.variables import unused

_AT_MOST, _EXACTLY, _AT_LEAST = range(3)


@dataclass(frozen=True)
class _Matrix:
    """Over integers. By its `relation`, a row is at most, just or at least its `limit`."""

    maximise: bool
    names: pa.Array
    objective: Floats
    rows: Hypergraph
    coefficient: Floats  # per pin of `rows`
    limit: Floats
    relation: Int64s
    bounds: tuple[Floats, Floats] | None = None  # of the first variables; the others are 0 or 1

    def general(self) -> tuple[Bools, pa.Array, pa.Array, pa.Array]:
        """The variables that are not binary: their flags, their names and their two bounds."""
        lower, upper = np.zeros(len(self.names)), np.ones(len(self.names))
        if self.bounds:
            lower[: len(self.bounds[0])], upper[: len(self.bounds[1])] = self.bounds
        found = (lower != 0) | (upper != 1)
        return found, self.names.filter(found), number_text(lower[found]), number_text(upper[found])


def _named(job: Export) -> tuple[Program, pa.Array]:
    if job.stated:
        return job.stated, job.names
    model = job.model()
    soft = np.flatnonzero((model.penalty != PERMANENT) | (model.values is not None))
    own = job.names or joined("x", np.arange(1, model.vertices + 1))
    return job.program(model), pa.concat_arrays([own, joined("y", soft + 1)])


def _matrix(job: Export) -> _Matrix:
    """A variable y, with the number of its edge, says that both ends are chosen, or it is met.

    An edge with two different limits has two rows. An empty one gets an idle variable. Solvers
    disagree on an objective's constant, so that variable has it, and a row makes it 1.
    """
    program, names = _named(job)
    objective = (program.profit if job.maximises else -program.profit) + 0.0
    h, coefficient, low, high = program.linear()
    assert coefficient is not None
    exact = low == high
    kinds = np.column_stack([np.isfinite(high) & ~exact, exact, np.isfinite(low) & ~exact])
    edges, relation = np.nonzero(kinds)
    rows, limit = h.with_edges(edges), np.where(relation == _AT_MOST, high[edges], low[edges])
    empty, idle = rows.start[:-1][rows.sizes == 0], np.int32(len(names))
    coefficient = np.insert(coefficient[spans(h.start[edges], rows.sizes)], empty, 0)
    if len(empty) or job.constant:
        names = pa.concat_arrays([names, unused(text(["y0"]), names)])
        objective = np.append(objective, job.constant)
        sizes, pins = np.maximum(rows.sizes, 1), np.insert(rows.pins, empty, idle)
        if job.constant:
            sizes, pins = np.append(sizes, 1), np.append(pins, idle)
            coefficient, limit = np.append(coefficient, 1), np.append(limit, 1)
            relation = np.append(relation, _EXACTLY)
        rows = Hypergraph(len(names), offsets(sizes), pins)
    return _Matrix(
        job.maximises, names, objective, rows, coefficient, limit + 0.0, relation, program.bounds
    )


def _with_a_row(program: _Matrix) -> _Matrix:
    """Some solvers refuse a program without rows or variables, so it gets an idle one of each."""
    if program.rows.edges:
        return program
    count = len(program.names)
    return _Matrix(
        program.maximise,
        pa.concat_arrays([program.names, unused(text(["y0"]), program.names)]),
        np.append(program.objective, 0.0),
        Hypergraph(count + 1, np.array([0, 1]), np.array([count], np.int32)),
        np.ones(1),
        np.zeros(1),
        np.full(1, _AT_MOST if program.maximise else _AT_LEAST),
        program.bounds,
    )


def _terms(coefficient: Floats, names: pa.Array) -> pa.Array:
    sign = pc.if_else(pa.array(coefficient < 0), " - ", " + ")
    size = pc.if_else(
        pa.array(np.abs(coefficient) == 1), "", joined(number_text(np.abs(coefficient)), " ")
    )
    # Some readers refuse long lines.
    wrap = pc.if_else(pa.array(np.arange(len(names)) % 12 == 11), "\n", "")
    return joined(wrap, sign, size, names)


def lp(job: Export, file: BinaryIO) -> None:
    program = _with_a_row(_matrix(job))
    rows = program.rows
    file.write(b"Maximize\n obj:" if program.maximise else b"Minimize\n obj:")
    write_rows(file, _terms(program.objective, program.names))
    file.write(b"\nSubject To\n")
    sums = grouped(rows.start, _terms(program.coefficient, program.names.take(rows.pins)), "")
    relation = text([" <= ", " = ", " >= "]).take(program.relation)
    numbers, limit = np.arange(1, rows.edges + 1), number_text(program.limit)
    write_rows(file, " c", numbers, ":", sums, relation, limit, "\n")
    is_general, general, lower, upper = program.general()
    if len(general):
        file.write(b"Bounds\n")
        write_rows(file, " ", lower, " <= ", general, " <= ", upper, "\n")
        file.write(b"General\n")
        write_rows(file, " ", general, "\n")
    if not is_general.all():
        file.write(b"Binary\n")
        write_rows(file, " ", program.names.filter(~is_general), "\n")
    file.write(b"End\n")


def mps(job: Export, file: BinaryIO) -> None:
    program = _with_a_row(_matrix(job))
    rows, count = program.rows, len(program.names)
    row_names = pa.concat_arrays([text(["obj"]), joined("c", np.arange(1, rows.edges + 1))])
    # Solvers disagree on OBJSENSE: CBC ignores it, and GLPK refuses it. All of them minimise.
    objective = 0.0 - program.objective if program.maximise else program.objective
    if program.maximise:
        job.warn("MPS files minimise, so a solver will report the objective negated")
        file.write(b"* The objective is negated: its minimum is the maximum that is sought.\n")
    file.write(b"NAME          kernelpipe\nROWS\n N  obj\n")
    write_rows(file, text([" L  ", " E  ", " G  "]).take(program.relation), row_names[1:], "\n")
    file.write(b"COLUMNS\n    MARKER    'MARKER'                 'INTORG'\n")
    column = np.append(np.arange(count), rows.pins)
    row = np.repeat(np.arange(rows.edges + 1), np.append(count, rows.sizes))
    order = np.argsort(column, kind="stable")
    value = number_text(np.append(objective, program.coefficient)[order])
    names, row_names = pc.utf8_rpad(program.names, 8), pc.utf8_rpad(row_names, 8)
    write_rows(
        file, "    ", names.take(column[order]), "  ", row_names.take(row[order]), "  ", value, "\n"
    )
    file.write(b"    MARKER    'MARKER'                 'INTEND'\nRHS\n")
    write_rows(file, "    rhs       ", row_names[1:], "  ", number_text(program.limit), "\n")
    file.write(b"BOUNDS\n")
    is_general, general, lower, upper = program.general()
    write_rows(file, " BV bound     ", program.names.filter(~is_general), "\n")
    for kind, bound in ("LO", lower), ("UP", upper):
        write_rows(file, f" {kind} bound     ", pc.utf8_rpad(general, 8), "  ", bound, "\n")
    file.write(b"ENDATA\n")
