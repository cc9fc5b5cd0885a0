"""Small seeded questions of every kind, with awkward weights, and their optima by brute force."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from kernelpipe import ReadOptions
from tests.plain_model import MINIMISED, Program, as_file, program
from tests.small_problems import PROBLEMS

WEIGHTS = {
    "random": lambda r: r.random(),
    "near 1e14": lambda r: 10**14 + r.randint(-3, 3),
    "with zeros": lambda r: r.choice([0, 0, 1, 2, 7]),
}
_BUILT_ON = {
    "capacity": "set-packing",
    "times": "set-cover",
    "set-partition": "set-cover",
    "max-coverage": "set-cover",
    "fraction": "set-cover",
    "minimize": "mwhs",
    "maximize": "mwis",
}
KINDS = [*PROBLEMS, *_BUILT_ON]


@dataclass
class Question:
    arguments: dict  # of `solve`
    program: Program  # for a partial cover, that of the whole one
    sign: int  # 1 if it maximises

    def optimum(self):
        """None if there is no solution."""
        plain, count = self.program, len(self.program.profit)
        subsets = (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(bool)
        hits = np.array([subsets[:, list(row)].sum(axis=1) for row, _, _ in plain.rows])
        hits, value = hits.reshape(-1, len(subsets)).T, subsets @ np.array(plain.profit, float)
        if (budget := self.arguments.get("budget")) is not None:
            return int((hits[-value <= budget] > 0).sum(axis=1).max())
        if (fraction := self.arguments.get("fraction")) is not None:
            valid = (hits > 0).sum(axis=1) >= fraction * len(plain.rows)
        else:
            low, high = (np.array([row[side] for row in plain.rows]) for side in (1, 2))
            valid = ((low <= hits) & (hits <= high)).all(axis=1)
        for (u, v), penalty in plain.penalty.items():
            value -= penalty * (subsets[:, u] & subsets[:, v])
        if not valid.any():
            return None
        near = valid & (value >= value[valid].max() - 1e-13 * np.abs(value).max())
        best = max(plain.value(set(np.flatnonzero(own).tolist())) for own in subsets[near])
        return self.sign * Fraction(best)


def _edges(problem, r, n):
    """Also the count of vertices. A problem on sets has n sets."""
    if problem.on_sets:
        elements = r.randint(max(4, n // 3), n + 2)
        sets = [set(r.sample(range(elements), r.randint(2, 4))) for _ in range(n)]
        for element in range(elements):
            for own in r.sample(sets, 2):
                own.add(element)
        return elements, [tuple(sorted(own)) for own in sets]
    largest = 2 if problem.needs_graph or r.random() < 0.4 else 3
    drawn = (r.sample(range(n), r.randint(2, largest)) for _ in range(r.randint(n, 3 * n)))
    return n, sorted({tuple(sorted(edge)) for edge in drawn})


def _as_lp(path, plain, sign):
    lines = ["Maximize" if sign > 0 else "Minimize"]
    lines += [f" {sign * profit:+} x{v + 1}" for v, profit in enumerate(plain.profit)]
    lines.append("Subject To")
    for row, low, high in plain.rows:
        terms = " + ".join(f"x{v + 1}" for v in row)
        lines += [f" {terms} >= {low}", f" {terms} <= {high}"]
    lines += ["Binary", *(f" x{v + 1}" for v in range(len(plain.profit))), "End", ""]
    path.write_text("\n".join(lines))


def question(kind, weights, seed, n, folder):
    """It has n things to choose from."""
    r, name, draw = random.Random(seed), _BUILT_ON.get(kind, kind), WEIGHTS[weights]
    problem, path, sign = PROBLEMS[name], folder / "instance", -1 if name in MINIMISED else 1
    vertices, edges = _edges(problem, r, n)
    weight = [draw(r) if problem.weighted else 1 for _ in range(n)]
    penalty = {edge: draw(r) for edge in edges if problem.penalties and r.random() < 0.5}
    plain = program(name, vertices, edges, weight, penalty)
    read = ReadOptions(as_file(path, name, vertices, edges, weight, penalty))
    arguments = {"source": path, "problem": name, "read": read}

    def with_range(low, high):
        return replace(plain, rows=[(row, low, high) for row, _, _ in plain.rows])

    if kind == "capacity":
        arguments["capacity"], plain = 2, with_range(0, 2)
    elif kind == "times":
        arguments["times"], plain = 2, with_range(2, n)
    elif kind == "set-partition":
        arguments["problem"], plain = kind, with_range(1, 1)
    elif kind == "max-coverage":
        budget = 2.5 * sum(weight) / n
        arguments |= {"problem": kind, "budget": budget}
    elif kind == "fraction":
        arguments["fraction"] = 0.75
    elif kind in ("minimize", "maximize"):
        rows = [(row, r.choice([0, 0, 1]), r.choice([1, 2, 2])) for row, _, _ in plain.rows]
        _as_lp(path, plain := replace(plain, rows=rows), sign)
        arguments |= {"problem": kind, "read": ReadOptions("lp")}
    return Question(arguments, plain, 1 if kind == "max-coverage" else sign)
