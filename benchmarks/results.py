"""What a suite has measured: printed as it comes, and kept as data in `results/`."""

import json
import os
import platform
import re
import shlex
import subprocess
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.harness import BESIDE, beside_seconds, in_turn

FOLDER = Path(__file__).with_name("results")

Table = dict[str, Any]  # title, columns, rows, and whether the manual shows it

_tables: list[Table] = []


def shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 1 else f"{value:.2f}"
    return "" if value is None else str(value)


def as_row(cells: list[Any]) -> str:
    return f"| {' | '.join(map(shown, cells))} |"


def as_head(columns: list[str]) -> str:
    return f"{as_row(columns)}\n|{'---|' * len(columns)}"


def table(title: str, *columns: str, in_manual: bool = True) -> None:
    assert len(set(columns)) == len(columns), columns
    _tables.append({"title": title, "columns": columns, "in_manual": in_manual, "rows": []})
    print(f"\n{title}\n\n{as_head(list(columns))}", flush=True)


def line(*cells: Any) -> None:
    assert len(cells) == len(_tables[-1]["columns"]), cells
    _tables[-1]["rows"].append([round(c, 5) if isinstance(c, float) else c for c in cells])
    print(as_row(list(cells)), flush=True)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    name = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {name}, Python {platform.python_version()}"


def save(name: str, result: dict[str, Any]) -> None:
    """With a row on each line, so that a change is easy to read."""
    text = json.dumps(result, indent=1, ensure_ascii=False, default=int)
    text = re.sub(
        r"\[\s+([^\[\]{}]*?)\s+\]", lambda row: "[" + re.sub(r"\n *", " ", row[1]) + "]", text
    )
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.json").write_text(text + "\n")


def _compare_runs_in_turn() -> None:
    """Times are ours over its own, as geometric means over what both prove."""
    keys = "objective", "bound", "total_seconds"
    print(as_head(["instance", "objective", "bound", "s", *(f"{BESIDE} {key}" for key in keys)]))
    for instance, *runs in in_turn:
        print(as_row([instance, *(run[key] for run in runs for key in keys)]))
    pairs = [(ours, its) for _, ours, its in in_turn]
    proofs = [sum(pair[side]["status"] == "optimal" for pair in pairs) for side in (0, 1)]
    leads = [
        (ours["objective"] - its["objective"])
        * sum(r["bound"] - r["objective"] for r in (ours, its))
        for ours, its in pairs
    ]
    both = [pair for pair in pairs if pair[0]["status"] == pair[1]["status"] == "optimal"]
    ratios = (
        geometric_mean([ours[key] / its[key] for ours, its in both] or [1])
        for key in ("total_seconds", "wall")
    )
    head = "rows", "proven", f"proven by {BESIDE}", "better", "worse", "time", "process time"
    counts = sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)
    print(f"\n{as_head(list(head))}\n{as_row([len(pairs), *proofs, *counts, *ratios])}", flush=True)
    in_turn.clear()


def record(name: str, suite: Callable[[], None], keep: bool) -> None:
    _tables.clear()
    beside_seconds.clear()
    commit = subprocess.getoutput(
        f"git -C {shlex.quote(str(FOLDER.parent))} rev-parse --short HEAD"
    )
    print(f"\n## {name}", flush=True)
    began = time.monotonic()
    suite()
    seconds = round(time.monotonic() - began - sum(beside_seconds))
    print(f"\n{name} took {seconds} s", flush=True)
    if in_turn:
        _compare_runs_in_turn()
    if keep:
        facts = {"commit": commit, "date": str(date.today()), "machine": _machine()}
        save(name, facts | {"seconds": seconds, "tables": _tables})


def load(name: str) -> dict[str, Any]:
    return json.loads((FOLDER / f"{name}.json").read_text())


def rows(name: str, place: int = 0) -> list[dict[str, Any]]:
    found = load(name)["tables"][place]
    return [dict(zip(found["columns"], row, strict=True)) for row in found["rows"]]
