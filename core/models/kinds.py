"""The model that suits a hypergraph."""

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.coverage import Coverage
from kernelpipe.core.models.model import Model
from kernelpipe.core.models.ranges import Ranges


def model_of(constraint: Constraint, h: Hypergraph) -> Model:
    if isinstance(h, Ranged):
        return Ranges(h)
    return Coverage(h) if isinstance(h, Valued) else Model(constraint, h)
