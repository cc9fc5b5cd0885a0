"""Pairs that were taken for a graph's edges may relate two kinds of things instead."""

import numpy as np

from kernelpipe.core.jit import Int32s
from kernelpipe.core.structures.growth import grown
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.parsing.numbers import is_number
from kernelpipe.storage.lake.accounts import HITTING, SETS, UNNAMED

_ROLES = "say what to --choose and what it should --cover, or what it --uses"


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and "." in cell.rstrip("0").rstrip(".")


def ask_if_points(builder: Builder, columns: list[list[str]], as_graph: str) -> None:
    """From the first cells of the two columns."""
    if all(
        c and all(map(is_number, c)) and 2 * sum(map(_is_fraction, c)) > len(c) for c in columns
    ):
        cause = "both columns hold fractions, as coordinates do; to join points, give --within"
        builder.ask(f"{cause}, and if they are labels, {as_graph}")


class Sides:
    """Finds out whether the two columns are `apart`: no label stands in both."""

    def __init__(self, guessed: bool) -> None:
        self.apart, self._seen = guessed, [np.zeros(0, np.bool_)] * 2

    def add(self, u: Int32s, v: Int32s) -> None:
        if self.apart and len(u):
            size = 1 << int(max(u.max(), v.max())).bit_length()
            left, right = self._seen = [grown(seen, size) for seen in self._seen]
            left[u], right[v] = True, True
            self.apart = not (left[v].any() or right[u].any())

    def doubt(self, builder: Builder, as_graph: str, has_names: bool = False) -> None:
        """A cover of a graph's vertices by its edges is rarely what a table's owner asks."""
        cure = f"{_ROLES}. If the rows are a graph's edges, give {as_graph}"
        if self.apart and len(self._seen[0]):
            kinds = (SETS, HITTING, UNNAMED) if has_names else (SETS, HITTING)
            builder.doubt(f"its two columns share no label; {cure}", *kinds)
        else:
            builder.doubt(cure, SETS)
