"""A result as a chart: its solution on the instance, or its convergence."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np

from kernelpipe.core.errors import UsageError, harmless, missing_extra, unknown
from kernelpipe.pipeline.api.maps import ROLES, map_of
from kernelpipe.pipeline.api.origin import Origin
from kernelpipe.storage.export.output import opened_output, refuse_inputs
from kernelpipe.storage.lake.runs import EXIT_CODES, plain_number, verdict

try:
    import altair as alt
except ImportError:
    raise missing_extra("report", "altair vl-convert-python") from None

_KINDS, _SUFFIXES = ("auto", "solution", "map", "convergence"), (".svg", ".png", ".pdf", ".html")
_SMALL, _MOST_DOTS, _LABELLED = 150, 499, 60  # NetworkX needs SciPy to lay out more
_CHOSEN, _OTHER, _SERVED = "#d1495b", "#c9ced6", "#5b7c99"
_MAP_PIXELS = 560


def _dots_data(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A page holds a chart's data within a script, which a label must not be able to end."""
    rows = [row | {"label": harmless(row["label"])} for row in rows]
    if not any("<" in row["label"] for row in rows):
        return {"values": rows}
    return {"values": json.dumps(rows).replace("<", r"\u003c"), "format": {"type": "json"}}


def _title(origin: Origin) -> str:
    row = origin.run.row
    state = verdict(row["status"], row["proof"])
    return f"{row['problem']}: {state}, objective {plain_number(row['objective'])}"


def _convergence(origin: Origin) -> Any:
    points = origin.table("trace").to_pylist()
    points.append(points[-1] | {"seconds": origin.run.row["total_seconds"]})
    return (
        alt.Chart({"values": points}, title=_title(origin), width=480, height=280)
        .transform_fold(["objective", "bound"], as_=["line", "value"])
        .mark_line(interpolate="step-after", point=True)
        .encode(
            alt.X("seconds:Q"),
            alt.Y("value:Q", title=None, scale=alt.Scale(zero=False)),
            alt.Color("line:N", title=None),
            tooltip=["seconds:Q", "value:Q", "source:N"],
        )
    )


def _dots(origin: Origin) -> int:
    """A hypergraph's edge, or a set to choose, is a square that is joined to its members."""
    tables = origin.instance.tables
    return tables.vertices + tables.edges * (origin.items.are_sets or not tables.is_graph)


def _solution(origin: Origin) -> Any:
    tables, items, dots = origin.instance.tables, origin.items, _dots(origin)
    if dots > _MOST_DOTS:
        raise UsageError(f"the instance is too large to draw: {dots:,} dots, over {_MOST_DOTS}")
    h, n = tables.load(), tables.vertices
    links = (
        h.pins.reshape(-1, 2)
        if dots == n
        else np.column_stack([h.pins, n + np.arange(h.edges).repeat(h.sizes)])
    )
    graph = nx.empty_graph(dots)
    graph.add_edges_from(links.tolist())
    places = nx.spring_layout(graph, seed=0, iterations=200)
    names = tables.labels().to_pylist() + (
        items.labels().to_pylist() if items.are_sets else [""] * (dots - n)
    )
    chosen = set(np.flatnonzero(origin.run.chosen(items.count)) + n * items.are_sets)
    points = [
        {
            "x": float(x),
            "y": float(y),
            "label": names[dot],
            "chosen": dot in chosen,
            "set": dot >= n,
        }
        for dot, (x, y) in places.items()
    ]
    lines = [
        {"x": points[u]["x"], "y": points[u]["y"], "x2": points[v]["x"], "y2": points[v]["y"]}
        for u, v in graph.edges
    ]
    at = alt.X("x:Q", axis=None), alt.Y("y:Q", axis=None)
    marks = alt.Chart(_dots_data(points)).encode(*at)
    layers = [
        alt.Chart({"values": lines}).mark_rule(color="#dde0e5").encode(*at, x2="x2:Q", y2="y2:Q"),
        marks.mark_point(filled=True, opacity=1, size=160 if dots <= _LABELLED else 60).encode(
            alt.Color("chosen:N", scale=alt.Scale(domain=[True, False], range=[_CHOSEN, _OTHER])),
            alt.Shape(
                "set:N",
                scale=alt.Scale(domain=[False, True], range=["circle", "square"]),
                legend=None,
            ),
            tooltip="label:N",
        ),
        *[marks.mark_text(dy=-13).encode(text="label:N")] * (dots <= _LABELLED),
    ]
    chart = alt.layer(*layers, title=_title(origin)).properties(width=440, height=440)
    return chart.configure_view(stroke=None)


def _map(origin: Origin) -> Any:
    found = map_of(origin.answer)
    at = [
        channel(f"{name}:Q", title=title, scale=alt.Scale(domain=span, nice=False, zero=False))
        for channel, name, title, span in zip(
            (alt.X, alt.Y), "xy", found.titles, found.spans, strict=True
        )
    ]
    size = min(60, max(6, 20_000 // len(found.dots)))
    dots = alt.Chart(_dots_data(found.dots)).mark_circle(opacity=1)
    colours = alt.Scale(domain=ROLES, range=[_SERVED, _OTHER, _CHOSEN])
    lines = alt.Chart({"values": found.lines}).mark_rule(color="#dde0e5")
    layers = [
        lines.encode(*at, x2="x2:Q", y2="y2:Q"),
        dots.encode(
            *at,
            alt.Color("role:N", title=None, scale=colours),
            size=alt.condition(alt.datum.role == ROLES[-1], alt.value(4 * size), alt.value(size)),
            tooltip="label:N",
        ),
    ]
    title = alt.Title(_title(origin), subtitle=found.remark)
    width, height = (_MAP_PIXELS * share for share in found.shape)
    return alt.layer(*layers, title=title).properties(width=width, height=height)


def _saved(chart: Any, path: Path | None) -> Any:
    if path and path.suffix not in _SUFFIXES:
        raise unknown("kind of picture", path.suffix, _SUFFIXES)
    if path:
        with TemporaryDirectory() as scratch, opened_output(path) as file:
            chart.save(draft := Path(scratch, f"chart{path.suffix}"), inline=path.suffix == ".html")
            file.write(draft.read_bytes())
    return chart


def plot_curve(rows: list[dict[str, Any]], path: Path | None) -> Any:
    from kernelpipe.pipeline.report.charts import curve_chart

    return _saved(curve_chart(rows), path)


def plot(origin: Origin, kind: str, path: Path | None) -> Any:
    if kind not in _KINDS:
        raise unknown("kind of plot", kind, _KINDS)
    if path:
        refuse_inputs(path, origin.instance.inputs)
    small = 0 < _dots(origin) <= _SMALL and origin.instance.tables.pins <= 20 * _SMALL
    if origin.run.row["status"] in EXIT_CODES:
        raise UsageError(f"there is no solution to draw: the status is {origin.run.row['status']}")
    if kind == "auto":
        has_places = origin.instance.tables.places is not None and _dots(origin)
        kind = "map" if has_places else "solution" if small else "convergence"
    chart = {"map": _map, "solution": _solution, "convergence": _convergence}[kind](origin)
    return _saved(chart, path)
