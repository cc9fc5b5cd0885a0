"""Rows of totals: they are named so or not at all, and they lack a label or hold the sums."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from kernelpipe.core.jit import Bools, Floats
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.building.spellings import are_totals
from kernelpipe.storage.formats.parsing.cells import Cells

_LAST_ROWS = 3
_COUNT = re.compile(r"[\d.,]+( \w+)?")


@dataclass(frozen=True)
class _Row:
    source: str
    line: int
    position: int
    labels: list[str | None]
    numbers: Floats
    above: Floats  # the sums of the plain rows before it
    is_marked: bool = True  # by its name, or by having none


def are_sums(found: Floats, sums: Floats) -> bool:
    """As far as a spreadsheet's rounding shows."""
    given = ~np.isnan(found)
    return bool(given.any() and np.allclose(found[given], sums[given], 2e-3, 0.011))


def _marked(labels: list[pa.Array]) -> Bools:
    named = [are_totals(column) for column in labels if column.type == pa.string()]
    return np.any([*named, np.all([np.array(column.is_null()) for column in labels], 0)], 0)


def may_have_totals(labels: list[pa.Array], is_matrix: bool) -> bool:
    """A quick look: they stand at the ends or lack a label, unless it is a matrix."""
    near = np.full(len(labels[0]), is_matrix)
    near[:1] = near[-_LAST_ROWS:] = True
    for column in labels:
        if column.null_count:
            near |= np.array(column.is_null())
    rows = pa.array(np.flatnonzero(near))
    ends_bare = not all(column[-1].is_valid for column in labels)
    return ends_bare or bool(_marked([column.take(rows) for column in labels]).any())


def _candidates(batches: Iterable[tuple[Cells, Floats]]) -> Iterator[_Row]:
    """The last stands for the table's end."""
    sums, done, last = np.zeros(1), 0, None
    for cells, numbers in batches:
        marked = _marked(cells.columns)
        plain = np.where(marked[:, None], 0, np.nan_to_num(numbers))
        above = sums + plain.cumsum(axis=0) - plain
        for at in np.union1d(np.flatnonzero(marked), len(marked) - 1).tolist():
            labels = [column[at].as_py() for column in cells.columns]
            labels = [None if label is None else str(label) for label in labels]
            row = _Row(cells.source, cells.line[at], done + at, labels, numbers[at], above[at])
            last = None if marked[at] else row
            if marked[at]:
                yield row
        sums, done = above[-1] + plain[-1], done + len(marked)
    if last and None in last.labels and done > 2 and are_sums(last.numbers, last.above):
        yield replace(last, is_marked=False)
    yield _Row("", 0, done, [], sums, sums)


def lines_of_totals(
    batches: Iterable[tuple[Cells, Floats]], is_matrix: bool, found: Findings
) -> dict[str, list[int]]:
    """For each file. A batch has the labels of some rows, and their numbers."""
    (*rows, end), lines = _candidates(batches), defaultdict[str, list[int]](list)
    for n, row in enumerate(rows):
        since = row.above - rows[n - 1].above if n else row.above
        whole = end.above if row.is_marked else row.above
        adds_up = are_sums(row.numbers, whole) or (len(rows) > 1 and are_sums(row.numbers, since))
        words = list(filter(None, row.labels))
        is_last = end.position - row.position <= len(rows) - n + _LAST_ROWS - 1
        lacks_label = 0 < len(words) < len(row.labels)
        is_evident = lacks_label and (adds_up or is_last or "total" in " ".join(words).lower())
        if row.is_marked and (is_evident or (adds_up and (len(words) < 2 or len(row.numbers) > 1))):
            lines[row.source].append(row.line)
            continue
        # What is left may be a firm called Total, or a last bid that happens to be the sum.
        is_last = end.position - row.position == len(rows) - n
        recurs = n > 0 and rows[n - 1].labels[0] == row.labels[0]
        counts = len(words) > 1 and not len(row.numbers) and any(map(_COUNT.fullmatch, words))
        has_values = is_matrix and not np.isin(np.nan_to_num(row.numbers), (0, 1)).all()
        if words and is_last and not recurs and (adds_up or counts or has_values):
            cure = f"if it holds totals, give --footer {len(rows) - n}, and else --footer 0"
            found.ask(f"line {row.line} begins with {', '.join(words)[:60]!r}; {cure}")
    if lines and rows[0].position > 1:
        rest, count = end.position - rows[-1].position - 1, end.position - rows[0].position
        cure = f"if they are no data, give --footer {count}, and else --footer 0"
        is_open = 0 < rest < _LAST_ROWS and count == len(rows) + rest
        found.ask(f"rows follow the totals of line {rows[-1].line}; {cure}", is_open)
    found.leave_out("rows of totals", bool(lines))
    return lines
