"""The names of the problems, by what they have in common."""

from kernelpipe.storage.lake.accounts import (
    CONFLICTS,
    COVERING,
    HITTING,
    PLAIN,
    SETS,
    UNNAMED,
    VERTEX_WEIGHTS,
    WEIGHTED,
)

SET_PROBLEMS = "set-cover", "set-packing", "max-coverage", "set-partition"
BY_SENSE = "minimize", "maximize"
"""The problems of a program."""
OF_NEIGHBOURS = "ds", "mwds"
COVERS = "set-cover", "max-coverage", "hs", "mwhs", *OF_NEIGHBOURS
MAY_BE_PARTIAL = *COVERS, "set-partition"
"""The problems that may leave some elements uncovered."""
BY_USES = "set-packing", "mis", "mwis"
PACKINGS = *BY_USES, "clique", "mwclique", "gis", "weak-is"
"""Those for which a budget caps the cost of what is chosen."""
WITH_DEMANDS = *MAY_BE_PARTIAL, *BY_USES
WITHOUT_ELEMENTS = "clique", "mwclique", "tvd", "cvd"  # what they violate is no edge
ABOUT_SETS = "hs", "weak-is", "mwhs", *SET_PROBLEMS
UNWEIGHTED = "mis", "vc", "clique", "hs", "weak-is", "ds", "tvd", "cvd"
WITH_WEIGHTS = {"mis": "mwis", "vc": "mwvc", "clique": "mwclique", "hs": "mwhs", "ds": "mwds"}
ALL = *UNWEIGHTED, "gis", *WITH_WEIGHTS.values(), *SET_PROBLEMS, *BY_SENSE


def kinds_of(problem: str, is_named: bool, is_partial: bool) -> set[str]:
    """Those of a reader's doubts that bear on it. Earlier releases stored its name."""
    is_weighted = problem in WITH_WEIGHTS.values()
    weighs_vertices = is_weighted or problem == "gis" or (problem in WITH_WEIGHTS and not is_named)
    kinds = {
        SETS: problem in SET_PROBLEMS,
        HITTING: problem in ("hs", "mwhs"),
        COVERING: problem in ("vc", "mwvc", "hs", "mwhs", *SET_PROBLEMS),
        CONFLICTS: problem in ("mis", "mwis"),
        PLAIN: problem in ("mis", "mwis", "vc", "mwvc", "hs", "mwhs", "weak-is"),
        VERTEX_WEIGHTS: weighs_vertices or (is_partial and problem in SET_PROBLEMS),
        WEIGHTED: is_weighted,
        UNNAMED: not is_named,
    }
    return {problem, *(kind for kind, holds in kinds.items() if holds)}
