"""WCNF as the MaxSAT Evaluations have it since 2022, and their solvers' answers.

Vertex i is variable i, and is true if it is chosen.
"""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from kernelpipe.core.graphs.as_text import format_rows
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.core.model.program import Program
from kernelpipe.storage.export.job import Export
from kernelpipe.storage.export.text import write_rows
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.units import Scale
from kernelpipe.storage.sources.source import Source

_STATUS = re.compile(r"^s (OPTIMUM FOUND|SATISFIABLE|UNSATISFIABLE|UNKNOWN)", re.MULTILINE)
_VALUES = re.compile(r"^v(?: (.*))?$", re.MULTILINE)


def _program(job: Export) -> Program:
    """Its weights are whole."""
    model = job.model()
    if model.profits is None:
        return job.program(model)
    scale = Scale.fit(Items(job.tables), model.has_penalties, lambda scale: scale)
    if scale.digits or scale.error:
        rounded = ", rounded" if scale.error else ""
        job.warn(
            f"WCNF has whole weights, so they are written in units of 1e{-scale.digits}{rounded}"
        )
    penalties = scale.penalty_units(job.penalty) if model.has_penalties else None
    profits = scale.weight_units(model.profit.astype(np.float64))
    return job.program(replace(model, profits=profits, penalties=penalties))


def wcnf(job: Export, file: BinaryIO) -> None:
    program, n = _program(job), job.tables.vertices
    # The last vertex may be in no clause, and solvers report only variables that they have seen.
    last = Hypergraph.of_pairs(0, np.array([n - 1, ~(n - 1)][: 2 * n], np.int32))
    hard, weight = Hypergraph.union(0, [program.as_clauses()[0], last]), program.profit
    file.write(
        format_rows(Hypergraph(0, hard.start, hard.pins + (hard.pins >= 0)), 0, "h ", " ", " 0\n")
    )
    soft = np.flatnonzero(weight)
    write_rows(file, np.abs(weight[soft]), " ", (soft + 1) * np.sign(weight[soft]), " 0\n")


def is_maxsat_solution(text: str) -> bool:
    return _STATUS.search(text) is not None


def read_maxsat_solution(source: Source, text: str, vertices: int) -> Bools:
    """Its `v` lines hold a digit for each variable, or else literals. The last solution counts."""
    lines, status = list(_VALUES.finditer(text)), _STATUS.search(text)
    if not lines or (status and status[1] in ("UNSATISFIABLE", "UNKNOWN")):
        line = text.count("\n", 0, status.start() if status else len(text.rstrip())) + 1
        raise source.error("the MaxSAT solver gives no solution", line)
    last_cost = text.rfind("\no ", 0, lines[-1].start())
    lines = [found for found in lines if found.start() > last_cost]
    if all(
        re.fullmatch(f"[01]{{{max(vertices, 2)},}}", (found[1] or "").strip()) for found in lines
    ):
        lines = lines[-1:]
    words = " ".join(found[1] or "" for found in lines).split()
    line = text.count("\n", 0, lines[-1].start()) + 1
    if len(words) <= 1 and not "".join(words).strip("01"):
        values = np.frombuffer("".join(words).encode(), np.uint8) == ord("1")
        given, true = len(values), np.flatnonzero(values) + 1
    else:
        try:
            literals = np.array(words, np.int64)
        except (ValueError, OverflowError):
            raise source.error("expected literals, or a digit for each variable", line) from None
        given, true = len(np.unique(np.abs(literals[literals != 0]))), literals[literals > 0]
    if given < vertices:
        raise source.error(f"it gives values for {given:,} of the {vertices:,} variables", line)
    return np.isin(np.arange(1, vertices + 1), true)
