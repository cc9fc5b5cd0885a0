"""What all steps of one run share."""

import math
from dataclasses import dataclass, replace

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit import work_clock
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.pipeline.problems.modelling import objective_of
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run.goal import Goal
from kernelpipe.pipeline.run.record import Record
from kernelpipe.pipeline.run.site import LazySite
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables

_FINISH_PER_PIN, _FINISH_PER_ROW = 1.5e-8, 1.2e-7  # seconds for lifting, verifying and storing
_READ_ONCE, _SPARE_BYTES = 2_000_000, 200  # pins; of the memory limit for each


def finishing_seconds(tables: Tables) -> float:
    """A pin is only passed once, but a vertex or a set has a label and an entry in a log."""
    rows = tables.vertices + (0 if tables.is_graph else tables.edges)
    passes = 2 if tables.removable_edges else 1
    return _FINISH_PER_PIN * tables.pins * passes + _FINISH_PER_ROW * rows


@dataclass
class Series:
    """The runs for several budgets or fractions, which share a kernel and a time limit."""

    left: int  # runs, with the one under way
    ends_at: float = math.inf
    kernel: Reduction | None = None

    def keep(self, reduction: Reduction) -> None:
        """Only the first run has spent time on it."""
        effects = tuple(effect._replace(seconds=0.0) for effect in reduction.effects)
        self.kernel = replace(reduction, effects=effects)


class Context:
    def __init__(
        self,
        problem: Problem,
        instance: Instance,
        options: Options,
        deadline: Deadline,
        place: LazySite,
        record: Record,
        goal: Goal,
        series: Series | None = None,
    ) -> None:
        tables, self.series = instance.tables, series or Series(1)
        if not tables.is_held and tables.pins <= min(_READ_ONCE, options.memory // _SPARE_BYTES):
            tables = tables.read_once()
        self.instance, self.tables, self.options = instance, tables, options
        self.place, self.record, self.goal = place, record, goal
        self.problem = problem.for_instance(tables, options)
        self.objective = objective_of(self.problem, tables)
        seconds = min(options.seconds, self.series.ends_at - work_clock())
        finishing = self.series.left * finishing_seconds(tables)
        self.deadline = deadline.within(seconds - min(finishing, seconds / 4))
