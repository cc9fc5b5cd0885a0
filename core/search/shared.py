"""What the methods of a part make for each other."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Floats
from kernelpipe.core.model.model import Model

if TYPE_CHECKING:
    from kernelpipe.core.linear.lagrangian import Lagrangian
    from kernelpipe.core.linear.relaxation import Relaxation

T = TypeVar("T")


class Shared:
    """A field without a default is there once its method has made it, which others can wait for."""

    cliques: Model  # the same model, never with bare pairs where there are larger cliques
    conflicts: Adjacency | None = None  # as far as those pairs were expanded
    relaxation: "Relaxation"  # both by `lp`, and it goes on improving while others read it
    lagrangian: "Lagrangian"
    cuts: "Relaxation"
    root: "tuple[Floats, Floats] | None" = None  # by `lp-tree`: the solution and the reduced costs
    partition: Hypergraph  # disjoint cliques, or of a covering disjoint edges

    def __init__(self, vertices: int) -> None:
        self.visits = np.zeros(vertices)  # by regions
        self._own: dict[object, Any] = {}
        self._lock = threading.RLock()

    def once(self, key: object, make: Callable[[], T]) -> T:
        """What the jobs of one method share. The first to ask makes it."""
        with self._lock:
            if key not in self._own:
                self._own[key] = make()
            return self._own[key]

    @property
    def lp(self) -> "Relaxation | Lagrangian | None":
        return getattr(self, "relaxation", None) or getattr(self, "lagrangian", None)

    def has(self, method: str) -> bool:
        return getattr(self, method, None) is not None
