"""Edge lists as SNAP, KONECT and NetworkX write them: two labels a line, then anything."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Int32s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.labels import Labels
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.delimited import EDGE_LIST_SUFFIXES
from kernelpipe.storage.formats.parsing.labelled import Title, labelled_rows, unquoted
from kernelpipe.storage.formats.parsing.review import rereading, review
from kernelpipe.storage.formats.parsing.rows import Rows, whole_lines
from kernelpipe.storage.formats.parsing.tokenizer import WORD
from kernelpipe.storage.formats.sides import Sides, ask_if_points
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

KONECT = re.compile(rb"\A(?:\xef\xbb\xbf)?\s*%[ \t]*(sym|asym|bip)\b")
TUPLES = re.compile(rb"(?m)^(\xef\xbb\xbf)?([^\s#%]\S*[ \t])?\([^()\n]{0,200}?\(?[^()\n]{0,200}, ")
_SAYS_DIRECTED = re.compile(rb"\A\W*(asym\b|Directed graph)")
_IF_ALL_PAIRS = "it lists nearly all pairs, with a number; say which count with --where on column3"
_AS_GRAPH, _SAMPLE_ROWS = "--format edgelist", 200
_TUPLE = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_TUPLE_EDGE = rf"^\s*(?P<u>{_TUPLE}|[^\s(]\S*)[\s,]+(?P<v>{_TUPLE}|[^\s(]\S*)(?:[\s,].*)?$"


def _tuple_ends(source: Source, labels: Labels) -> Iterator[Int32s]:
    """NetworkX writes the nodes of a grid as (0, 1), with the blank."""
    first = 1
    for text in whole_lines(source):
        lines = pc.split_pattern_regex(pa.array([text.decode()]), r"\r\n|\r|\n").flatten()[:-1]
        filled = pc.invert(pc.match_substring_regex(lines, r"^\s*([#%]|$)"))
        ends = pc.extract_regex(lines, _TUPLE_EDGE)
        if (bad := pc.index(pc.and_(filled, ends.is_null()), True).as_py()) >= 0:
            raise source.error(f"expected an edge, found {str(lines[bad])[:60]!r}", first + bad)
        both, first = pa.concat_arrays(ends.filter(filled).flatten()), first + len(lines)
        yield labels.encode(both.take(np.arange(len(both)).reshape(2, -1).T.ravel()))


def _check_rest(rows: Rows, builder: Builder, options: ReadOptions) -> None:
    """What follows the two labels may be the rest of a label with a blank."""
    if not len(wide := rows.where(rows.sizes > 2)):
        return
    third = wide.column(2)
    letters = (
        (third.value == WORD) & (third.text[third.begin] >= ord("A")) & ~third.starts_with("{")
    )
    late = letters & (wide.first_where(wide.starts_with("{")) < wide.sizes)
    third.refuse(
        late, "{} stands before the edge's data; labels with blanks need tabs between them"
    )
    if letters.any() and options.format is None:
        line = third.line[letters][0]
        cure = (
            "labels with blanks need tabs between them; if two words count, give --format edgelist"
        )
        builder.ask(f"line {line} has more than two words; {cure}", not builder.questions)
    empty = third.starts_with("{") & (third.end - third.begin == 2)
    builder.leave_out("the values after the labels", bool((~empty).any()))
    numbers = third.where(~letters & ~third.starts_with("{")).part(0, _SAMPLE_ROWS)
    if len(numbers) > 3 and len(numbers.strings().unique()) > 1:
        builder.if_all_pairs, builder.spare = _IF_ALL_PAIRS, "its third column"


@rereading
def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    labels = builder.merging(Labels())
    konect = KONECT.match(source.head(256))
    bipartite = konect is not None and konect[1] == b"bip"
    builder.note("a bipartite file: its labels get 'left:' and 'right:'", bipartite)
    if _SAYS_DIRECTED.match(source.head(256)):
        builder.directed = True
    tuples = TUPLES.search(source.head()) is not None
    for ends in _tuple_ends(source, labels) if tuples else []:
        builder.add_pairs(ends[0::2], ends[1::2])
    guessed = not (options.format or konect or source.suffix in EDGE_LIST_SUFFIXES)
    sides, title = Sides(guessed), Title(options)
    for rows in [] if tuples else labelled_rows(source, builder.leave_out):
        rows.expect_sizes(2, 2**31, "an edge, 'u v'")
        if guessed and not labels.count:
            head = [rows.part(0, _SAMPLE_ROWS).column(i).words(_SAMPLE_ROWS) for i in (0, 1)]
            ask_if_points(builder, head, _AS_GRAPH)
        _check_rest(rows, builder, options)
        rows = unquoted(rows.columns(0, 2))
        if bipartite:
            prefixes = pa.array(["left:", "right:"] * len(rows))
            ends = labels.encode(
                pc.binary_join_element_wise(prefixes, rows.strings().cast(pa.string()), "")
            )
        else:
            ends = labels.encode_tokens(rows.text, rows.begin, rows.end)
        builder.add_pairs(ends[0::2], ends[1::2])
        sides.add(ends[0::2], ends[1::2])
        title.add(rows, ends)
    if sides.apart and not tuples:
        sides.doubt(builder, _AS_GRAPH)
    title.ask(builder)
    builder.end_pairs()
    review(labels, builder, options)
    return builder.finish_labelled(labels)
