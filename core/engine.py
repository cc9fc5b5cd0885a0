"""An engine is a family of core stages and solvers for one kind of constraint."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from kernelpipe.core.budget import Budget
from kernelpipe.core.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.core.limits import Limits
from kernelpipe.core.search import Search, Solver
from kernelpipe.core.stage import Reduction, Rule


@dataclass(frozen=True)
class Plan:
    """What a core stage may do."""

    rules: frozenset[str]
    limits: Limits
    memory: int = 2**62
    threads: int = 1
    insist_on_threads: bool = False  # use them even where they are not expected to win


@dataclass(frozen=True)
class Engine:
    sense: int  # 1 if it maximises, -1 if it minimises
    stages: Mapping[str, Sequence[Rule]]
    reduce: Callable[[Hypergraph, Plan, Budget], Reduction]
    open_search: Callable[[Search, Hypergraph], None]
    solvers: Mapping[str, Solver]
    module: str  # the one that imports all of its compiled code
    # Reduces a piece of a component, whose marked vertices have edges that it does not show.
    reduce_around: Callable[[Hypergraph, Bools, Plan, Budget], Reduction] | None = None
