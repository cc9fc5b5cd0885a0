"""The weighted problems. Known values are those of the corpus's README."""

from benchmarks.harness import CORPUS, Row, exported, in_pairs, kernelize, peer, solve, sql
from benchmarks.results import line, table

_SECONDS = 10
_CLIQUES = {
    "weighted/in101.grf.xz": 72_724_618,
    "weighted/in201.grf.xz": 81_557_742,
    "weighted/in401.grf.xz": 77_417_482,
    "weighted/in601.grf.xz": 108_800_445,
    "graphs/brock200_2*": 1428,
    "graphs/p_hat300-3*": 3774,
    "weighted/02-12-4-6*": 110,
    "weighted/03-14-4-7*": 282,
}
_COVERS = {
    "scp44": 494,
    "scpb1": 69,
    "scpd1": 60,
    "scpnre1": 29,
    "scpnrg1": 176,
    "scpnrh1": 63,
    "rail507": 174,
    "rail516": 182,
}
_UNIT_COVERS = {"scpclr11": 23, "scpcyc08": 342, "data.81": 61, "data.135": 103}
_PEER_KEYS = "objective", "seconds"
_OUTCOME = "best known, quoted", "objective", "bound", "found after s", "s"


def _outcome(run: Row) -> list[object]:
    """The trace counts from the start of the run, so kernelizing is included."""
    (found,) = sql(f"""
        SELECT min(seconds) AS s FROM trace
        WHERE run_id = '{run["run_id"]}' AND objective = {run["objective"]}""")
    run["found"] = found["s"]
    return [run[key] for key in ("objective", "bound", "found", "total_seconds")]


def weighted_kernels() -> None:
    """`mwis` kernels beside LearnAndReduce's, and with unit weights beside `mis`."""
    ours = "`strong`", "`strong` s", "`max`", "`max` s"
    table("Medians of three", "instance", *ours, "LearnAndReduce", "LearnAndReduce s")
    for path in sorted(CORPUS.glob("weighted/*.graph.xz")):
        runs = [
            kernelize(path, "--problem", "mwis", "--preset", p, repeats=3)
            for p in ("strong", "max")
        ]
        theirs = peer("learn_and_reduce", exported(path, "graph"), repeats=3)
        cells = [run[key] for run in runs for key in ("kernel_vertices", "kernel_seconds")]
        line(path.name.split("-weighted")[0], *cells, theirs["kernel"], theirs["seconds"])
    table("With unit weights and `strong`", "instance", "`mis`", "`mis` s", "`mwis`", "`mwis` s")
    for pattern in "graphs/delaunay_n15*", "graphs/facebook*", "hypergraphs/ibm03.hgr":
        path = next(CORPUS.glob(pattern))
        runs = [kernelize(path, "--problem", problem, repeats=3) for problem in ("mis", "mwis")]
        cells = (run[key] for run in runs for key in ("kernel_vertices", "kernel_seconds"))
        line(path.name.split(".")[0], *cells)


def weighted_cliques() -> None:
    """Auctions, DIMACS graphs and codes."""
    table("", "instance", *_OUTCOME)
    for pattern, best in _CLIQUES.items():
        path = next(CORPUS.glob(pattern))
        run = solve(path, _SECONDS, "--problem", "mwclique")
        line(path.name.split(".")[0], best, *_outcome(run))


def set_cover() -> None:
    """OR-Library's files beside pycft, and Steiner triples."""
    table("", "instance", *_OUTCOME, "pycft", "pycft s")
    known = _COVERS | _UNIT_COVERS
    paths = {name: next(CORPUS.glob(f"set-cover/{name}*")) for name in known}
    asked = {name: ["--problem", "set-cover"] * name.startswith("rail") for name in known}
    runs = {name: solve(path, _SECONDS, *asked[name]) for name, path in paths.items()}
    files = {n: exported(paths[n], "hgr") for n in known if runs[n]["problem"] == "set-cover"}
    found = in_pairs(lambda file: peer("cft", file, _SECONDS), files.values())
    theirs = dict(zip(files, found, strict=True))
    for name, best in known.items():
        line(name, best, *_outcome(runs[name]), *map(theirs.get(name, {}).get, _PEER_KEYS))
