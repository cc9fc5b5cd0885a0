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
from kernelpipe.pipeline.settings.names import BY_SENSE, COVERS, WITH_DEMANDS
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables


def _covering(instance: Instance, options: Options) -> Problem:
    """For a partial cover. A graph's format does not say what is chosen."""
    problem, has_budget = problem_of(instance, options), options.budget is not None
    if (
        not problem.may_be_partial
        and not options.problem
        and has_budget
        and not instance.tables.paired
    ):
        return PROBLEMS["max-coverage"]
    if not problem.may_be_partial:
        flag = "skip-uncoverable" if options.fraction is None else "fraction"
        flag = "budget" if has_budget else flag
        cure = f"not with {problem.name}" if options.problem else "say which with --problem"
        raise UsageError(f"--{flag} goes with {', '.join(COVERS)}; {cure}")
    if options.problem == "max-coverage" and options.fraction is not None:
        raise UsageError("max-coverage takes a --budget; for a --fraction, use --problem set-cover")
    if problem.on_sets and (has_budget or options.problem is None):
        return PROBLEMS["max-coverage" if has_budget else "set-cover"]
    return problem


def _with_demands(instance: Instance, options: Options) -> Problem:
    problem, tables, name = problem_of(instance, options), instance.tables, instance.name
    if (tables.problem in BY_SENSE) != (problem.name in BY_SENSE):
        cause = "is a program" if tables.problem in BY_SENSE else "is no MPS, LP or WCNF model"
        raise UsageError(f"{name} {cause}, and {' and '.join(BY_SENSE)} are the problems for those")
    if options.is_partial:
        raise UsageError(
            f"{name} says how often each element is met, so none can be left uncovered"
        )
    side = "edges" if problem.elements(tables).are_sets else "vertices"
    if problem.name not in (*WITH_DEMANDS, *BY_SENSE) or side != tables.demands:
        cause = f"was read with demands on its {tables.demands}, which {problem.name} would ignore"
        raise UsageError(f"{name} {cause}; read its file again")
    return problem if problem.has_demands else problem.with_demands()


def asked(instance: Instance, options: Options) -> Problem:
    """It reads nothing of the tables."""
    if instance.tables.demands or options.problem in BY_SENSE:
        return _with_demands(instance, options)
    problem = _covering(instance, options) if options.is_partial else None
    problem = problem or problem_of(instance, options)
    problem = replace(problem, skips=True) if options.skip_uncoverable else problem
    if options.fraction is not None:
        return problem.with_limit(fraction=options.fraction, curve=options.curve)
    if options.budget is not None:
        return problem.with_limit(budget=options.budget, curve=options.curve)
    if problem.has_limit:
        return replace(problem, budget=instance.account.budget)
    return problem


def allowed(tables: Tables, problem: Problem) -> Bools:
    return ~problem.forced.outside if problem.forced else np.ones(problem.items(tables).count, bool)


def problem_for(instance: Instance, options: Options) -> Problem:
    """It suits the instance, and knows what is forced and what is skipped."""
    problem, tables = asked(instance, options), instance.tables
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
    if problem.has_demands:
        if problem.loops and tables.loops:
            raise UsageError("--times and --capacity take no self-loops; use --self-loops drop")
        keeps_engine = options.rules and problem.rule_names.issuperset(options.rules)
        return problem if keeps_engine else plainest(problem, tables)
    if problem.skips:
        return replace(problem, skipped=~problem.covered(tables, allowed(tables, problem)))
    return problem


def _check_partial(instance: Instance, problem: Problem) -> None:
    tables, limited = instance.tables, problem.has_limit
    if problem.has_limit and problem.maximises and problem.budget is None:
        raise UsageError(f"{instance.name}: max-coverage needs a --budget; or see --fraction")
    if limited and problem.loops and tables.loops:
        raise UsageError("--budget and --fraction take no self-loops; use --self-loops drop")
    items = problem.items(tables)
    for what, weighed, labelled in [
        ("cost", limited and problem.weighted and items, items),
        ("value", problem.valued(tables), problem.elements(tables)),
    ]:
        if weighed and len(bad := ids((weights := weighed.weights()) < 0)):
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
