"""The report's charts, drawn by Altair and fixed as SVG."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kernelpipe.core.errors import missing_extra

try:
    import altair as alt
    import vl_convert
except ImportError:
    raise missing_extra("report", "altair vl-convert-python") from None

Rows = list[dict[str, Any]]

MOST_INSTANCES, MOST_CURVES, MOST_SETTINGS = 40, 12, 10
_WIDTH, _AT_ONCE_SECONDS = 430, 0.1
_LOG_SECONDS = alt.X("seconds:Q", scale=alt.Scale(type="log", nice=False))
_SETTING = alt.Color(
    "setting:N", title=None, legend=alt.Legend(orient="bottom", columns=2, labelLimit=260)
)
_STAGES = {
    **{"set-up": "#bab0ac", "derive": "#d8b5a5", "forced": "#9e765f", "loops": "#d6a5c9"},
    **{"columnar": "#eeca3b", "blocks": "#b79a20", "hypergraph": "#4c78a8", "graph": "#f58518"},
    **{"clique": "#b279a2", "covering": "#72b7b2", "weighted": "#9ecae9", "conflicts": "#ffbf79"},
    **{"coverage": "#439894", "ranges": "#ff9d98", "approx": "#88d27a", "branch": "#e45756"},
    **{"search": "#54a24b", "storing": "#79706e"},
}


@dataclass(frozen=True)
class Section:
    """A chart for each group of the query's rows, which agree in the columns `by`."""

    title: str
    explanation: str
    query: str
    draw: Callable[[Rows, str], Any]
    by: tuple[str, ...] = ("problem",)
    if_empty: str = "No run in the lake bears on this yet."

    def charts(self, query: Callable[[str], Rows]) -> list[Any]:
        groups: dict[str, Rows] = {}
        for row in query(self.query):
            groups.setdefault(", ".join(row[key] for key in self.by), []).append(row)
        return [self.draw(rows, title) for title, rows in groups.items()]


def _chart(rows: Rows, title: str = "", height: Any = 230) -> Any:
    return alt.Chart({"values": rows}, title=title, width=_WIDTH, height=height)


def _by_stage(rows: Rows) -> Any:
    """A stage has one colour, whichever others a chart shows."""
    stages = sorted({row["stage"] for row in rows})
    colours = [_STAGES.get(stage.split()[0], "#444444") for stage in stages]
    scale = alt.Scale(domain=stages, range=colours)
    return alt.Color("stage:N", scale=scale, legend=alt.Legend(orient="bottom", columns=5))


def svg(chart: Any) -> str:
    styled = (
        chart.configure_view(stroke=None)
        .configure_axis(gridColor="#e8e8e8", labelLimit=220)
        .configure_title(anchor="start", fontSize=13)
    )
    return vl_convert.vegalite_to_svg(styled.to_dict(validate=False), allowed_base_urls=[])


def _kernel_sizes(rows: Rows, title: str) -> Any:
    axis, scale = alt.Axis(format="%"), alt.Scale(domain=[0, 1])
    left = alt.X("share:Q", title="vertices left", axis=axis, scale=scale)
    base = _chart(rows, title, alt.Step(11))
    base = base.encode(left, alt.Y("instance:N", title=None), yOffset="preset:N")
    bars = base.mark_bar().encode(color=alt.Color("preset:N", legend=alt.Legend(orient="bottom")))
    labels = base.mark_text(align="left", dx=3, fontSize=9)
    return bars + labels.encode(text=alt.Text("share:Q", format=".0%"))


def _rule_effects(rows: Rows, title: str) -> Any:
    base = _chart(rows, height=alt.Step(14)).properties(width=150).mark_bar()

    def panel(name: str, heading: str, form: str, rules: Any = None) -> Any:
        amount = alt.X(f"{name}:Q", title=heading, axis=alt.Axis(format=form, tickCount=3))
        rule = alt.Y("rule:N", title=None, sort=None, axis=rules)
        return base.encode(amount, rule, _by_stage(rows))

    return alt.hconcat(
        panel("vertices", "vertices removed", "~s", alt.Axis()),
        panel("edges", "edges removed", "~s"),
        panel("seconds", "seconds", "~g"),
        title=title,
    )


def _time_by_stage(rows: Rows, title: str) -> Any:
    bars = _chart(rows, title, alt.Step(14)).mark_bar()
    return bars.encode(alt.X("seconds:Q"), alt.Y("run:N", title=None, sort=None), _by_stage(rows))


def _steps(rows: Rows, title: str, x: Any, y: Any) -> Any:
    lines = _chart(rows, title).mark_line(interpolate="step-after", opacity=0.8)
    return lines.encode(x, y, _SETTING)


def _proofs(rows: Rows, title: str) -> Any:
    tried = rows[0]["tried"]
    scale, axis = alt.Scale(domain=[0, tried], nice=False), alt.Axis(tickMinStep=1, format="d")
    count = alt.Y("proven:Q", title=f"proven, of {tried}", scale=scale, axis=axis)
    return _steps(rows, title, _LOG_SECONDS, count)


def _profile(rows: Rows, title: str) -> Any:
    kind = "log" if max(row["tau"] for row in rows) > 3 else "linear"
    scale = alt.Scale(type=kind, zero=False, nice=False)
    tau = alt.X("tau:Q", title="within this factor of the best", scale=scale)
    axis, scale = alt.Axis(format="%"), alt.Scale(domain=[0, 1])
    return _steps(rows, title, tau, alt.Y("share:Q", title="instances", axis=axis, scale=scale))


def _convergence(rows: Rows, title: str) -> Any:
    base = _chart(rows, title).encode(_LOG_SECONDS, color=_SETTING)
    objective = alt.Y("objective:Q", title="objective and bound", scale=alt.Scale(zero=False))
    found = base.mark_line(interpolate="step-after").encode(objective)
    dashed = base.mark_line(interpolate="step-after", strokeDash=[4, 3], strokeWidth=1)
    return found + dashed.encode(y="bound:Q")


def curve_chart(rows: Rows, title: str = "") -> Any:
    """Each row is a run with a budget or a fraction. The dashed line is the bound."""
    points, is_packing = [], all(row["covered_share"] is None for row in rows)
    for row in rows:
        cost, share, value = row["total_cost"], row["covered_share"], row["covered_value"]
        if cost is None or row["bound"] is None:  # it is infeasible, or its bound was refuted
            continue
        if is_packing:
            share = value = row["objective"]
        point = {"cost": cost, "share": share, "least": row["bound"], "most": share}
        if (budget := row.get("budget")) is not None:
            most = share * row["bound"] / value if value else share
            point |= {"cost": budget, "least": budget, "most": most}
        points.append(point | {"covered": value})
    base = _chart(points, title)
    name, style = ("value", ",") if is_packing else ("covered", ".1~%")
    line = base.mark_line(point=True).encode(
        alt.X("cost:Q", title="cost"),
        alt.Y("share:Q", title=name, axis=alt.Axis(format=style), scale=alt.Scale(zero=False)),
        tooltip=["cost:Q", "covered:Q", alt.Tooltip("share:Q", format=style)],
    )
    bound = base.mark_line(strokeDash=[4, 3], strokeWidth=1).encode(x="least:Q", y="most:Q")
    return line + bound


SECTIONS = (
    Section(
        "Kernel sizes",
        f"The smallest kernel of each preset, for up to {MOST_INSTANCES} of the largest instances.",
        f"""
        SELECT problem, instance, preset, min(vertex_ratio) AS share FROM kernel_ratios
        GROUP BY problem, instance, preset
        QUALIFY dense_rank() OVER (PARTITION BY problem ORDER BY max(vertices) DESC, instance)
                <= {MOST_INSTANCES}
        ORDER BY ALL""",
        _kernel_sizes,
    ),
    Section(
        "Each rule's effect against its time",
        "Sums over all runs, net of what a rule adds.",
        """
        SELECT problem, rule || ' (' || stage || ')' AS rule, stage, seconds,
               vertices_removed AS vertices, edges_removed AS edges
        FROM rule_effects WHERE applications > 0 AND (vertices > 0 OR edges > 0)
        ORDER BY problem, vertices DESC, edges DESC""",
        _rule_effects,
    ),
    Section(
        "Where the time went",
        f"Each setting's latest run, for up to {MOST_INSTANCES} of the longest.",
        f"""
        WITH shown AS (
            FROM finished_runs
            QUALIFY started_at = max(started_at) OVER (PARTITION BY instance, problem, setting)
            ORDER BY total_seconds DESC LIMIT {MOST_INSTANCES}
        )
        SELECT s.problem, s.instance || ', ' || setting AS run, stage, seconds, total_seconds
        FROM shown s JOIN stage_times USING (run_id)
        ORDER BY s.problem, total_seconds DESC, stage""",
        _time_by_stage,
    ),
    Section(
        "Proofs over time",
        "How many instances each setting has proven by then.",
        f"""
        WITH results AS (
            SELECT problem, setting, instance, max(total_seconds) AS longest,
                   min(total_seconds) FILTER (proof IS NOT NULL OR status = 'optimal') AS seconds
            FROM finished_runs WHERE command = 'solve' GROUP BY problem, setting, instance
            QUALIFY dense_rank() OVER (PARTITION BY problem ORDER BY setting) <= {MOST_SETTINGS}
        ), ends AS (
            SELECT problem, setting, count(seconds) AS proven,
                   min(min(coalesce(seconds, longest))) OVER same / 2 AS first,
                   max(max(longest)) OVER same * 1.2 AS last
            FROM results GROUP BY problem, setting WINDOW same AS (PARTITION BY problem)
        ), steps AS (
            SELECT problem, setting, seconds,
                   count(*) OVER (PARTITION BY problem, setting ORDER BY seconds) AS proven
            FROM results WHERE seconds IS NOT NULL
            UNION ALL SELECT problem, setting, first, 0 FROM ends
            UNION ALL SELECT problem, setting, last, proven FROM ends
        )
        FROM steps JOIN (SELECT problem, count(DISTINCT instance) AS tried FROM results GROUP BY 1)
            USING (problem) ORDER BY ALL""",
        _proofs,
    ),
    Section(
        "Performance profiles",
        "After Dolan and Moré (2002): higher and further left is better. "
        "Time counts only runs that end in a proof.",
        f"""
        WITH shown AS (
            FROM performance_profiles
            QUALIFY dense_rank() OVER (PARTITION BY problem, measure ORDER BY setting)
                    <= {MOST_SETTINGS}
                AND count(DISTINCT setting) OVER (PARTITION BY problem, measure) > 1
        ), ends AS (
            SELECT problem, measure, setting,
                   greatest(1.05 * max(max(tau)) OVER (PARTITION BY problem, measure) - 0.05, 1.01),
                   max(share)
            FROM shown GROUP BY problem, measure, setting
        )
        FROM shown UNION ALL FROM ends ORDER BY ALL""",
        _profile,
        by=("problem", "measure"),
        if_empty="They need two settings to compare.",
    ),
    Section(
        "Convergence",
        "The objective (solid) and the bound (dashed) of each setting's latest run, "
        f"for up to {MOST_CURVES} instances: the open ones by their gap, then the slowest proofs.",
        f"""
        WITH latest AS (
            FROM finished_runs WHERE command = 'solve' AND kernel_vertices > 0
            QUALIFY started_at = max(started_at) OVER (PARTITION BY instance, problem, setting)
        ), shown AS (
            SELECT *, dense_rank()
                      OVER (ORDER BY least_gap DESC, longest DESC, instance, problem) AS place
            FROM (
                SELECT *, min(coalesce(gap, 1)) OVER same AS least_gap,
                       max(total_seconds - kernel_seconds) OVER same AS longest
                FROM latest WINDOW same AS (PARTITION BY instance, problem)
            ) WHERE least_gap > 0 OR longest >= {_AT_ONCE_SECONDS}
            QUALIFY place <= {MOST_CURVES}
                AND dense_rank() OVER (PARTITION BY instance, problem ORDER BY setting)
                    <= {MOST_SETTINGS}
        )
        SELECT place, instance, problem, setting, seconds, t.objective, t.bound
        FROM shown JOIN trace t USING (run_id)
        UNION ALL
        SELECT place, instance, problem, setting, total_seconds, objective, bound FROM shown
        ORDER BY ALL""",
        _convergence,
        by=("instance", "problem"),
        if_empty="No search has taken long enough to draw.",
    ),
    Section(
        "Coverage",
        "The share of the value that each cost covers (solid), and its bound (dashed).",
        f"""
        WITH drawn AS (
            SELECT *, concat_ws(' ', problem, if(budget IS NULL, 'by fraction', 'by budget'),
                                nullif(terms[:40], '')) AS question
            FROM curves QUALIFY count(*) OVER (PARTITION BY instance, question) > 1
        )
        FROM drawn QUALIFY dense_rank() OVER (ORDER BY instance, question) <= {MOST_CURVES}""",
        curve_chart,
        by=("instance", "question"),
        if_empty="It needs two budgets or fractions.",
    ),
)
