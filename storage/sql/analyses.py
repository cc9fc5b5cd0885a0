"""Views that answer the usual questions. Each is a summary and a query over earlier views."""

from kernelpipe.storage.sql.runs import COUNTS, SENSE, UNFORCED

_SETTING = f"""concat_ws(' ', solver, coalesce(preset, 'no-kernel'),
    'without ' || nullif(array_to_string((options->'without')::VARCHAR[], ','), ''),
    'only ' || array_to_string((options->'rules')::VARCHAR[], ','),
    'columnar ' || nullif(options->>'columnar', 'auto'),
    nullif(options->>'$.tuning.branching', 'auto'),
    'strategy ' || nullif(options->>'$.tuning.strategy', '3'),
    'fallback ' || nullif(options->>'$.tuning.fallback', 'low-degree'),
    'rounding ' || nullif(options->>'$.tuning.rounding', 'both'),
    if(options->>'$.tuning.prune' = 'false', 'unpruned', NULL),
    nullif(options->>'limits', '{{}}'),
    {COUNTS},
    if((options->'include') IS NULL AND (options->'exclude') IS NULL, NULL, 'forced'),
    if((options->'initial') IS NULL, NULL, 'warm'),
    format('budget {{:g}}', budget), format('fraction {{:g}}', fraction),
    if((options->'skip_uncoverable') IS NULL, NULL, 'coverable'),
    'gap ' || (options->>'gap'),
    (options->>'threads') || ' threads',
    format('{{:g}} s', time_limit))"""

_WHOLE = f"{UNFORCED} AND uncovered IS NULL AND budget IS NULL"
_ON_SETS = "problem IN ('set-cover', 'set-packing', 'set-partition', 'max-coverage')"

ANALYSES = {
    "finished_runs": (
        "runs that were neither failed nor interrupted, with a name for their setting",
        f"""
        SELECT *, {_SETTING} AS setting,
               {SENSE} AS sense
        FROM runs WHERE status IS DISTINCT FROM 'failed' AND NOT interrupted""",
    ),
    "rule_effects": (
        "the effect and cost of each rule",
        """
        SELECT problem, stage, rule, count(DISTINCT run_id) AS runs,
               sum(applications)::BIGINT AS applications,
               sum(vertices_removed)::BIGINT AS vertices_removed,
               sum(edges_removed)::BIGINT AS edges_removed, sum(seconds) AS seconds,
               sum(vertices_removed) / nullif(sum(seconds), 0) AS vertices_per_second
        FROM reductions JOIN runs USING (run_id) GROUP BY problem, stage, rule""",
    ),
    "stage_times": (
        "where a run's time went; `search` is all after the kernel",
        """
        WITH ruled AS (
            SELECT run_id, stage, sum(seconds) AS seconds FROM reductions
            WHERE stage <> 'approx' AND stage NOT LIKE 'branch %' GROUP BY run_id, stage
        ), scaled AS (  -- threads spend more seconds than pass
            SELECT run_id, stage, seconds * least(1, kernel_seconds
                / nullif(sum(seconds) OVER (PARTITION BY run_id), 0)) AS seconds
            FROM ruled JOIN runs USING (run_id)
        ), parts AS (
            FROM scaled
            UNION ALL
            SELECT run_id, 'set-up', any_value(kernel_seconds) - coalesce(sum(seconds), 0)
            FROM runs LEFT JOIN scaled USING (run_id) GROUP BY run_id
            UNION ALL
            SELECT run_id, if(command = 'solve', 'search', 'storing'),
                   total_seconds - kernel_seconds FROM runs
        )
        SELECT run_id, instance, problem, stage, seconds
        FROM parts JOIN runs USING (run_id) WHERE seconds > 0""",
    ),
    "kernel_ratios": (
        "how much of each instance is left",
        f"""
        SELECT run_id, instance, problem, preset, setting, vertices, kernel_vertices,
               kernel_vertices / nullif(if({_ON_SETS}, edges, vertices), 0)
                   AS vertex_ratio,
               kernel_edges / nullif(if({_ON_SETS}, vertices, edges), 0) AS edge_ratio,
               kernel_pins / nullif(pins, 0) AS pin_ratio, kernel_seconds
        FROM finished_runs WHERE preset IS NOT NULL""",
    ),
    "best_known": (
        "the best objective and bound for each instance and problem",
        f"""
        WITH signed AS (
            SELECT *, {SENSE} AS sense
            FROM runs WHERE objective IS NOT NULL AND {_WHOLE}
        )
        SELECT instance, problem, arg_max(objective, sense * objective) AS objective,
               arg_min(bound, sense * bound) AS bound,
               coalesce(max(sense * signed.objective) >= min(sense * signed.bound)
                        AND count(message) = 0, false) OR bool_or(status = 'optimal') AS proven,
               arg_max(run_id, (sense * objective, -total_seconds)) AS run_id, count(*) AS runs
        FROM signed GROUP BY instance, problem""",
    ),
    "curves": (
        "the best run for each budget or fraction",
        f"""
        WITH points AS (
            SELECT *, {SENSE} AS sense, concat_ws(' ',
                'including ' || array_to_string((options->'include')::VARCHAR[], ','),
                'excluding ' || array_to_string((options->'exclude')::VARCHAR[], ','),
                {COUNTS},
                if(fraction IS NULL OR (options->'skip_uncoverable') IS NULL, NULL, 'coverable')
            ) AS terms
            FROM runs WHERE objective IS NOT NULL AND coalesce(budget, fraction) IS NOT NULL
        )
        SELECT instance, problem, terms, budget, fraction, total_cost, covered_value,
               covered_share, uncovered, objective, sense * min(sense * bound) OVER same AS bound,
               bool_or(status = 'optimal') OVER same AS proven, run_id
        FROM points WINDOW same AS (PARTITION BY instance, problem, terms, budget, fraction)
        QUALIFY row_number() OVER (same ORDER BY sense * objective DESC, total_seconds) = 1
        ORDER BY instance, problem, terms, budget, fraction""",
    ),
    "kernel_speedup": (
        "solving with a kernel beside solving without, all else equal",
        f"""
        WITH solved AS (
            SELECT instance, problem, solver, time_limit, preset, avg(total_seconds) AS seconds,
                   avg(objective) AS objective, bool_and(status = 'optimal') AS proven
            FROM finished_runs WHERE command = 'solve' AND {_WHOLE}
            GROUP BY ALL
        )
        SELECT k.instance, k.problem, k.solver, k.time_limit, k.preset,
               k.seconds, b.seconds AS seconds_without, b.seconds / k.seconds AS speedup,
               k.objective, b.objective AS objective_without, k.proven, b.proven AS proven_without
        FROM solved k JOIN solved b
          ON (k.instance, k.problem, k.solver, k.time_limit)
             IS NOT DISTINCT FROM (b.instance, b.problem, b.solver, b.time_limit)
        WHERE k.preset IS NOT NULL AND b.preset IS NULL""",
    ),
    "performance_profiles": (
        "Dolan–Moré: the share of instances on which a setting is within `tau` of the best",
        f"""
        WITH results AS (
            SELECT problem, setting, instance, any_value(sense) AS sense, avg(objective) AS value,
                   if(bool_and(status = 'optimal'), avg(total_seconds), NULL) AS seconds
            FROM finished_runs WHERE command = 'solve' AND {_WHOLE}
            GROUP BY problem, setting, instance
        ), against_best AS (
            SELECT *, sense * max(sense * value) OVER same AS best,
                   min(seconds) OVER same AS least,
                   count(DISTINCT instance) OVER (PARTITION BY problem) AS instance_count
            FROM results WINDOW same AS (PARTITION BY problem, instance)
        ), ratios AS (
            SELECT problem, setting, instance_count, 'time' AS measure, seconds / least AS tau
            FROM against_best
            UNION ALL
            SELECT problem, setting, instance_count, 'quality',
                   if(value = best, 1, greatest(value, best) / nullif(least(value, best), 0))
            FROM against_best
        )
        SELECT DISTINCT problem, measure, setting, tau,
               count(*) OVER (PARTITION BY problem, measure, setting ORDER BY tau)
                   / instance_count AS share
        FROM ratios WHERE tau >= 1""",
    ),
}
