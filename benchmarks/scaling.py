"""Growth with size and with threads."""

from benchmarks.harness import generated, kernelize
from benchmarks.results import line, table

PAPER_RULES = "--without", "funnel,desk,struction,blow_up"


def _mesh(model: str, power: int) -> str:
    return generated(f"{model}{power}", model, "-n", 2**power, "--degree", 14)


def meshes() -> None:
    """Delaunay and geometric graphs with the rules of Hespe et al., on one and two threads."""
    table(
        "",
        "graph",
        "vertices",
        "threads",
        "kernel",
        "s",
        "speed-up",
        "ns an edge",
        "MB",
        "bytes an edge",
    )
    for model in "delaunay", "geometric":
        for power in 19, 21:
            runs = [
                kernelize(_mesh(model, power), *PAPER_RULES, "--threads", threads)
                for threads in (1, 2)
            ]
            for threads, run in enumerate(runs, 1):
                seconds, edges = run["kernel_seconds"], run["edges"]
                speed_up = runs[0]["kernel_seconds"] / seconds
                per_edge = round(seconds / edges * 1e9), run["mb"], run["mb"] * 2**20 // edges
                line(
                    model,
                    f"2^{power}",
                    threads,
                    run["kernel_vertices"],
                    seconds,
                    speed_up,
                    *per_edge,
                )
