"""From a kernel to a verified solution of the instance: search, then lift."""

from dataclasses import dataclass, replace

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import InvalidSolutionError, ResourceError
from kernelpipe.core.jit import Bools
from kernelpipe.core.methods import solvers
from kernelpipe.core.model.model import SMALL
from kernelpipe.core.model.traits import LIMITS_OF_ONE, Trait
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import Point, Search
from kernelpipe.pipeline.memory import fits, release_memory
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.modelling import solution_of
from kernelpipe.pipeline.problems.objective import Objective, Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run.site import LazySite
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.tables import Tables

_ROUNDING_GAP = 4e-7  # the gap can be twice the error, and a proof leaves under 1e-6
_STRENGTHENING_SHARE, _STRENGTHENED_PINS_PER_SECOND = 0.1, 100_000
_STREAMED_BYTES = 16  # of the limit for each pin, if bare edges are to be held between passes
_SHORT_LIMIT, _FEW_PINS, _AMPLE_PINS = 10, 2500, 50_000  # the last have the whole share


@dataclass(frozen=True)
class Answer:
    """A verified solution, with its values in the user's terms."""

    chosen: Bools
    objective: float
    bound: float
    proof: str | None  # that it is optimal: "exact", or "up to rounding" of the weights


@dataclass(frozen=True)
class Goal:
    """What is known before a search begins."""

    initial: Verified | None = None
    wanted: float | None = None  # the search may end once it has this value, or has ruled it out

    def best(self, objective: Objective, point: Point) -> float | None:
        values = [objective.value(point.value)] * point.solved
        values += [self.initial.objective] if self.initial else []
        return (max if objective.direction > 0 else min)(values, default=None)

    def is_settled(self, objective: Objective, best: float, bound: float) -> bool:
        if self.wanted is None:
            return self.initial is not None and best == bound and objective.is_faithful
        ahead = objective.direction
        is_reached = ahead * (best - self.wanted) >= 0 and not objective.is_coarse
        return is_reached or ahead * (bound - self.wanted) < 0

    def or_initial(self, objective: Objective, answer: Answer, items: Items) -> Answer:
        """A kernel may have lost the initial solution, and the search found none as good."""
        known = self.initial
        if (
            known is None
            or objective.lead(items, known, Verified(answer.chosen, answer.objective)) < 0
        ):
            return answer
        if objective.direction * (known.objective - answer.bound) > 0:
            raise InvalidSolutionError("the initial solution beats the bound; please report this")
        closed = known.objective == answer.bound and objective.is_faithful
        return Answer(
            known.chosen, known.objective, answer.bound, "exact" if closed else answer.proof
        )


def strengthened(
    problem: Problem, options: Options, reduction: Reduction, budget: Budget
) -> Reduction:
    """`auto` spends a little of its time on a smaller kernel, which is not stored."""
    h = reduction.kernel
    if options.solver != "auto" or options.preset != "strong" or not options.kernel:
        return reduction
    has_bolder = problem.traits & (Trait.PACKING | Trait.COVERING)
    if h.vertices <= SMALL or not has_bolder:
        return reduction
    if not 0 < h.pin_count <= _STRENGTHENED_PINS_PER_SECOND * budget.remaining():
        return reduction
    if not fits(h.vertices, h.edges, h.pin_count, options.memory):
        return reduction
    plan = problem.plan(replace(options, preset="max"))
    # A small kernel's search is often over sooner than the last gains of a blow-up.
    ample = max(budget.remaining(), _SHORT_LIMIT) * (h.pin_count + _FEW_PINS) / _AMPLE_PINS
    share = budget.within(_STRENGTHENING_SHARE * min(budget.remaining(), ample))
    return reduction.then(problem.engine.reduce(h, plan, share))


def new_search(options: Options, goal: Goal, objective: Objective, budget: Budget) -> Search:
    budget = Budget(budget.deadline, budget.progress, budget.interrupt)  # `enough` is its own

    def watch(point: Point) -> None:
        best, bound = goal.best(objective, point), objective.bound(point.bound)
        if best is None:
            budget.progress(f"solving: no solution yet, bound {bound:,}", -1, options.seconds)
            return
        budget.progress(f"solving: best {best:,}, bound {bound:,}", -1, options.seconds)
        near = options.gap and abs(bound - best) + objective.error <= options.gap * abs(best)
        if near or goal.is_settled(objective, best, bound):
            budget.enough.set()

    return Search(
        budget,
        options.seed,
        options.cores,
        watch,
        options.kernel,
        options.tuning,
        options.memory,
    )


def solve_kernel(
    problem: Problem,
    options: Options,
    goal: Goal,
    reduction: Reduction,
    search: Search,
    place: LazySite,
) -> None:
    assert options.solver
    kernel, initial = reduction.kernel, problem.flip(goal.initial.chosen) if goal.initial else None
    is_whole = fits(kernel.vertices, kernel.edges, kernel.pin_count, options.memory)
    if kernel.has_limit:
        from kernelpipe.core.methods.pools import Pools, searchable_pins

        if not is_whole or kernel.pin_count > searchable_pins(search.budget.remaining()):
            held = _STREAMED_BYTES * (kernel.pin_count + 2 * kernel.edges) <= options.memory
            reduction = replace(reduction, kernel=kernel.loaded() if held else kernel)
            release_memory()
            Pools(search, reduction, initial).improve(options.solver)
            return
    if not is_whole and kernel.has_ranges:
        raise ResourceError("a kernel with demands is searched only whole; raise --memory-limit")
    if not is_whole:
        from kernelpipe.pipeline.blocks.solving import BlockSolver

        plan = problem.plan(options)
        BlockSolver(reduction, options.solver, plan, place.site, search).solve()
        return
    pieces = solvers.opened(search, reduction, options.solver, initial)
    named = problem_named(problem.name).traits  # workers know a problem by its name alone
    by_name = named == problem.traits and named in LIMITS_OF_ONE
    if place.cluster and place.cluster.spread and by_name and not search.over():
        place.cluster.spread(problem.name, options.solver, pieces)
    else:
        solvers.run(pieces, options.solver)


def lifted(problem: Problem, tables: Tables, search: Search, objective: Objective) -> Answer:
    chosen = solution_of(problem, tables, search.solution())
    value = problem.verify(tables, chosen)
    if not objective.agrees(search.value, search.bound, value):
        raise InvalidSolutionError("the lifted solution contradicts its kernel; please report this")
    proof = "up to rounding" if objective.error else "exact"
    rounded_finely = not value or objective.error <= _ROUNDING_GAP * abs(value)
    closed = search.value == search.bound and rounded_finely
    return Answer(chosen, value, objective.bound(search.bound), proof if closed else None)
