import networkx as nx
import pytest

import kernelpipe as kp
from kernelpipe.pipeline.host import progress


def test_results_print_briefly_and_keep_labels_as_text():
    result = kp.solve(nx.empty_graph(["<script>", *range(30)]))
    assert repr(result).startswith("Result(problem='mis', status='optimal', objective=31, bound=31")
    assert repr(result).endswith("10, … 19 more])")
    assert "&lt;script&gt;" in result._repr_html_() and "<script>" not in result._repr_html_()
    assert str(result.kernel).startswith("mis: kernel of 0 vertices and 0 edges, offset 31")
    assert "mis: kernel" in result.kernel._repr_html_()


def chosen_in(chart):
    return {dot["label"] for dot in chart.layer[1].data["values"] if dot["chosen"]}


def test_a_small_instance_is_drawn_with_its_solution(tmp_path):
    assert chosen_in(kp.solve(nx.path_graph("abc")).plot(tmp_path / "a.svg")) == {"a", "c"}
    assert "mis: optimal, objective 2" in (tmp_path / "a.svg").read_text()
    assert chosen_in(kp.solve([{1, 2, 3}, {3, 4}], "hs").plot()) == {"3"}
    assert chosen_in(kp.solve({"x": [1, 2], "y": [2]}, "set-cover").plot()) == {"x"}


def test_a_large_one_shows_its_convergence(tmp_path):
    result = kp.solve(nx.path_graph(600))
    assert result.plot(tmp_path / "a.svg").data["values"][-1]["objective"] == 300
    for wrong, text in ({"kind": "solution"}, "too large"), ({"kind": "pie"}, "pie"):
        with pytest.raises(kp.UsageError, match=text):
            result.plot(**wrong)
    with pytest.raises(kp.UsageError, match="svg"):
        result.plot(tmp_path / "a.doc")


def test_progress_is_shown_only_if_it_is_asked_for(capfd, monkeypatch):
    graph, seen = nx.petersen_graph(), []
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    kp.solve(graph, progress=lambda *report: seen.append(report))
    assert seen[-1] == ("solving: best 4, bound 4", -1, 60) and not capfd.readouterr().err
    kp.solve(graph, progress=True)
    assert "solving: best 4, bound 4" in capfd.readouterr().err
