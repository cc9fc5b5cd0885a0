"""What the edges of an instance ask of a solution."""

from enum import Enum


class Constraint(Enum):
    PACKING = "at most one vertex of each edge, or else its penalty"
    COVERING = "at least one vertex of each edge"
    CLIQUE = "an edge between any two vertices"

    @property
    def covers(self) -> bool:
        return self is Constraint.COVERING

    @property
    def sense(self) -> int:
        """1 if weights are profits, and -1 if they are costs."""
        return -1 if self.covers else 1

    @property
    def is_additive(self) -> bool:
        """Whether the solutions of separate components add up."""
        return self is not Constraint.CLIQUE
