"""An instance inside DuckDB, and the bookkeeping of what rules remove from it."""

import duckdb
import numpy as np

from kernelpipe.core.jit import Int32s
from kernelpipe.core.limits import Limits
from kernelpipe.pipeline.columnar.queries import ColumnarRule, Side, statistics
from kernelpipe.storage.database import literal
from kernelpipe.storage.tables import Tables

_NOTHING = np.empty(0, np.int32)


class Workbench:
    """`vertex_alive`, `edge_alive` and `taken` change together, so a query may be interrupted."""

    def __init__(
        self, connection: duckdb.DuckDBPyConnection, tables: Tables, limits: Limits
    ) -> None:
        self._sql, self._tables = connection.execute, tables
        self._settings = vars(limits) | {"vertices": tables.vertices}
        self.vertex_alive = np.ones(tables.vertices, np.bool_)
        self.edge_alive = np.ones(tables.edges, np.bool_)
        self.taken = [_NOTHING]
        self.vertices, self.edges, self.pins = tables.vertices, tables.edges, tables.pins
        self._fresh: dict[Side, bool] = {}  # the statistics that hold, and whether with Bloom bits

    def open(self) -> None:
        self._sql("SET preserve_insertion_order = false")
        path = literal(self._tables.path("incidence"))
        self._create("pins", f"FROM read_parquet({path}, hive_partitioning = false)")
        self._sql("CREATE TABLE removed (id INTEGER)")

    def _create(self, table: str, query: str) -> int:
        return self._sql(f"CREATE OR REPLACE TABLE {table} AS {query}").fetchall()[0][0]

    def _ids(self, table: str) -> Int32s:
        return np.asarray(self._sql(f"FROM {table}").fetchnumpy().popitem()[1], np.int32)

    def _prepare(self, query: str) -> None:
        bloom = ".bloom" in query
        for side in ("vertex", "edge"):
            if f"{side}_stats" in query and self._fresh.get(side, -1) < bloom:
                self._create(f"{side}_stats", statistics(side, bloom))
                self._fresh[side] = bloom

    def _remove(self, side: Side, other: Side) -> None:
        gone = f"SELECT id FROM gone_{side}"
        self.pins = self._create("pins", f"FROM pins WHERE {side} NOT IN ({gone})")
        # Only the lists on the other side have changed.
        self._fresh.pop(other, None)
        if side in self._fresh:
            self._sql(f"DELETE FROM {side}_stats WHERE id IN ({gone})")

    def apply(self, rule: ColumnarRule) -> int:
        """Apply a rule wherever it holds, and count the places."""
        self._prepare(rule.query)
        found = self._create("found", rule.query.format_map(self._settings))
        if not found:
            return 0
        action, vertices, edges = rule.action, _NOTHING, _NOTHING
        if action.vertices and self._create("gone_vertex (id)", action.vertices):
            vertices = self._ids("gone_vertex")
        if action.edges and self._create("gone_edge (id)", action.edges):
            edges = self._ids("gone_edge")
        self.taken.append(np.sort(self._ids("found")) if action.takes else _NOTHING)
        self.vertex_alive[vertices], self.edge_alive[edges] = False, False
        self.vertices -= len(vertices)
        self.edges -= len(edges)
        return found

    def tidy(self, vertices_went: bool, edges_went: bool) -> None:
        """Bring the tables in line with the last `apply`."""
        if vertices_went:
            self._sql("INSERT INTO removed FROM gone_vertex")
            self._remove("vertex", "edge")
        if edges_went:
            self._remove("edge", "vertex")
        if vertices_went and edges_went:  # then other edges may have lost all their vertices
            self.edges = self._sql("SELECT count(DISTINCT edge) FROM pins").fetchall()[0][0]
