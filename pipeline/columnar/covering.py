"""The columnar rules of the covering engine. Both dominations point the other way here."""

from kernelpipe.pipeline.columnar.queries import (
    DROP_EDGE,
    EDGES_OF_GONE,
    EXCLUDE,
    Action,
    ColumnarRule,
    RuleSet,
    contained,
    repeated,
)
from kernelpipe.pipeline.columnar.sweeps import COVERING_SWEEPER

_TAKE = Action({"vertex": "FROM found", "edge": EDGES_OF_GONE}, takes=True)

_UNIT_EDGE = """
    SELECT DISTINCT vertex AS id FROM pins
    WHERE edge IN (SELECT id FROM edge_stats WHERE size = 1)"""

# An edge that has only such vertices keeps one.
_DEGREE_ONE = """
    WITH lonely AS MATERIALIZED (
        SELECT edge, vertex FROM pins WHERE vertex IN (SELECT id FROM vertex_stats WHERE size = 1)
    ), keepers AS (
        SELECT min(vertex) FROM lonely JOIN edge_stats ON id = edge
        GROUP BY edge, size HAVING count(*) = size
    )
    SELECT vertex AS id FROM lonely WHERE vertex NOT IN (FROM keepers)"""

COVERING_RULES = RuleSet(
    (
        ColumnarRule("degree_zero", "Drop a vertex that lies in no edge.", EXCLUDE, None),
        ColumnarRule(
            "degree_one",
            "Drop a vertex that lies in a single edge, with others.",
            EXCLUDE,
            _DEGREE_ONE,
        ),
        ColumnarRule("unit_edge", "Take the only vertex of an edge.", _TAKE, _UNIT_EDGE),
        ColumnarRule("duplicate_edge", "Keep one of equal edges.", DROP_EDGE, repeated("edge")),
        ColumnarRule(
            "duplicate_vertex",
            "Keep one of the vertices with the same edges.",
            EXCLUDE,
            repeated("vertex"),
        ),
        ColumnarRule(
            "vertex_domination",
            "Drop a vertex whose edges all hold some other vertex.",
            EXCLUDE,
            contained("vertex", "part"),
            cheap=False,
        ),
        ColumnarRule(
            "edge_domination",
            "Drop an edge that contains another.",
            DROP_EDGE,
            contained("edge", "whole"),
            cheap=False,
        ),
    ),
    sweeper=COVERING_SWEEPER,
)
