"""The view `runs`: the stored rows, with what the rest of the lake knows of them.

Every solution in a lake was verified. So a run whose bound one of them beats was wrong, as code
with a fault can be, and its bound and its proof are withheld. All other views build on this one.
"""

_MINIMISED = (
    *("vc", "hs", "ds", "tvd", "cvd", "mwvc", "mwhs", "mwds"),
    *("set-cover", "set-partition", "minimize"),
)
SENSE = f"if(problem IN {_MINIMISED} AND budget IS NULL, -1, 1)"
UNFORCED = " AND ".join(
    f"(options->'{name}') IS NULL" for name in ("include", "exclude", "at_most", "at_least")
)
COUNTS = "'at most ' || (options->>'at_most'), 'at least ' || (options->>'at_least')"

# A solution holds for a larger budget or a smaller fraction, and without forced choices or counts.
_KIND = "instance_id, problem, budget IS NULL, fraction IS NULL, skips"
_EASIER_LATER = "ORDER BY coalesce(budget, -fraction)"

RUNS = f"""
    WITH named AS (
        SELECT r.* EXCLUDE (folder) REPLACE (
            if(holder.instance IS NULL, coalesce(retired.instance, r.instance), r.instance)
                AS instance)
        FROM {{files}} AS r
        LEFT JOIN instances AS holder
            ON (holder.instance, holder.instance_id) = (r.instance, r.instance_id)
        LEFT JOIN instances AS retired
            ON retired.instance = r.instance || '-' || r.instance_id[:8]
    ), asked AS (
        SELECT *, {SENSE} AS sense, (options->'skip_uncoverable') IS NOT NULL AS skips,
               if({UNFORCED}, NULL,
                  [instance, options->>'include', options->>'exclude', {COUNTS}]) AS forced
        FROM named
    ), compared AS (
        SELECT *, if(forced IS NULL AND NOT skips, max(sense * objective) OVER any_terms,
                     max(sense * objective) OVER same_terms) AS best
        FROM asked
        WINDOW any_terms AS (PARTITION BY {_KIND} {_EASIER_LATER}),
               same_terms AS (PARTITION BY {_KIND}, forced {_EASIER_LATER})
    ), judged AS (
        SELECT * EXCLUDE (sense, skips, forced, best),
               coalesce(if(status = 'infeasible', best IS NOT NULL, best > sense * bound), false)
                   AS refuted
        FROM compared
    )
    SELECT * REPLACE (
        if(refuted, if(objective IS NULL, 'unknown', 'feasible'), status) AS status,
        if(refuted, NULL, bound) AS bound,
        if(refuted, NULL, ratio) AS ratio,
        if(refuted, NULL, coalesce(proof, if(status = 'optimal', 'exact', NULL))) AS proof,
        if(refuted, NULL, coalesce(
            gap, if(bound = objective, 0, abs(bound - objective) / nullif(abs(objective), 0))))
            AS gap)
    FROM judged ORDER BY run_id"""

TRACE = """
    SELECT folder AS run_id, t.* EXCLUDE (folder) REPLACE (
        if(folder IN (SELECT run_id FROM runs WHERE refuted), NULL, bound) AS bound)
    FROM {files} AS t"""
