"""What `auto` loses without each of its methods."""

import sys
from functools import cache

from benchmarks.applied import ingested
from benchmarks.harness import CORPUS, ONLY, Row, generated, measured
from benchmarks.large import stored
from benchmarks.results import line, table
from kernelpipe.core.methods.solvers import SOLVERS
from kernelpipe.core.methods.table import METHODS

_SECONDS = 6
_KINGS = "applied/coverage/Kings7730.csv max-coverage --within 800 --value people --budget 50"
_TABLES = CORPUS / "applied" / "tables"
_RESERVE = (
    "applied/tables/puvspr.dat set-cover --choose pu --cover species --amount amount "
    f"--times {_TABLES / 'targets.csv'} --cost {_TABLES / 'pu.dat'}"
)

# Where each method made the last step of a run or had most of its gain, in the other suites.
_WITNESSES = {
    "thin": ["roads/NE* ds"],
    "anneal": ["copter2", "random ds"],
    "weighting": ["hitting-set/heuristic_047* hs"],
    "choices": ["proofs/vertex-cover/frb56-25-1* mis"],
    "pushes": ["dense mwclique"],
    "formula": ["proofs/vertex-cover/vc-exact_189* vc"],
    "bitset": ["proofs/clique/p_hat500-3* clique"],
    "scaling": ["mesh mis"],
    "evictions": ["t1722-pack --capacity 2", "cdc7-4-3-2 --capacity 2"],
    "ejections": ["t1722-pack"],
    "small-covers": ["proofs/hitting-set/private_exact_053* hs"],
    "lp-tree": ["eilC76-2-pack"],
    "partitions": ["applied/mip/eil33-2* minimize"],
    "cores": [_RESERVE],
    "dives": ["crews set-cover"],
    "cuts": ["hypergraphs/ibm14.hgr mis"],
    "regions": ["Kings7730w"],
    "priced-tree": ["set-cover/scpd1* set-cover", "applied/coverage/bmcp_700* max-coverage"],
    "support": ["retail-weighted"],
    "refinement": ["set-cover/rail507* set-cover", "hard/core4872* set-cover"],
    "swaps": [_KINGS],
}


@cache
def _applied() -> dict[str, tuple[str, str]]:
    return {name: (source, row["problem"]) for name, source, row in ingested(only="")}


def _asked(witness: str) -> list[object]:
    """A row of the applied corpus by its name; or a file or a large instance, with a problem."""
    name, *words = witness.split()
    if name in _applied():
        source, problem = _applied()[name]
        return [source, "--problem", problem, *words]
    if name == "dense":
        recipe = "-n", 3000, "-m", 3_100_000, "--size", 2, "--profits", "1:200"
        return [generated(name, "uniform", *recipe), "--problem", *words]
    return [next(CORPUS.glob(name)) if "/" in name else stored(name), "--problem", *words]


@cache
def _solved(witness: str, without: str) -> Row:
    arguments = "solve", *_asked(witness), "--time-limit", _SECONDS, "--force", "--json"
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
