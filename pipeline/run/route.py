"""Which stages a run takes, and the loop that runs them."""

from dataclasses import replace
from functools import partial

from kernelpipe.core.model.model import SMALL, Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE, WITH_RANGES, Trait
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.pipeline.blocks.need import wants_blocks
from kernelpipe.pipeline.host.memory import core_memory, fits, shown_size
from kernelpipe.pipeline.problems.asking import asked
from kernelpipe.pipeline.problems.modelling import model_of
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run import stages
from kernelpipe.pipeline.run.sampling import FEWEST_PINS, Sampling
from kernelpipe.pipeline.run.stages import Setting, Stage
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.streamed import Stored
from kernelpipe.storage.lake.tables import Tables

_ONE_WORD = 64  # vertices, of a bitset


def _columnar(problem: Problem, plan: Plan, mode: str, size: Tables) -> list[Stage]:
    own = problem.columnar.on(size.is_graph and not problem.derive)
    rules = own.select(size.is_simple_graph and not problem.derive, plan.rules)
    if problem.derive and problem.columnar.hypergraphs:  # which it is shows only then
        rules += problem.columnar.select(False, plan.rules - {rule.name for rule in rules})
    if mode == "off" or not rules:
        return []
    detail = f"{'those that pay among ' * (mode == 'auto')}{', '.join(r.name for r in rules)}"
    return [Stage("columnar", detail, partial(stages.columnar, problem, plan, mode))]


def _sample(problem: Problem, options: Options, size: Tables, stages: list[Stage]) -> list[Stage]:
    """Only a search pays for its rules, and only for those that it has not asked for by name."""
    is_usual = options.solver and options.preset == "strong" and options.rules is None
    is_small = size.pins < FEWEST_PINS and not problem.derive
    suits = problem.traits in LIMITS_OF_ONE | WITH_RANGES and Trait.CLIQUE not in problem.traits
    if is_small or not (is_usual and suits):
        return []
    plans = problem.plan(replace(options, preset="fast")), problem.plan(options)
    detail = "if it is large, whether the later stages repay their time on a sample"
    return [
        Stage("sample", detail, Sampling(problem.engine, *plans, stages).apply, has_all_time=True)
    ]


def _blocks(problem: Problem, plans: dict[str, Plan], size: Tables, solves: bool) -> list[Stage]:
    plan = next(iter(plans.values()))
    if problem.traits not in LIMITS_OF_ONE:  # only their rules and methods know frozen vertices
        return []
    if problem.derive:
        reason = "if the derived sets are many"
    elif not fits(size.vertices, size.edges, size.pins, plan.memory):
        needed = shown_size(core_memory(size.vertices, size.edges, size.pins))
        reason = f"as the whole needs about {needed} of {shown_size(plan.memory)}"
    elif solves and Trait.CLIQUE in problem.traits:  # the cut takes as long as their one rule
        return []
    elif wants_blocks(size.vertices, size.edges, size.pins, plan):
        reason = "if it has a structure that blocks can follow"
    else:
        return []
    detail = f"{' and '.join(plans)} on each block, {reason}"
    return [Stage("blocks", detail, partial(stages.blocks, problem, list(plans.values())))]


def _rules(problem: Problem, preset: str, plan: Plan) -> Stage:
    detail = f"the {' and '.join(problem.engine.stages)} rules, on the whole if it fits"
    return Stage(preset, detail, partial(stages.rules, problem.engine, plan))


def route_for(problem: Problem, options: Options, size: Tables) -> list[Stage]:
    """The stages from the stored instance to its kernel. Only its counts and weights are read."""
    problem = problem.for_instance(size, options)
    # Bolder rules can block plainer ones, so `max` goes on from the kernel of `strong`.
    plans = (
        {"strong": problem.plan(replace(options, preset="strong"))}
        if options.preset == "max"
        else {}
    )
    plan = plans[options.preset] = problem.plan(options)
    usual = options.solver == "auto" and options.preset == "strong" and options.rules is None
    if is_small := usual and (count := problem.items(size).count) <= SMALL:  # its search is quicker
        skipped = {"blow_up", "lp"} if count <= _ONE_WORD else {"blow_up"}
        plans["strong"] = replace(plan, rules=plan.rules - skipped)
    route = []
    if problem.is_constrained:
        apply = partial(stages.constraints, problem, size, plan)
        route = [Stage("constraints", "all that is asked, as edges with ranges", apply, True)]
        return route + [_rules(problem, *own) for own in plans.items() if options.kernel]
    if problem.derive:
        apply = partial(stages.derive, problem, size, plan)
        what = "sets as vertices" if problem.on_sets else f"sets that {problem.name} must hit"
        route.append(Stage("derive", f"the {what}", apply, has_all_time=True))
    forcing = partial(stages.forced, problem, size)
    skips = problem.skipped is not None and problem.skipped.any() and not problem.has_limit
    if problem.forced or skips:
        detail = "decide what is included or excluded" + (", or uncoverable" if skips else "")
        route.append(Stage("forced", detail, forcing, has_all_time=True))
    elif size.loops and problem.loops:
        detail = "decide the vertices that have a self-loop"
        route.append(Stage("loops", detail, forcing, has_all_time=True))
    if options.kernel:
        # No lake would keep the verdicts on queries that cannot pay.
        is_slight = is_small and size.is_held and size.is_simple_graph and not problem.derive
        if not (is_slight and options.columnar == "auto"):
            route += _columnar(problem, plans[options.preset], options.columnar, size)
        later = _blocks(problem, plans, size, bool(options.solver))
        later += [_rules(problem, preset, plan) for preset, plan in plans.items()]
        route += _sample(problem, options, size, later) + later
    if problem.needs_graph and not problem.derive:
        route.append(Stage("pairs", "drop edges that have lost an end", stages.pairs))
    return route


def has_blocks(instance: Instance, options: Options) -> bool:
    problem, size = asked(instance, options), instance.tables
    wanted = wants_blocks(size.vertices, size.edges, size.pins, problem.plan(options))
    return wanted and problem.model_traits in LIMITS_OF_ONE


def run_route(
    problem: Problem, options: Options, tables: Tables, setting: Setting, share: float = 1
) -> Reduction:
    """The stages that only shrink have a `share` of the time that the others leave."""
    h, own, is_made_later = Stored(tables), None, problem.derive or problem.is_constrained
    reduction = Reduction(Model(h) if is_made_later else model_of(problem, tables, h))
    for stage in route_for(problem, options, tables):
        if not (stage.has_all_time or own):
            own = setting.for_rules(share)
        given = own if own and not stage.has_all_time else setting
        reduction = reduction.then(stage.apply(reduction, given))
    return reduction
