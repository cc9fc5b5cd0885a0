"""The temperature of each round of annealing."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

from kernelpipe.core.search.job import Job

_NEAR = 0.5  # of the way to a next rung, at most


def temperatures(job: Job, ladder: Sequence[float]) -> Iterator[float]:
    """One stays while it pays. Else the next rung takes turns with one near the last that did."""
    rungs, paid = [rung for rung in ladder if rung] or [1.0], 0.0
    spacing = (max(rungs) / min(rungs)) ** (1 / max(1, len(rungs) - 1))
    for rung in islice(cycle(ladder), int(job.rng.integers(2)), None):
        for temperature in [paid * spacing ** job.rng.uniform(-_NEAR, _NEAR)] * (paid > 0) + [rung]:
            before = job.gained
            yield temperature
            while job.gained > before:
                before, paid = job.gained, temperature
                yield temperature
