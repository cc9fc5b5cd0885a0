"""What the rules need of a graph, with weights or without."""

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.dynamic_graph import DynamicGraph
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.undo import Log
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.marks import Marks

TOO_LARGE = 2**31  # in place of the size of a struction


class RuledGraph(DynamicGraph):
    frozen: Bools
    log: Log
    offset: int
    was_end: int  # of a second trail, for weights

    clique_neighbours: int
    domination_neighbours: int
    unconfined_neighbours: int
    unconfined_set: int
    struction_neighbours: int
    struction_edges: int

    seen: Marks
    other: Marks
    near: Int32s
    number: Int32s  # per vertex, for the rule at work

    def __init__(self, graph: Adjacency, frozen: Bools, agenda: Agenda, limits: Limits) -> None:
        """A subclass first sets the arrays that its `resize` and `make_room` grow."""
        super().__init__(graph, agenda)
        for name, value in vars(limits).items():
            if name in self.layout:
                setattr(self, name, value)
        self.frozen, self.log = frozen, Log(0)
        self.resize(len(self.alive))
        self.make_room()

    def resize(self, slots: int) -> None:
        super().resize(slots)
        self.frozen, self.seen, self.other = grown(self.frozen, slots), Marks(slots), Marks(slots)
        self.near, self.number = np.empty((2, slots), np.int32)
