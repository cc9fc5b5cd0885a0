"""Kernel size and time for independent set."""

from itertools import product
from statistics import median

from benchmarks.harness import (
    CORPUS,
    exported,
    generated,
    kernelize,
    peer,
    reference,
    sql,
)
from benchmarks.results import line, table
from benchmarks.tiles import tiled

_OURS, _THEIRS = ("kernel_vertices", "kernel_seconds"), ("kernel", "seconds")


def fast() -> None:
    """The preset `fast` beside HyperMIS."""
    own = "kernel", "s", "process s", "MB"
    table("Medians of nine, in turn", "instance", *own, *(f"HyperMIS {name}" for name in own))
    for row in reference("mis", having="hypermis_kernel"):
        path = exported(row["path"], "hgr")
        runs = [
            (kernelize(row["path"], "--preset", "fast"), peer("hypermis", path)) for _ in range(9)
        ]
        ours = (median(run[key] for run, _ in runs) for key in (*_OURS, "wall", "mb"))
        theirs = (median(run[key] for _, run in runs) for key in (*_THEIRS, "wall", "mb"))
        line(row["name"], *ours, *theirs)


def graph_rules() -> None:
    """`strong` and `max` beside LearnAndReduce, and VCSolver's kernels."""
    peers = "LearnAndReduce", "LearnAndReduce s", "VCSolver, quoted"
    table("", "instance", "`strong`", "`strong` s", "`max`", "`max` s", *peers)
    for row in reference("mis", "vc", having="vcsolver_kernel"):
        options = row["path"], "--problem", row["problem"], "--preset"
        runs = kernelize(*options, "strong"), kernelize(*options, "max")
        theirs = peer("learn_and_reduce", exported(row["path"], "graph"))
        ours = (run[key] for run in runs for key in _OURS)
        name = row["name"] + " vc" * (row["problem"] == "vc")
        line(name, *ours, *map(theirs.get, _THEIRS), row["vcsolver_kernel"])


def weighted_rules() -> None:
    """gis kernels beside RLS's, and on power-law graphs of two sizes."""
    table("", "instance", "edges", "kernel", "s", "MB", "RLS kernel, quoted")
    instances = [(row["name"], row["path"], row["rls_kernel"]) for row in reference("gis")]
    for n in 200_000, 2_000_000:
        values = "--profits", "1:100", "--removable", 0.5, "--penalties", "1:10"
        name = generated(f"gis-power-law-{n}", "power-law", "-n", n, "-m", n * 101 // 20, *values)
        instances.append((name, name, None))
    for name, instance, theirs in instances:
        run = kernelize(instance)
        line(name, run["edges"], run["kernel_vertices"], run["kernel_seconds"], run["mb"], theirs)


def tracking() -> None:
    """`strong` with and without reduction tracking."""
    columns = "kernel", "s", "kernel without", "s without", "candidates skipped"
    table("", "instance", "threads", *columns)
    instances = {
        "ibm14": CORPUS / "hypergraphs" / "ibm14.hgr",
        "vc-exact_161": next(CORPUS.glob("graphs/vc-exact_161*")),
        "geometric 2^19": generated("geometric19", "geometric", "-n", 2**19, "--degree", 14),
        "dense power-law": generated("power-dense", "power-law", "-n", 200_000, "-m", 5_000_000),
    }
    for (name, instance), threads in product(instances.items(), (1, 2)):
        options = instance, "--threads", threads
        runs = kernelize(*options), kernelize(*options, "--limit", "tracking=0")
        (found,) = sql(f"""SELECT coalesce(sum(applications), 0)::BIGINT AS skipped FROM reductions
                           WHERE rule = 'tracking' AND run_id = '{runs[0]["run_id"]}'""")
        line(name, threads, *(run[key] for run in runs for key in _OURS), found["skipped"])


def unconfined() -> None:
    """What a second thread does for the hypergraph rule `unconfined`, through blocks."""
    table("Medians of three", "threads", "kernel", "s", "kernel without the rule", "s without")
    limits = "--limit", "unconfined_neighbours=20,unconfined_set=5,unconfined_turn=20000"
    for threads in 1, 2:
        options = tiled(4), "--preset", "fast", *limits, "--threads", threads
        runs = (kernelize(*options, *more, repeats=3) for more in ([], ["--without", "unconfined"]))
        line(threads, *(run[key] for run in runs for key in _OURS))
