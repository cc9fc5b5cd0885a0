"""`--solver auto` on a packing kernel: which local searches run beside the provers."""

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.packing.bitsets.state import is_dense, suits_bitsets
from kernelpipe.core.packing.solvers.exact import Provers
from kernelpipe.core.packing.solvers.local import Annealer, Support
from kernelpipe.core.packing.solvers.penalties import Penaliser
from kernelpipe.core.search.parts import Search
from kernelpipe.core.search.portfolio import run_portfolio
from kernelpipe.core.search.walkers import Turns, Walker

_LARGE = 2000  # vertices: a part for which the LP guides the local search


class _Searches:
    """Annealing, in turn with the other searches that turn out to suit the part."""

    def __init__(self, provers: Provers, rng: np.random.Generator) -> None:
        search, part, h = provers.search, provers.part, provers.part.hypergraph
        self.provers, self.rng, self.joined = provers, rng, False
        self.walkers: list[Walker] = [Annealer(search, part, rng)]
        self.turns = Turns(part, self.walkers)
        if is_dense(h) and suits_bitsets(h):
            self.walkers.append(Penaliser(search, part, provers.graph, rng))

    def _join(self) -> list[Walker]:
        provers, search, part = self.provers, self.provers.search, self.provers.part
        if provers.choices:
            return [provers.chooser(self.rng)] * 5
        if part.relaxed is None or len(part.vertices) <= _LARGE:
            return []
        support = Support(search, part, self.rng)
        return [support, provers.regions(self.rng)] if provers.has_few_pairs else [support]

    def round(self, budget: Budget) -> None:
        if not self.joined and (more := self._join()):
            self.walkers[:0], self.joined = more, True
        self.turns.round(budget)


def solve_auto(search: Search) -> None:
    threads = max(1, search.threads // 2)
    provers = {part: Provers(search, part, threads) for part in search.open_parts()}
    if search.only_formulas:
        for part in provers:
            provers[part].by_formula(search.budget)
            if not part.closed:  # only a proof of all would count
                break
        return
    run_portfolio(
        search,
        lambda part, rng: _Searches(provers[part], rng),
        lambda _, part, budget, __: provers[part].prove(budget),
    )
