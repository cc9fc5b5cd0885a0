"""A linear model becomes an instance, or is refused for its first variable or row that is none."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import ids, offsets
from kernelpipe.core.graphs.ranged import UNLIMITED
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.demands import with_demands
from kernelpipe.storage.building.label_types import describe
from kernelpipe.storage.formats.parsing.numbers import LARGEST
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

NO_SET_PROBLEM = "this is no set problem: "
_TOLERANCE = 1e-9


@dataclass
class LinearModel:
    variables: pa.Array
    lower: Floats
    upper: Floats
    whole: Bools
    gain: Floats
    rows: pa.Array
    least: Floats
    most: Floats
    row: NDArray[Any]  # per entry, as are the next two
    column: NDArray[Any]
    factor: Floats
    maximises: bool
    constant: float


def _refusal(source: Source, text: str, name: str, cause: str) -> InputError:
    """It names the line on which the name first stands."""
    found = re.search(rf"(?<![^\s+:-]){re.escape(name)}(?![^\s:<>=+-])", text)
    line = text.count("\n", 0, found.start()) + 1 if found else None
    return source.error(NO_SET_PROBLEM + cause, line)


def _binary_bounds(model: LinearModel, source: Source, text: str) -> tuple[Floats, Floats]:
    low = np.where(model.whole, np.ceil(model.lower - _TOLERANCE), model.lower)
    high = np.where(model.whole, np.floor(model.upper + _TOLERANCE), model.upper)
    fixed = (low == high) & np.isin(low, (0, 1))
    if len(bad := ids(~(fixed | model.whole & (low >= 0) & (high <= 1)))):
        name, kind = (
            model.variables[bad[0]].as_py(),
            ("continuous", "an integer")[int(model.whole[bad[0]])],
        )
        span = f"from {low[bad[0]] + 0.0:g} to {high[bad[0]]:g}"
        raise _refusal(source, text, name, f"the variable {name} is {kind} {span}, and not binary")
    if len(bad := ids(~(np.abs(model.gain) < LARGEST))):
        name = model.variables[bad[0]].as_py()
        raise _refusal(source, text, name, f"the objective has no finite coefficient for {name}")
    return low, high


def _entries(model: LinearModel) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    """By rows, with repeats added up, and without zeros or rows that have no limit."""
    keys, place = np.unique(model.row.astype(np.int64) << 32 | model.column, return_inverse=True)
    factor = np.bincount(place, model.factor, len(keys))
    kept = (factor != 0) & (np.isfinite(model.least) | np.isfinite(model.most))[keys >> 32]
    return keys[kept] >> 32, keys[kept].astype(np.int32), factor[kept]


def build(model: LinearModel, source: Source, text: str, builder: Builder) -> Tables:
    """A variable that is fixed gets a row of its own, under its name."""
    (lower, upper), (row, column, factor) = _binary_bounds(model, source, text), _entries(model)
    unit = np.ones(len(model.rows))
    unit[row[::-1]] = factor[::-1]
    if len(bad := ids(~(factor == unit[row]) | ~np.isfinite(factor))):
        name, both = (
            model.rows[row[bad[0]]].as_py(),
            f"{unit[row[bad[0]]]:g} and {factor[bad[0]]:g}",
        )
        cause = f"the row {name} has the coefficients {both}, and all in a row must be equal"
        raise _refusal(source, text, name, cause)
    least, most = np.where(unit > 0, [model.least, model.most], [model.most, model.least]) / unit
    fixed, sizes = ids((lower > 0) | (upper < 1)), np.bincount(row, minlength=len(unit))
    builder.add_sets(offsets(np.append(sizes, np.ones_like(fixed))), np.append(column, fixed))
    builder.name_sets([model.rows, model.variables.take(fixed)])
    times = np.maximum(np.append(np.ceil(least - _TOLERANCE), lower[fixed]), 0)
    capacity = np.minimum(np.append(np.floor(most + _TOLERANCE), upper[fixed]), UNLIMITED)
    types = describe([model.variables.type])
    builder.account.vertices, builder.account.edges = Side("variables", types), Side("rows", types)
    tables = builder.finish(len(model.variables), model.variables, model.gain + 0.0)
    builder.notes.pop("repeated edges kept", None)  # as the two sides of a range are
    return with_demands(
        tables,
        "edges",
        times,
        capacity,
        "maximize" if model.maximises else "minimize",
        model.constant,
    )
