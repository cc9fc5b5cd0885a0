"""The problems with weights and on sets, and forced choices for all, from end to end."""

import json
import random
from itertools import combinations
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from kernelpipe import Lake, ReadOptions, UsageError, kernelize, solve
from kernelpipe.pipeline.columnar.covering import COVERING_RULES
from kernelpipe.pipeline.settings.names import WITH_WEIGHTS
from tests import brute
from tests.plain_model import MINIMISED, as_file, program
from tests.small_problems import PROBLEMS
from tests.stored import columnar

NEW = ["mwvc", "mwclique", "mwhs", "mwds", "set-cover", "set-packing"]
WAYS = [{}, {"kernel": False}, {"columnar": "on", "preset": "max"}, {"memory_limit": 900}]


def small(name, r):
    problem, n = PROBLEMS[name], r.randint(5, 8)
    sizes = [2] if problem.needs_graph else [1, 2, 2, 3, 4]
    edges = r.sample([e for k in sizes for e in combinations(range(n), k)], r.randint(6, 9))
    edges = sorted(set(edges))
    count = len(edges) if problem.on_sets else n
    weight = [r.randint(-2, 20) / 4 if problem.weighted else 1 for _ in range(count)]
    penalty = {e: r.randint(-4, 8) / 4 for e in edges if problem.penalties and r.random() < 0.6}
    return n, edges, weight, penalty


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problem_with_and_without_forced_choices(name, tmp_path):
    solved = 0
    for seed in range(24 if name in NEW else 12):
        r, way = random.Random(seed), WAYS[seed % 4]
        instance = small(name, r)
        forced = r.sample(range(len(instance[2])), r.randint(1, 4) * (seed < 12))
        include, exclude = forced[::2], forced[1::2]
        plain, path = program(name, *instance).forcing(include, exclude), tmp_path / "instance"
        options = {"read": ReadOptions(as_file(path, name, *instance)), "time_limit": 0.3, **way}
        options |= {"include": [v + 1 for v in include], "exclude": [v + 1 for v in exclude]}
        if (best := plain.best_of_all()) is None:
            assert solve(path, name, **options).status == "infeasible"
            continue
        found, sign = solve(path, name, **options), -1 if name in MINIMISED else 1
        chosen = {v - 1 for v in found.solution}
        assert plain.is_valid(chosen)
        assert plain.value(chosen) == sign * found.objective <= best <= sign * found.bound
        assert found.status == "optimal" or "memory_limit" in way
        assert found.statistics["vertices_removed"].sum() == instance[0] - found.kernel.vertices
        solved += 1
    assert solved >= 5


@pytest.mark.parametrize("rule", [rule.name for rule in COVERING_RULES.general] + [None])
def test_columnar_rules_with_costs(rule, tmp_path):
    times = 0
    for seed in range(40):
        h = brute.with_weights(brute.random_hypergraph(seed, 11), seed, -1 if seed % 3 else 1)
        reduction = columnar(tmp_path, h, "mwhs", rule and (rule,))
        brute.assert_keeps_costs(h, reduction, seed)
        times += bool(brute.fired(reduction))
    assert times >= 3


@pytest.mark.parametrize("name", NEW)
@pytest.mark.parametrize("forced", [(), ("--exclude", 2)])
def test_a_kernel_goes_out_and_its_solution_comes_back(pipe, name, forced):
    n, edges, weight, _ = small(name, random.Random(3))
    edges = sorted({*edges, *((v, v + 1) for v in range(n - 1))} - {(1,)})
    as_file(Path("g.hgr"), name, n, edges, (weight * 9)[: len(edges) if "set" in name else n], {})
    task = "g.hgr", "--problem", name, *forced
    best = pipe("solve", *task, "--json").row["objective"]
    run = pipe("kernelize", *task, "--rules", "degree_zero" * (name != "mwclique"), "--json").row
    assert pipe("export", run["run_id"], "-o", "k.hgr").code == 0
    as_problem = "--problem", PROBLEMS[name].kernel_problem
    inner = pipe("solve", "k.hgr", *as_problem, "-o", "k.sol", "--json").row
    assert inner["objective"] + run["offset"] == best
    assert pipe("lift", run["run_id"], "k.sol", "-o", "answer", "--json").row["objective"] == best
    assert pipe("verify", task[0], "answer", *task[1:], "--json").row["objective"] == best
    known = pipe.sql("SELECT objective FROM best_known WHERE instance = 'g'")
    assert known == [{"objective": best}] * (not forced)


COSTS = {"all": 5, "left, 1": 2, "right": 2.5, "middle": 1}
SETS = {"all": "abcd", "left, 1": "ab", "right": "cd", "middle": "bc"}
ROWS = [(name, member, COSTS[name]) for name, members in SETS.items() for member in members]
FILES = {
    "c.csv": "set,element,cost\n" + "".join(f'"{s}",{v},{c}\n' for s, v, c in ROWS),
    "c.txt": "".join(f"{name}: {' '.join(members)}\n" for name, members in SETS.items()),
    "c.json": json.dumps({"incidences": [{"edge": s, "node": v} for s, v, _ in ROWS]}),
}


@pytest.mark.parametrize("file", FILES)
def test_sets_are_answered_by_name(pipe, file):
    Path(file).write_text(FILES[file])
    Path("costs.csv").write_text(FILES["c.csv"])
    task = file, "--problem", "set-cover", "--weights", "costs.csv"
    assert pipe("solve", *task, "-o", "answer", "--json").row["objective"] == 4.5
    assert Path("answer").read_text() == "left, 1\nright\n"
    assert (
        pipe("verify", "c", "answer", "--problem", "set-packing", "--json").row["objective"] == 4.5
    )
    Path("barred").write_text("left, 1\n")
    assert pipe("solve", *task, "--exclude", "@barred", "-o", "-").out == "all\n"
    outcome = pipe("solve", *task, "--exclude", "all,right")
    assert (outcome.code, outcome.out.count(": d; --skip-uncoverable")) == (3, 1)
    outcome = pipe("solve", "c", "--problem", "set-packing", "--include", "right,middle")
    assert "the chosen sets right and middle share vertex c" in outcome.out
    for name in "copy.json", "copy.parquet":
        assert pipe("export", "c", "-o", name).code == 0
        assert pipe("solve", name, "--problem", "set-cover", "-o", "-").out == "left, 1\nright\n"


def test_the_same_content_under_other_names_is_answered_in_those(pipe):
    for name in "first", "second":
        Path("c.txt").write_text(f"{name}: a b c\nx: a\n")
        assert pipe("solve", "c.txt", "--problem", "set-cover", "-o", "-").out == f"{name}\n"
    Path("c.txt").write_text("x: a b c\nx: a\n")
    assert "several sets are named 'x'" in pipe("solve", "c.txt", "--problem", "set-cover").err
    assert pipe("rm", "c").code == 0
    assert not any(Path("lake/set_names").iterdir())


@pytest.mark.parametrize(
    ("source", "weights", "names"),
    [
        ({name: set(members) for name, members in SETS.items()}, COSTS, list(SETS)),
        (pd.Series({k: set(members) for k, members in SETS.items()}), pd.Series(COSTS), list(SETS)),
        (pd.DataFrame(ROWS, columns=["set", "element", "cost"]), COSTS, list(SETS)),
        (list(map(set, SETS.values())), list(COSTS.values()), range(4)),
    ],
)
def test_python_gets_its_own_names_back(source, weights, names, tmp_path):
    assert solve(source, "set-cover", weights=weights).solution == [names[1], names[2]]
    assert solve(source, "set-packing", weights=weights, include=[names[3]]).objective == 1
    assert kernelize(source, "set-packing", weights=weights).lift([]) == [names[0]]
    lake = Lake(tmp_path)
    name = lake.ingest(source, problem="set-cover", weights=weights)
    assert solve(name, "set-cover", lake=lake, exclude=[names[1]]).solution == [names[0]]


def test_a_graphs_sets_are_its_edges():
    found = solve(nx.path_graph("abcd"), "set-packing", include=[("c", "b")])
    assert found.solution == [("b", "c")]
    assert solve(nx.path_graph("abcd"), "set-cover").solution == [("a", "b"), ("c", "d")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"include": [1], "exclude": [1]}, "both name vertex 1"),
        ({"exclude": [9]}, "exclude: 9 is not a vertex"),
        ({"include": "12"}, "takes a list"),
    ],
)
def test_what_cannot_be_forced_is_refused(options, message):
    with pytest.raises(UsageError) as error:
        solve([{1, 2}, {2, 3}], **options)
    assert message in str(error.value)


@pytest.mark.parametrize("name", WITH_WEIGHTS)
def test_own_weights_count_unless_a_problem_is_named_and_named_ones_always(pipe, name):
    Path("g.hgr").write_text("1 2 10\n1 2\n3\n4\n")
    Path("w.csv").write_text("1,5\n2,6\n")
    assert pipe("solve", "g.hgr", "--json").row["objective"] == 4
    assert pipe("solve", "g.hgr", "--problem", name, "--json").row["problem"] == name
    row = pipe("solve", "g.hgr", "--problem", name, "--weights", "w.csv", "--json").row
    assert (row["problem"], row["objective"] >= 5) == (WITH_WEIGHTS[name], True)
    refused = pipe("solve", "g.hgr", "--problem", "tvd", "--weights", "w.csv")
    assert (refused.code, "tvd has no weights" in refused.err) == (2, True)


def test_a_prohibitive_cost_does_not_set_the_scale():
    graph, weights = nx.path_graph(4), {0: 0.1, 1: 1e18, 2: 0.2, 3: 0.4}
    for name in "mwvc", "mwhs", "mwds":
        found = solve(graph, name, weights=weights)
        assert (found.status, found.objective, found.solution) == ("optimal", 0.3, [0, 2])


@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("scp", " 3 4\n 9 2 3\n 4\n 2\n 1 2\n 3 1 2\n 3\n 3\n 1 3 4\n"),
        ("rail", "3 4\n9 3 1 2 3\n2 2 1 2\n3 2 2 3\n4 1 3\n"),
    ],
)
def test_or_library_files_are_set_covers(pipe, form, text):
    Path("f.txt").write_text(text)
    assert ("set-partition" in pipe("solve", "f.txt").err) == (form == "rail")
    row = pipe("solve", "f.txt", "--problem", "set-cover", "-o", "answer", "--json").row
    assert (row["format"], row["problem"], row["objective"]) == (form, "set-cover", 5)
    assert Path("answer").read_text() == "2\n3\n"
    assert "use --problem set-cover" in pipe("solve", "f", "--problem", "hs").err
    for damaged in text[:-3], text + "1\n", text[:-2] + "7\n":
        Path("bad.txt").write_text(damaged)
        outcome = pipe("ingest", "bad.txt", "--format", form)
        assert (outcome.code, "bad.txt, line" in outcome.err) == (2, True)


def test_batches_take_the_new_problems(pipe):
    Path("c.txt").write_text(FILES["c.txt"])
    Path("costs.csv").write_text(FILES["c.csv"])
    Path("job.toml").write_text(
        'instances = "c.txt"\nproblems = ["set-cover", "set-packing"]\nweights = "costs.csv"\n'
        'exclude = [[], ["all"]]'
    )
    assert pipe("run", "job.toml", "--jobs", 1).code == 0
    rows = pipe.sql("SELECT objective FROM runs ORDER BY ALL")
    assert [row["objective"] for row in rows] == [4.5, 4.5, 4.5, 5]
