"""What a map of a solution shows: dots, the lines to their servers, and a frame that fits them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.pipeline.exchange.answers import AnswerTables
from kernelpipe.pipeline.problems.serving import NOBODY, serves, service
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.places import is_on_sphere

ROLES = "served", "other", "chosen"
_MOST = 10_000  # of the chosen, and of the others
_MARGIN, _NARROWEST = 1.06, 0.25


@dataclass(frozen=True)
class Map:
    dots: list[dict[str, Any]]
    lines: list[dict[str, Any]]
    titles: tuple[str, str]
    spans: list[list[float]]
    shape: list[float]  # width and height, up to one
    remark: str


def _plane(places: pa.Table) -> tuple[Floats, Floats, float]:
    """Also how long a unit of x is. Longitudes go past 180° if that keeps the points together."""
    first, second = (column.to_numpy() for column in places.columns[:2])
    if not is_on_sphere(places):
        return first, second, 1.0
    east = min((second + 180) % 360 - 180, second % 360, key=lambda lon: round(np.ptp(lon), 6))
    return east, first, max(0.1, np.cos(np.radians((first.min() + first.max()) / 2)))


def _some(rows: Int32s) -> Int32s:
    if len(rows) <= _MOST:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, _MOST, replace=False))


def map_of(answer: AnswerTables) -> Map:
    tables, problem = answer.instance.tables, answer.problem
    if not (places := tables.located()):
        raise UsageError("a map needs points, which are read with within=…")
    (x, y, unit), items = _plane(places), problem.items(tables)
    elements, server = Items(tables), np.full(tables.vertices, NOBODY)
    if serves(problem) and (found := service(problem, tables, answer.chosen)).distance is not None:
        elements, server = found.elements, found.server
    first, own = (tables.vertices * side.are_sets for side in (elements, items))
    chosen = ids(answer.chosen[: len(places) - own])
    others = _some(np.arange(min(elements.count, len(places) - first), dtype=np.int32))
    shown, served = _some(chosen), others[server[others] != NOBODY]
    dots = []
    for side, rows, start, roles in [
        (elements, others, first, (server[others] == NOBODY).astype(int)),
        (items, shown, own, np.full(len(shown), 2)),
    ]:
        columns = x[start + rows], y[start + rows], side.labels(rows), np.array(ROLES)[roles]
        dots += pa.table(list(columns), ["x", "y", "label", "role"]).to_pylist()
    ends = [axis[at] for at in (first + served, own + server[served]) for axis in (x, y)]
    sizes = np.array([np.ptp(x) * unit, np.ptp(y)])
    sizes = _MARGIN * np.maximum(sizes, _NARROWEST * (sizes.max() or 1))
    middles = [(axis.min() + axis.max()) / 2 for axis in (x, y)]
    spans = [[m - s / 2, m + s / 2] for m, s in zip(middles, sizes / [unit, 1], strict=True)]
    whole = max(len(chosen), elements.count) <= _MOST
    return Map(
        dots,
        pa.table(ends, ["x", "y", "x2", "y2"]).to_pylist(),
        ("lon", "lat") if is_on_sphere(places) else ("x", "y"),
        np.array(spans).tolist(),
        (sizes / sizes.max()).tolist(),
        "" if whole else f"a sample of {len(others):,} points and {len(shown):,} of the chosen",
    )
