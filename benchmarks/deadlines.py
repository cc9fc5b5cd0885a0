"""Many small solves with awkward weights, each of which must keep to its time limit."""

import time
from itertools import product

import kernelpipe as kp
from benchmarks.harness import WORK
from benchmarks.results import line, table
from tests.questions import KINDS, WEIGHTS, question

_SEEDS, _SECONDS, _SIZES = 30, 0.5, (10, 14, 20, 40, 80, 160)


def deadlines() -> None:
    """Every problem with weights from random(), near 1e14 and with zeros, in 0.5 s each."""
    table("", "problem", "solves", "proven", "longest s", "over by 1 s")
    for kind in KINDS:
        seconds, proven = [], 0
        for seed, (weights, _) in enumerate(product(WEIGHTS, range(_SEEDS))):
            asked = question(kind, weights, seed, _SIZES[seed % len(_SIZES)], WORK)
            options = {"kernel": seed % 5 > 0, "threads": 1 + seed // len(_SIZES) % 2}
            began = time.perf_counter()
            result = kp.solve(**asked.arguments, **options, time_limit=_SECONDS, seed=seed)
            seconds.append(time.perf_counter() - began)
            proven += result.proof is not None
        line(kind, len(seconds), proven, max(seconds), sum(own > _SECONDS + 1 for own in seconds))
