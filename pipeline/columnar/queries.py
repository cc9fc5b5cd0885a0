"""What a columnar rule is, and the queries that several rules share.

Rules read three tables. `pins(edge, vertex)` is the instance as it stands. `vertex_stats` and
`edge_stats` have a row `(id, size, hash, bloom)` for each list that is not empty: a vertex's
edges, or an edge's vertices. A hash only nominates; every query compares the lists themselves.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from kernelpipe.pipeline.columnar.sweeps import Sweeper

Side = Literal["vertex", "edge"]
OTHER: dict[Side, Side] = {"vertex": "edge", "edge": "vertex"}


@dataclass(frozen=True)
class Action:
    """What follows for the ids that a rule has put in `found`: queries for what must go."""

    removes: dict[Side, str]
    takes: bool = False

    @property
    def may_empty_edges(self) -> bool:
        return self.takes and "edge" not in self.removes


EXCLUDE = Action({"vertex": "SELECT id FROM found"})
DROP_EDGE = Action({"edge": "SELECT id FROM found"})


@dataclass(frozen=True)
class ColumnarRule:
    """`query` selects the `id`s on which `action` is safe, all at once.

    No query means the vertices in no edge: those that `vertex_stats` has no row for.
    """

    name: str
    summary: str
    action: Action
    query: str | None
    cheap: bool = True


EDGES_OF_GONE = "SELECT DISTINCT edge FROM pins WHERE vertex IN (FROM gone_vertex)"


@dataclass(frozen=True)
class RuleSet:
    """An engine's rules, and those that it uses on a graph without repeated edges."""

    general: tuple[ColumnarRule, ...] = ()
    simple_graph: tuple[ColumnarRule, ...] | None = None
    sweeper: Sweeper | None = None

    def select(self, simple_graph: bool, names: Collection[str]) -> list[ColumnarRule]:
        rules = self.simple_graph if simple_graph and self.simple_graph else self.general
        return [rule for rule in rules if rule.name in names]


def statistics(side: Side, bloom: bool) -> str:
    member = OTHER[side]
    bits = f"bit_or(1::UBIGINT << (hash({member}) % 63))" if bloom else "0::UBIGINT"
    return f"""
        SELECT {side} AS id, count(*)::INTEGER AS size, bit_xor(hash({member})) AS hash,
               {bits} AS bloom
        FROM pins GROUP BY {side}"""


def repeated(side: Side) -> str:
    """Ids whose list equals that of a smaller id. The smallest of each class stays."""
    member = OTHER[side]
    return f"""
        WITH classes AS (
            SELECT hash, min(id) AS keeper FROM {side}_stats GROUP BY hash HAVING count(*) > 1
        ), candidates AS MATERIALIZED (
            SELECT s.id, s.size, keeper
            FROM {side}_stats s JOIN classes USING (hash)
            JOIN {side}_stats k ON k.id = keeper AND k.size = s.size
            WHERE s.id > keeper
        )
        SELECT c.id
        FROM candidates c
        JOIN pins own ON own.{side} = c.id
        JOIN (SELECT * FROM pins WHERE {side} IN (SELECT keeper FROM candidates)) kept
          ON kept.{side} = c.keeper AND kept.{member} = own.{member}
        GROUP BY c.id, c.size HAVING count(*) = c.size"""


def contained(side: Side, select: Literal["part", "whole"]) -> str:
    """One end of each pair in which the list of `part` lies within the list of `whole`.

    The whole must hold the part's rarest member, so only that member is joined on. The cheapest
    parts go first, up to `join_rows`. Equal lists are ordered by id; so the relation is a strict
    order, and whatever is selected has a witness that stays.
    """
    member = OTHER[side]
    return f"""
        WITH pivots AS (
            SELECT p.{side} AS part, min(m.size::BIGINT << 32 | m.id) AS rarest, count(*) AS size
            FROM pins p JOIN {member}_stats m ON m.id = p.{member}
            GROUP BY p.{side} HAVING count(*) <= {{edge_size}} AND min(m.size) > 1
        ), costs AS (
            SELECT rarest >> 32 AS rivals,
                   sum(sum(size * (rarest >> 32))) OVER (ORDER BY rarest >> 32) AS rows
            FROM pivots GROUP BY rarest >> 32
        ), candidates AS MATERIALIZED (
            SELECT part, a.size, b.id AS whole
            FROM pivots
            JOIN {side}_stats a ON a.id = part
            JOIN pins p ON p.{member} = (rarest & 4294967295)::INTEGER
            JOIN {side}_stats b ON b.id = p.{side}
            WHERE rarest >> 32 <= (SELECT max(rivals) FROM costs WHERE rows <= {{join_rows}})
              AND a.bloom & b.bloom = a.bloom AND (a.size, a.id) < (b.size, b.id)
        ), needed AS MATERIALIZED (
            SELECT part, whole, size, own.{member} AS member
            FROM candidates JOIN pins own ON own.{side} = part
        )
        SELECT DISTINCT {select} AS id
        FROM needed SEMI JOIN pins p ON p.{side} = whole AND p.{member} = member
        GROUP BY part, whole, size HAVING count(*) = size"""
