"""GMT, as gene sets are kept: a name, a description and the members, with tabs between."""

import re
from dataclasses import replace

import numpy as np

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import list_sizes
from kernelpipe.storage.building.labels import Labels
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.ragged import cells_at, cells_from, split_lines
from kernelpipe.storage.formats.parsing.review import rereading, review
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_LINE = re.compile(r"(?i)[^\t]+\t(|na|n/a|null|https?://[^\t]*)\t[^\t].*")


def is_gmt(lines: list[str]) -> bool:
    """No description is a member's like, and the lines are no table."""
    lines = [line.rstrip() for line in lines if line.strip()]
    return len({line.count("\t") for line in lines}) > 1 and all(map(_LINE.fullmatch, lines))


@rereading
def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    labels = builder.merging(Labels())
    for _, rows, line in split_lines(source, "\t"):
        names, members = cells_at(rows, 0), cells_from(rows, 2)
        if (bad := (list_sizes(rows) < 2) | np.array(names.is_null())).any():
            cause = "expected a name, a description and members, with tabs between"
            raise source.error(cause, int(line[bad][0]))
        builder.name_sets([names])
        builder.note("empty edges kept", np.count_nonzero(list_sizes(members) == 0))
        builder.add_sets(offsets(list_sizes(members)), labels.encode(members.flatten()))
    builder.account.edges.word, builder.account.vertices.word = "sets", "members"
    review(labels, builder, replace(options, split=""), word="")
    return builder.finish_labelled(labels, problem="set-cover")
