"""Solves a kernel that does not fit in memory, a block at a time.

The first round ignores the edges across blocks, so its bounds add up to a valid one. Each later
round cuts elsewhere, and solves every block with the rest held fixed.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.engine import Engine
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.weighted import Weighted, weight_of
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.search.tuning import Tuning
from kernelpipe.pipeline.blocks import conditions
from kernelpipe.pipeline.blocks.cut import MEMORY_SHARE, Block, Cut, cut_up, weight_with_bonus
from kernelpipe.pipeline.blocks.loop import Site
from kernelpipe.pipeline.memory import release_memory
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.spool import Spool
from kernelpipe.storage.lake.streamed import Streamed

_FIRST_SHARE, _LATER_SHARE = 0.55, 0.5  # of the time that is left
_SHORTEST_SECONDS = 1.0  # for a block: with less, a round takes all that is left
_LONGEST_SECONDS = 60.0
_RESERVE = 0.93  # of a round's time is planned, as loading and joining take the rest
_IDLE_ROUNDS = 5  # in a row that find nothing, before the search gives up


@dataclass(frozen=True)
class Job:
    block: Block
    weight: Int64s | None
    problem: str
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


def _given_the_rest(job: Job, covering: bool) -> tuple[Int32s, Hypergraph]:
    h = job.block.load(job.weight)
    if job.chosen is None or job.free is None or job.owned is None:
        return np.arange(h.vertices, dtype=np.int32), h
    owned = replace(job.block, spool=job.owned).load(job.weight)
    h = Streamed(h.vertices, [h, owned].copy).loaded()
    if isinstance(h, Weighted) and covering:  # where every vertex is free
        return ids(job.free), h
    if isinstance(h, Weighted):
        return h.given(job.chosen, job.free)
    return ids(job.free), h.induced(ids(job.free), smallest=1)


def solve_block(job: Job, budget: Budget) -> tuple[Bools, int]:
    """The block's solution, and a bound on what may change in it."""
    budget, problem = budget.within(job.seconds), problem_named(job.problem)
    if job.chosen is not None and budget.spent():
        return job.chosen, 0
    release_memory()  # of the block before, whose threads each had a heap of their own
    vertices, h = _given_the_rest(job, problem.engine.sense < 0)
    search = Search(
        budget, job.seed, may_reduce=job.may_reduce, tuning=job.tuning, memory=job.memory
    )
    problem.engine.open_search(search, h)
    chosen = np.zeros(job.block.vertices, np.bool_) if job.chosen is None else job.chosen.copy()
    for part in [] if job.chosen is None else search.parts:
        search.offer(part, chosen[vertices[part.vertices]], "start")
    if not search.over():
        problem.solver(job.solver)(search)
    chosen[vertices] = search.finish(h.vertices)
    return chosen, search.bound


def _value(h: Hypergraph, engine: Engine, chosen: Bools) -> int:
    sense, additive = engine.sense, engine.additive
    if (weight := weight_of(h)) is None:
        return sense * int(np.count_nonzero(chosen))
    if sense < 0 or not additive:
        return sense * int(weight.sum(where=chosen))
    paid = (Weighted.of(chunk).penalty[chunk.hits(chosen) > 1].sum() for chunk in h.chunks())
    return int(weight.sum(where=chosen)) - int(sum(paid))


def _clique_bound(h: Hypergraph) -> int:
    """A clique of k needs k vertices with k - 1 neighbours. None outweighs a neighbourhood."""
    if (weight := weight_of(h)) is not None:
        weight, around = np.maximum(weight, 0), np.maximum(weight, 0)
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
    h: Hypergraph
    problem: Problem
    solver: str
    plan: Plan
    site: Site
    search: Search

    def _seconds(self, cut: Cut, share: float) -> float:
        """For each unit of volume."""
        slots = min(self.site.workers.slots(), len(cut.blocks))
        left = _RESERVE * slots * self.search.budget.remaining()
        if share * left < _SHORTEST_SECONDS * len(cut.blocks) and share != _FIRST_SHARE:
            share = 1
        total = min(share * left, _LONGEST_SECONDS * len(cut.blocks))
        return total / max(1, sum(block.volume for block in cut.blocks))

    def _job(self, block: Block, weight: Int64s | None, rate: float, round_: int) -> Job:
        search, weight = self.search, None if weight is None else weight[block.span]
        seed = (search.seed + round_) % 2**63
        memory = int(MEMORY_SHARE * self.plan.memory / self.plan.threads)
        settings = rate * block.volume, seed, memory, search.may_reduce, search.tuning
        return Job(block, weight, self.problem.name, self.solver, *settings)

    def _run(self, jobs: list[Job], round_: int) -> list[tuple[Bools, int]]:
        done, budget = {}, self.search.budget
        for place, result in self.site.workers.run(solve_block, jobs, budget):
            done[place] = result
            budget.progress(f"solving blocks, round {round_ + 1}", len(done), len(jobs))
        return [done[place] for place in range(len(jobs))]

    def _relaxed(self, cut: Cut, round_: int) -> tuple[Bools, int]:
        weight, rate = weight_with_bonus(cut), self._seconds(cut, _FIRST_SHARE)
        results = self._run([self._job(b, weight, rate, round_) for b in cut.blocks], round_)
        bounds = [bound for _, bound in results]
        if self.problem.engine.additive:
            chosen = np.concatenate([chosen for chosen, _ in results])
            conditions.repair(cut, self.problem.engine.sense < 0, chosen)
            return chosen, sum(bounds)
        weight = np.ones(self.h.vertices, np.int8) if weight is None else weight
        values = [
            weight[b.span][chosen].sum() for b, (chosen, _) in zip(cut.blocks, results, strict=True)
        ]
        best = int(np.argmax(values))
        chosen = np.zeros(self.h.vertices, np.bool_)
        chosen[cut.blocks[best].span] = results[best][0]
        return chosen, _clique_bound(self.h) if cut.across.edges else max(bounds)

    def _improved(self, cut: Cut, chosen: Bools, round_: int) -> Bools:
        if not self.problem.engine.additive:
            return self._relaxed(cut, round_)[0]
        covering, rate = self.problem.engine.sense < 0, self._seconds(cut, _LATER_SHARE)
        owned, free, weight = conditions.share_out(cut, covering, chosen, round_)
        jobs = [
            replace(
                self._job(block, weight, rate, round_),
                chosen=chosen[block.span],
                free=free[block.span],
                owned=spool,
            )
            for block, spool in zip(cut.blocks, owned, strict=True)
        ]
        return np.concatenate([chosen for chosen, _ in self._run(jobs, round_)])

    def solve(self) -> None:
        search, folder = self.search, self.site.scratch / "solving"
        # The first cut is made whatever the time, as there is no answer without it.
        cut = cut_up(self.h, self.plan, 0, folder, Budget(progress=search.budget.progress), False)
        assert cut
        found, bound = self._relaxed(cut, 0)
        score, chosen = partial(_value, self.h, self.problem.engine), np.empty_like(found)
        chosen[cut.order] = found
        part = Part(np.arange(len(chosen), dtype=np.int32), self.h, score, chosen, bound)
        search.parts.append(part)
        search.record("blocks")
        idle = 0
        for round_ in count(1):
            atomic.remove(folder)
            if search.over() or idle == _IDLE_ROUNDS:
                return
            release_memory()
            cut = cut_up(self.h, self.plan, round_, folder, search.budget, False)
            if cut is None:
                return
            chosen = np.empty_like(chosen)
            chosen[cut.order] = self._improved(cut, part.chosen[cut.order], round_)
            idle = 0 if search.offer(part, chosen, "blocks") else idle + 1
