"""What `auto` loses without each of its methods."""

import sys
from functools import cache

from benchmarks.applied import ingested
from benchmarks.harness import CORPUS, ONLY, Row, measured
from benchmarks.large import stored
from benchmarks.results import line, table
from kernelpipe.core.methods.solvers import SOLVERS
from kernelpipe.core.methods.table import METHODS

_SECONDS = 6

# Where each method made the last step of a run or had most of its gain, in the other suites.
_WITNESSES = {
    "thin": ["proofs/hitting-set/private_exact_089* hs"],
    "peeling": ["proofs/vertex-cover/vc-exact_109* vc", "hypergraphs/ibm14.hgr mis"],
    "anneal": ["copter2", "random ds"],
    "weighting": ["hitting-set/heuristic_047* hs"],
    "choices": ["proofs/vertex-cover/frb50-23-1* mis", "proofs/vertex-cover/frb53-24-1* mis"],
    "pushes": ["p6b", "weighted/03-14-4-7* mwclique"],
    "formula": ["proofs/vertex-cover/vc-exact_189* vc"],
    "bitset": ["proofs/clique/p_hat500-3* clique"],
    "scaling": ["mesh mis"],
    "ejections": ["t1722-pack", "proofs/vertex-cover/vc-exact_085* vc"],
    "small-covers": ["proofs/hitting-set/private_exact_053* hs"],
    "priced-core": ["set-cover/rail507* set-cover", "hard/core4872* set-cover"],
    "tabu": ["gis/param200* gis", "gis/socfb-MIT* gis", "applied/coverage/bmcp_700* max-coverage"],
    "rotation": ["proofs/clique/brock400_2* clique", "m100n500k4r1"],
    "lp-tree": ["eilC76-2-pack"],
    "partitions": ["applied/mip/eil33-2* minimize"],
    "dives": ["crews set-cover"],
    "cuts": ["hypergraphs/ibm14.hgr mis"],
    "regions": ["labels", "Kings7730w"],
    "priced-tree": ["set-cover/scpd1* set-cover", "applied/coverage/bmcp_700* max-coverage"],
    "lp-core": ["t1722-pack", "nw04-pack", "set-cover/rail507* set-cover"],
    "support": ["labels", "hypergraphs/ibm14.hgr mis", "retail-weighted"],
    "refinement": ["set-cover/rail507* set-cover", "hard/core4872* set-cover", "Kings7730w"],
    "neighbourhoods": ["Kings7730w", "Manhattan2713w", "gis/ca-AstroPh* gis"],
    "certificate": ["hitting-set/heuristic_004* hs"],
    "swaps": ["applied/coverage/bmcp_585* max-coverage"],
}


@cache
def _applied() -> dict[str, tuple[str, str]]:
    return {name: (source, row["problem"]) for name, source, row in ingested(only="")}


def _asked(witness: str) -> tuple[object, str]:
    name, _, problem = witness.partition(" ")
    if not problem:
        return _applied()[name]
    return next(CORPUS.glob(name)) if "/" in name else stored(name), problem


@cache
def _solved(witness: str, without: str) -> Row:
    source, problem = _asked(witness)
    arguments = "solve", source, "--problem", problem, "--time-limit", _SECONDS, "--force", "--json"
    return measured([sys.executable, "-m", "benchmarks.without", without, *arguments])


def removals() -> None:
    """`auto` in 6 s, with and without each method that no other needs and that is no solver."""
    spared = {*SOLVERS, "cpsat-cores", *(need for method in METHODS for need in method.needs)}
    assert {method.name for method in METHODS} - spared == set(_WITNESSES)
    keys = "objective", "bound", "total_seconds"
    columns = (f"{key}{end}" for end in ("", " without") for key in ("objective", "bound", "s"))
    table("", "method", "instance", *columns)
    for method, witnesses in _WITNESSES.items():
        for witness in witnesses if any(part in method for part in ONLY.split(",")) else []:
            runs = _solved(witness, "nothing"), _solved(witness, method)
            name = witness.partition(" ")[0].rpartition("/")[2].removesuffix("*")
            line(f"`{method}`", name, *(run[key] for run in runs for key in keys))
