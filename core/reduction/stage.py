"""The stage contract: an instance becomes a smaller instance, an offset and an undo log."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import add
from typing import Any, NamedTuple

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.jit import Bools
from kernelpipe.core.model.fixing import Store, fix, in_memory
from kernelpipe.core.model.model import Model, covering
from kernelpipe.core.model.traits import Mixes
from kernelpipe.core.reduction.undo import FLIP, Kept, Undo, lift, opened, takes


class Effect(NamedTuple):
    """What one rule did in one round of a stage. Counts are net of what it added."""

    stage: str
    round: int
    rule: str
    applications: int
    vertices_removed: int
    edges_removed: int
    seconds: float


def summed(effects: Iterable[Effect]) -> tuple[Effect, ...]:
    """One for each rule in each round of a stage."""
    totals: dict[tuple[str, int, str], Effect] = {}
    for effect in effects:
        total = totals.get(key := effect[:3])
        totals[key] = Effect(*key, *map(add, total[3:], effect[3:])) if total else effect
    return tuple(totals.values())


@dataclass(frozen=True)
class Reduction:
    """The optimum of the input is `offset` plus the optimum of `kernel`."""

    kernel: Model
    offset: int = 0
    undos: tuple[Kept, ...] = ()
    effects: tuple[Effect, ...] = ()
    unsettled: Bools | None = None  # the kernel's vertices where rules may still apply; None: all

    @property
    def is_settled(self) -> bool:
        return self.unsettled is not None and not self.unsettled.any()

    def then(self, later: "Reduction") -> "Reduction":
        """This reduction followed by one of its kernel."""
        if not (self.offset or self.undos or self.effects):
            return later
        return Reduction(
            later.kernel,
            self.offset + later.offset,
            self.undos + later.undos,
            self.effects + later.effects,
            later.unsettled,
        )

    def logs(self) -> Iterator[Undo]:
        return opened(self.undos)

    def carried(self, h: Hypergraph, smallest: int) -> Hypergraph:
        """Edges of the input, on those of their vertices that the kernel still has."""
        for undo in self.logs():
            h = h.renamed(renumbering(undo.kept, undo.slots), len(undo.kept), smallest)
        return h

    def lift(self, chosen: Bools) -> Bools:
        return lift(self.undos, chosen)


@dataclass(frozen=True)
class Rule:
    """A line in a stage's table of rules. `apply(state, item)` says whether the rule fired."""

    apply: Callable[..., Any]
    on_edges: bool = False
    turn: str | None = None  # the limit on candidates tried before cheaper rules go again
    traits: Mixes | None = None  # if it is safe for fewer than its engine claims

    @cached_property
    def name(self) -> str:
        return self.apply.__name__

    @property
    def summary(self) -> str:
        return (self.apply.__doc__ or "").splitlines()[0]


def decided(model: Model, taken: Bools, free: Bools, store: Store = in_memory) -> Reduction:
    """All but the `free` vertices are `taken` or left out."""
    rest, kept, _, offset = fix(model, taken, free, store)
    return Reduction(rest, offset, (Undo(model.vertices, model.vertices, kept, takes(ids(taken))),))


def complemented(cover: Model, packing: Reduction) -> Reduction:
    """A reduction of a graph's independent sets, as one of its vertex covers."""

    def flip(vertices: int) -> Undo:
        return Undo(
            vertices, vertices, np.arange(vertices, dtype=np.int32), np.array([FLIP], np.int32)
        )

    kernel = covering(packing.kernel.h, packing.kernel.profits)
    undos = flip(cover.vertices), *packing.undos, flip(kernel.vertices)
    offset = cover.total_profit - kernel.total_profit + packing.offset
    return Reduction(kernel, offset, undos, packing.effects)
