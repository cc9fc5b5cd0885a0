"""The report's page."""

import base64
import hashlib
from html import escape
from typing import Any

from kernelpipe.core import VERSION
from kernelpipe.core.errors import harmless
from kernelpipe.pipeline.report.charts import SECTIONS, Rows, Section, svg
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sql import views

MOST_ROWS = 5000

_RUNS = f"""
    SELECT r.instance, r.problem, coalesce(setting, r.solver, r.preset) AS setting, r.seed,
           r.vertices, r.kernel_vertices AS kernel, round(r.kernel_seconds, 3) AS "kernel s",
           if(r.interrupted, 'interrupted', r.status) AS status, r.objective, r.bound,
           round(r.total_seconds, 3) AS "total s", r.peak_memory // 1048576 AS MiB, run_id AS run,
           r.message
    FROM runs r LEFT JOIN finished_runs USING (run_id)
    ORDER BY r.started_at DESC LIMIT {MOST_ROWS}"""
_TOTALS = """
    SELECT count(*) AS runs, count(DISTINCT instance) AS instances,
           count(*) FILTER (status = 'optimal') AS proven,
           count(*) FILTER (status = 'failed') AS failed
    FROM runs"""

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1240px; margin: 2em auto; padding: 0 1.5em }
h2 { margin: 1.6em 0 0 } p { color: #555; margin: .2em 0 1em }
.charts { display: flex; flex-wrap: wrap; gap: 1.5em; align-items: start }
svg { max-width: 100%; height: auto } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; width: 100% }
th, td { padding: .3em .6em; border-bottom: 1px solid #e4e4e4; text-align: left;
         white-space: nowrap }
td.number { text-align: right; font-variant-numeric: tabular-nums }
th button { all: unset; cursor: pointer } th button:focus-visible { outline: 2px solid #4c78a8 }
th[aria-sort=ascending]::after { content: " ▲" } th[aria-sort=descending]::after { content: " ▼" }
"""
_SORTING = """
document.querySelectorAll("th").forEach((head, column) => head.onclick = () => {
  const sign = head.ariaSort === "ascending" ? -1 : 1, body = document.querySelector("tbody");
  document.querySelectorAll("th").forEach(other => other.ariaSort = null);
  head.ariaSort = sign > 0 ? "ascending" : "descending";
  body.append(...[...body.rows].sort((first, second) => {
    const a = first.cells[column], b = second.cells[column];
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
    return sign * (a.className ? a.textContent - b.textContent
                               : a.textContent.localeCompare(b.textContent, "en", {numeric: true}));
  }));
});
"""


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return f'<td class="number">{plain_number(value)}</td>'
    return f"<td>{escape(value or '')}</td>"


def _table(rows: Rows) -> str:
    if not rows:
        return "<p>No runs yet.</p>"
    head = "".join(f"<th><button>{escape(name)}</button></th>" for name in rows[0])
    body = "\n".join(f"<tr>{''.join(map(_cell, row.values()))}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _section(section: Section, drawn: list[Any]) -> str:
    text = section.explanation if drawn else section.if_empty
    charts = f'<div class="charts">{"".join(map(svg, drawn))}</div>'
    return f"<h2>{escape(section.title)}</h2><p>{escape(text)}</p>{charts}"


def report(store: Store) -> str:
    def query(sql: str) -> Rows:
        with views.query(store, sql) as batches:
            return [
                {name: harmless(v) if isinstance(v, str) else v for name, v in row.items()}
                for row in batches.read_all().to_pylist()
            ]

    (totals,) = query(_TOTALS)
    digest = base64.b64encode(hashlib.sha256(_SORTING.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>kernelpipe report</title><style>{_STYLE}</style></head><body>
<h1>kernelpipe report</h1>
<p>{totals["runs"]:,} runs on {totals["instances"]:,} instances:
{totals["proven"]:,} proven optimal, {totals["failed"]:,} failed. Made by kernelpipe {VERSION}.</p>
{"".join(_section(section, section.charts(query)) for section in SECTIONS)}
<h2>Runs</h2><p>Up to {MOST_ROWS:,} of the latest. Click a heading to sort.</p>
<div class="scroll">{_table(query(_RUNS))}</div>
<script>{_SORTING}</script></body></html>
"""
