"""The block stage: cut, reduce every block around its frozen boundary, join, and cut again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.core.jit import Bools, Int32s, Int64s, work_clock
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect, Reduction, summed
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.pipeline.blocks.cut import Cut, cut_up, profits_with_bonus
from kernelpipe.pipeline.blocks.need import wants_blocks
from kernelpipe.pipeline.blocks.task import BlockJob, Reduced, at_hand, reduce_block
from kernelpipe.pipeline.blocks.workers import Workers
from kernelpipe.pipeline.host.memory import fits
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
    staging: StagingArea | None = None  # does that instead, if the lake is in a bucket


def _renumbering(path: Path) -> list[Undo]:
    order = np.load(path)
    return [Undo(len(order), len(order), order, np.empty(0, np.int32))]


def _still_across(cut: Cut, final: Int32s, vertices: int) -> Spool:
    """A frozen vertex that is gone has hit its edges, if covering, and else has left them."""
    spool, left = Spool(cut.folder / "left"), final >= 0
    for chunk in cut.across.chunks():
        hits = chunk.h.hits(left)
        chunk = chunk.with_edges(ids(hits == chunk.h.sizes if chunk.covers else hits > 1))
        spool.add(chunk.h.renamed(final, vertices, smallest=2), chunk.penalties)
    return spool


def _joined(
    cut: Cut, results: Sequence[Reduced], profits: Int64s | None, traits: Trait, round_: int
) -> Reduction:
    """The blocks have had these `profits`."""
    began, firsts = work_clock(), offsets(np.array([r.vertices for r in results])).tolist()
    vertices = firsts.pop()
    final, seam = np.full(len(cut.frozen), -1, np.int32), np.zeros(vertices, np.bool_)
    for block, result, first in zip(cut.blocks, results, firsts, strict=True):
        own, kept = result.array("survivors")
        final[block.first + own], seam[first + kept] = first + kept, True
    across, penalties = _still_across(cut, final, vertices), None
    if profits is not None:
        bonus = (profits - cut.across.profit)[final >= 0]
        profits = np.concatenate([result.array("profit") for result in results])
        profits[final[final >= 0]] -= bonus
    if Trait.PENALTIES in traits:
        last = across.penalties() if across.has_penalties else np.full(across.edges, PERMANENT)
        penalties = np.concatenate([*(result.array("penalty") for result in results), last])

    def chunks() -> Iterator[Hypergraph]:
        for result, first in zip(results, firsts, strict=True):
            yield result.kernel(first, vertices)
        yield from across.streamed(vertices).chunks()

    np.save(order := cut.folder / "order.npy", cut.order)
    undos = [partial(r.undos, first) for r, first in zip(results, firsts, strict=True)]
    counts = (
        across.edges + sum(r.edges for r in results),
        across.pins + sum(r.pins for r in results),
    )
    h, settled = Streamed(vertices, chunks, counts), cut.across.edges - across.edges
    return Reduction(
        replace(cut.across, h=h, profits=profits, penalties=penalties),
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
    deadline: Deadline,
    round_: int = 1,
) -> Reduction:
    awake = None if awake is None else awake[cut.order]
    profits = profits_with_bonus(cut)
    plans = tuple(replace(plan, memory=plan.memory // plan.threads, threads=1) for plan in plans)
    jobs = [
        BlockJob(
            block,
            cut.frame(block, profits),
            problem.model_traits,
            plans,
            cut.frozen[block.span],
            None if awake is None else awake[block.span],
            site.results,
            site.staging,
        )
        for block in sorted(cut.blocks, key=lambda block: -block.volume)
    ]
    done: dict[int, Reduced] = {}
    for place, result in site.workers.run(reduce_block, jobs, deadline):
        done[jobs[place].block.first] = at_hand(result, jobs[place], deadline)
        deadline.progress(f"blocks, round {round_}", len(done), len(jobs))
    results = [done[block.first] for block in cut.blocks]
    reduction = _joined(cut, results, profits, problem.model_traits, round_)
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
    model: Model, problem: Problem, plans: Sequence[Plan], site: Site, deadline: Deadline
) -> Reduction:
    """What the result leaves `unsettled` is for the core, if the kernel fits."""
    reduction, plan = Reduction(model), plans[0]
    for round_ in count(1):
        began, pins = work_clock(), model.pin_count
        optional = fits(model.vertices, model.edges, pins, plan.memory)
        cut = cut_up(model, plan, round_ - 1, site.scratch / f"cut{round_}", deadline, optional)
        cutting = Effect(
            NAME, round_, "cut", len(cut.blocks) if cut else 0, 0, 0, work_clock() - began
        )
        reduction = replace(reduction, effects=(*reduction.effects, cutting))
        if cut is None:
            break
        step = reduce_cut(cut, reduction.unsettled, problem, plans, site, deadline, round_)
        reduction, model, seam, cut = reduction.then(step), step.kernel, step.unsettled, None
        assert seam is not None
        if not seam.any() or _core_finishes(model.h, seam, plan):
            break
        stalled = round_ > 1 and model.pin_count > (1 - _PAYING_SHARE) * pins
        if stalled or np.count_nonzero(seam) < _THIN_SEAM * model.vertices:
            return replace(reduction, unsettled=np.zeros_like(seam))
    return reduction
