"""Lists within cells: in typed columns, or as text with a separator."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.graphs.hypergraph import offsets, spans
from kernelpipe.core.jit import Bools
from kernelpipe.storage.building.label_types import is_list, list_sizes
from kernelpipe.storage.formats.parsing.cells import Cells, has_any

_SEPARATORS = ";|,"
_FIRST_LABELS = 1 << 16


def lists_of(rows: pa.Array, values: pa.Array, kept: Bools) -> pa.Array:
    """`values` stand for those of the rows."""
    start = offsets(kept)[offsets(list_sizes(rows))]
    return pa.LargeListArray.from_arrays(start, values.filter(kept))


def split(text: pa.Array, separator: str) -> pa.Array:
    """A list may also stand in brackets, as Python and JSON write it."""
    printed = has_any(text, b"[{")
    if printed:
        text = pc.replace_substring_regex(text, r"^[\[{](.*)[\]}]$", r"\1")
    rows = pc.split_pattern(text, separator)
    values = pc.utf8_trim_whitespace(rows.flatten())
    if printed:
        values = pc.replace_substring_regex(values, """^'(.*)'$|^"(.*)"$""", r"\1\2")
    return lists_of(rows, values, pc.not_equal(values, "").to_numpy(zero_copy_only=False))


def exploded(cells: Cells, at: int) -> Cells:
    """A row for each member of the lists in a column. An empty list leaves an empty cell."""
    while is_list(cells.columns[at].type):
        sizes = list_sizes(lists := cells.columns[at])
        counts = np.maximum(sizes, 1)
        row = np.repeat(np.arange(len(sizes)), counts)
        place = pa.array(spans(offsets(sizes)[:-1], counts), mask=sizes[row] == 0)
        columns = [
            lists.flatten().take(place) if i == at else column.take(row)
            for i, column in enumerate(cells.columns)
        ]
        kept = None if cells.kept is None else cells.kept[row]
        cells = replace(cells, columns=columns, line=cells.line[row], kept=kept)
    return cells


def separator_within(batches: Iterable[pa.Array]) -> tuple[str, str] | None:
    """One that labels hold, and such a label. Blanks count if the parts are labels too."""
    for batch, labels in enumerate(batches):
        if pa.types.is_integer(labels.type) or not has_any(
            labels := labels.cast(pa.string()), f"{_SEPARATORS} ".encode()
        ):
            continue
        for mark in _SEPARATORS:
            if has_any(labels, mark.encode()):
                return mark, labels.filter(pc.match_substring(labels, mark))[0].as_py()
        if not batch:
            some = labels[:_FIRST_LABELS]
            several = some.filter(pc.match_substring(some, " "))
            known = pc.is_in(pc.split_pattern(several, " ").flatten(), some)
            if 3 * known.true_count >= len(known) > 0:
                return " ", several[0].as_py()
    return None
