"""What the results add up to. Each figure covers every row of its table that the peer has."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import geometric_mean
from textwrap import fill
from typing import Any

from benchmarks.results import FOLDER, as_head, as_row, load, rows

_LEVEL_TIMES = 0.1  # two times within this share of each other are level
_MIP = "HiGHS", "SCIP"
_MINIMISED = "vc", "hs", "ds", "tvd", "mwvc", "mwhs", "set-cover", "least"
_GENERAL = *_MIP, "CP-SAT"

Row = dict[str, Any]


@dataclass(frozen=True)
class Duel:
    """A name, our figure and theirs, for each row. Lower is better."""

    figures: list[tuple[str, float, float]]
    is_time: bool = False

    def beyond(self, sign: int) -> list[str]:
        margin = 1 + _LEVEL_TIMES * self.is_time
        pairs = ((name, *figures[::sign]) for name, *figures in self.figures)
        return [name for name, first, second in pairs if first * margin < second]

    @property
    def ratio(self) -> float:
        return geometric_mean(ours / theirs for _, ours, theirs in self.figures)

    def cells(self) -> list[object]:
        won, lost = self.beyond(1), self.beyond(-1)
        level, ratio = (
            len(self.figures) - len(won) - len(lost),
            self.is_time and f"{self.ratio:.2f}",
        )
        return [len(won), level, len(lost), ratio or "", ", ".join(lost) if won or level else "all"]


def _name(row: Row) -> str:
    if "density" in row:
        return f"{row['vertices']} vertices at {row['density']}"
    if "file MB" in row:
        return f"{row['file MB']} MB"
    return row["instance"] + (f" in {row['limit s']} s" if "limit s" in row else "")


def sizes(suite: str, ours: str, theirs: str, is_time: bool = False) -> Duel:
    found = [(_name(row), row[ours], row[theirs]) for row in rows(suite)]
    return Duel([row for row in found if row[2] is not None], is_time)


def times(suite: str, ours: str, theirs: str) -> Duel:
    return sizes(suite, ours, theirs, True)


def values(suite: str, theirs: str, ours: str = "objective", sense: int = 0) -> Duel:
    """Objectives. `sense` is 1 to maximise, if the table does not name the problem."""
    found = []
    for row in rows(suite):
        sign = -(sense or (-1 if row.get("seeks the", row.get("problem")) in _MINIMISED else 1))
        if row[theirs] is not None or "limit s" in row:  # in a race, no answer loses
            found.append((_name(row), sign * round(row[ours], 4), sign * (row[theirs] or 0)))
    return Duel(found)


def _bounds(suite: str, peer: str) -> Duel:
    bounds = values(suite, f"{peer} bound", "bound").figures
    return Duel([(name, -a, -b) for name, a, b in bounds])


def _proof_times(suite: str, *peers: str) -> Duel:
    """On all rows that one of them proves, beside the quickest."""
    found = []
    for row in rows(suite):
        claims = ((row[f"{peer} {key}"] for key in ("objective", "bound", "s")) for peer in peers)
        times = [
            s
            for value, bound, s in claims
            if value and math.isclose(value, bound or 0, rel_tol=1e-6)
        ]
        ours = row["s"] if row["objective"] == row["bound"] else math.inf
        found += [(_name(row), ours, min(times))] if times else []
    return Duel(found, True)


def proven(name: str, solver: str, seconds: float = 10) -> tuple[int, int]:
    """In the contests whose names begin so: how many, and of how many."""
    own = [row[solver] for row in rows("contests") if row["set"].startswith(name)]
    return sum(time is not None and time <= seconds for time in own), len(own)


def _proofs(suite: str) -> Duel:
    own = [row for row in rows(suite) if "2025" in row["set"]]
    return Duel([(_name(r), r["kernelpipe"] is None, r["UWrMaxSat"] is None) for r in own])


def _chils(suite: str) -> Duel:
    ours = {row["instance"]: row["objective"] for row in rows(suite)}
    theirs = {row["instance"]: row["objective"] for row in rows(suite, 1)}
    return Duel([(name, -ours[name], -value) for name, value in theirs.items()])


def _tree(suite: str) -> Duel:
    theirs = "tree s", "ingest of its pairs, process s"
    return Duel(
        [(r["points"], r["process s"], sum(map(r.__getitem__, theirs))) for r in rows(suite)], True
    )


def duels() -> list[tuple[str, str, str, Duel]]:
    """What is compared, with whom, and in which suite."""
    best, quoted = "best known, quoted", "best known*"
    found = [
        ("`fast`: kernel", "HyperMIS", sizes, "fast", "kernel", "HyperMIS kernel"),
        ("`fast`: time", "HyperMIS", times, "fast", "s", "HyperMIS s"),
        ("`fast`: whole process", "HyperMIS", times, "fast", "process s", "HyperMIS process s"),
        ("`fast`: memory", "HyperMIS", times, "fast", "MB", "HyperMIS MB"),
        ("`strong`: kernel", "VCSolver*", sizes, "graph-rules", "`strong`", "VCSolver, quoted"),
    ]
    for suite, kind in ("graph-rules", ""), ("weighted-kernels", " with weights"):
        for preset in "`strong`", "`max`":
            peer = "LearnAndReduce"
            found.append((f"{preset}{kind}: kernel", peer, sizes, suite, preset, peer))
            found.append((f"{preset}{kind}: time", peer, times, suite, f"{preset} s", f"{peer} s"))
    found += [
        ("`gis`: kernel", "RLS*", sizes, "weighted-rules", "kernel", "RLS kernel, quoted"),
        ("`gis` by `rls`: value", "RLS*", values, "rls", "RLS, quoted", "`rls`", 1),
        *(
            ("`mis` in 1 and 10 s: value", peer, values, "races", peer, "kernelpipe", 1)
            for peer in ("CHILS", "ReduMIS", "CP-SAT")
        ),
        ("a million vertices in 5 s: value", "CHILS", values, "million", "CHILS 5 s", "5 s"),
        ("the same in 20 s", "CHILS in 40 s", values, "million", "CHILS 40 s", "20 s"),
        ("`mis`, `vc`: value", quoted, values, "independent-set", best),
        ("`hs`, `ds`, `tvd`: value", quoted, values, "hitting-set", best),
        ("`gis`, `mwis`: value", quoted, values, "weighted", best),
        ("`mwis`: value", "CHILS", _chils, "weighted"),
        ("`mwclique`: value", quoted, values, "weighted-cliques", best, "objective", 1),
        ("`set-cover`: value", quoted, values, "set-cover", best, "objective", -1),
        ("`set-cover`: value", "pycft", values, "set-cover", "pycft", "objective", -1),
        *(("applied: value", peer, values, "applied", f"{peer} objective") for peer in _MIP),
        *(("applied: bound", peer, _bounds, "applied", peer) for peer in _MIP),
        *(("applied: time to its proofs", peer, _proof_times, "applied", peer) for peer in _MIP),
        ("applied: value", "CHILS", values, "applied", "CHILS"),
        ("budgets: value", "HiGHS", values, "budgets", "HiGHS objective", "objective", 1),
        ("fractions: cost", "HiGHS", values, "fractions", "HiGHS objective", "objective", -1),
        *(
            (what, peer, values, suite, f"{peer} objective", "objective", sense)
            for what, suite, sense in [
                ("programs: value", "programs", -1),
                ("demands: value", "demands", 0),
            ]
            for peer in _MIP
        ),
        *(
            ("further constraints: value", peer, values, "constraints", f"{peer} objective")
            for peer in _GENERAL
        ),
        ("the same: time to a proof", "the quickest", _proof_times, "constraints", *_GENERAL),
        ("`hs`, `ds`: a proof in 10 s", "UWrMaxSat", _proofs, "contests"),
        ("small graphs: time", "NetworkX", times, "small-calls", "`solve`", "NetworkX"),
        (
            "ingest: whole process",
            "read_hmetis",
            times,
            "ingest",
            "whole `pipe ingest` s",
            "read_hmetis s",
        ),
        ("`--within`: whole process", "KDTree and our ingest", _tree, "points"),
    ]
    return [(what, peer, suite, how(suite, *columns)) for what, peer, how, suite, *columns in found]


def _linked(suite: str) -> str:
    return f"[`{suite}`](../benchmarks/results/{suite}.json)"


def commits() -> str:
    measured = defaultdict[str, list[str]](list)
    for path in sorted(FOLDER.glob("*.json")):
        result = load(path.stem)
        measured[f"{result['date']} at {result['commit']}"].append(_linked(path.stem))
    machines = {load(path.stem)["machine"] for path in FOLDER.glob("*.json")}
    when = "; ".join(f"{', '.join(measured[key])} on {key}" for key in sorted(measured)[::-1])
    when = when if len(measured) > 1 else f"on {next(iter(measured))}"
    minutes = sum(load(path.stem)["seconds"] for path in FOLDER.glob("*.json")) / 60
    return f"The suites took {minutes:.0f} minutes on {' or '.join(sorted(machines))}: {when}."


def wins_and_losses() -> str:
    head = ["what", "against", "suite", "won", "level", "lost", "ours over theirs", "lost on"]
    lines = [
        as_row([what, peer.replace("*", " (quoted)"), _linked(suite), *duel.cells()])
        for what, peer, suite, duel in duels()
    ]
    return "\n".join([as_head(head), *lines])


def proofs() -> str:
    lines = [as_head(["set", "instances", "solver", "in 1 s", "in 3 s", "in 10 s", "left open"])]
    for name in dict.fromkeys(row["set"] for row in rows("contests")):
        own = (row for row in rows("contests") if row["set"] == name and row["kernelpipe"] is None)
        left = ", ".join(
            f"{row['instance'][-3:]} ({row['objective']}, {row['bound']})" for row in own
        )
        for solver, named in [("kernelpipe", left), ("UWrMaxSat", "")][: 1 + ("2025" in name)]:
            counts = [proven(name, solver, seconds)[0] for seconds in (1, 3, 10)]
            lines.append(as_row([name, proven(name, solver)[1], solver, *counts, named]))
    for name, suite in ("BHOSLIB", "frb"), ("DIMACS cliques", "cliques"):
        times = [row["s"] for row in rows(suite) if row["objective"] == row["bound"]]
        left = ", ".join(
            f"{row['instance']} ({row['objective']}, {row['bound']})"
            for row in rows(suite)
            if row["objective"] != row["bound"]
        )
        counts = [sum(time <= seconds for time in times) for seconds in (1, 3, 10)]
        lines.append(as_row([name, len(rows(suite)), "kernelpipe", *counts, left]))
    return "\n".join(lines)


def _point(text: str) -> str:
    return fill(
        " ".join(text.split()),
        108,
        initial_indent="- ",
        subsequent_indent="  ",
        break_on_hyphens=False,
    )


def headlines() -> str:
    (ours, tried), (covers, of) = (proven(f"PACE {year}", "kernelpipe") for year in (2025, 2019))
    theirs, _ = proven("PACE 2025", "UWrMaxSat")
    fast, whole = times("fast", "s", "HyperMIS s"), times("fast", "process s", "HyperMIS process s")
    smaller = sizes("fast", "kernel", "HyperMIS kernel")
    most = sizes("graph-rules", "`max`", "LearnAndReduce")
    most_time = times("graph-rules", "`max` s", "LearnAndReduce s")
    off, auto = rows("redundant")[:2]
    limited = rows("blocks")[0]
    small = [row for row in rows("small-calls") if row["vertices"] == 30]
    calls = [row["`solve`"] for row in small]
    ahead = max(row["density"] for row in small if row["ratio"] <= 1)
    highs, scip = (values("applied", f"{peer} objective") for peer in _MIP)
    quicker = _proof_times("applied", *_MIP)
    general = (values("constraints", f"{peer} objective") for peer in _GENERAL)
    behind = {name for duel in general for name in duel.beyond(-1)}
    sooner = _proof_times("constraints", *_GENERAL)
    closed = sum(row["objective"] == row["bound"] for row in rows("applied"))
    races = [row for row in rows("million") if row["CHILS 40 s"]]
    leads = [100 * (row["20 s"] / row["CHILS 40 s"] - 1) for row in races]
    early = sum(row["5 s"] >= row["CHILS 5 s"] for row in races)
    delaunay = rows("paper-sizes")[0]
    assert delaunay["objective"] == delaunay["bound"]
    points = [
        f"""**A million vertices.** On {len(races)} graphs that the rules hardly shrink, its
        independent set after 20 s is {min(leads):+.1f}% to {max(leads):+.1f}% beside that of CHILS
        after 40 s, in at most {max(row["MB"] for row in races)} MB. With 5 s each, it is ahead on
        {early}. A Delaunay graph of 17 million vertices is proven in {delaunay["s"]:.0f} s.""",
        f"""**Applications.** On {len(rows("applied"))} instances of crews, routes, bids, tests and
        sites, in 10 s, its answer is better than HiGHS's on {len(highs.beyond(1))} and worse on
        {len(highs.beyond(-1))}, and better than SCIP's on {len(scip.beyond(1))} and worse on
        {len(scip.beyond(-1))}. It proves {closed}. They prove {len(quicker.figures)} between them,
        which take us {quicker.ratio:.2f} of the quicker one's time.""",
        f"""**Further constraints.** On {len(rows("constraints"))} reserves, city covers, crews and
        shift plans with counts, groups, conflicts, amounts or repeats, in 10 s, it ends behind
        HiGHS, SCIP or CP-SAT on {len(behind)}. They prove {len(sooner.figures)} between them, which
        take us {sooner.ratio:.2f} of the quickest one's time.""",
        f"""**Contests.** In 10 s it proves {ours} of {tried} hitting and dominating set instances
        of PACE 2025, and {covers} of {of} vertex covers of PACE 2019. UWrMaxSat, on one core and
        without reductions, proves {theirs} of the {tried}.""",
        f"""**Kernels.** On {len(fast.figures)} hypergraphs, `fast` leaves less than HyperMIS on
        {len(smaller.beyond(1))} and more on {len(smaller.beyond(-1))}, in {fast.ratio:.2f} of its
        time; as a whole process it takes {whole.ratio:.2f} times as long. On {len(most.figures)}
        instances, `max` leaves less than LearnAndReduce on {len(most.beyond(1))} and more on
        {len(most.beyond(-1))}, in {most_time.ratio:.2f} of its time.""",
        f"""**Tables that repeat themselves**, as logs and coverage data do. On 35 million pins the
        columnar stage cuts {off["s"]:.1f} s and {off["MB"]} MB to {auto["s"]:.1f} s and
        {auto["MB"]} MB.""",
        f"""**Beyond memory.** Linked circuits of 33 million pins are kernelized in
        {limited["s"]:.0f} s and {limited["MB"]} MB.""",
        f"""**Small graphs.** A call on 30 vertices takes {min(calls):.1f} to {max(calls):.1f} ms.
        NetworkX's exact method is slower up to a density of {ahead}, and quicker above.""",
    ]
    return "\n".join(map(_point, points))


def first_use() -> str:
    (_, warm, _), (cold, *_, everything) = rows("startup"), rows("startup", 1)
    return _point(f"""
        The first solve compiles for {cold["process s"]:.0f} s, and `pipe warmup` compiles
        everything in {everything["process s"]:.0f} s. After that a command takes
        {warm["process s"]:.1f} s and {warm["MB"]} MB, so a C++ program wins on one small file.""")
