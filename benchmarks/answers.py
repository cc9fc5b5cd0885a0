"""Objectives and proofs within a time limit, beside the corpus's known answers."""

import re
from itertools import product
from statistics import fmean

from benchmarks.harness import exported, generated, peer, peer_within, reference, solve, sql
from benchmarks.results import line, table
from kernelpipe.core.graphs.generators import Recipe, uniform_sets
from kernelpipe.core.methods.starts.approximation.schedule import approximating
from kernelpipe.core.option import options_of
from kernelpipe.core.search.method import to_the_end
from kernelpipe.core.search.tuning import Tuning

_SECONDS = 10


def against_reference(*problems: str) -> None:
    quoted = "best known, quoted", "a peer in 30 s, quoted", "that peer"
    table("", "instance", "problem", "objective", "bound", "s", *quoted)
    for row in reference(*problems):
        run = solve(row["path"], _SECONDS, "--problem", row["problem"])
        ours = (run[field] for field in ("objective", "bound", "total_seconds"))
        line(row["name"], row["problem"], *ours, row["best"], row["peer_30s"] or None, row["peer"])


def independent_set() -> None:
    """Every mis and vc row of the corpus."""
    against_reference("mis", "vc")


def races() -> None:
    """Independent sets after 1 and 10 s, beside CHILS, ReduMIS and plain CP-SAT."""
    names = "kernelpipe", "CHILS", "ReduMIS", "CP-SAT"
    table(
        "", "instance", "limit s", *(f"{name}{end}" for name in names for end in ("", " process s"))
    )
    for row in reference("mis"):
        if row["name"] not in ("ibm12", "vc-exact_161"):
            continue
        graph, hypergraph = exported(row["path"], "graph"), exported(row["path"], "hgr")
        for seconds in 1, _SECONDS:
            runs = [solve(row["path"], seconds, "--problem", "mis")]
            for name, path in ("chils", graph), ("redumis", graph), ("cpsat", hypergraph):
                runs.append(peer_within(1.5 * seconds + 5, name, path, seconds))
            line(row["name"], seconds, *(run[key] for run in runs for key in ("objective", "wall")))


def hitting_set() -> None:
    """Every hs, ds and tvd row of the corpus."""
    against_reference("hs", "ds", "tvd")


def approximation() -> None:
    """The certified approximation on random hypergraphs, and on the triangles of a large graph."""
    table(
        "100 random 3-uniform hypergraphs, 1000 vertices and 3000 edges, unpruned",
        "strategy",
        "fallback",
        "size",
        "bound",
        "ratio",
    )
    instances = [next(uniform_sets(Recipe(1000, 3000, seed=seed))) for seed in range(100)]
    for strategy, fallback in product(
        options_of(Tuning)["strategy"].choices, options_of(Tuning)["fallback"].choices
    ):
        found = [to_the_end(approximating(h, strategy, fallback, 0)) for h in instances]
        line(
            strategy,
            fallback,
            fmean(f.chosen.sum() for f in found),
            fmean(f.lower_bound for f in found),
            f"{fmean(f.chosen.sum() / f.lower_bound for f in found):.3f}",
        )
    table("`tvd`, strategy 3", "vertices", "triangles", "size", "bound", "s", "µs a triangle")
    for vertices in 32_000, 320_000:
        name = generated(
            f"clustered{vertices}",
            "clustered",
            "-n",
            vertices,
            "-m",
            vertices * 33 // 32,
            "--size",
            11,
        )
        run = solve(name, 600, "--problem", "tvd", "--solver", "approx")
        (row,) = sql(f"FROM reductions WHERE stage = 'derive' AND run_id = '{run['run_id']}'")
        seconds, triangles = run["total_seconds"], row["applications"]
        line(
            vertices, triangles, run["objective"], run["bound"], seconds, seconds / triangles * 1e6
        )


def weighted() -> None:
    """Every gis and mwis row of the corpus, and CHILS on the latter."""
    against_reference("gis", "mwis")
    table("CHILS, beside us", "instance", "objective")
    for row in reference("mwis"):
        line(row["name"], peer("chils", exported(row["path"], "graph"), _SECONDS)["objective"])


def rls() -> None:
    """`--solver rls` on every gis row."""
    table("", "instance", "`rls`", "RLS, quoted")
    for row in reference("gis"):
        ours = solve(row["path"], _SECONDS, "--solver", "rls")["objective"]
        line(row["name"], ours, row["peer_30s"])


def proofs() -> None:
    """Time to a proof, with and without the kernel, and beside VCSolver's on the clique rows."""
    table("", "instance", "objective", "s", "`--no-kernel` s", "VCSolver s, quoted")
    hard = (
        "vc-exact_031",
        "exact_003",
        "exact_007",
        "facebook",
        "ibm01.hgr",
        "neuron",
        "sparc",
        "sat14",
    )
    for row in reference("clique", "mis", "hs"):
        if row["problem"] == "clique" or any(name in row["file"] for name in hard):
            ours, bare = (
                solve(row["path"], _SECONDS, "--problem", row["problem"], *more)
                for more in ([], ["--no-kernel"])
            )
            theirs = re.search(r"VCSolver( not done)? in ([\d.]+) s", row["best_source"])
            times = (
                run["total_seconds"] if run["status"] == "optimal" else f"over {_SECONDS}"
                for run in (ours, bare)
            )
            quoted = theirs and (f"over {theirs[2]}" if theirs[1] else float(theirs[2]))
            line(row["name"], ours["objective"], *times, quoted)
