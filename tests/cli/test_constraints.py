"""Constraints in files and job files, and their programs in other solvers."""

import json
import random
import subprocess
import sys
from itertools import islice, product
from pathlib import Path

import numpy as np
import pytest

import kernelpipe as kp
from tests.constrained import written
from tests.pipeline.problems.test_constraints import questions

# OR-Tools brings another build of HiGHS, so this one has a process of its own.
SOLVE = """
import json, sys, highspy
found = []
for model in sys.argv[1:]:
    h = highspy.Highs()
    h.silent(); h.setOptionValue("presolve", "off"); h.setOptionValue("mip_rel_gap", 0)
    assert h.readModel(model) != highspy.HighsStatus.kError
    h.run(); h.writeSolution(model + ".sol", 0)
    is_none = h.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    found.append(None if is_none else h.getInfo().objective_function_value)
print(json.dumps(found))
"""
_ASKED = "budget", "fraction", "at_most", "at_least"


def by_highs(models):
    pytest.importorskip("pulp")  # it comes with the same extra
    command = [sys.executable, "-c", SOLVE, *map(str, models)]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def _flags(q):
    words = [f"--{name.replace('_', '-')}={q.asked[name]}" for name in q.asked.keys() & _ASKED]
    return words + ["--skip-uncoverable"] * ("skip_uncoverable" in q.asked)


def test_an_export_has_the_optimum_for_us_and_for_highs(pipe, tmp_path):
    def is_wanted(q):
        return not q.asked.keys() & {"include", "exclude"} and (q.solutions() or q.conflicts)

    models, optima = [], []
    for i, (q, given, _) in enumerate(islice(questions(tmp_path, is_wanted, 2000), 60)):
        result = kp.solve(**given, lake=tmp_path / "lake")
        (row,) = pipe.sql(f"SELECT instance FROM runs WHERE run_id = '{result.run_id}'")
        model = tmp_path / f"{i}.{['lp', 'mps'][i % 2]}"
        done = pipe("export", row["instance"], "--problem", q.kind, *_flags(q), "--output", model)
        assert done.code == 0 or (done.code == 3 and not q.solutions()), done.err
        if done.code == 0:
            models.append(model)
            optima.append(None if q.optimum() is None else pytest.approx(float(q.optimum())))
    ours = [kp.solve(model).objective for model in models]
    for found in ours, by_highs(models):
        assert [value and abs(value) for value in found] == optima


def test_a_kernel_goes_to_highs_and_its_answer_is_lifted(pipe, tmp_path):
    kernels = []
    for i, (q, given, _) in enumerate(islice(questions(tmp_path, first=2200), 200)):
        kernel = kp.kernelize(**given, lake=tmp_path / "lake")
        if kernel.vertices and q.solutions():
            kernel.export(model := tmp_path / f"{i}.{['lp', 'mps'][i % 2]}")
            kernels.append((q, kernel, model))
    assert len(kernels) > 15
    by_highs(model for *_, model in kernels)
    for q, kernel, model in kernels:
        row = pipe("lift", kernel.run_id, f"{model}.sol", "-o", f"{model}.txt", "--json").row
        assert row["objective"] == pytest.approx(float(q.optimum()))


def _program(r):
    """With the range in which each variable is tried, whether the file states it or a row."""
    ranges = [sorted((r.randint(-3, 1), r.randint(0, 5))) for _ in range(r.randint(2, 4))]
    numbers = r.choice([[1, 1, -1], [-7, -2, 1, 3, 5], [0.25, -1.5, 2, 0.125]])
    planted, rows = [r.randint(*own) for own in ranges], []
    for _ in range(r.randint(1, 4)):
        row = [r.choice([0, *numbers]) for _ in ranges]
        total = sum(a * x for a, x in zip(row, planted, strict=True))
        rows.append((row, r.choice(["<=", ">=", "="]), total + r.choice([0, 0, 0, 1, -1, 0.5])))
    return ranges, [r.randint(-5, 5) for _ in ranges], [own for own in rows if any(own[0])]


def _terms(row):
    return " ".join(f"{a:+} v{i}" for i, a in enumerate(row))


def test_programs_in_bounded_integers(tmp_path):
    infeasible = 0
    for seed in range(150):
        ranges, gains, rows = _program(r := random.Random(seed))
        lines, bounds = [f"{_terms(row)} {sense} {limit}" for row, sense, limit in rows], []
        for i, (low, high) in enumerate(ranges):
            if r.random() < 0.3:
                lines += [f"2 v{i} >= {2 * low - 1}", f"-3 v{i} >= {-3 * high}"]
                bounds.append(f"v{i} free")
            else:
                bounds.append(f"{low} <= v{i} <= {high}")
        names = " ".join(f"v{i}" for i in range(len(ranges)))
        parts = "Maximize", _terms(gains), "Subject To", *lines, "Bounds", *bounds, "General"
        (path := tmp_path / "model.lp").write_text("\n".join([*parts, names, "End", ""]))

        def worth(x, rows=rows, gains=gains):
            for row, sense, limit in rows:
                over = sum(a * b for a, b in zip(row, x, strict=True)) - limit
                if (over > 0 and sense != ">=") or (over < 0 and sense != "<="):
                    return None
            return sum(a * b for a, b in zip(gains, x, strict=True))

        points = product(*(range(low, high + 1) for low, high in ranges))
        best = max((value for value in map(worth, points) if value is not None), default=None)
        result = kp.solve(path, kernel=seed % 3 > 0)
        assert result.objective == best, seed
        assert result.status == ("infeasible" if best is None else "optimal")
        infeasible += best is None
        if best is not None:
            assert worth([result.counts.get(f"v{i}", 0) for i in range(len(ranges))]) == best
    assert 10 < infeasible < 100


@pytest.mark.parametrize("name", ["m.opb", "m.txt"])
def test_opb_with_negated_and_repeated_literals(name, tmp_path):
    infeasible = 0
    for seed in range(60):
        r = random.Random(seed)
        sums = [
            [
                (r.randint(-4, 6), r.choice(["", "~"]), r.randint(1, 6))
                for _ in range(r.randint(2, 5))
            ]
            for _ in range(4)
        ]
        goal, *rows = (" ".join(f"{a:+} {sign}x{v}" for a, sign, v in own) for own in sums)
        limits = [(r.choice([">=", ">=", "="]), r.randint(-1, 4)) for _ in rows]
        rows = [f"{row} {sense} {k} ;" for row, (sense, k) in zip(rows, limits, strict=True)]
        header = ["* #variable= 6 #constraint= 3", "* a remark"][seed % 2 :]
        (tmp_path / name).write_text("\r\n".join([*header, f"min: {goal};", *rows]))
        values = []
        for x in product([0, 1], repeat=7):
            cost, *totals = (sum(a * (x[v] ^ bool(sign)) for a, sign, v in own) for own in sums)
            pairs = zip(totals, limits, strict=True)
            if all(total == k or (total > k and sense == ">=") for total, (sense, k) in pairs):
                values.append(cost)
        assert kp.solve(tmp_path / name).objective == min(values, default=None), seed
        infeasible += not values
    assert 5 < infeasible < 50


def test_views_keep_counts_and_budgets_apart(pipe):
    Path("g.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\n")
    for flags in [], ["--at-most", 1], ["--at-least", 4], ["--budget", "1,2"]:
        pipe("solve", "g.csv", "--problem", "mis", *flags)
    runs = pipe.sql("SELECT status, objective FROM finished_runs ORDER BY objective")
    assert [run["status"] for run in runs] == [*["optimal"] * 4, "infeasible"]
    assert pipe.sql("SELECT objective, bound FROM best_known") == [{"objective": 3, "bound": 3}]
    assert [row["total_cost"] for row in pipe.sql("FROM curves")] == [1, 2]
    assert pipe.sql("SELECT count(DISTINCT setting) AS n FROM finished_runs") == [{"n": 5}]
    assert pipe("report", "--output", "report.html").code == 0


@pytest.mark.parametrize(
    ("tail", "cause"),
    [
        ("General\na b", "'b' has no bound"),
        ("Bounds\nb <= 2.5\nGeneral\na", "'b' is continuous"),
    ],
)
def test_a_variable_that_cannot_be_counted_is_named(pipe, tail, cause):
    Path("m.lp").write_text(f"Maximize\na + b\nSubject To\na <= 3\n2 a - 3 b <= 1\n{tail}\nEnd\n")
    done = pipe("solve", "m.lp")
    assert (done.code, cause in done.err) == (2, True), done.err


SHIFTS = "shift,hour,pay\nearly,6,5\nearly,10,5\nlate,10,4\nlate,14,4\nlong,6,10\nlong,14,10\n"
STAFF = "shifts.csv", "--choose", "shift", "--cover", "hour", "--cost", "pay", "--times", 3


@pytest.mark.parametrize("name", ["plan.txt", "plan.csv"])
def test_counts_are_written_shown_and_verified(pipe, name):
    Path("shifts.csv").write_text(SHIFTS)
    once = pipe("solve", *STAFF)
    assert once.code == 3 and "--repeat" in once.out + once.err
    asked = *STAFF, "--repeat", "any"
    row = pipe("solve", *asked, "--output", name, "--table", "table.csv", "--json").row
    assert row["objective"] == 27
    assert Path(name).read_text().replace("\t", ",") == "early,3\nlate,3\n"
    assert "count" in Path("table.csv").read_text().partition("\n")[0]
    assert pipe("verify", row["instance"], name).code == 0
    Path(name).write_text("early,3\nlate,2\n")
    assert (
        "14 gets 2 from the chosen, and wants at least 3"
        in pipe("verify", row["instance"], name).err
    )


def test_a_job_file_has_the_same_options(pipe):
    Path("jobs").mkdir()
    Path("jobs/shifts.csv").write_text(SHIFTS)
    Path("jobs/apart.csv").write_text("early,late\n")
    Path("jobs/job.toml").write_text(
        'instances = "shifts.csv"\nchoose = "shift"\ncover = "hour"\ncost = "pay"\ntimes = 3\n'
        'repeat = "any"\nconflicts = "apart.csv"\nat_most = [5, 6]\n'
    )
    assert pipe("run", "jobs/job.toml").code == 0
    (found,) = pipe.sql("SELECT list(status ORDER BY status) AS s, min(objective) AS o FROM runs")
    assert found == {"s": ["infeasible", "optimal"], "o": 42}


SITES = "site,x,y,rent,district\na,0,0,3,N\nb,1,0,2,N\nc,2,0,4,S\nd,3,0,1,N\ne,4,0,6,S\n"


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("b,d\n", 4),
        ("one,other\nb,d\n", 4),
        ("\ufeffb;d\r\n\r\n", 4),
        ("b,d\na,c,d\n", 8),
        (" b , d \nd,a\n", 8),
        ("one,other\n", 3),
    ],
)
def test_conflicts_as_users_type_them(pipe, text, best):
    Path("sites.csv").write_text(SITES)
    Path("apart.csv").write_text(text)
    asked = "sites.csv", "--within", 1, "--cost", "rent", "--conflicts", "apart.csv"
    assert pipe("solve", *asked, "--json").row["objective"] == best


def test_a_conflict_of_a_stranger_is_refused_by_its_line(pipe):
    Path("sites.csv").write_text(SITES)
    Path("apart.csv").write_text("b,d\na,f\n")
    done = pipe("solve", "sites.csv", "--within", 1, "--cost", "rent", "--conflicts", "apart.csv")
    assert done.code == 2 and "apart.csv, line 2: 'f' is none of" in done.err


@pytest.mark.parametrize("where", ["points", "sites", "costs", "wide"])
def test_groups_stand_wherever_the_things_do(pipe, where):
    Path("sites.csv").write_text(SITES)
    Path("homes.csv").write_text("home,x,y\n" + "".join(f"h{x},{x},0\n" for x in range(5)))
    pairs = [(s, h) for at, s in enumerate("abcde") for h in range(5) if abs(at - h) < 2]
    Path("pairs.csv").write_text("site,home\n" + "".join(f"{s},h{h}\n" for s, h in pairs))
    cells = [line.split(",") for line in SITES.splitlines()[1:]]
    Path("costs.csv").write_text(
        "site,rent,district\n" + "".join(f"{s},{rent},{d}\n" for s, _, _, rent, d in cells)
    )
    Path("wide.csv").write_text(
        "site,district,rent,h0,h1,h2,h3,h4\n"
        + "".join(
            f"{s},{d},{rent},{','.join(str(int((s, h) in pairs)) for h in range(5))}\n"
            for s, _, _, rent, d in cells
        )
    )
    asked = {
        "points": "sites.csv --within 1 --cost rent",
        "sites": "homes.csv --sites sites.csv --within 1 --cost rent",
        "costs": "pairs.csv --choose site --cover home --cost costs.csv",
        "wide": "wide.csv --choose rows --cover columns --cost rent",
    }[where]
    assert pipe("solve", *asked.split(), "--uses", "district", "--json").row["objective"] == 8


def test_a_point_has_one_amount_for_all_in_its_reach(pipe):
    Path("sites.csv").write_text(SITES)
    asked = "sites.csv", "--within", 1, "--amount", "rent", "--times", 5
    assert pipe("solve", *asked, "--json").row["objective"] == 4  # all but d


def test_a_matrix_has_its_entries_as_amounts():
    asked = {"choose": "columns", "amount": "value", "times": 4, "problem": "set-cover"}
    assert kp.solve(np.array([[4, 1, 3], [0.5, 2, 2]]), **asked).solution == [1, 2]


def test_elements_whose_demand_is_cut_are_listed():
    sets = {"a": [1, 2], "b": [2], "c": [2]}
    result = kp.solve(sets, "set-cover", times=2, skip_uncoverable=True)
    assert (result.objective, result.uncovered, result.share) == (2, [1], 0.5)


def test_a_vertex_cover_may_be_partial():
    assert kp.solve([[1, 2], [2, 3], [3, 4], [2, 5]], "vc", budget=1).solution == [2]


def test_groups_beyond_the_memory_limit(pipe):
    rows = [(site, (site + step) % 3000, site // 10) for site in range(3000) for step in (0, 1, 7)]
    written(Path("t.csv"), [("site", "item", "district"), *rows])
    asked = "--choose", "site", "--cover", "item", "--uses", "district", "--capacity", 9
    done = pipe("solve", "t.csv", *asked, "--memory-limit", "1MB", "--time-limit", 1, "--json")
    assert "blocks" in done.err and done.row["objective"] < 2500


def test_the_views_have_whole_and_real_demands_side_by_side(pipe):
    Path("shifts.csv").write_text(SHIFTS)
    assert pipe("solve", *STAFF, "--repeat", 4).code == 0
    assert pipe("solve", *STAFF[:-1], 4.5, "--amount", "pay").code == 0
    times = pipe.sql("SELECT DISTINCT times FROM demands ORDER BY 1")
    assert [row["times"] for row in times] == [3, 4.5]
    assert pipe.sql("SELECT max(count) AS n FROM solutions") == [{"n": 3}]
    assert pipe.sql("SELECT sum(amount) AS a FROM amounts") == [{"a": 38}]
    assert pipe.sql("SELECT DISTINCT most FROM choices") == [{"most": 4}]


@pytest.mark.parametrize("form", ["mip", "indicator", "list"])
def test_a_program_s_counts_come_back_from_every_form(pipe, form):
    text = "Maximize\n2 a - b\nSubject To\na + b <= 4\nBounds\n-2 <= b <= 3\nGeneral\na b\nEnd\n"
    Path("m.lp").write_text(text)
    row = pipe("solve", "m.lp", "--output", "m.sol", "--solution-format", form, "--json").row
    assert (row["objective"], row["counts"]) == (14, {"a": 6, "b": -2})
    done = pipe("verify", "m.lp", "m.sol", "--solution-format", form)
    assert done.code == 0 and "14" in done.out, done.err
