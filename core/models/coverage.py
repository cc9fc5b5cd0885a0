"""The model of a budget or a quota."""

from functools import cached_property

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.model import Model
from kernelpipe.core.models.program import Program


class Coverage(Model):
    def __init__(self, valued: Valued) -> None:
        constraint = Constraint.BUDGET if valued.budgeted else Constraint.QUOTA
        super().__init__(constraint, Weighted(valued.h, valued.cost))
        self.valued, self.profit = valued, valued.cost * (0 if valued.budgeted else -1)

    @classmethod
    def of(cls, model: Model) -> Valued:
        assert isinstance(model, Coverage)
        return model.valued

    @property
    def step(self) -> float:
        valued = self.valued
        return max(1.0, float((valued.value if valued.budgeted else valued.cost).mean()) / 10)

    @cached_property
    def pairs(self) -> int:
        return 0

    @property
    def pins(self) -> int:
        return self.h.pin_count

    def value(self, chosen: Bools) -> int:
        return self.constraint.sense * self.valued.sides(chosen)[0]

    def is_valid(self, chosen: Bools) -> bool:
        return self.valued.allows(self.valued.sides(chosen)[1])

    def given(self, chosen: Bools, free: Bools) -> tuple[Int32s, Model]:
        return ids(free), Coverage(self.valued.given(chosen & ~free, free)[0].merged()[0])

    def program(self) -> Program:
        own = self.valued
        return Program.of_coverage(own.h, own.cost, own.value, own.budgeted, own.limit)
