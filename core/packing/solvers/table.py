"""The solvers of the packing engine, by name."""

from kernelpipe.core.packing.solvers.auto import solve_auto
from kernelpipe.core.packing.solvers.cpsat import solve_cpsat
from kernelpipe.core.packing.solvers.exact import solve_branch, solve_maxsat
from kernelpipe.core.packing.solvers.greedy import solve_greedy
from kernelpipe.core.packing.solvers.local import solve_local

SOLVERS = {
    "auto": solve_auto,
    "branch": solve_branch,
    "local": solve_local,
    "cpsat": solve_cpsat,
    "maxsat": solve_maxsat,
    "greedy": solve_greedy,
}
