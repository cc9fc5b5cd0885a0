"""Covers and partitions with counts, groups, conflicts, amounts and repeats."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import kernelpipe as kp
from benchmarks.harness import (
    CORPUS,
    ONLY,
    WORK,
    in_pairs,
    peer_within,
    pipe,
    reference,
    short_name,
    solve,
)
from benchmarks.results import line, table

_APPLIED, _SECONDS = CORPUS / "applied", 10
_CITIES = {  # the reach in metres, the sites that a budget pays, and the most in a district
    "SJC818": (300, 20, 8),
    "Manhattan2713": (400, 50, 16),
    "Kings7730": (800, 50, 8),
}
_COUNTS = {  # each rules out the best partition
    "air03": ("--at-least", 43),
    "air05": ("--at-most", 64),
    "nw04": ("--at-most", 8),
    "irp": ("--at-least", 9),
    "eil33-2": ("--at-least", 5),
}
_OF_RUNS = "--budget", "--at-most", "--at-least"
_KEYS = "objective", "bound", "seconds"

Question = tuple[str, list[object]]


def _written(name: str, header: list[str], rows: list[Sequence[object]]) -> Path:
    WORK.mkdir(exist_ok=True)
    with (path := WORK / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def _reserves() -> Iterator[Question]:
    folder = _APPLIED / "tables"
    roles = [folder / "puvspr.dat", "--choose", "pu", "--cover", "species", "--amount", "amount"]
    asked, costs = [*roles, "--times", folder / "targets.csv"], ["--cost", folder / "pu.dat"]
    yield "reserve", [*asked, *costs]
    yield "reserve, fewest units", asked
    yield "reserve, at most 480 units", [*asked, *costs, "--at-most", 480]


def _city(name: str) -> tuple[Path, Path]:
    """Its blocks with seeded rents and 36 districts, and conflicts among the cheapest tenth."""
    with (_APPLIED / "coverage" / f"{name}.csv").open() as file:
        header, *blocks = csv.reader(file)
    rng, places = np.random.default_rng(0), np.array(blocks, float)[:, 1:3]
    bands = (6 * places.argsort(axis=0).argsort(axis=0)) // len(blocks)
    rents, districts = rng.integers(50, 101, len(blocks)), bands @ [6, 1]
    rows = [[*own, rent, f"d{d}"] for own, rent, d in zip(blocks, rents, districts, strict=True)]
    cheap = np.argsort(rents, kind="stable")[: 2 * (len(blocks) // 20)]
    pairs = [[blocks[u][0], blocks[v][0]] for u, v in rng.permutation(cheap).reshape(-1, 2)]
    blocks_file = _written(name, [*header, "rent", "district"], rows)
    return blocks_file, _written(f"{name}-conflicts", ["one", "other"], pairs)


def _cities() -> Iterator[Question]:
    for name, (reach, sites, most) in _CITIES.items():
        blocks, conflicts = _city(name)
        asked = [blocks, "--within", reach, "--cost", "rent"]
        served = ["--value", "people", "--budget", 60 * sites]
        groups, apart = ["--uses", "district", "--capacity"], ["--conflicts", conflicts]
        yield f"{name}, conflicts", [*asked, *apart]
        yield f"{name}, districts", [*asked, *groups, most]
        yield f"{name}, districts, conflicts, budget", [*asked, *groups, 2, *apart, *served]
        yield f"{name}, twice, budget", [*asked, "--times", 2, *served]


def _shifts(steps: int) -> Question:
    """A week in so many steps an hour. A shift has a break, and nights and weekends pay more."""
    week, rng = 168 * steps, np.random.default_rng(steps)
    hour = np.arange(week) / steps
    busy = np.exp(-(((hour % 24 - 11) / 3) ** 2)) + 0.8 * np.exp(-(((hour % 24 - 18) / 2.5) ** 2))
    need = 2 + rng.poisson(25 * busy * np.where(hour < 120, 1, 0.6))
    wage = 14 + 4 * ((hour % 24 < 6) | (hour % 24 >= 22)) + 3 * (hour >= 120)
    rows = []
    for start in range(week):
        for hours, pause in (4, 0), (6, 3), (8, 3), (8, 4), (8, 5), (10, 5):
            own = np.arange(hours * steps)
            worked = (start + own[(own // steps != pause) | (pause == 0)]) % week
            pay = 20 + int(wage[worked].sum()) // steps
            rows += [(f"{start}+{hours}/{pause}", f"t{at}", pay, need[at]) for at in worked]
    file = _written(f"shifts{steps}", ["shift", "period", "pay", "staff"], rows)
    roles = "--choose", "shift", "--cover", "period", "--cost", "pay", "--times", "staff"
    return f"shifts of {60 // steps} minutes", [file, *roles, "--repeat", "any"]


def questions() -> Iterator[Question]:
    yield from _reserves()
    yield from _cities()
    for name, count in _COUNTS.items():
        yield (
            f"{name}, {count[0][2:].replace('-', ' ')} {count[1]}",
            [_APPLIED / "mip" / f"{name}.mps.gz", *count],
        )
    yield from map(_shifts, (1, 2))
    for name in "mod010", "manna81":
        yield name, [_APPLIED / "mip" / f"{name}.mps.gz"]


def by_peers(instance: str, asked: list[object]) -> list[dict]:
    """On our export of the instance. HiGHS and SCIP have a core each, and then CP-SAT both."""
    own = [word for i, flag in enumerate(asked) if flag in _OF_RUNS for word in asked[i : i + 2]]
    pipe("export", instance, *own, "--output", model := WORK / "constraints.mps")

    def run(how: str) -> dict:
        return peer_within(_SECONDS + 10, how, model, _SECONDS)

    return [*in_pairs(run, ["highs_within", "scip_within"]), run("cpsat_within")]


def constraints() -> None:
    """Reserves, cities, crews and shifts in 10 s, beside HiGHS, SCIP and CP-SAT."""
    names = "", "HiGHS ", "SCIP ", "CP-SAT "
    columns = (name + key for name in names for key in ("objective", "bound", "s"))
    table("", "instance", "seeks the", *columns)
    for name, asked in questions():
        if any(part in name for part in ONLY.split(",")):
            run = solve(asked[0], _SECONDS, *asked[1:])
            peers = [peer.get(key) for peer in by_peers(run["instance"], asked) for key in _KEYS]
            is_most = "--budget" in asked or run["objective"] < 0  # figures come without a sign
            ours = abs(run["objective"]), abs(run["bound"]), run["total_seconds"]
            line(name, "most" if is_most else "least", *ours, *peers)


def _covers() -> Iterator[tuple[str, Path, str]]:
    with (_APPLIED / "applied.csv").open() as file:
        for row in csv.DictReader(file):
            if row["problem"] in ("hs", "mwhs", "set-cover"):
                yield short_name(row["file"]), _APPLIED / row["file"], row["problem"]
    for row in reference("hs", "ds", "vc", having="file"):
        yield row["name"], row["path"], row["problem"]


def constrained_kernels() -> None:
    """Kernels of covers: plain, and with conflicts or a group's limit on 1% of the sets."""
    columns = "instance", "problem", "sets", "plain", "with conflicts", "with a group"
    table("", *columns, in_manual=False)
    sizes = []
    for name, path, problem in _covers():
        plain = kp.kernelize(path, problem)
        origin = plain._origin
        sets = origin.labels(np.ones(origin.items.count, np.bool_))
        places = np.random.default_rng(0).permutation(len(sets))[: 2 * max(1, len(sets) // 200)]
        some = [sets[place] for place in places]
        pairs, group = list(zip(some[::2], some[1::2], strict=True)), dict.fromkeys(some, "some")
        apart = kp.kernelize(path, problem, conflicts=pairs)
        few = kp.kernelize(path, problem, uses=group, capacity=max(1, 3 * len(some) // 4))
        assert not (apart.status or few.status)
        sizes.append([len(sets), plain.vertices, apart.vertices, few.vertices])
        line(name, problem, *sizes[-1])
    sets, plain, *others = np.array(sizes).T
    table(
        "",
        "1% of the sets have",
        "covers",
        "within 1.5 times or 2% more",
        "most growth, as a share of the sets",
    )
    for what, own in zip(["a conflict", "a group's limit"], others, strict=True):
        within = (own <= 1.5 * plain) | (own <= plain + 0.02 * sets)
        line(what, len(own), int(within.sum()), float(((own - plain) / sets).max()))
