"""A second try on the kernel of `fast`, where bolder rules have blurred a structure."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from kernelpipe.core.budget import Budget, silent
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.parts import Search
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.problem import Problem

_LARGEST = 2_000_000  # pins


@dataclass
class Plainer:
    """Only a proof counts, as a solution cannot be carried from one kernel to another."""

    problem: Problem
    options: Options
    reduce: Callable[[Options, Budget], Reduction]
    proven: tuple[Reduction, Search] | None = None
    _tried: bool = False

    def suits(self, instance: Hypergraph) -> bool:
        options = self.options
        usual = options.solver == "auto" and options.kernel and options.rules is None
        return usual and options.preset != "fast" and instance.pin_count <= _LARGEST

    def attempt(self, first: Search, budget: Budget) -> None:
        if self._tried:
            return
        self._tried, budget, engine = True, replace(budget, progress=silent), self.problem.engine
        reduction = self.reduce(replace(self.options, preset="fast", threads=1), budget)
        search = Search(budget, first.seed, may_reduce=False, only_formulas=True)
        engine.open_search(search, reduction.kernel.loaded())
        if not search.over():
            engine.solver("auto")(search)
        if search.value == search.bound:
            self.proven = reduction, search
            budget.enough.set()
