"""The columnar rules of the weighted engine, for graphs: a query each, and what follows from it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.pipeline.columnar.packing import WITH_WEIGHTS
from kernelpipe.pipeline.columnar.rule import ColumnarRule, Cost, RuleSet
from kernelpipe.pipeline.columnar.weighted_tables import ARCS, Sample, WeightedTables

_COST = Cost(0.06, 400e-9, 450e-9)  # with the making of the tables

_FEW = 8  # neighbours; a vertex with more seldom outweighs them, and is left to the core

# Of two adjacent vertices that qualify, only the smaller is taken. Taking the one leaves every
# other's profit as it was, and makes no neighbour of theirs worth more.
_OUTWEIGHS = f"""
    WITH qualified AS MATERIALIZED (
        SELECT id FROM profits JOIN (
            SELECT u AS id, sum(%s) AS loss
            FROM (FROM {ARCS} SEMI JOIN (FROM worth WHERE degree <= {_FEW}) AS w ON w.id = u)
            JOIN worth ON worth.id = v GROUP BY u
        ) USING (id) WHERE weight >= loss
    )
    SELECT id FROM qualified WHERE id NOT IN (
        SELECT greatest(u, v) FROM links WHERE u IN (FROM qualified) AND v IN (FROM qualified))"""

_DROP = ["DELETE FROM links USING found WHERE links.u = found.u AND links.v = found.v"]
_HARDEN = [
    "UPDATE links SET penalty = NULL FROM found WHERE links.u = found.u AND links.v = found.v"
]
_EXCLUDE = ["CREATE OR REPLACE TABLE gone AS FROM found"]
_TAKEN_ARCS = f"FROM {ARCS} WHERE u IN (FROM found)"
_TAKE = [
    "INSERT INTO taken FROM profits WHERE id IN (FROM found)",
    f"""CREATE OR REPLACE TABLE gone AS
        FROM found UNION SELECT v {_TAKEN_ARCS} AND penalty IS NULL""",
    f"""UPDATE profits SET weight = weight - paid
        FROM (SELECT v, sum(penalty) AS paid {_TAKEN_ARCS} AND penalty IS NOT NULL GROUP BY v)
        WHERE id = v""",
]


def _worthless(s: Sample) -> Bools:
    return (s.weight + s.total(np.maximum(-s.penalty, 0)) <= 0)[s.owner]


def _outweighing(loss: Callable[[Sample], Int64s]) -> Callable[[Sample], Bools]:
    def arcs(s: Sample) -> Bools:
        few = s.total(np.ones_like(s.other)) <= _FEW
        return (few & (s.weight >= s.total(np.maximum(loss(s), 0))))[s.owner]

    return arcs


def _rule(
    name: str,
    summary: str,
    query: str,
    follow_ups: Sequence[str],
    arcs: Callable[[Sample], Bools] | None = None,
    cost: Cost = _COST,
) -> ColumnarRule:
    """`arcs` marks those of a sample that would go. Without it, the rule removes no pins."""

    def apply(bench: WeightedTables) -> int:
        return bench.apply(query, follow_ups, drops_edges=follow_ups is _DROP)

    def predict(bench: WeightedTables) -> float:
        if arcs is None or len(bench.sample.owner) == 0:
            return 0.0
        share = float(arcs(bench.sample).mean())
        return share if follow_ups is _DROP else 1 - (1 - share) ** 2  # by either end

    return ColumnarRule(name, summary, apply, predict, cost)


RULES = (
    _rule(
        "r1_edge_removal",
        "Drop an edge whose penalty is zero.",
        "SELECT u, v FROM links WHERE penalty = 0",
        _DROP,
        lambda s: s.penalty == 0,
    ),
    _rule(
        "r5_negative_profit",
        "Exclude a vertex that can add nothing.",
        "SELECT id FROM worth WHERE best <= 0",
        _EXCLUDE,
        _worthless,
    ),
    _rule(
        "degree_zero",
        "Take a vertex without edges if it has a profit.",
        "SELECT id FROM worth WHERE degree = 0 AND weight > 0",
        _TAKE,
    ),
    _rule(
        "r2_edge_penalty",
        "Make an edge permanent if it costs all that one of its ends can add.",
        """
        SELECT u, v FROM links JOIN worth a ON a.id = u JOIN worth b ON b.id = v
        WHERE penalty > 0 AND penalty >= least(a.best, b.best)""",
        _HARDEN,
    ),
    _rule(
        "r4_neighbourhood_penalty",
        "Take a vertex that is worth its permanent neighbours and all its penalties.",
        _OUTWEIGHS % "greatest(coalesce(penalty, best), 0)",
        _TAKE,
        _outweighing(lambda s: np.where(s.penalty == PERMANENT, s.other, s.penalty)),
    ),
    _rule(
        "r3_neighbourhood_weight",
        "Take a vertex that is worth all its neighbours.",
        _OUTWEIGHS % "greatest(best, 0)",
        _TAKE,
        _outweighing(lambda s: s.other),
        replace(_COST, joins=True),  # after R2, R4 finds nearly all that this does
    ),
)
WITH_PENALTIES = RuleSet(RULES, bench=WeightedTables, hypergraphs=RuleSet())
WITHOUT_PENALTIES = replace(WITH_PENALTIES, hypergraphs=WITH_WEIGHTS)
