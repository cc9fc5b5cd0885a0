"""Whether an instance is worth cutting into blocks."""

from kernelpipe.core.reduction.plan import Plan
from kernelpipe.pipeline.host.memory import fits

_THREADED_PINS = 800_000  # from here on a second thread pays for the cutting
_CACHED_PINS = 8_000_000  # and from here on the cache does, even with one
_DENSE = 0.1  # of all pairs: if edges join so many, every block is all seam


def wants_blocks(vertices: int, edges: int, pins: int, plan: Plan) -> bool:
    large = pins >= (_THREADED_PINS if plan.threads > 1 else _CACHED_PINS)
    return (large and pins**2 < 2 * _DENSE * edges * vertices**2) or not fits(
        vertices, edges, pins, plan.memory
    )
