"""What the edges of an instance ask of a solution."""

from enum import Enum


class Constraint(Enum):
    PACKING = "at most one vertex of each edge, or else its penalty"
    COVERING = "at least one vertex of each edge"
    CLIQUE = "an edge between any two vertices"
    RANGES = "from a least to a greatest number of the vertices of each edge"
    BUDGET = "a limit on the cost, within which the edges that are met are worth most"
    QUOTA = "edges of at least some value are met"

    @property
    def is_partial(self) -> bool:
        """Whether its instances are `Valued`."""
        return self in (Constraint.BUDGET, Constraint.QUOTA)

    @property
    def covers(self) -> bool:
        return self is Constraint.COVERING

    @property
    def sense(self) -> int:
        """1 if the objective is a profit, and -1 if it is a cost."""
        return -1 if self in (Constraint.COVERING, Constraint.QUOTA) else 1

    @property
    def is_additive(self) -> bool:
        """Whether the solutions of separate components add up."""
        return self in (Constraint.PACKING, Constraint.COVERING, Constraint.RANGES)
