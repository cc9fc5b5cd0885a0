"""One run: kernelize an instance, perhaps solve it, verify, and store what happened."""

import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import InvalidSolutionError, LakeError
from kernelpipe.core.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import work_clock
from kernelpipe.core.jit.warmup import compile_ahead
from kernelpipe.core.search import Point, Search
from kernelpipe.core.stage import Effect, Reduction
from kernelpipe.pipeline import derived, oversize
from kernelpipe.pipeline.attempts import finished_run, new_row, save_run
from kernelpipe.pipeline.columnar import sweeps
from kernelpipe.pipeline.columnar.stage import reduce_columnar
from kernelpipe.pipeline.memory import core_memory, peak_memory, shown_size
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems import Problem, check_feasible, problem_for
from kernelpipe.pipeline.scaling import Scale
from kernelpipe.pipeline.signals import signals_stop
from kernelpipe.storage import schemas
from kernelpipe.storage.atomic import damaged_files
from kernelpipe.storage.lake import Instance, Store
from kernelpipe.storage.runs import (
    Row,
    StoredRun,
    plain_number,
    write_effects,
    write_kernel,
    write_rows,
    write_solution,
)
from kernelpipe.storage.tables import Streamed, Tables

log = logging.getLogger("kernelpipe")

Spread = Callable[[str, str, Search], None]  # solves elsewhere, given a problem and a solver

_KERNEL_SHARE = 0.6  # of the time limit, so that a solver always gets its turn
_STRENGTHENING_SHARE, _STRENGTHENED_PINS_PER_SECOND = 0.1, 100_000
_FINISH_SECONDS_PER_PIN = 1.2e-7  # held back for lifting, verifying and storing


@dataclass
class _Run:
    problem: Problem
    tables: Tables
    options: Options
    scratch: Path
    folder: Path
    began: float
    scale: Scale | None
    loading: float = 0.0
    effects: list[Effect] = field(default_factory=list)

    def _loaded(self, tables: Tables, rules: Collection[str], budget: Budget) -> Reduction:
        """The instance in memory, by way of the columnar stage if that is wanted."""
        columnar = self.problem.columnar.select(tables.is_simple_graph, rules)
        applies = columnar and (tables.is_graph or not self.scale)
        if self.options.kernel and applies and self.options.columnar != "off":
            return reduce_columnar(
                tables, self.problem.columnar, rules, self.options, self.scratch, budget, self.scale
            )
        if not self.scale and core_memory(tables.vertices, tables.pins) > self.options.memory:
            return Reduction(Streamed(tables.vertices, tables.parts))
        began = work_clock()
        reduction = Reduction(self.scale.load(tables) if self.scale else tables.load())
        self.loading += work_clock() - began
        return reduction

    def shortage(self, kernel: Hypergraph) -> str | None:
        needed = core_memory(kernel.vertices, kernel.pin_count)
        if needed <= self.options.memory:
            return None
        return (
            f"the {kernel.vertices:,} vertices and {kernel.pin_count:,} pins that are left need "
            f"about {shown_size(needed)}, and the limit is {shown_size(self.options.memory)} "
            "(--memory-limit); the partial kernel is kept"
        )

    def kernelize(self, budget: Budget) -> tuple[Reduction, float]:
        problem, tables, began = self.problem, self.tables, work_clock()
        plan, effects = problem.plan(self.options), []
        if problem.derive:
            tables = problem.derive(tables, plan.limits, self.scratch, budget)
            added = tables.edges - self.tables.edges
            effects.append(
                Effect("derive", 1, problem.name, tables.edges, 0, -added, work_clock() - began)
            )
        reduction = self._loaded(tables, plan.rules, budget)
        if self.options.kernel:
            reduction = oversize.made_to_fit(reduction, problem.engine, plan, self.scratch, budget)
        if self.options.kernel and not budget.spent() and not self.shortage(reduction.kernel):
            # Bolder rules can block plainer ones, so `max` goes on from the kernel of `strong`.
            first = [problem.plan(replace(self.options, preset="strong"))]
            for step in [*first, plan] if self.options.preset == "max" else [plan]:
                reduction = reduction.then(problem.engine.reduce(reduction.kernel, step, budget))
        if problem.needs_graph and not problem.derive:
            reduction = reduction.then(oversize.only_pairs(reduction.kernel))
        reduction = replace(reduction, effects=(*effects, *reduction.effects))
        return reduction, work_clock() - began - self.loading if self.options.kernel else 0.0

    def strengthened(self, reduction: Reduction, budget: Budget) -> Reduction:
        """`auto` spends a little of its time on a smaller kernel, which is not stored."""
        options = self.options
        if options.solver != "auto" or options.preset != "strong" or not options.kernel:
            return reduction
        if not 0 < len(reduction.kernel.pins) <= _STRENGTHENED_PINS_PER_SECOND * budget.remaining():
            return reduction
        plan = self.problem.plan(replace(options, preset="max"))
        share = budget.within(_STRENGTHENING_SHARE * budget.remaining())
        return reduction.then(self.problem.engine.reduce(reduction.kernel, plan, share))

    def offset(self, reduction: Reduction) -> float:
        """What the objective of a kernel solution gains by lifting."""
        return self.objective(reduction, 0) - reduction.kernel.vertices * self.problem.complement

    def objective(self, reduction: Reduction, value: int) -> float:
        """A value of the search, in the problem's terms."""
        lifted = reduction.offset + self.problem.engine.sense * value
        if self.scale:
            return plain_number(self.scale.to_real(lifted))
        return self.tables.vertices - lifted if self.problem.complement else lifted

    def solve(
        self, reduction: Reduction, solver: str, budget: Budget, spread: Spread | None
    ) -> Row:
        def watch(point: Point) -> None:
            best, bound = (
                self.objective(reduction, point.value),
                self.objective(reduction, point.bound),
            )
            budget.progress(f"solving: best {best:,}, bound {bound:,}", -1, self.options.seconds)

        search = Search(
            budget,
            self.options.seed,
            self.options.cores,
            watch,
            self.options.kernel,
            self.options.tuning,
        )
        self.problem.engine.open_search(search, reduction.kernel)
        if not budget.spent() and reduction.kernel.vertices:
            if spread:
                spread(self.problem.name, solver, search)
            else:
                self.problem.solver(solver)(search)
        self.effects += search.effects
        chosen = self.problem.flip(reduction.lift(search.finish(reduction.kernel.vertices)))
        objective = self.problem.verify(self.tables, chosen)
        error = self.scale.error if self.scale else 0
        expected = self.objective(reduction, search.value)
        if (
            abs(objective - expected) > error + (error > 0) * 1e-12 * abs(expected)
            or search.value > search.bound
        ):
            raise InvalidSolutionError(
                "the lifted solution contradicts its kernel; please report this"
            )
        write_solution(self.folder, ids(chosen), self.tables.labels(ids(chosen)))
        trace = [
            {
                "seconds": point.time - self.began,
                "objective": self.objective(reduction, point.value),
                "bound": self.objective(reduction, point.bound) + error,
                "source": point.source,
            }
            for point in search.trace
        ]
        write_rows(self.folder / "trace.parquet", trace, schemas.TRACE)
        bound = (
            max(objective, self.objective(reduction, search.bound) + error)
            if error
            else self.objective(reduction, search.bound)
        )
        low, high = sorted([objective, bound])
        return {
            "status": "optimal" if search.value == search.bound and not error else "feasible",
            "objective": objective,
            "bound": bound,
            "ratio": 1.0 if low == high else high / low if low > 0 else None,
        }


def check_names(problem: Problem, options: Options) -> None:
    problem.plan(options)
    if options.solver:
        problem.solver(options.solver)


def compile_for(problem: Problem, budget: Budget) -> None:
    modules = [problem.engine.module, oversize.__name__, sweeps.__name__]
    compile_ahead([*modules, derived.__name__] if problem.derive else modules, budget.progress)


def execute(
    store: Store,
    instance: Instance,
    options: Options,
    budget: Budget,
    spread: Spread | None = None,
    reuse: bool = False,
) -> StoredRun:
    """Do the task, unless `reuse` finds it done.

    If `budget` is interrupted, what has been reached is stored."""
    problem, tables = problem_for(instance, options.problem), instance.tables
    check_names(problem, options)  # a mistyped name should not have to wait for the compiler
    if damaged := damaged_files(tables.folder):  # DuckDB reads pages without their checksums
        raise LakeError(f"{damaged[0]} is damaged or missing; ingest {instance.name} again")
    check_feasible(instance, problem)
    if tables.weighted and not problem.weighted:
        log.warning("%s: %s ignores its weights", instance.name, problem.name)
    if tables.removable_edges and not problem.penalties:
        log.warning("%s: %s ignores its penalties; every edge counts", instance.name, problem.name)
    compile_for(problem, budget)
    row = new_row(store, instance, options)
    # In this order, a process that finishes the task meanwhile is either seen or has our run id.
    if reuse and (done := finished_run(store, instance, options)):
        return done
    with store.workspace() as scratch:
        run = _Run(
            problem, tables, options, scratch, scratch / "run", work_clock(), problem.scale(tables)
        )
        run.folder.mkdir()
        if run.scale and run.scale.error:
            row["message"] = (
                f"values are rounded to multiples of 1e{-run.scale.digits}, so the bound is "
                f"widened by {run.scale.error:.3g} and no solution is called optimal"
            )
            log.warning("%s: %s", instance.name, row["message"])
        seconds = options.seconds - min(
            _FINISH_SECONDS_PER_PIN * tables.pins, options.seconds / 4, 1e6
        )
        budget = budget.within(seconds)
        with signals_stop(budget):
            share = _KERNEL_SHARE if options.solver else 1
            reduction, row["kernel_seconds"] = run.kernelize(budget.within(share * seconds))
            kernel = reduction.kernel
            row |= {"kernel_vertices": kernel.vertices, "kernel_edges": kernel.edges}
            row |= {"kernel_pins": kernel.pin_count, "offset": run.offset(reduction)}
            write_kernel(run.folder, reduction, run.scale.to_real if run.scale else None)
            if shortage := run.shortage(kernel):
                row |= {"message": shortage, "status": "failed" if options.solver else None}
                if not options.solver:
                    log.warning("%s: %s", instance.name, shortage)
            elif options.solver:
                row |= run.solve(
                    run.strengthened(reduction, budget), options.solver, budget, spread
                )
            write_effects(run.folder, [*reduction.effects, *run.effects])
            row["total_seconds"] = work_clock() - run.began
            row |= {"peak_memory": peak_memory(), "interrupted": budget.interrupt.is_set()}
            return save_run(store, run.folder, row)
