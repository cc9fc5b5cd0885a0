"""What reduced costs leave of a part: its best solution, and all that are better."""

from typing import NamedTuple

import numpy as np

from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.parts import Part


class Narrowed(NamedTuple):
    model: Model
    vertices: Int32s  # of the part
    taken: Bools
    offset: int

    def lift(self, found: Bools) -> Bools:
        chosen = self.taken.copy()
        chosen[self.vertices] = found
        return chosen


def taken_and_free(part: Part, start: Bools) -> tuple[Bools, Bools]:
    """Only with ranges is anything taken: there it is often most of what the LP has decided."""
    made, nothing = part.made, np.zeros_like(start)
    if not made.lp:
        return nothing, ~nothing
    least = part.restated.objective(start) + 1
    if not part.model.has_ranges:
        return nothing, start | made.lp.best.useful(least)
    prices = (made.cuts if made.has("cuts") else made.lp).best
    taken = start & prices.needed(least)
    return taken, (start | prices.useful(least)) & ~taken


def narrowed(part: Part, start: Bools) -> Narrowed:
    taken, free = taken_and_free(part, start)
    model, vertices, _, offset = fix(part.restated, taken, free)
    return Narrowed(model, vertices, taken, offset)
