"""One set a line: labels with blanks, commas or semicolons between them, perhaps after a name."""

import codecs
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Int64s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.labels import Labels
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.labelled import Title, labelled_rows, unquoted
from kernelpipe.storage.formats.parsing.review import rereading, review
from kernelpipe.storage.formats.parsing.rows import Rows
from kernelpipe.storage.formats.parsing.tokenizer import WITH_COMMAS, Dialect
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

BRACKETED = re.compile(rb"\s*(\{[^{}:\r\n]+\}|\['[^][\r\n]+\]),?[ \t]*([\r\n]|$)")
"""A first line as Python prints a set or a list."""

_WITH_BRACKETS = Dialect(labels=True, blanks=WITH_COMMAS.blanks + b"{}[]'")


def name_lengths(rows: Rows) -> Int64s:
    """The tokens of each row up to the first that ends with a colon; zero if none does."""
    colon = rows.first_where(rows.ends_with(":"))
    return np.where(colon < rows.sizes, colon + 1, 0)


def _names(rows: Rows, lengths: Int64s, before: int) -> pa.Array:
    """Without their colons. A set that has none goes by its number."""
    end = rows.end[rows.start[:-1] + np.maximum(lengths, 1) - 1] - (lengths > 0)
    names = pc.utf8_trim(replace(rows.column(0), end=end).strings(), '" \t').cast(pa.string())
    return pc.if_else(
        lengths > 0, names, pa.arange(before + 1, before + 1 + len(rows)).cast(pa.string())
    )


def _doubt_names(rows: Rows, members: Rows, builder: Builder) -> None:
    names = pc.utf8_rtrim(rows.column(0).strings(), ":")
    if 2 * pc.sum(pc.is_in(names, members.strings())).as_py() > len(names):
        builder.ask(
            "its names are members too; give --format sets, or for neighbours --format adjlist"
        )


@rereading
def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    labels, named, done = builder.merging(Labels()), None, 0
    title = Title(options)
    bracketed = BRACKETED.match(source.head().removeprefix(codecs.BOM_UTF8))
    for rows in labelled_rows(
        source, builder.leave_out, _WITH_BRACKETS if bracketed else WITH_COMMAS
    ):
        lengths = name_lengths(rows)
        if named is None and (named := 2 * np.count_nonzero(lengths) > len(rows)):
            builder.variant = "named"
            if options.format is None:
                _doubt_names(rows, rows.after(lengths), builder)
        if options.format is None and (odd := (lengths > 0) != named).any():
            cure = "if it is no set, remove it or give --skip or --footer, and else --format sets"
            has = (
                "lacks the name that the others have" if named else "has a colon, unlike the others"
            )
            builder.ask(f"line {rows.line[odd][0]} {has}; {cure}", not builder.questions)
        if named:
            builder.name_sets([_names(rows, lengths, done)])
            rows, done = rows.after(lengths), done + len(rows)
            builder.note("empty edges kept", np.count_nonzero(rows.sizes == 0))
        if bracketed and (rows.text[rows.begin - 1] == ord("'")).any():
            rows.refuse(rows.text[rows.end] != ord("'"), "{} ends within quotes; use JSON or CSV")
        rows = unquoted(rows)
        builder.add_sets(rows.start, ids := labels.encode_tokens(rows.text, rows.begin, rows.end))
        if not named:
            title.add(rows, ids)
    title.ask(builder)
    review(labels, builder, options)
    return builder.finish_labelled(labels)
