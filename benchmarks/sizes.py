"""Every problem at every size, on kinds of instance that no constant was fitted to."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

import kernelpipe as kp
from benchmarks.harness import ONLY, WORK, measured, solve
from benchmarks.results import line, table

_SECONDS = {10**4: 2, 10**5: 2, 10**6: 5, 10**7: 20}
_SETS = {"choose": "site", "cost": "rent", "cover": "item"}
_BIDS = {"choose": "site", "value": "rent", "uses": "item"}
_POINTS = {"problem": "ds", "within": 2.0}
_QUESTIONS = {  # a kind of table, its largest size, and the options
    "mis": ("ring", 10**7, {"problem": "mis"}),
    "ds": ("ring", 10**7, {"problem": "ds"}),
    "clique": ("ring", 10**7, {"problem": "clique"}),
    "gis": ("soft", 10**6, {"problem": "gis"}),
    "cover": ("offers", 10**7, _SETS),
    "packing": ("offers", 10**6, _BIDS),
    "budget": ("offers", 10**6, {**_SETS, "budget": 5000}),
    "fraction": ("offers", 10**6, {**_SETS, "fraction": 0.9}),
    "twice": ("offers", 10**6, {**_SETS, "times": 2}),
    "capacity": ("offers", 10**6, {**_BIDS, "capacity": 2}),
    "groups": ("stock", 10**6, {**_SETS, "uses": "district", "capacity": 45}),
    "amounts": ("stock", 10**6, {**_SETS, "amount": "units", "times": 9, "repeat": "any"}),
    "capped": ("offers", 10**6, {**_BIDS, "budget": 500}),
    "towns": ("towns", 10**6, _POINTS),
    "spaced": ("towns", 10**6, {**_POINTS, "problem": "mis"}),
}


def _ring(n: int, rng: np.random.Generator) -> pl.DataFrame:
    """A small world (Watts and Strogatz 1998): eight neighbours, a fifth of them far away."""
    u = np.arange(n).repeat(4)
    near = (u + np.tile([1, 2, 3, 5], n)) % n
    v = np.where(rng.random(len(u)) < 0.2, (u + rng.integers(6, n - 6, len(u))) % n, near)
    names = rng.permutation(n)
    ends = {"source": names[np.minimum(u, v)], "target": names[np.maximum(u, v)]}
    return pl.DataFrame(ends).unique(maintain_order=True)


def _soft(n: int, rng: np.random.Generator) -> pl.DataFrame:
    edges = _ring(n, rng)
    return edges.with_columns(penalty=rng.integers(1, 10, len(edges)) / 10)


def _offers(n: int, rng: np.random.Generator) -> pl.DataFrame:
    """Each site has items of its district. The first of them go round, so that all have three."""
    items = n // 3
    site = np.arange(n).repeat(rng.geometric(0.25, n) + 1)
    is_first = np.append(True, np.diff(site) > 0)
    item = (site + ~is_first * rng.integers(-300, 300, len(site))) % items
    rent = rng.integers(5, 30, n) + 2 * np.bincount(site)
    frame = pl.DataFrame({"site": rng.permutation(n)[site], "item": item, "rent": rent[site]})
    return frame.unique(maintain_order=True)


def _stock(n: int, rng: np.random.Generator) -> pl.DataFrame:
    """Offers with amounts, from districts of a hundred sites."""
    frame = _offers(n, rng)
    return frame.with_columns(district=frame["site"] // 100, units=rng.integers(1, 6, len(frame)))


def _towns(n: int, rng: np.random.Generator) -> pl.DataFrame:
    centres = rng.random((n // 2000, 2)) * n**0.5 * 2
    x, y = (centres[rng.integers(len(centres), size=n)] + rng.normal(0, 14, (n, 2))).T
    return pl.DataFrame({"id": np.arange(n), "x": x, "y": y})


def _file(kind: str, n: int) -> Path:
    path = WORK / f"{kind}{n}.parquet"
    if not path.exists():
        WORK.mkdir(exist_ok=True)
        make = {"ring": _ring, "soft": _soft, "offers": _offers, "stock": _stock, "towns": _towns}
        make[kind](n, np.random.default_rng(n)).write_parquet(path)
    return path


def sizes() -> None:
    """A table to its answer, through the command and through Python, at 10^4 to 10^7 things."""
    sides = (f"{side} {key}" for side in ("pipe", "Python") for key in ("objective", "s", "MB"))
    table("", "question", "things", "limit", "gap %", *sides)
    for name, (kind, largest, options) in _QUESTIONS.items():
        for n, seconds in _SECONDS.items():
            if n > largest or not any(part in f"{name}:{n}:" for part in ONLY.split(",")):
                continue
            words = [word for key, value in options.items() for word in (f"--{key}", value)]
            run = solve(path := _file(kind, n), seconds, *words)
            call = measured([sys.executable, "-m", __name__, path, name, seconds])
            ours = 100 * run["gap"], run["objective"], run["wall"], run["mb"]
            line(name, n, seconds, *ours, call["objective"], call["seconds"], call["mb"])


if __name__ == "__main__":
    path, name, limit = sys.argv[1:]
    frame, began = pl.read_parquet(path), time.monotonic()
    result = kp.solve(frame, **_QUESTIONS[name][2], time_limit=float(limit))
    print(json.dumps({"objective": result.objective, "seconds": time.monotonic() - began}))
