"""What the user has forced into a solution, or out of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InvalidSolutionError, UsageError
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.storage.lake.items import Items


def _named(items: Items, labels: pa.Array, given: Sequence[str], flag: str) -> Bools:
    """Text that is no label may list several, with commas."""
    text = pa.array(given, pa.string())
    whole = pc.is_in(text, labels)
    parts = pc.utf8_trim_whitespace(pc.split_pattern(text.filter(pc.invert(whole)), ",").flatten())
    text = pa.concat_arrays([text.filter(whole), parts])
    if len(missing := text.filter(pc.invert(pc.is_in(text, labels)))):
        raise UsageError(f"{flag}: {missing[0].as_py()!r} is not a {items.noun} of the instance")
    return np.array(pc.is_in(labels, text))


def _first(items: Items, found: Bools) -> str:
    return f"{items.noun} {items.labels(np.flatnonzero(found)[:1])[0].as_py()}"


@dataclass(frozen=True, eq=False)
class Forced:
    inside: Bools
    outside: Bools
    counts: tuple[Floats, Floats] | None = None  # the least and the most of each

    @classmethod
    def nothing(cls, count: int) -> "Forced":
        return cls(*np.zeros((2, count), np.bool_))

    @classmethod
    def among(cls, items: Items, include: Sequence[str], exclude: Sequence[str]) -> "Forced":
        labels = items.labels().combine_chunks()
        inside = _named(items, labels, include, "--include")
        outside = _named(items, labels, exclude, "--exclude")
        if (both := inside & outside).any():
            raise UsageError(f"--include and --exclude both name {_first(items, both)}")
        return cls(inside, outside)

    def within(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        if self.counts is None:
            return lower, upper
        return np.maximum(lower, self.counts[0]), np.minimum(upper, self.counts[1])

    def check(self, items: Items, chosen: Bools) -> None:
        for wrong, state in (self.inside & ~chosen, "must"), (self.outside & chosen, "cannot"):
            if wrong.any():
                raise InvalidSolutionError(f"{_first(items, wrong)} {state} be chosen")
