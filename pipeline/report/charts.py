"""The report's charts, drawn by Altair and fixed as SVG."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from kernelpipe.core.errors import missing_extra

try:
    import altair as alt
    import vl_convert
except ImportError:
    raise missing_extra("report", "altair vl-convert-python") from None

Rows = list[dict[str, Any]]
Query = Callable[[str], Rows]

MOST_INSTANCES, MOST_CURVES, MOST_SETTINGS = 40, 12, 10
_WIDTH = 430
_SETTING = alt.Color(
    "setting:N", title=None, legend=alt.Legend(orient="bottom", columns=2, labelLimit=260)
)


@dataclass(frozen=True)
class Section:
    title: str
    explanation: str
    drawings: list[str]


def _chart(rows: Rows, title: str = "", height: Any = 230) -> Any:
    return alt.Chart({"values": rows}, title=title, width=_WIDTH, height=height)


def _svg(chart: Any) -> str:
    styled = (
        chart.configure_view(stroke=None)
        .configure_axis(gridColor="#e8e8e8", labelLimit=220)
        .configure_title(anchor="start", fontSize=13)
    )
    return vl_convert.vegalite_to_svg(styled.to_dict(validate=False), allowed_base_urls=[])


def _groups(rows: Rows, *keys: str) -> Iterator[tuple[str, Rows]]:
    groups: dict[str, Rows] = {}
    for row in rows:
        groups.setdefault(", ".join(row[key] for key in keys), []).append(row)
    yield from groups.items()


def kernel_sizes(query: Query) -> Section:
    rows = query(f"""
        SELECT problem, instance, preset, min(vertex_ratio) AS share FROM kernel_ratios
        GROUP BY problem, instance, preset
        QUALIFY dense_rank() OVER (PARTITION BY problem ORDER BY max(vertices) DESC, instance)
                <= {MOST_INSTANCES}
        ORDER BY ALL""")
    drawings = []
    for problem, some in _groups(rows, "problem"):
        axis = alt.X(
            "share:Q",
            title="vertices left",
            axis=alt.Axis(format="%"),
            scale=alt.Scale(domain=[0, 1]),
        )
        base = _chart(some, problem, alt.Step(11)).encode(
            axis, alt.Y("instance:N", title=None), yOffset="preset:N"
        )
        bars = base.mark_bar().encode(
            color=alt.Color("preset:N", legend=alt.Legend(orient="bottom"))
        )
        drawings.append(
            _svg(
                bars
                + base.mark_text(align="left", dx=3, fontSize=9).encode(
                    text=alt.Text("share:Q", format=".0%")
                )
            )
        )
    return Section(
        "Kernel sizes",
        f"The smallest kernel of each preset, for up to {MOST_INSTANCES} of the largest instances.",
        drawings,
    )


def rule_effects(query: Query) -> Section:
    rows = query("""
        SELECT problem, rule || ' (' || stage || ')' AS rule, stage, seconds,
               greatest(vertices_removed, 0) + greatest(edges_removed, 0) AS removed
        FROM rule_effects WHERE removed > 0 AND applications > 0 ORDER BY problem, removed DESC""")
    drawings = []
    for problem, some in _groups(rows, "problem"):
        base = _chart(some, height=alt.Step(14)).properties(width=170).mark_bar()
        color = alt.Color("stage:N", legend=alt.Legend(orient="bottom"))
        effect = base.encode(
            alt.X(
                "removed:Q",
                title="vertices and edges removed",
                axis=alt.Axis(format="~s", tickCount=4),
            ),
            alt.Y("rule:N", title=None, sort=None),
            color,
        )
        cost = base.encode(
            alt.X("seconds:Q", axis=alt.Axis(tickCount=4)),
            alt.Y("rule:N", axis=None, sort=None),
            color,
        )
        drawings.append(_svg((effect | cost).properties(title=problem)))
    return Section("Each rule's effect against its time", "Sums over all runs.", drawings)


def profiles(query: Query) -> Section:
    rows = query(f"""
        WITH shown AS (
            FROM performance_profiles
            QUALIFY dense_rank() OVER (PARTITION BY problem, measure ORDER BY setting)
                    <= {MOST_SETTINGS}
        ), ends AS (
            SELECT problem, measure, setting,
                   greatest(1.05 * max(max(tau)) OVER (PARTITION BY problem, measure) - 0.05, 1.01),
                   max(share)
            FROM shown GROUP BY problem, measure, setting
        )
        FROM shown UNION ALL FROM ends ORDER BY ALL""")
    drawings = []
    for title, some in _groups(rows, "problem", "measure"):
        scale = alt.Scale(
            type="log" if max(row["tau"] for row in some) > 3 else "linear", zero=False, nice=False
        )
        share = alt.Y(
            "share:Q", title="instances", axis=alt.Axis(format="%"), scale=alt.Scale(domain=[0, 1])
        )
        lines = _chart(some, title).mark_line(interpolate="step-after", opacity=0.8)
        drawings.append(
            _svg(
                lines.encode(
                    alt.X("tau:Q", title="within this factor of the best", scale=scale),
                    share,
                    _SETTING,
                )
            )
        )
    explanation = (
        "After Dolan and Moré (2002): higher and further left is better. "
        "Time counts only runs that end in a proof."
    )
    return Section("Performance profiles", explanation, drawings)


def convergence(query: Query) -> Section:
    rows = query(f"""
        WITH latest AS (
            FROM finished_runs WHERE command = 'solve' AND kernel_vertices > 0
            QUALIFY started_at = max(started_at) OVER (PARTITION BY instance, problem, setting)
        ), shown AS (
            FROM latest
            QUALIFY dense_rank() OVER (ORDER BY pins DESC, instance, problem) <= {MOST_CURVES}
                AND dense_rank() OVER (PARTITION BY instance, problem ORDER BY setting)
                    <= {MOST_SETTINGS}
        )
        SELECT instance, problem, setting, seconds, t.objective, t.bound
        FROM shown JOIN trace t USING (run_id)
        UNION ALL SELECT instance, problem, setting, total_seconds, objective, bound FROM shown
        ORDER BY ALL""")
    drawings = []
    for title, some in _groups(rows, "instance", "problem"):
        base = _chart(some, title).encode(
            alt.X("seconds:Q", scale=alt.Scale(type="log", nice=False)), color=_SETTING
        )
        found = base.mark_line(interpolate="step-after").encode(
            alt.Y("objective:Q", title="objective and bound", scale=alt.Scale(zero=False))
        )
        drawings.append(
            _svg(
                found
                + base.mark_line(interpolate="step-after", strokeDash=[4, 3], strokeWidth=1).encode(
                    y="bound:Q"
                )
            )
        )
    explanation = (
        "The objective (solid) and the bound (dashed) of each setting's latest run, "
        f"for up to {MOST_CURVES} of the largest instances."
    )
    return Section("Convergence", explanation, drawings)


SECTIONS = kernel_sizes, rule_effects, profiles, convergence
