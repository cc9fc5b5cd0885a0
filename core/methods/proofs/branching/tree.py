"""The state of the search: stacks of nodes, of scopes, and of the lists that they own.

A scope is a connected graph that is being solved exactly. When a node's graph falls apart, its
smallest component becomes a new scope; the answer is then applied to the node like a reduction.
"""

import numpy as np

from kernelpipe.core.engines.packing.graph.matching import Matching
from kernelpipe.core.engines.packing.graph.state import Graph
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.marks import Marks

REDUCING, INCLUDED, EXCLUDED, WAITING = 0, 1, 2, 3
"""What a node is doing: the last three are what its child stands for."""

CLIQUE_COVER, LP, CYCLE_COVER, MIRRORS, PACKING, NO_SWAPS = 1, 2, 4, 8, 16, 32
EVERYTHING = 63


class BranchTree(State):
    g: Graph
    matching: Matching
    strategy: int
    features: int

    depth: int  # of the current node; -1 when the search is over
    phase: Int64s  # per node, from here
    vertex: Int64s  # that it branches on
    first: Int64s  # its vertices are members[first:last]
    last: Int64s
    ceiling: Int64s  # the most that it can yield
    trail: Int64s  # the sizes to return to when its child is done
    log: Int64s
    offset: Int64s
    lists: Int64s
    constraints: Int64s
    separators: Int64s
    scope_of: Int64s  # the depth of its scope's root
    scope_first: Int64s  # from here, for a scope's root only: its whole list,
    scope_last: Int64s
    scope_log: Int64s  # where its log and its packing constraints begin,
    scope_needs: Int64s
    best: Int64s  # and the size to beat, with the offset at its start
    improved: Bools
    strict: Int64s  # per node: whether its including branch may assume that it alone is optimal

    members: Int32s  # the nodes' vertex lists
    in_best: Bools  # beside a scope's own list
    members_end: int
    needs: Int32s  # lists, each followed by its length and by how many of it must be taken
    needs_end: int
    separator: Int32s  # vertices to branch on first
    separator_end: int
    rank: Int32s  # per vertex: its place in `separator`, if it is there
    next_cut: int

    scratch: Bools
    seen: Marks
    spare: Int32s
    extra: Int32s
    level: Int32s

    branches: int
    decompositions: int
    fallbacks: int
    first_choice: int

    def __init__(self, g: Graph, strategy: int, features: int) -> None:
        n = g.living
        self.g, self.strategy, self.features = g, strategy, features
        self.matching = Matching(n)
        self.matching.crown = np.zeros(n, np.bool_)
        for name, (_, kind) in self.layout.items():
            if kind == Int64s:
                setattr(self, name, np.zeros(2 * n + 2, np.int64))
        self.improved = np.zeros(2 * n + 2, np.bool_)
        self.scratch = np.zeros(len(g.alive), np.bool_)
        self.members, self.in_best = np.arange(n, dtype=np.int32), np.zeros(n, np.bool_)
        self.members_end = self.last[0] = n
        self.ceiling[0], self.first_choice = n, -1
        self.needs, self.separator = np.empty(0, np.int32), np.empty(0, np.int32)
        self.rank, self.spare, self.extra, self.level = np.zeros((4, 2 * n + 2), np.int32)
        self.seen, g.trailing = Marks(2 * n + 2), True
        self.make_room()

    def make_room(self) -> None:
        self.g.make_room()
        room = 4 * len(self.rank)
        for name, end in (
            ("members", self.members_end),
            ("needs", self.needs_end),
            ("separator", self.separator_end),
        ):
            if end + room // 2 > len(getattr(self, name)):
                setattr(self, name, grown(getattr(self, name), 2 * end + room))
        self.in_best = grown(self.in_best, len(self.members))


@compiled
def has_room(t: BranchTree) -> bool:
    room = 2 * len(t.rank)
    return (
        t.members_end + room <= len(t.members)
        and t.needs_end + room <= len(t.needs)
        and t.separator_end + room <= len(t.separator)
    )


@compiled
def vertices(t: BranchTree) -> Int32s:
    """Of the current node."""
    return t.members[t.first[t.depth] : t.last[t.depth]]
