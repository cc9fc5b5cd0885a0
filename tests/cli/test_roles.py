"""Questions in the words of their tables."""

import shlex
from pathlib import Path

import pytest

from tests.conftest import ROOT

TRAVEL = "site,client,minutes\nA,c1,3\nA,c2,4\nA,c3,20\nB,c1,15\nB,c2,4\nB,c3,12\nC,c1,40\n"
ROLES = "--choose", "site", "--cover", "client"
NEAR = "--where", "minutes <= 12"


@pytest.fixture
def travel(pipe):
    Path("t.csv").write_text(TRAVEL)
    Path("costs.csv").write_text("euros,site,\n5,A,\n2,B,\n1,C,\n3,D,\n")
    return "t.csv"


def test_a_run_says_its_question(pipe, travel):
    outcome = pipe("solve", travel, *ROLES, *NEAR, "--cost", "costs.csv", "--include", "C")
    assert "choose among 4 site (A, …) to cover 3 client (c1, …), at the least cost" in outcome.out
    assert "optimal: objective 8" in outcome.out
    assert not outcome.err
    assert "sets that only the weights name" in pipe("show", "t").out


@pytest.mark.parametrize(
    "asked",
    [
        ROLES,
        (*ROLES, "--problem", "hs"),
        ("--choose", "site"),
        ("--edge-column", "site", "--vertex-column", "client", "--problem", "set-cover"),
        ("--edge-column", "client", "--vertex-column", "site", "--problem", "hs"),
    ],
)
def test_a_condition_removes_nothing_that_is_to_be_covered(pipe, travel, asked):
    outcome = pipe("solve", travel, *asked, "--where", "minutes < 4")
    assert outcome.code == 3
    assert "2 of the 3 client can be covered by none of the site: c2, c3" in outcome.out


def test_a_dry_run_stores_nothing_and_its_options_say_the_same(pipe, travel):
    said = pipe("ingest", travel, "--choose", "site", *NEAR, "--dry-run", "--json").row
    assert not Path("lake").exists()
    assert said["left_out"] == ["3 rows that fail the condition"]
    assert "--cover client" in said["options"]
    assert pipe("ingest", travel, *shlex.split(said["options"]), "--dry-run", "--json").row == said
    assert "left out: the column minutes" in pipe("ingest", travel, *ROLES, "--dry-run").out


def test_an_instance_in_the_lake_stays_as_it_was_read(pipe, travel):
    pipe("ingest", travel, *ROLES)
    pipe("ingest", travel, "--choose", "client", "--uses", "site", "--name", "u")
    for options in ["t"], ["t", "u"], ["t", *ROLES, "--header"]:
        assert "warning" not in pipe("solve", *options, "--jobs", 1).err
    assert "the column minutes" in pipe("show", "t").out
    assert "was read to choose among site" in pipe("solve", "t", "--problem", "hs").err
    for options in NEAR, ["--no-header"], ["--cost", "costs.csv"]:
        assert "need the file" in pipe("solve", "t", *options).err
    pipe("rm", "t"), pipe("rm", "u")
    assert not list(Path("lake/accounts").iterdir())


def test_a_damaged_account_is_named_and_can_be_repaired(pipe, travel):
    pipe("ingest", travel, *ROLES)
    next(Path("lake/accounts").iterdir()).write_text("{")
    assert "is damaged" in pipe("solve", "t").err
    pipe("ingest", travel, *ROLES)
    assert "3 client" in pipe("solve", "t").out


@pytest.mark.parametrize("problem", ["set-cover", "mwhs"])
def test_what_is_free_and_covers_nothing_is_chosen_only_on_request(pipe, travel, problem):
    Path("costs.csv").write_text("site,cost\nA,0\nB,2\nC,1\nD,0\n")
    asked = "solve", travel, *ROLES, "--cost", "costs.csv", "--problem", problem, "-o", "-"
    assert pipe(*asked).out.split() == ["A"]
    assert pipe(*asked, "--include", "D").out.split() == ["A", "D"]


def test_a_job_file_has_roles(pipe, travel):
    Path("job.toml").write_text(
        'instances = "t.csv"\nchoose = "site"\ncover = ["client"]\ncost = "costs.csv"\n'
        'where = "minutes <= 12"\n'
    )
    assert pipe("run", "job.toml", "--json").row["objective"] == 7


@pytest.mark.parametrize(
    ("text", "options", "answer"),
    [
        ("t,file,line\nt1,a,1\nt2,b,1\nt3,a,1\n", "--choose t --cover file --cover line", 2),
        ("t,file,line\nt1,a,1\nt2,b,1\nt3,a,1\n", "--choose t --cover file,line", 2),
        (
            "set,element,cost\nA,a,9\nA,b,9\nB,a,1\nC,b,\n",
            "--problem set-cover --weight-column cost --missing 1",
            2,
        ),
        ("pep\tproteins\nAK\tP1;P2\nCK\tP3; P1\n", "--choose proteins --cover pep --split ;", 1),
        ("s,m\nA,\"['a', 'b']\"\nB,['c']\nC,[]\nD,c\n", "--choose s --cover m --split ,", 2),
        ("n\tpep\tids\n1\tAK\tP2\tP1\n2\tCK\tP1\n", "--choose ids --cover pep", 1),
        ("n pep ids\n1 AK P2 P1\n2 CK P1\n", "--choose ids --cover pep", 1),
        (
            "bid,lots,price\nb 1,A B,3\nb 2,B,2\nb 3,A,2\n",
            "--choose bid --uses lots --value price --split 'lots= '",
            4,
        ),
        (
            "client,A,B,C\nc1,1,0,0\nc2,1,1,0\nc3,0,1,1\n",
            "--problem set-cover --model column-net",
            2,
        ),
        ("client\tA\tB\nc 1\tx\t\nc 2\tx\tx\n", "--cover client", 1),
        (",a,b,c\na,1,-0.9,0\nb,-0.9,1,0.85\nc,0,0.85,1\n", "--where 'abs(value) > 0.8'", 2),
        ("1 2 0\n2 3 5\n3 4 5\n", "--where 'column3 > 1'", 3),
        ("u,v,chr\na,b,1\nc,d,2\ne,f,X\n", "--where \"chr = 'X'\"", 5),
        ("Who,What\nt,line\nt1,a\nt2,b\n", "--choose t --cover line", 2),
        ("A\tna\tg1\tg2\nB\tna\tg1\n", "", 1),
        ("t1,a\nt1,b\nt2,a\n", "--problem set-cover", "share no label; say what to --choose"),
        ("t1 a\nt1 b\nt2 a\n", "--problem set-cover", "--format edgelist"),
        ("from,to,km\n1,2,3\n2,1,9\n", "--problem set-cover --where km<5", "say what to --choose"),
        ("client,site1,site2\nc1,1,0\nc2,1,1\n", "", "--choose rows or --choose columns"),
        ("0.0,0.1\n0.5,0.2\n5.2,5.3\n", "", "as coordinates do"),
        ("0.0 0.1\n0.5 0.2\n5.2 5.3\n", "", "as coordinates do"),
        (
            TRAVEL,
            "--choose site --cover client --cost minutes",
            "line 3: 'A' has the minutes 3 and 4",
        ),
        (TRAVEL, "--choose site --cover client --cost euros", "no file and no column 'euros'"),
        (TRAVEL, "--choose site --cover client --value minutes", "what is covered has one value"),
        (TRAVEL, "--choose site --cover client --problem mis", "--cover goes with set-cover"),
        (TRAVEL, "--choose site", "give --cover or --uses too"),
        (TRAVEL, "--choose site --cover client --uses ward", "--uses ward is no column"),
        ("p td 2 1\n1 2\n", "--choose rows", "needs a table or a matrix"),
        ("* a model\nNAME\nROWS\n N obj\n E r1\nCOLUMNS\n", "", "lacks ENDATA"),
        ("c seeds\np wcnf 2 1 9\n9 1 2 0\n", "", 0),
        ("c seeds\n3 -1 0\nh 1 2 0\n", "", 0),
        ("min\n x + y\nst\n x + y >= 1\nend\n", "", "'x' is continuous"),
    ],
)
def test_an_answer_or_a_cause(pipe, text, options, answer):
    Path("table").write_text(text)
    outcome = pipe("solve", "table", *shlex.split(options), "--json")
    if isinstance(answer, int):
        assert outcome.row["objective"] == answer
    else:
        assert (outcome.code, answer in outcome.err) == (2, True), outcome.err


def test_rows_may_turn_ragged_late_in_a_file(pipe):
    rows = "".join(f"set{i % 50},member{i}\n" for i in range(300_000))
    Path("t.csv").write_text(f'set,member\n{rows}last,a,"b,""c""",d,\n\n# the end\n')
    outcome = pipe("ingest", "t.csv", "--json")
    assert (outcome.row["edges"], outcome.row["pins"]) == (51, 300_003)
    assert 'b,"c"' in pipe("sql", "SELECT label FROM vertices WHERE label LIKE 'b%'").out


def test_none_of_our_own_texts_is_an_instance_without_a_warning(pipe):
    folders = [ROOT / name for name in ("cli", "docs", "storage/formats", "benchmarks/results")]
    paths = [
        *ROOT.iterdir(),
        ROOT / ".ci/run",
        *(p for folder in folders for p in folder.iterdir()),
    ]
    for path in filter(Path.is_file, paths):
        Path("bare").write_bytes(path.read_bytes())
        for name in path, "bare":
            assert pipe("ingest", name, "--dry-run").err, path


def test_the_applied_tables(pipe, corpus):
    folder = corpus / "applied" / "tables"
    stores = folder / "sf-distances.csv", "--choose", "name", "--cover", "DestinationName"
    assert pipe("solve", *stores, "--where", "distance <= 5000", "--json").row["objective"] == 8
    assert "36 of the 205" in pipe("solve", *stores, "--where", "distance <= 3000").out
    assert pipe("solve", folder / "go-biological-process.gmt.xz", "--json").row["objective"] == 689
