"""Further columns of any table, kept with their labels until the instance's own are known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Floats, Int64s
from kernelpipe.storage.building.spellings import folded, tidied, without_point

THINGS, ELEMENTS, GROUPS = "things", "elements", "groups"


@dataclass(frozen=True)
class Attribute:
    """Rows with a label for some of the three, and perhaps a number."""

    source: str
    labels: dict[str, pa.Array]  # as text; none if the numbers go by position
    values: Floats | None = None
    line: Int64s | None = None

    def only(self, rows: NDArray[Any]) -> "Attribute":
        labels = {name: own.take(rows) for name, own in self.labels.items()}
        values, line = (None if own is None else own[rows] for own in (self.values, self.line))
        return replace(self, labels=labels, values=values, line=line)

    def tells_apart(self, sides: tuple[str, ...]) -> bool:
        """A point is a thing and an element, but its row speaks of no pair."""
        if not self.labels.keys() >= set(sides):
            return False
        is_pair = set(sides) == {THINGS, ELEMENTS}
        return not (is_pair and self.labels[THINGS].equals(self.labels[ELEMENTS]))

    def error(self, row: int, cause: str) -> InputError:
        return InputError(self.source, cause, None if self.line is None else int(self.line[row]))


def places_among(labels: pa.Array, known: pa.Array, fold: bool) -> Int64s:
    """-1 for one that is unknown. Spellings that the readers take for one label are one here."""
    found = pc.index_in(labels, known)
    if found.null_count > labels.null_count:
        both = pa.concat_arrays([labels, known])
        keys = folded(both) if fold else without_point(tidied(both))
        found = pc.coalesce(found, pc.index_in(keys[: len(labels)], keys[len(labels) :]))
    return np.array(found.fill_null(-1), np.int64)
