"""The columnar rules of the packing engine."""

from functools import partial

from kernelpipe.pipeline.columnar import degrees, domination, lookalikes, samples
from kernelpipe.pipeline.columnar.rule import BY_DEGREE, BY_HASH, BY_JOIN, ColumnarRule, RuleSet

RULES = (
    ColumnarRule(
        "size_one_edge",
        "Drop an edge with fewer than two vertices.",
        degrees.small_edges,
        partial(samples.of_length, "edge", 1),
        BY_DEGREE,
    ),
    ColumnarRule(
        "duplicate_edge",
        "Keep one of equal edges.",
        partial(lookalikes.repeated, "edge"),
        partial(samples.repeats, "edge"),
        BY_HASH,
        also="edge_domination",
    ),
    ColumnarRule(
        "degree_zero",
        "Take a vertex that lies in no edge.",
        partial(degrees.unused_vertices, True),
        partial(samples.of_length, "vertex", 0),
        BY_DEGREE,
    ),
    ColumnarRule(
        "degree_one",
        "Take a vertex that lies in a single edge.",
        degrees.take_lonely,
        samples.around_lonely,
        BY_DEGREE,
    ),
    ColumnarRule(
        "sunflower",
        "Keep the heaviest of the vertices with the same edges.",
        partial(lookalikes.repeated, "vertex"),
        partial(samples.repeats, "vertex"),
        BY_HASH,
    ),
    ColumnarRule(
        "vertex_domination",
        "Exclude a vertex that lies in all the edges of another, and is no heavier.",
        partial(domination.contained, "vertex", "whole"),
        partial(samples.dominated, "vertex", "whole"),
        BY_JOIN,
    ),
    ColumnarRule(
        "edge_domination",
        "Drop an edge that lies within another.",
        partial(domination.contained, "edge", "part"),
        partial(samples.dominated, "edge", "part"),
        BY_JOIN,
    ),
    ColumnarRule(
        "twins",
        "Take twins that are at least as many as the edges of one of them.",
        lookalikes.twins,
        samples.around_twins,
        BY_JOIN,
    ),
)

# In a simple graph an edge goes with either end, and then no rule on edges can ever apply.
_ON_GRAPHS = tuple(rule for rule in RULES if "edge" not in rule.name)
PACKING_RULES = RuleSet(RULES, _ON_GRAPHS)

# The others take a vertex, which with weights would change those of its neighbours.
_KEEP_WEIGHTS = tuple(rule for rule in RULES if rule.name not in ("degree_one", "twins"))
WITH_WEIGHTS = RuleSet(_KEEP_WEIGHTS)
