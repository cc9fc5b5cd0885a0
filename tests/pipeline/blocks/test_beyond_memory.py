import gc
from pathlib import Path

import numpy as np
import pytest

import kernelpipe as kp
from kernelpipe.core.search.search import Search
from tests.waiting import until


@pytest.mark.parametrize("problem", ["mis", "vc"])
@pytest.mark.parametrize("columnar", ["auto", "off"])
def test_a_graph_beyond_the_limit_is_solved_through_blocks(pipe, problem, columnar):
    pipe("generate", "delaunay", "-n", 5000, "--name", "mesh")
    options = "solve", "mesh", "--problem", problem, "--json"
    free, tight = (
        pipe(*options).row,
        pipe(*options, "--columnar", columnar, "--memory-limit", "2MB").row,
    )
    assert (tight["status"], tight["objective"]) == ("optimal", free["objective"])
    assert pipe.sql(f"FROM reductions WHERE stage = 'blocks' AND run_id = '{tight['run_id']}'")
    assert pipe("check").code == 0
    assert list(Path("lake/tmp").iterdir()) == []


@pytest.mark.parametrize("problem", ["mis", "vc", "hs", "ds", "mwis", "gis"])
def test_what_cannot_fit_is_kept_and_solved_in_blocks(pipe, problem):
    values = "--profits", "1:20", "--removable", 0.5, "--penalties", "-3:9"
    pipe("generate", "uniform", "-n", 3000, "-m", 12000, "--size", 2, *values, "--name", "hard")
    options = "hard", "--problem", problem, "--memory-limit", "400kB", "--json"
    outcome = pipe("kernelize", *options)
    assert "need about" in outcome.err
    assert 0 < outcome.row["kernel_vertices"] <= 3000

    free = pipe("solve", "hard", "--problem", problem, "--time-limit", 1, "--json").row
    tight = pipe("solve", *options, "--time-limit", 2, "--output", "answer").row
    verified = pipe("verify", "hard", "answer", "--problem", problem, "--json").row
    assert (tight["status"], tight["objective"]) == ("feasible", verified["objective"])
    sense = 1 if problem in ("mis", "mwis", "gis") else -1
    assert sense * tight["bound"] >= sense * free["objective"]
    assert sense * free["bound"] >= sense * tight["objective"]


def test_a_weighted_kernel_in_chunks_is_stored_whole(pipe):
    values = "--profits", "1:20", "--removable", 0.5, "--penalties", "-3:9"
    pipe("generate", "delaunay", "-n", 5000, *values, "--name", "mesh")
    kernel = kp.kernelize("mesh", "gis", lake="lake", memory_limit="300kB")
    assert (len(kernel.weights()), len(kernel.penalties())) == (kernel.vertices, kernel.edges)
    best = int(np.argmax(kernel.weights()))
    Path("answer").write_text("\n".join(map(str, kernel.lift([best]))))
    lifted = pipe("verify", "mesh", "answer", "--problem", "gis", "--json").row["objective"]
    assert lifted == kernel.offset + kernel.weights()[best]


@pytest.mark.parametrize("problem", ["mis", "hs"])
def test_a_hypergraph_beyond_the_limit_is_swept(pipe, problem):
    pipe("generate", "preferential", "-n", 60000, "--size", 5, "--name", "h")
    free = pipe("solve", "h", "--problem", problem, "--json").row
    tight = pipe("solve", "h", "--problem", problem, "--memory-limit", "2MB", "--json").row
    assert (tight["status"], tight["objective"]) == ("optimal", free["objective"])
    assert pipe.sql(f"FROM predictions WHERE applied AND run_id = '{tight['run_id']}'")


def test_a_killed_run_resumes_from_its_finished_blocks(pipe, spawn):
    pipe("generate", "delaunay", "-n", 60_000, "--name", "mesh")
    task = "kernelize", "mesh", "--memory-limit", "4MB", "--threads", 1, "--json"
    process = spawn(*task)
    until(lambda: len(list(Path("lake/tmp").glob("blocks-*/*.npz"))) >= 3)
    process.kill()
    process.wait()
    resumed, fresh = pipe(*task).row, pipe(*task, "--force").row
    counts = "kernel_vertices", "kernel_edges", "offset"
    assert [resumed[name] for name in counts] == [fresh[name] for name in counts]
    reused = pipe.sql("FROM reductions WHERE rule = 'reused' AND applications > 0")
    assert [(row["run_id"], row["applications"] >= 3) for row in reused] == [
        (resumed["run_id"], True)
    ]
    assert not list(Path("lake/tmp").glob("blocks-*"))


@pytest.mark.parametrize("problem", ["mis", "hs", "mwis", "gis", "clique"])
@pytest.mark.parametrize("limit", ["400kB", None])
def test_a_finished_search_is_freed_without_a_collection(pipe, problem, limit):
    """Or the searches of all blocks, or of all tasks, would add up."""
    values = "--profits", "1:20", "--removable", 0.5, "--penalties", "-3:9"
    pipe("generate", "uniform", "-n", 3000, "-m", 12000, "--size", 2, *values, "--name", "hard")

    def searches():
        return sum(type(thing) is Search for thing in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = searches()
        kp.solve("hard", problem, lake="lake", memory_limit=limit, time_limit=0.5)
        until(lambda: searches() <= before, 20)  # a stopped CP-SAT may hold one for a moment
    finally:
        gc.enable()


def test_approx_says_where_its_factor_lapses(pipe):
    pipe("generate", "uniform", "-n", 2000, "-m", 8000, "--size", 3, "--name", "h")
    asked = "solve", "h", "--problem", "hs", "--solver", "approx", "--json", "--time-limit", 2
    free, tight = pipe(*asked), pipe(*asked, "--memory-limit", "400kB")
    assert free.row["ratio"] <= 3 and "factor" not in free.err
    assert "approx loses its factor" in tight.err
