"""What a partial cover has covered, and what each chosen thing adds."""

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.starts.lazy_greedy import Greedy
from kernelpipe.core.model.model import coverage
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.serving import incidences
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.runs import Row
from kernelpipe.storage.lake.tables import Tables


def outcome(problem: Problem, tables: Tables, chosen: Bools) -> tuple[Row, pa.Table]:
    """For a run's row, and its gains: what was included comes first, then the most for its cost."""
    costs, values, own = problem.costs(tables), problem.values(tables), ids(chosen)
    h, cost = incidences(problem, tables, chosen), np.maximum(costs.units[own], 0)
    greedy, order, gains = Greedy(coverage(h, cost, values.units, True, int(cost.sum()))), [], []
    first = problem.forced.inside[own] if problem.forced else np.zeros(len(own), np.bool_)
    for among in first, ~first:
        before = greedy.count
        greedy.fill(among)
        idle = ids(among & ~greedy.chosen)
        order += [greedy.order[before : greedy.count], idle]
        gains += [greedy.gain[before : greedy.count], np.zeros(len(idle), np.int64)]
    places, gain, covered = np.concatenate(order), np.concatenate(gains), h.sizes > 0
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
        "uncovered": int(np.count_nonzero(~covered)),
    }
    return row, pa.table(columns, schema=schemas.GAINS)
