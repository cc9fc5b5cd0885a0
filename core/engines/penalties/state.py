"""The verbs that the weighted rules are written in.

A frozen vertex lies in a hyperedge that the graph does not show. It may lose weight or be
excluded, but no rule may count on knowing its neighbours.
"""

import numpy as np

from kernelpipe.core.engines.penalties.graph import (
    MOST_NEW_EDGES,
    WeightedGraph,
    add_weight,
    has_room,
    other,
    remove,
)
from kernelpipe.core.jit import Bools, Int32s, Int64s, compiled
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.undo import Log, log_take
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.hashing import Lookalikes

_LOG_ROOM = MOST_NEW_EDGES + 16


class Profits(WeightedGraph):
    frozen: Bools
    penalties_allowed: bool  # False keeps a weighted independent set instance one
    log: Log
    offset: int

    clique_neighbours: int
    domination_neighbours: int

    peel: Int32s  # vertices to exclude, the last first, whenever no rule applies
    unpeeled: int

    same_conflicts: Lookalikes
    gains: Int64s  # of an eliminated vertex, for each choice of its neighbours

    def __init__(
        self, model: Model, frozen: Bools, penalties: bool, agenda: Agenda, limits: Limits
    ) -> None:
        self.log, self.peel = Log(0), np.empty(0, np.int32)
        super().__init__(model, agenda)
        self.frozen, self.penalties_allowed = frozen, penalties
        self.clique_neighbours = min(limits.clique_neighbours, MOST_NEW_EDGES)
        self.domination_neighbours = limits.domination_neighbours
        self.same_conflicts, self.gains = Lookalikes(model.vertices), np.empty(8, np.int64)

    def make_room(self) -> None:
        super().make_room()
        if (needed := self.log.size + 2 * self.living + _LOG_ROOM) > len(self.log.words):
            self.log.words = grown(self.log.words[: self.log.size], 4 * needed)


@compiled
def may_go_on(g: Profits) -> bool:
    return has_room(g) and g.log.size + 2 * g.living + _LOG_ROOM <= len(g.log.words)


@compiled
def exclude(g: Profits, v: int) -> None:
    remove(g, v)


@compiled
def include(g: Profits, v: int) -> None:
    log_take(g.log, v)
    g.offset += g.weight[v]
    for e in remove(g, v):
        if g.penalty[e] == PERMANENT:
            remove(g, other(g, e, v))
        else:
            add_weight(g, other(g, e, v), -g.penalty[e])
