"""The columnar rules of the packing engine."""

from dataclasses import replace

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
from kernelpipe.pipeline.columnar.sweeps import PACKING_SWEEPER

_CLOSED_NEIGHBOURHOOD = """
    SELECT DISTINCT vertex FROM pins
    WHERE edge IN (SELECT edge FROM pins WHERE vertex IN (FROM found))"""
_TAKE = Action({"vertex": _CLOSED_NEIGHBOURHOOD}, takes=True)

# One vertex an edge. Two such vertices of different edges are never adjacent.
_DEGREE_ONE = """
    SELECT min(vertex) AS id FROM pins
    WHERE vertex IN (SELECT id FROM vertex_stats WHERE size = 1)
    GROUP BY edge"""

# Of two adjacent classes only the one with the smaller leader is taken. Classes that merely
# share neighbours do not disturb each other.
_TWINS = """
    WITH reach AS (
        SELECT vertex, sum(size - 1) AS paths FROM pins JOIN edge_stats ON id = edge
        GROUP BY vertex HAVING paths BETWEEN 1 AND {twin_neighbours}
    ), costs AS (
        SELECT paths, sum(sum(paths)) OVER (ORDER BY paths) AS rows FROM reach GROUP BY paths
    ), neighbours AS MATERIALIZED (
        SELECT DISTINCT a.vertex, b.vertex AS neighbour
        FROM reach JOIN pins a USING (vertex) JOIN pins b ON b.edge = a.edge
        WHERE b.vertex <> a.vertex
          AND paths <= (SELECT max(paths) FROM costs WHERE rows <= {join_rows})
    ), candidates AS MATERIALIZED (
        SELECT vertex, count(*) AS size,
               min(vertex) OVER class AS leader, count(*) OVER class AS members
        FROM neighbours GROUP BY vertex
        WINDOW class AS (PARTITION BY count(*), bit_xor(hash(neighbour)))
        QUALIFY members > 1
    ), twins AS MATERIALIZED (
        SELECT c.vertex, leader
        FROM candidates c
        JOIN neighbours own ON own.vertex = c.vertex
        JOIN neighbours led ON led.vertex = leader AND led.neighbour = own.neighbour
        GROUP BY c.vertex, leader, size HAVING count(*) = size
    ), enough AS MATERIALIZED (
        SELECT vertex, leader FROM twins JOIN vertex_stats ON id = vertex
        QUALIFY count(*) OVER (PARTITION BY leader)
                >= greatest(2, min(size) OVER (PARTITION BY leader))
    )
    SELECT vertex AS id FROM enough WHERE leader NOT IN (
        SELECT n.vertex FROM neighbours n JOIN enough rival ON rival.vertex = n.neighbour
        WHERE rival.leader < n.vertex)"""

RULES = (
    ColumnarRule("degree_zero", "Take a vertex that lies in no edge.", _TAKE, None),
    ColumnarRule("degree_one", "Take a vertex that lies in a single edge.", _TAKE, _DEGREE_ONE),
    ColumnarRule(
        "sunflower", "Keep one of the vertices with the same edges.", EXCLUDE, repeated("vertex")
    ),
    ColumnarRule(
        "size_one_edge",
        "Drop an edge with fewer than two vertices.",
        DROP_EDGE,
        "SELECT id FROM edge_stats WHERE size = 1",
    ),
    ColumnarRule("duplicate_edge", "Keep one of equal edges.", DROP_EDGE, repeated("edge")),
    ColumnarRule(
        "vertex_domination",
        "Exclude a vertex that lies in all the edges of another.",
        EXCLUDE,
        contained("vertex", "whole"),
        cheap=False,
    ),
    ColumnarRule(
        "edge_domination",
        "Drop an edge that lies within another.",
        DROP_EDGE,
        contained("edge", "part"),
        cheap=False,
    ),
    ColumnarRule(
        "twins",
        "Take twins that are at least as many as the edges of one of them.",
        _TAKE,
        _TWINS,
        cheap=False,
    ),
)

# In a simple graph an edge goes with either end, and then no rule on edges can ever apply.
_ON_GRAPHS = tuple(
    replace(
        rule, action=replace(rule.action, removes=rule.action.removes | {"edge": EDGES_OF_GONE})
    )
    for rule in RULES
    if rule.action != DROP_EDGE
)
PACKING_RULES = RuleSet(RULES, _ON_GRAPHS, PACKING_SWEEPER)
