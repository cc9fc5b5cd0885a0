import subprocess
import sys
from pathlib import Path

import pytest

HIGHS = """
import highspy, sys
h = highspy.Highs(); h.silent(); h.readModel(sys.argv[1]); h.run(); h.writeSolution(sys.argv[2], 0)
print(h.getObjectiveValue())"""

DISTANCES = """store,tract,km,people,rent
north,a,1,100,3
north,b,2,50,3
north,e,9,7,3
mid,b,1,50,2
mid,c,1,60,2
south,c,2,60,4
south,d,1,200,4
"""
ROLES = "t.csv", "--choose", "store", "--cover", "tract", "--where", "km <= 5"
VALUED = *ROLES, "--value", "people"


@pytest.fixture(autouse=True)
def table(pipe):
    Path("t.csv").write_text(DISTANCES)


def test_from_a_table_of_distances_to_the_curve(pipe):
    files = "--output", "o.txt", "--table", "c.csv", "--uncovered", "u.csv"
    rows = pipe("solve", *VALUED, "--cost", "rent", "--budget", "7,2,4", *files, "--json").rows
    assert [(row["budget"], row["objective"], row["uncovered"]) for row in rows] == [
        (2, 110, 3),
        (4, 260, 3),
        (7, 410, 1),
    ]
    assert {(row["problem"], row["status"]) for row in rows} == {("max-coverage", "optimal")}
    assert Path("o-7.txt").read_text().split() == ["south", "north"]
    assert Path("c-7.csv").read_text().replace('"', "").split() == [
        "store,cost,gain,covered",
        "south,4,260,260",
        "north,3,150,410",
    ]
    assert Path("u-7.csv").read_text().replace('"', "").split() == ["tract,value", "e,7"]
    found = pipe("sql", "SELECT budget, covered_value, proven FROM curves", "--format", "json").row
    assert [tuple(row.values()) for row in found] == [
        (2, 110, True),
        (4, 260, True),
        (7, 410, True),
    ]
    assert pipe.sql("SELECT count(*) n, max(covered) c FROM gains") == [{"n": 4, "c": 410}]
    assert pipe.sql("SELECT count(*) n FROM best_known") == [{"n": 0}]
    assert pipe("report", "--output", "r.html").code == 0
    assert "max-coverage by budget" in Path("r.html").read_text()
    assert (
        "holds this run already"
        in pipe("solve", *VALUED, "--cost", "rent", "--budget", "2,4,7").err
    )


def test_what_cannot_be_covered_is_named_or_skipped(pipe):
    refused = pipe("solve", *ROLES)
    assert (refused.code, "--skip-uncoverable" in refused.out) == (3, True)
    out = pipe("solve", *ROLES, "--skip-uncoverable").out
    assert "optimal: objective 2," in out
    assert "uncovered: 1 of the 5 tract: e" in out
    assert "at most 98.3213% can be covered" in pipe("solve", *VALUED, "--fraction", "99%").out
    rows = pipe("solve", *VALUED, "--fraction", "0.6,1", "--skip-uncoverable", "--json").rows
    assert [(row["fraction"], row["objective"]) for row in rows] == [(0.6, 1), (1, 2)]


def test_verify_knows_the_limit(pipe):
    Path("s.txt").write_text("north\nmid\n")
    assert pipe("verify", *VALUED, "s.txt", "--budget", 2, "--json").row["objective"] == 210
    assert "over the budget of 1" in pipe("verify", *VALUED, "s.txt", "--budget", 1).err
    assert pipe("verify", *VALUED, "s.txt", "--fraction", 0.5, "--json").row["objective"] == 2
    assert "only 210 of 417" in pipe("verify", *VALUED, "s.txt", "--fraction", 0.6).err
    assert "d can be covered" in pipe("verify", *ROLES, "s.txt", "--skip-uncoverable").err
    started = pipe("solve", *VALUED, "--budget", "1,2", "--initial", "s.txt", "--json").rows
    assert [row["objective"] for row in started] == [260, 410]


@pytest.mark.parametrize("problem", ["max-coverage", "mwhs"])
def test_values_come_from_a_column_a_file_or_a_wide_table(pipe, problem):
    Path("v.csv").write_text("tract,people\na,100\nb,50\nc,60\nd,200\ne,7\n")
    Path("k.csv").write_text("store,rent\nnorth,3\nmid,2\nsouth,4\n")
    wide = "tract,people,north,mid,south\na,100,1,0,0\nb,50,1,1,0\nc,60,0,1,1\nd,200,0,0,1\n"
    Path("w.csv").write_text(wide)
    ways = [
        (*ROLES, "--value", v, "--cost", c) for v in ("people", "v.csv") for c in ("rent", "k.csv")
    ]
    for way in *ways, ("w.csv", "--cover", "tract", "--value", "people", "--cost", "k.csv"):
        row = pipe("solve", *way, "--problem", problem, "--budget", 6, "--json").row
        assert (row["objective"], row["total_cost"]) == (310, 6), way


@pytest.mark.parametrize("problem", ["max-coverage", "mwhs", "mwds"])
def test_points_have_costs_and_values(pipe, problem):
    Path("p.csv").write_text("id,x,y,people,rent\np,0,0,5,1\nq,1,0,6,9\nr,2,0,7,2\ns,9,0,12,2\n")
    own = "--within", 1, "--value", "people", "--cost", "rent", "--problem", problem, "--budget", 3
    outcome = pipe("solve", "p.csv", *own, "--json", "--assignment", "a.csv")
    assert (outcome.row["objective"], outcome.err) == (23, "")
    assert Path("a.csv").read_text().replace('"', "").split()[2:4] == ["q,p,1,6", "r,,,7"]


def test_a_stored_table_keeps_its_values(pipe):
    assert pipe("ingest", *VALUED).code == 0
    assert "needs a --budget" in pipe("solve", "t").err
    assert pipe("solve", "t", "--budget", 1, "--json").row["objective"] == 260
    assert pipe("solve", "t", "--fraction", 0.9, "--json").row["problem"] == "set-cover"
    assert pipe("export", "t", "--output", "t.hgr").code == 0
    Path("job.toml").write_text('instances = ["t"]\nbudgets = [1, 2]\n')
    assert sorted(row["objective"] for row in pipe("run", "job.toml", "--json").rows) == [260, 410]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            DISTANCES + "mid,a,1,99,2\n",
            VALUED,
            "t.csv, line 9: 'a' has the people 100 and 99, but what is covered",
        ),
        (DISTANCES + "mid,z,1,many,2\n", VALUED, "t.csv, line 9: "),
        (DISTANCES, (*ROLES, "--value", "folk"), "no file and no column 'folk'"),
        ("a b\nb c\n", ("t.csv", "--format", "edgelist"), "say which with --problem"),
    ],
)
def test_bad_tables(pipe, text, options, message):
    Path("t.csv").write_text(text)
    outcome = pipe("solve", *options, "--budget", 1)
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err


BMCP = "\nm=3  n=4  knapsack size=5\n\nThe weight of 3 items\n2 3 4\n\nThe profit of 4 elements\n"
BMCP += "10 20 30 45\n\nRelation matix\n1 1 0 0\n0 1 1 0\n0 0 0 1\n"


def test_a_bmcp_file_brings_its_budget(pipe):
    Path("b.txt").write_text(BMCP)
    row = pipe("solve", "b.txt", "--json").row
    assert (row["format"], row["budget"], row["objective"]) == ("bmcp", 5, 60)
    assert pipe("solve", "b", "--budget", 7, "--json").row["objective"] == 95
    Path("b.txt").write_text(BMCP.replace("size=5", "size=4"))
    assert pipe("solve", "b.txt", "--json").row["objective"] == 50
    for text, message in [
        (BMCP.replace("0 1 1 0", "0 2 1 0"), "b.txt, line 12: expected 0 or 1"),
        (BMCP + "1\n", "b.txt, line 14: more numbers"),
        (BMCP[:-8], "b.txt, line 12: "),
    ]:
        Path("b.txt").write_text(text)
        assert message in pipe("solve", "b.txt").err


def by_highs(*files):
    return round(float(subprocess.check_output([sys.executable, "-c", HIGHS, *files])))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("limit", "best"), [(("--budget", 6), 310), (("--fraction", 0.7), 6)])
def test_programs_of_instances_and_kernels_have_the_optimum_and_lift(pipe, suffix, limit, best):
    options, model = (*VALUED, "--cost", "rent", *limit), f"m.{suffix}"
    assert pipe("export", *options, "--output", model).code == 0
    assert abs(by_highs(model, "m.sol")) == best
    assert pipe("verify", *options, "m.sol", "--json").row["objective"] == best
    row = pipe("kernelize", *options, "--include", "mid", "--json").row
    assert pipe("export", row["run_id"], "--output", model).code == 0
    assert abs(by_highs(model, "k.sol")) + row["offset"] == best
    assert (
        pipe("lift", row["run_id"], "k.sol", "--output", "o.txt", "--json").row["objective"] == best
    )
    assert "cannot hold a budget" in pipe("export", row["run_id"], "--output", "k.hgr").err
