"""The search on one part, for any number of threads."""

from functools import cache
from typing import Any

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.jit import Int64s
from kernelpipe.core.methods.proofs.bitsets import tree
from kernelpipe.core.methods.proofs.bitsets.scan import scan_team
from kernelpipe.core.methods.proofs.bitsets.state import Bitsets
from kernelpipe.core.methods.proofs.team import SLICES, Team
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_BOUNDED_VERTICES = 2000  # with more, a bound for each of the root's branches takes too long


def _tree_team(model: Model, floor: int, ceiling: int) -> Team[Bitsets]:
    """The root's branches are dealt out to the slices in turn."""
    n = model.vertices

    def new_root() -> Bitsets:
        s = Bitsets(n, model.profit, not model.is_unweighted)
        tree.load(s, model.conflicts, np.arange(n, dtype=np.int32), False, floor)
        return s

    root = new_root()
    branches = root.branches[: root.words].copy()

    @cache
    def tops() -> Int64s:
        bound = np.full(n + SLICES, ceiling)
        return bound[: tree.bound_branches(new_root(), bound)] if n <= _BOUNDED_VERTICES else bound

    def begin(number: int, s: Bitsets | None) -> Bitsets:
        s = s or new_root()
        s.branches[: s.words], s.depth, s.slices, s.skip = branches, 0, SLICES, number + 1
        return s

    def advance(job: Job, s: Bitsets) -> bool:
        s.best_value, s.improved = max(s.best_value, job.part.value), False
        finished = tree.search(s, s.work + SLICE)
        if s.improved:
            job.offer(model.mask(s.best[: s.best_size]))
        return finished

    return Team(
        begin,
        advance,
        lambda left: max((int(tops()[k::SLICES].max(initial=0)) for k in left), default=0),
    )


def bitsets(job: Job) -> Steps:
    part, model = job.part, job.model
    teams = part.made.once("bitset", list[Team[Any]])
    if not teams:
        team = scan_team(model) if model.is_clique else _tree_team(model, part.value, part.bound)
        teams.append(team)
    yield from teams[0].work(job)
