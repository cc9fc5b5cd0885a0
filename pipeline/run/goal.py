"""What is known before a search, and what it answers."""

from dataclasses import dataclass

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.jit import Bools
from kernelpipe.core.search.search import Point
from kernelpipe.pipeline.problems.objective import Objective, Verified
from kernelpipe.storage.lake.items import Items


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
