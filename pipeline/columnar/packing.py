"""The columnar rules of the packing engine."""

from functools import partial

from kernelpipe.pipeline.columnar import degrees, lookalikes, samples
from kernelpipe.pipeline.columnar.rule import (
    BY_DEGREE,
    BY_JOIN,
    ColumnarRule,
    RuleSet,
    of_containment,
    of_repeats,
)

RULES = (
    ColumnarRule(
        "size_one_edge",
        "Drop an edge with fewer than two vertices.",
        degrees.small_edges,
        partial(samples.of_length, "edge", 1),
        BY_DEGREE,
    ),
    of_repeats("duplicate_edge", "Keep one of equal edges.", "edge", also="edge_domination"),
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
    of_repeats("sunflower", "Keep the heaviest of the vertices with the same edges.", "vertex"),
    of_containment(
        "Exclude a vertex that lies in all the edges of another, and is no heavier.",
        "vertex",
        "whole",
    ),
    of_containment("Drop an edge that lies within another.", "edge", "part"),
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
