"""What a stage must know when its instance is one block of a larger one, or was reduced before."""

from dataclasses import dataclass

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.structures.growth import grown


@dataclass(frozen=True)
class Scope:
    """A `frozen` vertex has edges that the instance does not show.

    A rule may decide it only in the way that those cannot object to: exclude it from a packing,
    or take it into a cover. It is never merged away. Rules start at the `awake` vertices.
    """

    frozen: Bools | None = None  # None: no vertex
    awake: Bools | None = None  # None: every vertex

    def frozen_of(self, h: Hypergraph) -> Bools:
        return np.zeros(h.vertices, np.bool_) if self.frozen is None else self.frozen

    def starts(self) -> Int32s | None:
        return None if self.awake is None else ids(self.awake)

    def widened(self, h: Hypergraph) -> "Scope":
        """With the neighbours awake too, as rules look at them."""
        if self.awake is None:
            return self
        awake = self.awake.copy()
        awake[h.with_edges(np.flatnonzero(h.hits(awake))).pins] = True
        return Scope(self.frozen, awake)

    def after(self, reduction: Reduction) -> "Scope":
        """The same for the kernel. Vertices that rules have added are awake."""
        frozen, awake = self.frozen, self.awake
        if frozen is None and awake is None:
            return self
        for undo in reduction.logs():
            frozen = None if frozen is None else grown(frozen, undo.slots)[undo.kept]
            awake = None if awake is None else grown(awake, undo.slots, True)[undo.kept]
        return Scope(frozen, awake)

    def restrict(self, agenda: Agenda, h: Hypergraph) -> None:
        """Leave only what is awake on an agenda that holds everything."""
        if self.awake is not None:
            agenda.start_from(ids(self.awake), ids(h.hits(self.awake) > 0))


WHOLE = Scope()
