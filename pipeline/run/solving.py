"""The second half of a run: search the kernel, lift and verify the solution, and record it."""

from dataclasses import replace
from functools import partial

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.methods import solvers
from kernelpipe.core.model.model import SMALL
from kernelpipe.core.model.traits import LIMITS_OF_ONE, Trait
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import Point, Search
from kernelpipe.pipeline.host.memory import fits, release_memory
from kernelpipe.pipeline.problems.amounts import Amounts
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.feasibility import of_count
from kernelpipe.pipeline.problems.modelling import solution_of, start_of
from kernelpipe.pipeline.run.context import Context
from kernelpipe.pipeline.run.goal import Answer
from kernelpipe.pipeline.run.kernelizing import by_plain_rules, record_infeasible

_ROUNDING_GAP = 4e-7  # the gap can be twice the error, and a proof leaves under 1e-6
_STRENGTHENING_SHARE, _STRENGTHENED_PINS_PER_SECOND = 0.1, 100_000
_REDUCED_TWICE = 2_000_000  # pins: up to here a method may ask for the kernel of `fast` too
_STREAMED_BYTES = 16  # of the limit for each pin, if bare edges are to be held between passes
_SHORT_LIMIT, _FEW_PINS, _AMPLE_PINS = 10, 2500, 50_000  # the last have the whole share


def _strengthened(run: Context, reduction: Reduction) -> Reduction:
    """`auto` spends a little of its time on a smaller kernel, which is not stored."""
    problem, options, deadline, kernel = run.problem, run.options, run.deadline, reduction.kernel
    if options.solver != "auto" or options.preset != "strong" or not options.kernel:
        return reduction
    has_bolder = problem.model_traits & (Trait.PACKING | Trait.COVERING)
    if kernel.vertices <= SMALL or not has_bolder:
        return reduction
    if not 0 < kernel.pin_count <= _STRENGTHENED_PINS_PER_SECOND * deadline.remaining():
        return reduction
    if not fits(kernel.vertices, kernel.edges, kernel.pin_count, options.memory):
        return reduction
    plan = problem.plan(replace(options, preset="max"))
    # A small kernel's search is often over sooner than the last gains of a blow-up.
    ample = max(deadline.remaining(), _SHORT_LIMIT) * (kernel.pin_count + _FEW_PINS) / _AMPLE_PINS
    share = deadline.within(_STRENGTHENING_SHARE * min(deadline.remaining(), ample))
    return reduction.then(problem.engine.reduce(kernel, plan, share))


def _is_cut_off(run: Context, value: float) -> bool:
    """By a count that is the objective itself."""
    problem = run.problem
    if problem.is_constrained or not problem.has_counts:
        return False
    is_over = problem.at_most is not None and value > problem.at_most
    return is_over or value < (problem.at_least or 0)


def _new_search(run: Context) -> Search:
    options, goal, objective = run.options, run.goal, run.objective
    whole = run.deadline
    deadline = Deadline(whole.at, whole.progress, whole.interrupt)  # `enough` is its own

    def watch(point: Point) -> None:
        best, bound = goal.best(objective, point), objective.bound(point.bound)
        if best is None:
            deadline.progress(f"solving: no solution yet, bound {bound:,}", -1, options.seconds)
            return
        deadline.progress(f"solving: best {best:,}, bound {bound:,}", -1, options.seconds)
        near = options.gap and abs(bound - best) + objective.error <= options.gap * abs(best)
        is_near = near and not _is_cut_off(run, best)
        if is_near or goal.is_settled(objective, best, bound) or _is_cut_off(run, bound):
            deadline.enough.set()

    settings = options.seed, options.cores, watch, options.kernel, options.tuning, options.memory
    return Search(deadline, *settings)


def _search_kernel(run: Context, reduction: Reduction, search: Search) -> None:
    problem, options, goal, place = run.problem, run.options, run.goal, run.place
    assert options.solver
    kernel = reduction.kernel
    initial = start_of(problem, run.tables, goal.initial.chosen) if goal.initial else None
    is_whole = fits(kernel.vertices, kernel.edges, kernel.pin_count, options.memory)
    if kernel.has_limit:
        from kernelpipe.core.methods.pools import Pools, searchable_pins

        if not is_whole or kernel.pin_count > searchable_pins(search.deadline.remaining()):
            held = _STREAMED_BYTES * (kernel.pin_count + 2 * kernel.edges) <= options.memory
            reduction = replace(reduction, kernel=kernel.loaded() if held else kernel)
            release_memory()
            Pools(search, reduction, initial).improve(options.solver)
            return
    if not is_whole and kernel.has_ranges:
        from kernelpipe.pipeline.blocks.demands import solve_in_blocks

        solve_in_blocks(reduction, options.solver, problem.plan(options), search, initial)
        return
    if not is_whole:
        from kernelpipe.pipeline.blocks.solving import BlockSolver

        plan = problem.plan(options)
        BlockSolver(reduction, options.solver, plan, place.site, search).solve()
        return
    decomposition = solvers.opened(search, reduction, options.solver, initial)
    named = problem_named(problem.name).traits  # workers know a problem by its name alone
    by_name = named == problem.traits and not problem.is_constrained and named in LIMITS_OF_ONE
    if place.cluster and place.cluster.spread and by_name and not search.over():
        place.cluster.spread(problem.name, options.solver, decomposition)
    else:
        solvers.run(decomposition, options.solver)


def _lifted(run: Context, search: Search) -> Answer:
    problem, tables, objective = run.problem, run.tables, run.objective
    chosen = solution_of(problem, tables, search.solution())
    value = problem.verify(tables, chosen)
    if not objective.agrees(search.value, search.bound, value):
        raise InvalidSolutionError("the lifted solution contradicts its kernel; please report this")
    proof = "up to rounding" if objective.error else "exact"
    rounded_finely = not value or objective.error <= _ROUNDING_GAP * abs(value)
    closed = search.value == search.bound and rounded_finely
    return Answer(chosen, value, objective.bound(search.bound), proof if closed else None)


def solve(run: Context, reduction: Reduction) -> None:
    problem, options, goal, record = run.problem, run.options, run.goal, run.record
    reduction, search = _strengthened(run, reduction), _new_search(run)
    is_bold = options.kernel and options.rules is None and options.preset != "fast"
    is_reduced = (
        problem.model_traits in LIMITS_OF_ONE and reduction.kernel.vertices != run.tables.vertices
    )
    if is_bold and is_reduced and run.tables.pins <= _REDUCED_TWICE:
        search.other_kernels.append(partial(by_plain_rules, run))
    _search_kernel(run, reduction, search)
    record.add_search(search, run.objective, goal)
    if not search.refuted and _is_cut_off(run, bound := run.objective.bound(search.bound)):
        record.add_conflict(of_count(problem, bound), problem.elements(run.tables))
        return
    if search.solved and not _is_cut_off(run, run.objective.value(search.value)):
        answer = _lifted(run, search)
    elif goal.initial and not search.refuted:
        bound = run.objective.bound(search.bound)
        answer = Answer(goal.initial.chosen, goal.initial.objective, bound, None)
    elif goal.initial:
        raise InvalidSolutionError("the initial solution contradicts a proof; please report this")
    elif search.refuted:
        record_infeasible(run)
        return
    else:
        record.row |= {"status": "unknown", "bound": run.objective.bound(search.bound)}
        return
    items = problem.items(run.tables)
    record.add_answer(answer := goal.or_initial(run.objective, answer, items), items)
    if problem.is_partial:
        from kernelpipe.pipeline.problems.outcome import outcome

        facts, gains = outcome(problem, run.tables, answer.chosen)
        record.row |= facts
        record.add_extra("gains", gains)
    elif problem.budget is not None:
        record.row["total_cost"] = Amounts.of(problem.terms(run.tables).costs).total(answer.chosen)
