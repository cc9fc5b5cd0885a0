"""Lists within cells: in typed columns, or as text with a separator."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.graphs.hypergraph import offsets, spans
from kernelpipe.core.jit import Bools
from kernelpipe.storage.building.label_types import is_list, list_sizes
from kernelpipe.storage.formats.parsing.cells import Cells, has_any
from kernelpipe.storage.formats.parsing.numbers import matches

_SEPARATORS = ";|, /+"
_SAMPLE = 2000  # labels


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


def _are_lists(labels: pa.Array, mark: str) -> bool:
    """Members recur, and in any place. The parts of `Paris, France` keep theirs."""
    lists = split(labels, mark)
    sizes, parts = list_sizes(lists), lists.flatten().dictionary_encode()
    ids, size = parts.indices.to_numpy(), np.repeat(sizes, sizes)
    if not (recurs := (np.bincount(ids)[ids] > 1) & (size > 1)).any():
        return False
    if mark in " /+":  # which are in many a plain label
        shapes = pc.replace_substring_regex(parts.dictionary, r"\d+|^\pL$", "0").unique()
        if len(shapes) == 1 and mark != "/":
            return True
        return bool(np.isin(ids[size > 1], ids[size == 1]).mean() >= 0.5)
    place = np.arange(len(ids)) - np.repeat(offsets(sizes)[:-1], sizes)
    role = (place == 0) + 2 * (place == size - 1)
    moves = len(np.unique(4 * ids.astype(np.int64) + role)) > len(parts.dictionary)
    are_suffixes = sizes.max() == 2 and (role[recurs] == 2).all()
    return bool(mark == ";" or moves or not (are_suffixes or sizes.min() == sizes.max()))


def separator_within(labels: pa.Array) -> tuple[str, str] | None:
    """If labels look like lists: what separates their members, and such a label."""
    for mark in _SEPARATORS if has_any(labels, _SEPARATORS.encode()) else ():
        if has_any(labels, mark.encode()):
            marked = labels[:_SAMPLE]
            if not has_any(marked, mark.encode()):
                marked = labels.filter(pc.match_substring(labels, mark))[:_SAMPLE]
            some = pa.concat_arrays([labels[:_SAMPLE], marked]).unique()
            # Arguments, as in f(a, b), and tuples are no lists.
            some = some.filter(~matches(some, rf"(.[\[<]|\()[^)]*[{mark}]|^\d{{4}}-\d\d-\d\d "))
            if len(some) and _are_lists(some, mark):
                return mark, some.filter(pc.match_substring(some, mark))[0].as_py()
    return None
