from pathlib import Path

import networkx as nx
import pytest

import kernelpipe as kp
from tests.small_problems import PROBLEMS, instance, optima


@pytest.mark.parametrize("name", PROBLEMS)
def test_all_optima_are_listed_once(name):
    several = 0
    for seed in range(2 if name == "gis" else 6):
        source, arguments, values = instance(name, seed)
        best, expected = optima(name, values)
        found = kp.solutions(source, count=300, **arguments)
        assert (found.complete, found.result.objective) == (True, best)
        assert len(found) == len(expected) and set(map(frozenset, found)) == expected
        several += len(found) > 1
    assert several


def test_a_count_cuts_the_list_short_and_forcing_narrows_it():
    cycle = nx.cycle_graph(7)
    assert kp.kernelize(cycle).vertices == 0
    some = kp.solutions(cycle, count=3)
    assert len(set(map(tuple, some))) == 3 and not some.complete
    assert sorted(kp.solutions(cycle, include=[0], exclude=[2])) == [[0, 3, 5]]
    with pytest.raises(kp.UsageError, match="count"):
        kp.solutions(cycle, count=0)


def test_without_a_proof_there_is_one_and_a_warning(caplog):
    found = kp.solutions(nx.gnp_random_graph(80, 0.3, seed=1), solver="greedy")
    assert (len(found), found.complete, found.result.status) == (1, False, "feasible")
    assert "no optimum was proven" in caplog.text


def test_the_command_lists_and_writes_them(pipe):
    Path("square.edges").write_text("a b\nb c\nc d\nd a\n")
    row = pipe("solve", "square.edges", "--count", 5, "--json").row
    assert (sorted(row["solutions"]), row["complete"]) == ([["a", "c"], ["b", "d"]], True)
    assert (
        "solutions: 2, and there are no others"
        in pipe("solve", "square", "--count", 5, "-o", "s.txt").out
    )
    assert {path.name: len(path.read_text().split()) for path in Path().glob("s*.txt")} == {
        "s.txt": 2,
        "s-2.txt": 2,
    }
    assert len(pipe("solve", "square", "--count", 5, "-o", "-").out.split("\n\n")) == 2
    assert pipe("solve", "square", "--count", 0).code == 2
