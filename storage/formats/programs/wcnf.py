"""WCNF, old and new. Hard clauses have one sign, and soft ones one literal."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.storage.building.builder import MOST_IDS, Builder, cleaned
from kernelpipe.storage.building.demands import demand_table, with_demands
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.programs.model import CANCELS, EXACT
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

NO_SET_PROBLEM = "this is no set problem: "


def _clauses(rows: Rows, most: int) -> Hypergraph:
    """Literal x is the pin 2x - 2, and its negation the next."""
    unended = (rows.sizes < 2) | (rows.value[rows.start[1:] - 1] != 0)
    rows.column(0).refuse(unended, "a clause must end in 0, on the line where it begins")
    literals = rows.without(rows.start[1:] - 1).columns(1)
    most = min(most, MOST_IDS // 2)
    literals.ids(-most, 2 * most + 1, "literal")
    literals.refuse(literals.value == 0, "a line must hold one clause")
    pins = 2 * np.abs(literals.value) - 2 + (literals.value < 0)
    return cleaned(Hypergraph(0, literals.start, pins))[0]


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    stream, variables, promised, top, top_word = RowStream(source), 0, None, np.inf, "h"
    count, constant = 0, 0.0
    limits, literal, weight = [np.empty((2, 0))], [np.empty(0, np.int32)], [np.empty(0)]
    for rows in stream.take():
        rows = rows.where(~rows.column(0).starts_with("c"))
        if count == 0 and promised is None and rows.words(2) == ["p", "wcnf"]:
            header, rows = rows.part(0, 1), rows.part(1)
            header.expect_sizes(4, 5, "p wcnf, the numbers of variables and clauses, and top")
            variables, promised = header.columns(2).counts(["variables", "clauses"])
            top, top_word = header.columns(4).numbers("top").min(initial=top), header.words()[-1]
        first, amount = rows.column(0), np.full(len(rows), np.inf)
        amount[~first.spells("h")] = first.where(~first.spells("h")).numbers("weight")
        first.refuse(amount < 0, "a weight cannot be negative")
        rounded = (amount == top) & (2**53 <= top < np.inf) & ~first.spells(top_word)
        first.refuse(rounded, "the weight {} is too large to be told from top")
        h, hard = _clauses(rows, MOST_IDS if promised is None else variables), amount >= top
        count, variables = count + h.edges, max(variables, int(h.pins.max(initial=-1)) // 2 + 1)
        negated = np.diff(offsets(h.pins & 1)[h.start])
        own = cleaned(Hypergraph(0, h.start, h.pins >> 1))[0]
        counts = own.sizes == h.sizes  # one with a literal and its negation always holds
        mixed, long = counts & (negated > 0) & (negated < h.sizes), counts & (h.sizes > 1)
        first.refuse(mixed & hard, NO_SET_PROBLEM + "this hard clause has literals of both signs")
        first.refuse(long & ~hard, NO_SET_PROBLEM + "this soft clause has several literals")
        paid = np.where(~hard & (negated == 0), amount, 0)  # if no variable is true
        first.refuse(constant + paid.cumsum() >= EXACT, f"the weight {CANCELS}")
        constant += paid.sum()
        binding, unit = own.with_edges(kept := ids(counts & hard)), ids(~hard & (h.sizes == 1))
        builder.add_sets(binding.start, binding.pins)
        limits.append(np.array([negated == 0, np.where(negated, negated - 1, np.inf)])[:, kept])
        literal.append(h.pins[h.start[unit]])
        weight.append(amount[unit])
    if promised not in (None, count):
        raise source.error(f"expected {promised:,} clauses, found {count:,}", stream.last_line)
    pins = np.concatenate(literal)
    builder.check_promise(variables - len(pins), "variables")
    cost = np.bincount(pins >> 1, np.concatenate(weight) * (2 * (pins & 1) - 1), variables)
    builder.account.vertices.word, builder.account.edges.word = "variables", "hard clauses"
    tables = builder.finish(variables, 1, cost.astype(np.float64))
    times, capacity = np.hstack(limits)
    return with_demands(
        tables, "edges", demand_table(len(times), times, capacity), "minimize", constant
    )
