"""The columnar rules of the covering engine. Both dominations point the other way here."""

from functools import partial

from kernelpipe.pipeline.columnar import degrees, domination, lookalikes, samples
from kernelpipe.pipeline.columnar.rule import BY_DEGREE, BY_HASH, BY_JOIN, ColumnarRule, RuleSet

RULES = (
    ColumnarRule(
        "duplicate_edge",
        "Keep one of equal edges.",
        partial(lookalikes.repeated, "edge"),
        partial(samples.repeats, "edge"),
        BY_HASH,
    ),
    ColumnarRule(
        "degree_one",
        "Drop a vertex that lies in a single edge, with another that is no dearer.",
        degrees.drop_lonely,
        partial(samples.of_length, "vertex", 1),
        BY_DEGREE,
        also="vertex_domination",
    ),
    ColumnarRule(
        "unit_edge",
        "Take the only vertex of an edge.",
        degrees.take_forced,
        samples.around_forced,
        BY_DEGREE,
    ),
    ColumnarRule(
        "degree_zero",
        "Drop a vertex that lies in no edge.",
        partial(degrees.unused_vertices, False),
        partial(samples.of_length, "vertex", 0),
        BY_DEGREE,
    ),
    ColumnarRule(
        "duplicate_vertex",
        "Keep the cheapest of the vertices with the same edges.",
        partial(lookalikes.repeated, "vertex"),
        partial(samples.repeats, "vertex"),
        BY_HASH,
        also="vertex_domination",
    ),
    ColumnarRule(
        "vertex_domination",
        "Drop a vertex whose edges all hold some other, no dearer vertex.",
        partial(domination.contained, "vertex", "part"),
        partial(samples.dominated, "vertex", "part"),
        BY_JOIN,
    ),
    ColumnarRule(
        "edge_domination",
        "Drop an edge that contains another.",
        partial(domination.contained, "edge", "whole"),
        partial(samples.dominated, "edge", "whole"),
        BY_JOIN,
    ),
)
COVERING_RULES = RuleSet(RULES)
