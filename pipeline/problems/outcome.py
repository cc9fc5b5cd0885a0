"""What a partial cover has covered, and what each chosen thing adds."""

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import ids, renumbering
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.methods.starts.lazy_greedy import Greedy
from kernelpipe.core.model.integers import TOLERANCE
from kernelpipe.core.model.model import coverage
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.serving import incidences
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.runs import Row
from kernelpipe.storage.lake.tables import Tables


def _gains(problem: Problem, tables: Tables, chosen: Bools, order: Int32s, value: Int64s) -> Int64s:
    """An element's value goes to the one in this order that completes its demand."""
    h, amounts, low, _ = problem.terms(tables).demanded
    assert amounts is not None
    place = renumbering(order, len(chosen))[h.pins]
    element, at = np.arange(h.edges).repeat(h.sizes), ids(place >= 0)
    at = at[np.lexsort((place[at], element[at]))]
    added, element = (amounts * chosen[h.pins])[at], element[at]
    before = added.cumsum() - added
    before -= before[np.searchsorted(element, element)]
    is_needed, last = before < low[element] * (1 - TOLERANCE), np.zeros(h.edges, np.int64)
    np.maximum.at(last, element[is_needed], place[at][is_needed])
    gain = np.zeros(len(order) + 1, np.int64)
    np.add.at(gain, last, value)
    return gain[:-1]


def outcome(problem: Problem, tables: Tables, chosen: Bools) -> tuple[Row, pa.Table]:
    """For a run's row, and its gains: what was included comes first, then the most for its cost."""
    costs, values, own = problem.costs(tables), problem.values(tables), ids(chosen)
    h, cost = incidences(problem, tables, chosen != 0), np.maximum(costs.units[own], 0)
    greedy, order, gains = Greedy(coverage(h, cost, values.units, True, int(cost.sum()))), [], []
    first = problem.forced.inside[own] if problem.forced else np.zeros(len(own), np.bool_)
    for among in first, ~first:
        before = greedy.count
        greedy.fill(among)
        idle = ids(among & ~greedy.chosen)
        order += [greedy.order[before : greedy.count], idle]
        gains += [greedy.gain[before : greedy.count], np.zeros(len(idle), np.int64)]
    places, gain, covered = np.concatenate(order), np.concatenate(gains), h.sizes > 0
    left = ~covered
    if problem.is_constrained:
        left = problem.left(tables, chosen)
        covered = problem.covered(tables, chosen) if problem.has_limit else ~left
        gain = _gains(problem, tables, chosen, own[places], values.units * covered)
    columns = [
        np.arange(1, len(own) + 1),
        own[places],
        problem.items(tables).labels(own).take(places),
        costs.real[own[places]],
        *(values.scale.to_real(units) * 1.0 for units in (gain, gain.cumsum())),
    ]
    value, total = values.total(covered), values.total()
    row = {
        "total_cost": costs.total(chosen),
        "covered_value": value,
        "covered_share": value / total if total else 1.0,
        "uncovered": int(np.count_nonzero(left)),
    }
    return row, pa.table(columns, schema=schemas.GAINS)
