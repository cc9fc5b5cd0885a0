"""Proofs within ten seconds, on the instances of contests."""

import csv
from functools import partial
from pathlib import Path

from benchmarks.harness import (
    CORPUS,
    Row,
    in_pairs,
    peer_within,
    short_name,
    solve,
)
from benchmarks.results import line, table

_SECONDS, _PROOFS = 10, CORPUS / "proofs"
_CLIQUES = (
    *("brock200_1", "DSJC500_5", "gen400", "p_hat500", "san1000", "sanr200"),
    *("p_hat1000", "sanr400", "brock400", "keller5"),
)


def _seconds(run: Row) -> float | None:
    return run["total_seconds"] if run["status"] == "optimal" else None


def _by_uwrmaxsat(problem: str, path: Path) -> Row:
    """It gets the instance itself, and three seconds more to load it."""
    if problem == "vc":
        return {}
    run = peer_within(_SECONDS + 3, "uwrmaxsat", path, problem, _SECONDS)
    return run if run["objective"] is not None and run["seconds"] <= _SECONDS else {}


def contests() -> None:
    """PACE 2025's hitting and dominating sets beside UWrMaxSat, and PACE 2019's vertex covers."""
    columns = "set", "instance", "objective", "bound", "kernelpipe", "UWrMaxSat"
    table("Seconds to a proof", *columns, in_manual=False)
    with (_PROOFS / "vertex-cover.csv").open() as file:
        known = {Path(row["file"]).name: row for row in csv.DictReader(file)}
    for name, pattern, problem in (
        ("PACE 2025 hitting set", "hitting-set/*", "hs"),
        ("PACE 2025 dominating set", "dominating-set/*", "ds"),
        ("PACE 2019 vertex cover", "vertex-cover/vc-*", "vc"),
    ):
        paths = sorted(_PROOFS.glob(pattern))
        for path, theirs in zip(
            paths, in_pairs(partial(_by_uwrmaxsat, problem), paths), strict=True
        ):
            run = solve(path, _SECONDS, "--problem", problem)
            if problem == "vc":
                best = int(known[path.name]["best"])
                assert run["bound"] <= best, path
                assert run["objective"] >= best or known[path.name]["proven"] == "no", path
            assert run["bound"] <= theirs.get("objective", run["bound"]) <= run["objective"]
            ours = run["objective"], run["bound"], _seconds(run)
            line(name, short_name(path), *ours, theirs.get("seconds"))


def frb() -> None:
    """BHOSLIB's graphs, whose names give their optima."""
    table("", "instance", "objective", "bound", "s")
    for path in sorted(_PROOFS.glob("vertex-cover/frb*")):
        run = solve(path, _SECONDS, "--problem", "mis")
        line(path.name.split(".")[0], run["objective"], run["bound"], run["total_seconds"])


def cliques() -> None:
    """DIMACS graphs."""
    table("", "instance", "objective", "bound", "s")
    for name in _CLIQUES:
        (path,) = _PROOFS.glob(f"clique/{name}*")
        run = solve(path, _SECONDS, "--problem", "clique")
        line(path.name.split(".clq")[0], run["objective"], run["bound"], run["total_seconds"])
