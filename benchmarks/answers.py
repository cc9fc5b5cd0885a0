"""Objectives and proofs within a time limit, beside the corpus's known answers."""

from benchmarks.harness import line, reference, solve, table


def against_reference(title: str, *problems: str, seconds: float = 30) -> None:
    table(
        f"{title}, `--time-limit {seconds}`",
        "instance",
        "objective",
        "bound",
        "status",
        "s",
        "process s",
        "best known",
        "peer_30s",
    )
    for row in reference(*problems):
        run = solve(row["path"], seconds, "--problem", row["problem"])
        known = f"{row['best']}{' (proven)' if row['proven'] == 'yes' else ''}"
        ours = (run[field] for field in ("objective", "bound", "status", "total_seconds", "wall"))
        line(f"{row['name']} {row['problem']}", *ours, known, f"{row['peer_30s']} {row['peer']}")


def independent_set() -> None:
    """Every mis and vc row of the corpus."""
    against_reference("Independent set and vertex cover", "mis", "vc")
