"""The formats whose header is bare numbers, told apart by what the numbers then count."""

from collections.abc import Callable
from functools import cache

import numpy as np

from kernelpipe.core.errors import InputError
from kernelpipe.storage.formats.or_library import covering_layout
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.parsing.survey import Shape, survey
from kernelpipe.storage.sources.source import Source

Ask = Callable[[str], None]

_BEYOND_CHANCE = 10  # rows, whose number a first line would hardly give by accident


def _looks_symmetric(lists: Rows, vertices: int) -> bool:
    """Whether these could be the first adjacency lists of a graph."""
    own, other = np.repeat(np.arange(1, len(lists) + 1), lists.sizes), lists.value
    if len(other) == 0 or other.min() < 1 or other.max() > vertices or (own == other).any():
        return False
    own, other = own[other <= len(lists)], other[other <= len(lists)]
    return np.array_equal(np.sort(own << 32 | other), np.sort(other << 32 | own))


def _is_metis(source: Source, header: Rows, shape: Callable[[], Shape]) -> bool:
    vertices, edges, code, weights = (*header.value.tolist(), 0, 0)[:4]
    leading, step = (code >= 100) + (code % 100 >= 10) * max(weights, 1), 1 + code % 2
    stream = RowStream(source)
    stream.header()
    rows = next(stream.take(blanks=True), None)
    if rows is None or leading > len(rows.value):
        return False
    lists = (some.columns(leading, step=step) for some in (rows, rows.filled()))
    return (
        any(_looks_symmetric(some, vertices) for some in lists)
        and shape().rows <= vertices <= shape().rows + shape().blank_rows + 1
        and shape().tokens == 2 * edges * step + leading * vertices
    )


def _refuse_a_count(header: Rows, found: Shape) -> None:
    count = int(header.value[0])
    counts = count == found.rows or found.largest <= count <= found.largest + 1
    if found.rows > 2 and found.shortest > 1 and not found.words and counts:
        raise header.error(
            "the first line looks like a count; make it 'vertices edges', or use --format sets"
        )


def _counts_vertices_and_rows(header: Rows, found: Shape) -> bool:
    return (
        len(header.value) == 2
        and found.rows == header.value[1]
        and found.largest <= header.value[0]
    )


def _is_matrix_size(header: Rows, found: Shape) -> bool:
    """Network Repository's `n n entries`, above pairs."""
    size = header.value.tolist()
    return (
        len(size) == 3
        and found.all_pairs
        and size == [size[0], size[0], found.rows]
        and found.largest <= size[0]
    )


def _counted(name: str, found: Shape, ask: Ask) -> str:
    """The first line counts the others, as in this format; or it is one of them."""
    if found.rows < _BEYOND_CHANCE:
        other = "edgelist" if found.all_pairs else "sets"
        ask(f"if the first line counts the others, give --format {name}, and else --format {other}")
    return name


def _in_an_edge_list(header: Rows, found: Shape, ask: Ask) -> str | None:
    if _is_matrix_size(header, found):
        return "mtx"
    counts = _counts_vertices_and_rows(header, found) and not (found.words and found.all_pairs)
    if counts and found.all_pairs:
        return _counted("pace", found, ask)
    if (
        found.rows >= _BEYOND_CHANCE
        and found.rows in header.value[:2]
        and found.largest < found.rows
    ):
        ask("if the first line counts the others, give --skip 1, and else --format edgelist")
    return None


def by_counts(source: Source, hint: str | None, ask: Ask) -> str | None:
    try:
        header = RowStream(source).header()
    except InputError:
        return hint
    if len(header.value) > 4 or header.value.min() < 0:
        return hint
    shape = cache(lambda: survey(source))
    if len(header.value) == 1:
        if hint is None:
            _refuse_a_count(header, shape())
        return hint
    if hint == "edgelist":
        return _in_an_edge_list(header, shape(), ask) or hint
    if hint == "metis" or _is_metis(source, header, shape):
        return "metis"
    if hint is not None:
        return hint
    first, second, code = (*header.value.tolist(), 0)[:3]
    lines, found = first + (second if code >= 10 else 0), shape()
    if _is_matrix_size(header, found):
        return "mtx"
    lists = len(header.value) == 2 and not (found.all_pairs or found.words)
    if lists and (name := covering_layout(source, first, second)):
        return name
    if len(header.value) == 4 or code not in (0, 1, 10, 11):
        return None
    ids_fit = found.largest <= second or code > 0
    if ids_fit and 0 < found.rows <= lines <= found.rows + found.blank_rows * (not found.all_pairs):
        return _counted("hmetis", found, ask) if found.all_pairs and not code else "hmetis"
    if _counts_vertices_and_rows(header, found) and not found.words:
        if found.all_pairs:
            return _counted("pace", found, ask)
        if found.least >= 1 and found.shortest == found.longest == 3:
            return "steiner"
        if found.least >= 1 and first != found.rows:
            return _counted("steiner", found, ask)
    if len(header.value) == 2 and second == found.rows > 3 and found.shortest > 2:
        cure = (
            "if each other line is a set, give --skip 1, and if the first is one too, --format sets"
        )
        ask(f"the first line seems to count the others, as in no format that is read; {cure}")
    uniform = found.shortest == found.longest == len(header.value)
    if found.rows and not uniform and ids_fit and found.rows < lines and first >= found.longest:
        raise source.error(
            f"the first line reads as an hMETIS header, but {found.rows:,} of its {lines:,} lines "
            "follow; if the file is whole and has no header, use --format sets",
            int(header.line[0]),
        )
    if (
        found.rows
        and not uniform
        and len(header.value) == 2
        and found.largest <= first == found.rows + found.blank_rows
    ):
        return "metis"  # with one-sided lists
    return None
