"""The block stage: cut, reduce every block around its frozen boundary, join, and cut again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s, work_clock
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect, Reduction, summed
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.pipeline.blocks.cut import (
    Cut,
    bonus_across,
    cut_up,
    weight_with_bonus,
)
from kernelpipe.pipeline.blocks.need import wants_blocks
from kernelpipe.pipeline.blocks.task import BlockJob, Reduced, at_hand, reduce_block
from kernelpipe.pipeline.blocks.workers import Workers
from kernelpipe.pipeline.memory import fits
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.storage.lake.media.staging_area import StagingArea
from kernelpipe.storage.lake.spool import Spool
from kernelpipe.storage.lake.streamed import Streamed

NAME = "blocks"

_PAYING_SHARE = 0.1  # of the pins must go in a later round, for another to follow
_THIN_SEAM = 0.01  # of the vertices: another round would remove about as few
_WIDE_SEAM = 0.1  # of the vertices: too many to leave to further cuts, if the core can have all


@dataclass(frozen=True)
class Site:
    """Where the blocks of a run are kept and worked on."""

    scratch: Path
    results: Path  # outlives a run that is killed
    workers: Workers
    shelf: StagingArea | None = None  # does that instead, if the lake is in a bucket


def _renumbering(path: Path) -> list[Undo]:
    order = np.load(path)
    return [Undo(len(order), len(order), order, np.empty(0, np.int32))]


def _still_across(cut: Cut, final: Int32s, vertices: int, covering: bool) -> Spool:
    """A frozen vertex that is gone has hit its edges, if covering, and else has left them."""
    spool, left = Spool(cut.across.path.with_name("left")), final >= 0
    for chunk in cut.edges_across():
        hits = chunk.hits(left)
        chunk = chunk.with_edges(np.flatnonzero(hits == chunk.sizes if covering else hits > 1))
        renamed = chunk.renamed(final, vertices, smallest=2)
        if isinstance(chunk, Weighted):
            renamed = Weighted(renamed, chunk.weight, chunk.penalty)
        spool.add(renamed)
    return spool


def _joined(cut: Cut, results: Sequence[Reduced], covering: bool, round_: int) -> Reduction:
    began, firsts = work_clock(), offsets(np.array([r.vertices for r in results])).tolist()
    vertices = firsts.pop()
    final, seam = np.full(len(cut.frozen), -1, np.int32), np.zeros(vertices, np.bool_)
    for block, result, first in zip(cut.blocks, results, firsts, strict=True):
        own, kept = result.array("survivors")
        final[block.first + own], seam[first + kept] = first + kept, True
    weight = None
    if cut.weight is not None:
        weight = np.concatenate([result.array("weight") for result in results])
        if (bonus := bonus_across(cut)) is not None:
            weight[final[final >= 0]] -= bonus[final >= 0]
    across = _still_across(cut, final, vertices, covering)

    def chunks() -> Iterator[Hypergraph]:
        for result, first in zip(results, firsts, strict=True):
            yield result.kernel(first, vertices, weight)
        yield from across.chunks(vertices, weight)

    np.save(order := cut.across.path.with_name("order.npy"), cut.order)
    undos = [partial(r.undos, first) for r, first in zip(results, firsts, strict=True)]
    counts = (
        across.edges + sum(r.edges for r in results),
        across.pins + sum(r.pins for r in results),
    )
    settled = cut.across.edges - across.edges
    return Reduction(
        Streamed(vertices, chunks, counts),
        sum(result.offset for result in results),
        (partial(_renumbering, order), *undos),
        (
            *summed(effect for result in results for effect in result.effects),
            Effect(NAME, round_, "boundary", settled, 0, settled, work_clock() - began),
        ),
        seam,
    )


def reduce_cut(
    cut: Cut,
    awake: Bools | None,
    problem: Problem,
    plans: Sequence[Plan],
    site: Site,
    budget: Budget,
    round_: int = 1,
) -> Reduction:
    awake = None if awake is None else awake[cut.order]
    weight = weight_with_bonus(cut)
    plans = tuple(replace(plan, memory=plan.memory // plan.threads, threads=1) for plan in plans)
    jobs = [
        BlockJob(
            block,
            problem.form,
            plans,
            cut.frozen[block.span],
            None if awake is None else awake[block.span],
            None if weight is None else weight[block.span],
            site.results,
            site.shelf,
        )
        for block in sorted(cut.blocks, key=lambda block: -block.volume)
    ]
    done: dict[int, Reduced] = {}
    for place, result in site.workers.run(reduce_block, jobs, budget):
        done[jobs[place].block.first] = at_hand(result, jobs[place], budget)
        budget.progress(f"blocks, round {round_}", len(done), len(jobs))
    results = [done[block.first] for block in cut.blocks]
    reduction = _joined(cut, results, problem.constraint.covers, round_)
    reused = Effect(NAME, round_, "reused", sum(result.reused for result in results), 0, 0, 0.0)
    return replace(reduction, effects=(*reduction.effects, reused))


def _core_finishes(h: Hypergraph, seam: Bools, plan: Plan) -> bool:
    """A last look at the whole is cheap for a graph, whose LP rule may need to see all of it."""
    return fits(h.vertices, h.edges, h.pin_count, plan.memory) and (
        not wants_blocks(h.vertices, h.edges, h.pin_count, plan)
        or int(np.count_nonzero(seam)) > _WIDE_SEAM * h.vertices
        or h.is_graph
    )


def reduce_in_blocks(
    h: Hypergraph, problem: Problem, plans: Sequence[Plan], site: Site, budget: Budget
) -> Reduction:
    """What the result leaves `unsettled` is for the core, if the kernel fits."""
    reduction, plan = Reduction(h), plans[0]
    for round_ in count(1):
        began, pins = work_clock(), h.pin_count
        optional = fits(h.vertices, h.edges, pins, plan.memory)
        cut = cut_up(h, plan, round_ - 1, site.scratch / f"cut{round_}", budget, optional)
        cutting = Effect(
            NAME, round_, "cut", len(cut.blocks) if cut else 0, 0, 0, work_clock() - began
        )
        reduction = replace(reduction, effects=(*reduction.effects, cutting))
        if cut is None:
            break
        step = reduce_cut(cut, reduction.unsettled, problem, plans, site, budget, round_)
        reduction, h, seam, cut = reduction.then(step), step.kernel, step.unsettled, None
        assert seam is not None
        if not seam.any() or _core_finishes(h, seam, plan):
            break
        stalled = round_ > 1 and h.pin_count > (1 - _PAYING_SHARE) * pins
        if stalled or np.count_nonzero(seam) < _THIN_SEAM * h.vertices:
            return replace(reduction, unsettled=np.zeros_like(seam))
    return reduction
