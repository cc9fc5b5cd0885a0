"""Partitions, multicovers, b-matchings and models in MPS."""

import gzip
from pathlib import Path

from benchmarks.applied import ingested
from benchmarks.harness import CORPUS, ONLY, WORK, in_pairs, peer, peer_within, pipe, solve, sql
from benchmarks.results import line, table

_FOLDER, _SECONDS = CORPUS / "applied" / "mip", 10
_PEERS = {"HiGHS": "highs_within", "SCIP": "scip_within"}
_KEYS = "objective", "bound", "seconds"
_COLUMNS = [
    f"{name}{key}" for name in ("", "HiGHS ", "SCIP ") for key in ("objective", "bound", "s")
]
_BEST_KNOWN = {
    **{"sppnw41": 11307, "air03": 340160, "air05": 26374, "nw04": 16862, "irp": 12159.492836},
    **{"eil33-2": 934.007916, "eilC76-2": 762.514782, "t1722": 108953, "neos-1440225": 36},
    **{"seymour": 423, "cod105": -12, "cov1075": 20},
}


def _by_peers(model: Path, seconds: float) -> list[object]:
    """Each has five seconds more to read the model."""
    runs = in_pairs(lambda how: peer_within(seconds + 5, how, model, seconds), _PEERS.values())
    return [run.get(key) for run in runs for key in _KEYS]


def programs() -> None:
    """MIPLIB's set problems beside HiGHS and SCIP, each in 10 s. HiGHS checks our answer."""
    table("", "instance", "best known, quoted", *_COLUMNS)
    model, answer = WORK / "program.mps", WORK / "program.sol"
    for name, best in _BEST_KNOWN.items():
        if not any(part in name for part in ONLY.split(",")):
            continue
        if (source := _FOLDER / f"{name}.mps.gz").exists():
            options = ()
            model.write_bytes(gzip.decompress(source.read_bytes()))
        else:
            source, options = _FOLDER / f"{name}.txt", ("--problem", "set-partition")
            pipe("export", source, *options, "--output", model)
        written = "--output", answer, "--solution-format", "mip"
        run = solve(source, _SECONDS, *options, *written)
        assert abs(peer("highs_accepts", model, answer)["objective"] - run["objective"]) < 1e-6
        peers = _by_peers(model, _SECONDS)
        if run["objective"] < 0:  # their figures come without a sign
            peers = [-own if own and i % len(_KEYS) < 2 else own for i, own in enumerate(peers)]
        line(name, best, run["objective"], run["bound"], run["total_seconds"], *peers)


def demands() -> None:
    """Every second applied row: a covering twice over, or a packing with a capacity of two."""
    table("", "instance", "problem", "demand", "kernel", *_COLUMNS)
    for name, source, row in ingested(step=2):
        (sizes,) = sql(
            f"SELECT min_edge_size, max_edge_size FROM instances WHERE instance = '{source}'"
        )
        asked = [("--capacity", 2)] * (row["problem"] in ("mis", "mwis", "set-packing"))
        asked *= sizes["max_edge_size"] > 2  # in a graph, all would be chosen
        if row["problem"] in ("hs", "mwhs", "set-cover"):
            asked = [("--times", 2)]
        for demand in asked:
            options, model = ("--problem", row["problem"], *demand), WORK / "demands.mps"
            try:
                run = solve(source, _SECONDS, *options)
            except RuntimeError as error:
                if "ended with 3" not in str(error):
                    raise
                continue
            pipe("export", run["instance"], "--output", model)
            own = run["kernel_vertices"], run["objective"], run["bound"], run["total_seconds"]
            peers = _by_peers(model, _SECONDS)
            line(name, row["problem"], f"`{demand[0]} {demand[1]}`", *own, *peers)
