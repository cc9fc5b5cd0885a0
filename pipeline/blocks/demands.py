"""Solves a kernel with demands that does not fit in memory: each block in turn, the rest fixed.

An edge across may bind on both sides, so no two blocks can change at once.
"""

from itertools import count

import numpy as np

from kernelpipe.core.errors import ResourceError
from kernelpipe.core.graphs.partition import partition
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.starts.first_fit import by_profit
from kernelpipe.core.methods.starts.streamed import streamed_bound
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.descent import crush
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import KernelView, Search
from kernelpipe.pipeline.blocks.cut import sizes_for
from kernelpipe.pipeline.blocks.solving import IDLE_ROUNDS
from kernelpipe.storage.lake.streamed import Streamed

_ROUND_SHARE = 0.4  # of the time that is left


def _first(model: Model, initial: Bools | None) -> Bools:
    """The user's, or else none or all of the vertices. First fit needs the edges in memory."""
    starts = [np.full(model.vertices, every) for every in (False, True)]
    if not isinstance(model.h, Streamed):
        starts.insert(0, by_profit(model))
    for chosen in starts if initial is None else [initial, *starts]:
        if not any(chunk.violated(chosen).any() for chunk in model.chunks()):
            return chosen
    raise ResourceError(
        "a kernel with both demands and capacities is searched in blocks only from a solution; "
        "give one with --initial, or raise --memory-limit"
    )


def _improve(search: Search, view: KernelView, free: Bools, solver: str, seconds: float) -> None:
    rest, vertices, _, _ = fix(view.reduction.kernel, view.chosen & ~free, free)
    deadline, before = search.deadline.within(seconds), view.chosen[vertices]
    own = Search(
        deadline,
        search.seed,
        search.threads,
        may_reduce=search.may_reduce,
        tuning=search.tuning,
        memory=search.memory // 2,
    )
    solvers.run(solvers.opened(own, Reduction(rest), solver, before), solver)
    if own.solved and (gain := own.value - rest.gain(before)) >= 0:
        view.chosen[vertices], view.value = own.solution(), view.value + gain
        search.record("blocks")


def solve_in_blocks(
    reduction: Reduction, solver: str, plan: Plan, search: Search, initial: Bools | None
) -> None:
    model, offset, began, idle = reduction.kernel, reduction.offset, work_clock(), 0
    chosen = _first(model, None if initial is None else crush(reduction, initial))
    view = KernelView(
        reduction, chosen, offset + model.gain(chosen), offset + streamed_bound(model)
    )
    search.add(view, "start")
    for round_ in count():
        h, value = model.h, view.value
        block = partition(h, h.chunks, sizes_for(h, plan, True), round_, False)
        assert block is not None
        numbers = np.unique(block)
        seconds = _ROUND_SHARE * search.horizon() / len(numbers)
        for number in numbers:
            # The first round is made whatever the time, as its start is no answer to speak of.
            if search.deadline.interrupt.is_set() or (round_ and search.over()):
                break
            _improve(search, view, block == number, solver, seconds)
        idle = 0 if view.value > value else idle + 1
        if search.over() or idle == IDLE_ROUNDS:
            break
    search.charge("blocks", began)
