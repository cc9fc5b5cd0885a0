"""What a model has, and the mixes of that which rules and methods can claim."""

from enum import Flag, auto


class Trait(Flag):
    """A model has one of the first five, which say what its edges ask."""

    PACKING = auto()  # each allows one vertex at most
    COVERING = auto()  # each needs one at least
    RANGES = auto()  # each has a least and a greatest sum of its own
    VALUES = auto()  # each is soft, and worth a value once it has a vertex
    CLIQUE = auto()  # they are the pairs that may be chosen together
    WEIGHTS = auto()  # the vertices have profits of their own
    PENALTIES = auto()  # some pairs are soft, and may be chosen together at a price
    BUDGET = auto()  # a long edge limits the cost of the chosen vertices
    QUOTA = auto()  # a long edge asks for a least value of the edges that are met
    AMOUNTS = auto()  # a pin adds another number than one to its edge, of either sign


Mixes = frozenset[Trait]
"""The whole sets of traits for which a rule or a method is safe. A new trait is in none."""


def mixes(*traits: Trait, weights: bool = False) -> Mixes:
    """With `weights`, each is claimed with and without them."""
    weighted = [own | Trait.WEIGHTS for own in traits] if weights else []
    return frozenset([*traits, *weighted])


PLAIN_PACKINGS = mixes(Trait.PACKING, Trait.CLIQUE)
LINEAR_PACKINGS = mixes(*PLAIN_PACKINGS, weights=True)
PACKINGS = LINEAR_PACKINGS | mixes(Trait.PACKING | Trait.PENALTIES, weights=True)
PLAIN_COVERINGS = mixes(Trait.COVERING)
COVERINGS = mixes(Trait.COVERING, weights=True)
LIMITS_OF_ONE = PACKINGS | COVERINGS
WITH_RANGES = mixes(Trait.RANGES, weights=True)
WITH_AMOUNTS = mixes(Trait.RANGES | Trait.AMOUNTS, weights=True)
ANY_RANGES = WITH_RANGES | WITH_AMOUNTS
LINEAR = LINEAR_PACKINGS | COVERINGS | ANY_RANGES
WITH_BUDGET = mixes(Trait.VALUES | Trait.BUDGET)
WITH_QUOTA = mixes(Trait.VALUES | Trait.QUOTA, weights=True)
WITH_LIMIT = WITH_BUDGET | WITH_QUOTA
