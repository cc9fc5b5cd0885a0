"""What the methods of a part make for each other."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.model.model import Model

if TYPE_CHECKING:
    from kernelpipe.core.linear.lagrangian import Lagrangian
    from kernelpipe.core.linear.relaxation import Relaxation
    from kernelpipe.core.search.team import Team


class Shared:
    """A field without a default is there once its method has made it, which others can wait for."""

    cliques: Model  # the same model, never with bare pairs where there are larger cliques
    conflicts: Adjacency | None = None  # as far as those pairs were expanded
    relaxation: "Relaxation"  # both by `lp`, and it goes on improving while others read it
    lagrangian: "Lagrangian"
    cuts: "Relaxation"
    partition: Hypergraph  # disjoint cliques, or of a covering disjoint edges

    def __init__(self, vertices: int) -> None:
        self.visits = np.zeros(vertices)  # by regions
        self.teams: dict[tuple[str, int], Team[Any]] = {}  # by method, and the size that is sought

    @property
    def lp(self) -> "Relaxation | Lagrangian | None":
        return getattr(self, "relaxation", None) or getattr(self, "lagrangian", None)

    def has(self, method: str) -> bool:
        return getattr(self, method, None) is not None
