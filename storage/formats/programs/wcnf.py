"""WCNF, old and new. Hard clauses have one sign, and soft ones one literal.

The objective is MaxSAT's: the least weight of the soft clauses that are false.
"""

import re

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.core.graphs.ranged import UNLIMITED
from kernelpipe.core.jit import Bools
from kernelpipe.storage.building.builder import Builder, cleaned
from kernelpipe.storage.building.demands import with_demands
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.programs.model import NO_SET_PROBLEM
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_HEADER = re.compile(rb"(?m)^[ \t]*p[ \t]+wcnf[ \t]+(\d{1,9})[ \t]+(\d{1,10})(?:[ \t]+(\d+))?")
_MOST = 2**30 - 1


def _refuse(rows: Rows, bad: Bools, cause: str) -> None:
    if bad.any():
        raise rows.error(cause, int(bad.argmax()))


def _clauses(rows: Rows, most: int) -> Hypergraph:
    """Literal x is the pin 2x - 2, and its negation the next."""
    _refuse(
        rows, (rows.sizes < 2) | (rows.value[rows.start[1:] - 1] != 0), "a clause must end in 0"
    )
    literals = rows.without(rows.start[1:] - 1).columns(1)
    literals.ids(-most, 2 * most + 1, "literal")
    literals.refuse(literals.value == 0, "a line must hold one clause")
    pins = 2 * np.abs(literals.value) - 2 + (literals.value < 0)
    return cleaned(Hypergraph(0, literals.start, pins))[0]


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    header, stream = _HEADER.search(source.head(1 << 20)), RowStream(source)
    variables, top = (int(header[1]), float(header[3] or "inf")) if header else (0, np.inf)
    count, literal, weight = 0, [np.empty(0, np.int32)], [np.empty(0)]
    times, capacity, constant = [np.empty(0)], [np.empty(0)], 0.0
    for rows in stream.take():
        rows = rows.where(~(rows.column(0).spells("p") | rows.column(0).spells("c")))
        hard, amount = rows.column(0).spells("h"), np.full(len(rows), np.inf)
        amount[~hard] = rows.where(~hard).column(0).numbers("weight")
        _refuse(rows, amount < 0, "a weight cannot be negative")
        h, hard = _clauses(rows, variables if header else _MOST), amount >= top
        count, variables = count + h.edges, max(variables, int(h.pins.max(initial=-1)) // 2 + 1)
        negated = np.diff(offsets(h.pins & 1)[h.start])
        own = cleaned(Hypergraph(0, h.start, h.pins >> 1))[0]
        counts = own.sizes == h.sizes  # one with a literal and its negation always holds
        cause = NO_SET_PROBLEM + "this hard clause has literals of both signs"
        _refuse(rows, counts & hard & (negated > 0) & (negated < h.sizes), cause)
        _refuse(
            rows,
            counts & ~hard & (h.sizes > 1),
            NO_SET_PROBLEM + "this soft clause has several literals",
        )
        binding, unit = own.with_edges(kept := ids(counts & hard)), ids(~hard & (h.sizes == 1))
        builder.add_sets(binding.start, binding.pins)
        times.append(negated[kept] == 0)
        capacity.append(np.where(negated[kept], binding.sizes - 1, UNLIMITED))
        literal.append(h.pins[h.start[unit]])
        weight.append(amount[unit])
        constant += amount[~hard & (negated == 0) & (h.sizes <= 1)].sum()
    if header and count < int(header[2]):
        raise stream.truncated(count, int(header[2]), "clauses")
    builder.check_promise(variables - sum(map(len, literal)), "variables")
    pins = np.concatenate(literal)
    cost = np.bincount(pins >> 1, np.concatenate(weight) * (2 * (pins & 1) - 1), variables)
    builder.account.vertices.word, builder.account.edges.word = "variables", "hard clauses"
    tables = builder.finish(variables, 1, cost.astype(np.float64))
    least, most = np.concatenate(times), np.concatenate(capacity)
    return with_demands(tables, "edges", least, most, "minimize", constant)
