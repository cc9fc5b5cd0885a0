"""The one place where a reader's account meets a problem: the question, warnings and refusals."""

import logging

import numpy as np

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Int32s
from kernelpipe.pipeline.problems.problem import WITH_WEIGHTS, Problem
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.store import Instance, Reading

log = logging.getLogger("kernelpipe")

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
    example = items.example()
    examples = "" if example is None else f" ({_cut(example)}{', …' * (items.count > 1)})"
    return f"{items.count:,} {_word(instance, sets, problem)}{examples}"


def _has_weights(instance: Instance, problem: Problem) -> bool:
    return problem.weighted and problem.items(instance.tables).weighted


def question(instance: Instance, problem: Problem) -> str:
    chosen, others = (
        _counted(instance, sets, problem) for sets in (problem.on_sets, not problem.on_sets)
    )
    goal = ", for the most value" if problem.maximises else ", at the least cost"
    aim = _AIMS[problem.name].format(others)
    return f"choose among {chosen} {aim}{goal * _has_weights(instance, problem)}"


def out_of_reach(instance: Instance, problem: Problem, which: Int32s) -> str:
    """Of the things to cover, those that nothing covers."""
    items, more = Items(instance.tables, not problem.on_sets), ", …" * (len(which) > _SHOWN)
    word, chosen = (_word(instance, sets, problem) for sets in (items.are_sets, problem.on_sets))
    named = ", ".join(map(_cut, items.labels(np.sort(which)[:_SHOWN]).to_pylist()))
    share = f"{len(which):,} of the {items.count:,} {word}"
    return f"{share} can be covered by none of the {chosen}: {named}{more}"


def refuse_unsuited(instance: Instance, problem: Problem) -> None:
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
        raise UsageError(
            f"{name} was read to choose among {asked}, and {problem.name} would choose among "
            f"{other}; use --problem {instance.tables.problem}, or read its file again"
        )
    for doubt in account.doubts:
        if doubt.refuses and problem.name in doubt.problems:
            raise UsageError(f"{name}: {problem.name} does not suit this reading: {doubt.text}")


def _warnings(instance: Instance, problem: Problem) -> list[str]:
    tables, name = instance.tables, problem.name
    found = [doubt.text for doubt in instance.account.doubts if name in doubt.problems]
    if tables.weighted and (problem.on_sets or not problem.weighted):
        twin = WITH_WEIGHTS.get(name)
        hint = f"; --problem {twin} uses them" if twin else " on vertices" * problem.on_sets
        found.append(f"{name} ignores its weights{hint}")
    if problem.weighted and not (_has_weights(instance, problem) or tables.removable_edges):
        role = "--value" if problem.maximises else "--cost"
        found.append(
            f"no weights were found, so each is 1; see {role if problem.on_sets else '--weights'}"
        )
    if name in ("ds", "mwds") and problem.derive and instance.row["directed"]:
        found.append(f"{name} ignores the direction of its arcs, unless it is read with --directed")
    if tables.removable_edges and not problem.penalties:
        found.append(f"{name} ignores its penalties; every edge counts")
    return found


def warn_of(instance: Instance, problem: Problem) -> None:
    """What does not depend on the problem was said when the instance was read, or found."""
    for warning in _warnings(instance, problem):
        log.warning("%s: %s", instance.name, warning)


def reading_of(instance: Instance, problem: Problem) -> Reading:
    account, reading = instance.account, instance.reading
    format_ = "" if reading.format in _NO_FILES else f"--format {reading.format}"
    return Reading(
        *(reading.format, reading.model, reading.vertices, reading.edges),
        question=question(instance, problem),
        left_out=tuple(account.left_out),
        warnings=(*account.warnings, *_warnings(instance, problem)),
        options=f"{format_} {account.options}".strip(),
    )
