"""The columnar rules of the covering engine. Both dominations point the other way here."""

from functools import partial

from kernelpipe.pipeline.columnar import degrees, samples
from kernelpipe.pipeline.columnar.rule import (
    BY_DEGREE,
    ColumnarRule,
    RuleSet,
    of_containment,
    of_repeats,
)

RULES = (
    of_repeats("duplicate_edge", "Keep one of equal edges.", "edge"),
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
    of_repeats(
        "duplicate_vertex",
        "Keep the cheapest of the vertices with the same edges.",
        "vertex",
        also="vertex_domination",
    ),
    of_containment(
        "Drop a vertex whose edges all hold some other, no dearer vertex.", "vertex", "part"
    ),
    of_containment("Drop an edge that contains another.", "edge", "whole"),
)
COVERING_RULES = RuleSet(RULES)
