"""One set a line: labels with blanks, commas or semicolons between them."""

from kernelpipe.storage.builder import Builder
from kernelpipe.storage.formats.labelled import labelled_rows, unquoted
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.tokenizer import LABELS, Dialect
from kernelpipe.storage.labels import Labels
from kernelpipe.storage.source import Source
from kernelpipe.storage.tables import Tables

_WITH_COMMAS = Dialect(labels=True, blanks=LABELS.blanks + b",;")


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    source, labels = source.as_utf8(builder.note), Labels()
    for rows in map(unquoted, labelled_rows(source, builder.note, _WITH_COMMAS)):
        builder.add_sets(rows.start, labels.encode_tokens(rows.text, rows.begin, rows.end))
    return builder.finish_labelled(labels)
