"""Budgeted maximum coverage (Li et al. 2021): a header, the costs, the values and a matrix.

The matrix has a row for each set. A title may stand before each part.
"""

import re

import numpy as np

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

HEADER = re.compile(rb"\s*m ?= ?(\d{1,9})\s+n ?= ?(\d{1,9})\s+knapsack size ?= ?(\d{1,18})\s")


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    if not (header := HEADER.match(source.head(4096).removeprefix(b"\xef\xbb\xbf"))):
        raise source.error("expected a header such as 'm=585 n=600 knapsack size=2000'", 1)
    sets, elements, budget = map(int, header.groups())
    stream, amounts, cells, count = RowStream(source), [np.empty(0)], [np.empty(0, np.int64)], 0
    before, total = sets + elements, sets + elements + sets * elements
    for rows in stream.take():
        first = rows.text[rows.begin[rows.start[:-1]]] | 0x20
        rows = rows.where((first < ord("a")) | (first > ord("z")))
        numbers, at = rows.numbers("number"), count + np.arange(len(rows.value))
        wrong = (at >= total) | ((at >= before) & (numbers != 0) & (numbers != 1))
        if wrong.any():
            cause = (
                "more numbers than the header says" if at[wrong][0] >= total else "expected 0 or 1"
            )
            raise source.error(cause, int(np.repeat(rows.line, rows.sizes)[wrong][0]))
        amounts.append(numbers[at < before])
        cells.append(at[(at >= before) & (numbers == 1)] - before)
        count += len(at)
    if count < total:
        raise stream.truncated(count, total, "numbers")
    (cost, value), ones = np.split(np.concatenate(amounts), [sets]), np.concatenate(cells)
    builder.add_sets(offsets(np.bincount(ones // elements, minlength=sets)), ones % elements, cost)
    builder.account.edges.word, builder.account.vertices.word = "items", "elements"
    builder.account.budget = budget
    return builder.finish(elements, 1, value, "max-coverage")
