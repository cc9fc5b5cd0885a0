"""The one place where a reader's account meets a problem: the question, and what is in doubt."""

import numpy as np
import pyarrow.compute as pc

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Int32s
from kernelpipe.pipeline.problems.amounts import percent
from kernelpipe.pipeline.problems.checks import in_words
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.settings.names import BY_SENSE, OF_NEIGHBOURS, WITH_WEIGHTS, kinds_of
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.store import Instance, Reading
from kernelpipe.storage.lake.tables import Tables

_SHOWN, _LONGEST_LABEL = 5, 40
_NO_FILES = "python", "generated", "query", "files"
_APART = "so that no two share one of {}"
_AIMS = {
    "mis": _APART,
    "set-packing": _APART,
    "vc": "to cover {}",
    "hs": "to cover {}",
    "set-cover": "to cover {}",
    "clique": "so that each two are joined by one of {}",
    "weak-is": "so that none of {} is wholly chosen",
    "ds": "so that each is chosen, or reached from a chosen one by one of {}",
    "tvd": "so that without them no triangle is left of {}",
    "cvd": "so that without them only cliques are left of {}",
    "gis": "so that no two share a permanent one of {}, and the others cost their penalty",
}
_AIMS |= {weighted: _AIMS[plain] for plain, weighted in WITH_WEIGHTS.items()}


def _word(instance: Instance, sets: bool, problem: Problem) -> str:
    side = instance.account.edges if sets else instance.account.vertices
    return side.word or ("vertices" if not sets else "sets" if problem.on_sets else "edges")


def _cut(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[:_LONGEST_LABEL] + "…"


def _counted(instance: Instance, sets: bool, problem: Problem) -> str:
    items = Items(instance.tables, sets)
    example = (None if sets else instance.account.example) or items.example()
    examples = "" if example is None else f" ({_cut(example)}{', …' * (items.count > 1)})"
    return f"{items.count:,} {_word(instance, sets, problem)}{examples}"


def _has_weights(instance: Instance, problem: Problem) -> bool:
    return problem.weighted and problem.items(instance.tables).weighted


def _partial_question(instance: Instance, problem: Problem, chosen: str, others: str) -> str:
    costed, limited = _has_weights(instance, problem), problem.has_limit
    if problem.name in OF_NEIGHBOURS:
        others = f"them, each by itself or through one of {others}"
    whole = (
        f"the value of {others}"
        if limited and problem.valued(instance.tables) is not None
        else others
    )
    if problem.has_limit and problem.maximises:
        most = "a budget" if problem.budget is None else f"{plain_number(problem.budget):,}"
        within = f"at a cost of at most {most}" if costed else f"at most {most}"
        return f"choose among {chosen}, {within}, to cover the most of {whole}"
    share = percent(problem.fraction or 0) if problem.has_limit else "all"
    reach = " as far as that can be covered" * problem.skips
    return (
        f"choose among {chosen} to cover {share} of {whole}{reach}{', at the least cost' * costed}"
    )


def _demand(instance: Instance, problem: Problem) -> str:
    tables = instance.tables
    low, high = problem.real_ranges(tables)
    has_amounts = len(tables.further("amounts")) > 0
    if len(low) and (low == low[0]).all() and (high == high[0]).all():
        return "an amount of " * has_amounts + in_words(low[0], high[0])
    return "the amount that it asks for" if has_amounts else "as many as it asks for"


def _repeats(tables: Tables) -> str:
    if not tables.has_repeats:
        return "each at most once"
    most = np.unique(tables.further("choices")["most"])
    if len(most) > 1:
        return "each as often as it may be"
    return "each any number of times" if most[0] == np.inf else f"each at most {most[0]:,.0f} times"


def _limits(tables: Tables) -> list[str]:
    table, found = tables.further("limits"), []
    for kind in "uses", "conflicts":
        if len(own := table.filter(pc.equal(table["kind"], kind))):
            count, capacity = len(own["id"].unique()), own["capacity"].unique()
            most = f"{capacity[0].as_py():.15g}" if len(capacity) == 1 else "its capacity"
            has_amounts = bool(np.any(np.array(own["amount"]) != 1))
            most = f"{'an amount of ' * has_amounts}at most {most}"
            groups = f"groups ({_cut(own['label'][0].as_py())}{', …' * (count > 1)})"
            found.append(f"{most} in each of {count:,} {groups if kind == 'uses' else kind}")
    return found


def _further(instance: Instance, problem: Problem) -> list[str]:
    tables, found = instance.tables, []
    if problem.is_partial and problem.has_demands:
        found.append(f"covered means {_demand(instance, problem)}")
    found += _limits(tables) if tables.constraints else []
    if problem.has_counts:
        high = np.inf if problem.at_most is None else problem.at_most
        found.append(f"{in_words(problem.at_least or 0, high)} in all")
    if problem.budget is not None and not problem.has_limit:
        found.append(f"at a cost of at most {plain_number(problem.budget):,}")
    if (problem.has_demands or problem.is_constrained) and problem.name not in BY_SENSE:
        found.append(_repeats(tables))
    return found


def _main_question(instance: Instance, problem: Problem) -> str:
    chosen, others = (
        _counted(instance, sets, problem) for sets in (problem.on_sets, not problem.on_sets)
    )
    if problem.is_partial:
        return _partial_question(instance, problem, chosen, others)
    goal = ", for the most value" if problem.maximises else ", at the least cost"
    if not problem.has_demands:
        aim = _AIMS[problem.name].format(others)
        return f"choose among {chosen} {aim}{goal * _has_weights(instance, problem)}"
    each = f"them, with its neighbours by {others}," if problem.name in OF_NEIGHBOURS else others
    if not _has_weights(instance, problem):
        goal = ", as many as can be" if problem.maximises else ", as few as can be"
    return f"choose among {chosen} so that each of {each} has {_demand(instance, problem)}{goal}"


def question(instance: Instance, problem: Problem) -> str:
    return "; ".join([_main_question(instance, problem), *_further(instance, problem)])


def some_elements(instance: Instance, problem: Problem, which: Int32s, verb: str = "") -> str:
    """How many of the things to cover these are, and the first few."""
    items, more = problem.elements(instance.tables), ", …" * (len(which) > _SHOWN)
    named = ", ".join(map(_cut, items.labels(np.sort(which)[:_SHOWN]).to_pylist()))
    word = _word(instance, items.are_sets, problem)
    return f"{len(which):,} of the {items.count:,} {word}{verb}: {named}{more}"


def out_of_reach(instance: Instance, problem: Problem, which: Int32s) -> str:
    """Of the things to cover, those that nothing covers."""
    chosen = _word(instance, problem.on_sets, problem)
    return some_elements(instance, problem, which, f" can be covered by none of the {chosen}")


def doubts_of(instance: Instance, problem: Problem, options: Options) -> list[str]:
    account, name = instance.account, problem.name
    kinds = kinds_of(name, options.problem is not None or options.is_partial, problem.is_partial)
    found = [doubt.text for doubt in account.doubts if kinds.intersection(doubt.problems)]
    if name in OF_NEIGHBOURS and problem.derive and instance.row["directed"]:
        found.append("its edges have a direction; read its file with --directed or --no-directed")
    if (role := account.weighed) and not problem.weighted:
        found.append(f"it was read with --{role}, and {name} has no weights")
    elif role == ("value" if problem.pays else "cost"):
        aim, others = ("least", "mis or set-packing") if problem.pays else ("most", "vc, hs or ds")
        found.append(
            f"{name} seeks the {aim}, and it has a --{role}; give a --problem such as {others}"
        )
    return found


def refuse_unsuited(instance: Instance, problem: Problem, options: Options) -> None:
    account, name = instance.account, instance.name
    if instance.row["format"] in ("scp", "rail") and problem.name in ("hs", "mwhs"):
        raise UsageError(
            f"{name} is an OR-Library set covering file, whose columns are the sets and "
            f"not the vertices that {problem.name} would choose; use --problem set-cover"
        )
    if account.chosen and problem.on_sets != (account.chosen == "edges"):
        asked, other = (
            _word(instance, sets, problem) for sets in (not problem.on_sets, problem.on_sets)
        )
        own = instance.tables.problem
        cure = "name the problem" if own == problem.name else f"use --problem {own}"
        raise UsageError(
            f"{name} was read to choose among {asked}, and {problem.name} would choose among "
            f"{other}; {cure}, or read its file again"
        )
    if doubts := doubts_of(instance, problem, options):
        raise UsageError(f"{name}: " + "\n  and ".join(doubts))


def _notes(instance: Instance, problem: Problem) -> list[str]:
    tables, name, found = instance.tables, problem.name, []
    has_use = problem.is_partial or tables.demands if problem.on_sets else problem.weighted
    if tables.weighted and not has_use:
        found.append(f"{name} has no use for the vertices' weights")
    is_weighed = _has_weights(instance, problem) or tables.removable_edges
    if problem.weighted and not (is_weighed or name in ("max-coverage", *BY_SENSE)):
        found.append("all that can be chosen counts the same")
    if tables.removable_edges and not problem.penalties:
        found.append(f"{name} has no use for the penalties, so every edge counts")
    return found


def reading_of(instance: Instance, problem: Problem) -> Reading:
    account, reading = instance.account, instance.reading
    format_ = "" if reading.format in _NO_FILES else f"--format {reading.format}"
    return Reading(
        *(reading.format, reading.model, reading.vertices, reading.edges),
        question=question(instance, problem),
        left_out=tuple(account.left_out),
        warnings=tuple(account.warnings),
        notes=(*account.notes, *_notes(instance, problem)),
        options=f"{format_} {account.options}".strip(),
    )
