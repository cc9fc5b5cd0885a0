"""From an instance and options to the problem of one run."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools
from kernelpipe.pipeline.problems.catalogue import PROBLEMS, problem_of
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.modelling import plainest
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.settings.names import BY_SENSE, MAY_BE_PARTIAL, PACKINGS, WITH_DEMANDS
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables


def _is_capped(instance: Instance, options: Options, problem: Problem) -> bool:
    """Whether the budget caps the cost of a packing. Bare sets are read as one only by default."""
    if options.budget is None or problem.name not in PACKINGS:
        return False
    tables = instance.tables
    return bool(options.problem or problem.on_sets or tables.demands or has_costs(tables))


def has_costs(tables: Tables) -> bool:
    return bool(tables.constraints) and len(tables.further("choices")["cost"].drop_null()) > 0


def _covering(instance: Instance, options: Options, problem: Problem) -> Problem:
    """For a partial cover. A graph's format does not say what is chosen."""
    has_budget, tables = options.budget is not None, instance.tables
    if not problem.may_be_partial:
        is_unsaid = not (options.problem or tables.paired or tables.demands or problem.on_sets)
        if has_budget and is_unsaid:
            return PROBLEMS["max-coverage"]
        flag = "skip-uncoverable" if options.fraction is None else "fraction"
        known = [*MAY_BE_PARTIAL]
        if has_budget and not options.skip_uncoverable:
            flag = "budget"
            known += PACKINGS
        cure = f"not with {problem.name}" if options.problem else "say which with --problem"
        raise UsageError(f"--{flag} goes with {', '.join(known)}; {cure}")
    if options.problem == "max-coverage" and options.fraction is not None:
        raise UsageError("max-coverage takes a --budget; for a --fraction, use --problem set-cover")
    if problem.on_sets and not problem.has_demands and (has_budget or options.problem is None):
        return PROBLEMS["max-coverage" if has_budget else "set-cover"]
    return problem


def _check_program(instance: Instance, problem: Problem) -> None:
    is_program = instance.tables.problem in BY_SENSE
    if is_program != (problem.name in BY_SENSE):
        cause = "is a program" if is_program else "is no MPS, LP, OPB or WCNF model"
        raise UsageError(
            f"{instance.name} {cause}, and {' and '.join(BY_SENSE)} are the problems for those"
        )


def _with_demands(instance: Instance, problem: Problem) -> Problem:
    tables = instance.tables
    side = "edges" if problem.elements(tables).are_sets else "vertices"
    if problem.name not in (*WITH_DEMANDS, *BY_SENSE) or side != tables.demands:
        cause = f"was read with demands on its {tables.demands}, which {problem.name} would ignore"
        raise UsageError(f"{instance.name} {cause}; read its file again")
    return problem if problem.has_demands else problem.with_demands()


def _with_limit(instance: Instance, options: Options, problem: Problem) -> Problem:
    problem = replace(problem, skips=True) if options.skip_uncoverable else problem
    if options.fraction is not None:
        return problem.with_limit(fraction=options.fraction, curve=options.curve)
    if options.budget is not None:
        return problem.with_limit(budget=options.budget, curve=options.curve)
    return replace(problem, budget=instance.account.budget) if problem.has_limit else problem


def _only_cuts_off(problem: Problem, tables: Tables) -> bool:
    """Whether the count is the objective itself, and bounded on its poor side alone."""
    if problem.has_limit or problem.penalties or problem.name in BY_SENSE:
        return False
    if problem.weighted and (problem.items(tables).weights() != 1).any():
        return False
    return (problem.at_most if problem.maximises else problem.at_least) is None


def _is_constrained(problem: Problem, tables: Tables) -> bool:
    """Whether it asks more than one kind of model can hold."""
    kinds = problem.has_demands + problem.is_partial
    has_loops = problem.loops and tables.loops and (problem.has_demands or problem.has_limit)
    is_capped = problem.budget is not None and not problem.has_limit
    if tables.constraints or kinds > 1 or has_loops or is_capped:
        return True
    return problem.has_counts and not _only_cuts_off(problem, tables)


def asked(instance: Instance, options: Options) -> Problem:
    """Unless it has further constraints, it reads nothing of the tables."""
    problem, tables = problem_of(instance, options), instance.tables
    _check_program(instance, problem)
    is_capped = _is_capped(instance, options, problem) and not options.skip_uncoverable
    if options.is_partial and not is_capped:
        problem = _covering(instance, options, problem)
    if tables.demands:
        problem = _with_demands(instance, problem)
    if is_capped:
        problem = replace(problem, budget=options.budget, curve=options.curve)
    else:
        problem = _with_limit(instance, options, problem)
    if options.has_counts:
        problem = replace(problem, at_most=options.at_most, at_least=options.at_least)
    if tables.constraints and problem.on_sets != (tables.constraints == "edges"):
        raise UsageError(
            f"{instance.name} was read with constraints on its {tables.constraints}, "
            f"which {problem.name} does not choose; read its file again"
        )
    return problem.constrained() if _is_constrained(problem, tables) else problem


def allowed(tables: Tables, problem: Problem) -> Bools:
    return ~problem.forced.outside if problem.forced else np.ones(problem.items(tables).count, bool)


def problem_for(instance: Instance, options: Options, constrained: bool = False) -> Problem:
    """It suits the instance, and knows what is forced and what is skipped."""
    problem, tables = asked(instance, options), instance.tables
    problem = problem.constrained() if constrained else problem
    if problem.needs_graph and not tables.is_graph:
        sizes = f"{tables.min_edge_size} to {tables.max_edge_size}"
        raise UsageError(
            f"{problem.name} needs a graph, but {instance.name} has edges of {sizes} vertices"
        )
    if problem.on_sets:
        _check_sets(instance, problem)
    if problem.is_partial:
        _check_partial(instance, problem)
    if options.include or options.exclude:
        forced = Forced.among(problem.items(tables), options.include, options.exclude)
        problem = replace(problem, forced=forced)
    if problem.is_constrained:
        return _with_terms(instance, problem)
    if problem.has_demands:
        keeps_engine = options.rules and problem.rule_names.issuperset(options.rules)
        return problem if keeps_engine else plainest(problem, tables)
    if problem.skips:
        return replace(problem, skipped=~problem.covered(tables, allowed(tables, problem)))
    return problem


def _with_terms(instance: Instance, problem: Problem) -> Problem:
    tables = instance.tables
    if has_costs(tables) and (problem.budget is None or problem.has_limit):
        cause = "was read with a --cost beside its --value, which only a packing's --budget can pay"
        raise UsageError(f"{instance.name} {cause}")
    if problem.skips:
        had, low = (terms := problem.terms(tables)).most_to_be_had(), terms.elements.low
        problem = replace(problem, had=had, skipped=(had <= 0) & (low > 0))
    _ = problem.at(-1).terms(tables).bounds  # it refuses what has none
    return problem


def _check_partial(instance: Instance, problem: Problem) -> None:
    tables, limited = instance.tables, problem.has_limit
    if problem.has_limit and problem.maximises and problem.budget is None:
        raise UsageError(f"{instance.name}: max-coverage needs a --budget; or see --fraction")
    items = problem.items(tables)
    for what, weights, labelled in [
        ("cost", items.weights() if limited and problem.weighted else None, items),
        ("value", problem.valued(tables), problem.elements(tables)),
    ]:
        if weights is not None and len(bad := ids(weights < 0)):
            label = labelled.labels(bad[:1])[0].as_py()
            amount = plain_number(float(weights[bad[0]]))
            cause = f"{label} has the {what} {amount}, and in a partial cover none may be negative"
            raise UsageError(f"{instance.name}: {cause}")


def _check_sets(instance: Instance, problem: Problem) -> None:
    if instance.tables.loops:
        raise UsageError(f"{problem.name} takes no self-loops; use --self-loops drop")
    if instance.tables.set_names is not None:
        counts = problem.items(instance.tables).labels().value_counts()
        if len(counts) < instance.tables.edges:
            name = counts.field("values")[int(counts.field("counts").to_numpy().argmax())]
            raise UsageError(f"{instance.name}: several sets are named {name.as_py()!r}")
