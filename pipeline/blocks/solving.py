"""Solves a kernel that does not fit in memory, a block at a time.

Passes over the edges give a first solution and a bound. If few edges run across blocks, the first
round ignores them, so its bounds add up to a valid one. Each other round cuts elsewhere, and solves
every block with the rest held fixed.
"""

from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s, work_clock
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.pools import streamed_cover
from kernelpipe.core.methods.starts.streamed import (
    streamed_bound,
    streamed_charges,
    streamed_packing,
)
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.descent import repair
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import KernelView, Search
from kernelpipe.core.search.tuning import Tuning
from kernelpipe.pipeline.blocks import conditions
from kernelpipe.pipeline.blocks.cut import MEMORY_SHARE, Block, Cut, cut_up, profits_with_bonus
from kernelpipe.pipeline.blocks.loop import Site
from kernelpipe.pipeline.host.memory import release_memory
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.spool import Spool

_FIRST_SHARE, _LATER_SHARE = 0.55, 0.5  # of the time that is left
_SHORTEST_SECONDS = 1.0  # for a block: with less, a round takes all that is left
_LONGEST_SECONDS = 60.0
_RESERVE = 0.93  # of a round's time is planned, as loading and joining take the rest
_THIN_CUT = 0.2  # of the edges
IDLE_ROUNDS = 5  # in a row that find nothing, before the search gives up


@dataclass(frozen=True)
class BlockSearch:
    block: Block
    frame: Model
    solver: str
    seconds: float
    seed: int
    memory: int
    may_reduce: bool
    tuning: Tuning
    # In a later round: the solution so far, the vertices that may change, and further edges.
    chosen: Bools | None = None
    free: Bools | None = None
    owned: Spool | None = None

    def files(self) -> list[Path]:
        return self.block.spool.files() + (self.owned.files() if self.owned else [])

    def moved_to(self, folder: Path) -> "BlockSearch":
        block = replace(self.block, spool=self.block.spool.at(folder / "block"))
        return replace(self, block=block, owned=self.owned and self.owned.at(folder / "owned"))


def _given_the_rest(job: BlockSearch) -> tuple[Int32s, Model]:
    model = job.block.load(job.frame)
    if job.chosen is None or job.free is None or job.owned is None:
        return np.arange(model.vertices, dtype=np.int32), model
    owned = replace(job.block, spool=job.owned).load(job.frame)
    model = model.with_hard(Hypergraph.union(model.vertices, [model.hard, owned.h]))
    rest, vertices, _, _ = fix(model, job.chosen & ~job.free, job.free)
    return vertices, rest


def solve_block(job: BlockSearch, deadline: Deadline) -> tuple[Bools, int]:
    """The block's solution, and a bound on what may change in it."""
    deadline = deadline.within(job.seconds)
    if job.chosen is not None and deadline.has_passed():
        return job.chosen, 0
    release_memory()  # of the block before, whose threads each had a heap of their own
    vertices, model = _given_the_rest(job)
    search = Search(
        deadline, job.seed, may_reduce=job.may_reduce, tuning=job.tuning, memory=job.memory
    )
    chosen = np.zeros(job.block.vertices, np.bool_) if job.chosen is None else job.chosen.copy()
    initial = None if job.chosen is None else chosen[vertices]
    solvers.run(solvers.opened(search, Reduction(model), job.solver, initial), job.solver)
    chosen[vertices] = search.solution()
    return chosen, search.bound


def _clique_bound(model: Model) -> int:
    """A clique of k needs k vertices with k - 1 neighbours. None outweighs a neighbourhood."""
    h = model.h
    if model.profits is not None:
        weight, around = np.maximum(model.profits, 0), np.maximum(model.profits, 0)
        for chunk in h.chunks():
            np.add.at(around, chunk.pins, weight[chunk.pins.reshape(-1, 2)[:, ::-1].ravel()])
        return int(around.max(initial=0))
    degree = np.zeros(h.vertices, np.int32)
    for chunk in h.chunks():
        np.add.at(degree, chunk.pins, np.int32(1))
    at_least = np.bincount(degree)[::-1].cumsum()[::-1]
    return int(np.count_nonzero(at_least > np.arange(len(at_least))))


@dataclass(frozen=True)
class BlockSolver:
    reduction: Reduction
    solver: str
    plan: Plan
    site: Site
    search: Search

    @property
    def model(self) -> Model:
        return self.reduction.kernel

    def _seconds(self, cut: Cut, share: float) -> float:
        """For each unit of volume."""
        slots = min(self.site.workers.slots(), len(cut.blocks))
        left = _RESERVE * slots * self.search.deadline.remaining()
        if share * left < _SHORTEST_SECONDS * len(cut.blocks) and share != _FIRST_SHARE:
            share = 1
        total = min(share * left, _LONGEST_SECONDS * len(cut.blocks))
        return total / max(1, sum(block.volume for block in cut.blocks))

    def _job(self, block: Block, frame: Model, rate: float, round_: int) -> BlockSearch:
        search = self.search
        seed = (search.seed + round_) % 2**63
        memory = int(MEMORY_SHARE * self.plan.memory / self.plan.threads)
        settings = rate * block.volume, seed, memory, search.may_reduce, search.tuning
        return BlockSearch(block, frame, self.solver, *settings)

    def _run(self, jobs: list[BlockSearch], round_: int) -> list[tuple[Bools, int]]:
        done, deadline = {}, self.search.deadline
        for place, result in self.site.workers.run(solve_block, jobs, deadline):
            done[place] = result
            deadline.progress(f"solving blocks, round {round_ + 1}", len(done), len(jobs))
        return [done[place] for place in range(len(jobs))]

    def _relaxed(self, cut: Cut, round_: int) -> tuple[Bools, int]:
        profits, rate = profits_with_bonus(cut), self._seconds(cut, _FIRST_SHARE)
        jobs = [self._job(block, cut.frame(block, profits), rate, round_) for block in cut.blocks]
        found, bounds = zip(*self._run(jobs, round_), strict=True)
        if not self.model.is_clique:
            chosen = np.concatenate(found)
            for chunk in cut.across.chunks():
                repair(chunk, chosen)
            return chosen, sum(bounds)
        values = [job.frame.gain(chosen) for job, chosen in zip(jobs, found, strict=True)]
        best = int(np.argmax(values))
        chosen = np.zeros(self.model.vertices, np.bool_)
        chosen[cut.blocks[best].span] = found[best]
        return chosen, _clique_bound(self.model) if cut.across.edges else max(bounds)

    def _improved(self, cut: Cut, chosen: Bools, round_: int) -> Bools:
        rate = self._seconds(cut, _LATER_SHARE)
        owned, free, profits = conditions.share_out(cut, chosen, round_)
        jobs = [
            replace(
                self._job(block, cut.frame(block, profits), rate, round_),
                chosen=chosen[block.span],
                free=free[block.span],
                owned=spool,
            )
            for block, spool in zip(cut.blocks, owned, strict=True)
        ]
        return np.concatenate([chosen for chosen, _ in self._run(jobs, round_)])

    def _first(self) -> tuple[Bools, int]:
        model, memory, deadline = self.model, self.plan.memory, self.search.deadline
        if model.is_clique:
            best = model.mask(np.argmax(model.profit, keepdims=True))
            return best & (model.profit > 0), _clique_bound(model)
        if model.packs:
            return streamed_packing(model, memory), int(streamed_charges(model).sum())
        return streamed_cover(model, memory, deadline), streamed_bound(model)

    def _round(self, cut: Cut, view: KernelView, round_: int) -> bool:
        """Whether it has found a better solution."""
        chosen, offset = np.empty_like(view.chosen), self.reduction.offset
        is_thin = cut.across.edges <= _THIN_CUT * self.model.edges
        if self.model.is_clique or (round_ == 0 and is_thin):
            chosen[cut.order], bound = self._relaxed(cut, round_)
            view.bound = min(view.bound, offset + bound)
        else:
            chosen[cut.order] = self._improved(cut, view.chosen[cut.order], round_)
        if is_better := (value := offset + self.model.objective(chosen)) > view.value:
            view.chosen, view.value = chosen, value
        return is_better

    def solve(self) -> None:
        search, folder, began = self.search, self.site.scratch / "solving", work_clock()
        (chosen, bound), offset, idle = self._first(), self.reduction.offset, 0
        value = offset + self.model.objective(chosen)
        search.add(view := KernelView(self.reduction, chosen, value, offset + bound), "start")
        search.charge("start", began)
        for round_ in count():
            if search.over() or idle == IDLE_ROUNDS:
                return
            release_memory()
            began = work_clock()
            cut = cut_up(self.model, self.plan, round_, folder, search.deadline, False)
            if cut is None:
                return
            idle = 0 if self._round(cut, view, round_) else idle + 1
            search.record("blocks")
            search.charge("blocks", began)
            atomic.remove(folder)
