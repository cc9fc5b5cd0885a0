"""A stage whose rules each apply wherever they can at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule

_WORTH_A_ROUND = 0.01  # of the vertices and edges, once the plan's sweeps are done

Found = tuple[Reduction, int] | None
"""What such a rule returns, given a model and a deadline: with its number of applications."""


def in_rounds(
    stage: str,
    rules: Sequence[Rule],
    model: Model,
    plan: Plan,
    deadline: Deadline,
    is_due: Callable[[str, set[str]], bool],
) -> Reduction:
    """A rule goes again if any has `fired` since its last turn, and it `is_due` after those."""
    reduction, since = Reduction(model), dict[str, set[str]]()
    for round_ in count(1):
        size = model.vertices + model.edges
        for rule in (rule for rule in rules if rule.name in plan.rules):
            if rule.traits is not None and model.traits not in rule.traits:
                continue
            fired, began = since.get(rule.name), work_clock()
            if deadline.has_passed() or not (fired is None or (fired and is_due(rule.name, fired))):
                continue
            since[rule.name] = set()
            step, times = rule.apply(model, deadline) or (Reduction(model), 0)
            removed = model.vertices - step.kernel.vertices, model.edges - step.kernel.edges
            effect = Effect(stage, round_, rule.name, times, *removed, work_clock() - began)
            reduction, model = reduction.then(replace(step, effects=(effect,))), step.kernel
            for names in since.values() if times else ():
                names.add(rule.name)
        if size - model.vertices - model.edges <= _WORTH_A_ROUND * size * (
            round_ > plan.limits.sweeps
        ):
            break
    return reduction
