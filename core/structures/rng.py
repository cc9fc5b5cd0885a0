"""Explicit random state, so that a seed fixes the result on any thread."""

from kernelpipe.core.jit import State, compiled, shift_right
from kernelpipe.core.structures.hashing import mix


class Rng(State):
    counter: int

    def __init__(self, seed: int) -> None:
        self.counter = (seed + 1) * 0x2545F4914F6CDD1D % 2**62


@compiled
def random_bits(rng: Rng) -> int:
    rng.counter += 1
    return mix(rng.counter)


@compiled
def below(rng: Rng, bound: int) -> int:
    """An integer in [0, bound), for a bound under 2^31."""
    return shift_right(shift_right(random_bits(rng), 32) * bound, 32)


@compiled
def uniform(rng: Rng) -> float:
    return shift_right(random_bits(rng), 11) * 2.0**-53
