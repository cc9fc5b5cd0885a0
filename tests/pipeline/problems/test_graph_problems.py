import networkx as nx
import pytest

from kernelpipe import InvalidSolutionError, UsageError, kernelize, solve
from tests.conftest import ROOT


@pytest.mark.parametrize(
    "options", [{}, {"rules": ["degree_one"]}, {"kernel": False}, {"preset": "fast"}]
)
def test_vertex_cover(options):
    for seed in range(8):
        graph = nx.gnm_random_graph(25, 30 + 5 * seed, seed)
        result = solve(graph, "vc", **options)
        assert (result.status, result.bound) == (
            "optimal",
            25 - nx.max_weight_clique(nx.complement(graph), None)[1],
        )
        assert not graph.subgraph(set(graph) - set(result.solution)).edges


def test_a_vertex_cover_kernel_is_a_vertex_cover_instance():
    graph = nx.gnm_random_graph(40, 70, 1)
    kernel = kernelize(graph, "vc", rules=["degree_one", "fold"])
    cover = solve(kernel.sets(), "vc")
    assert (
        len(kernel.lift(cover.solution))
        == cover.objective + kernel.offset
        == solve(graph, "vc").objective
    )


@pytest.mark.parametrize("solver", ["auto", "cpsat"])
def test_cliques_in_sparse_and_dense_graphs(solver):
    for seed in range(16):
        graph = nx.gnp_random_graph(45, 0.05 + 0.055 * seed, seed)
        result = solve(graph, "clique", solver=solver, kernel=seed % 3 > 0)
        size = nx.max_weight_clique(graph, None)[1]
        assert (result.status, result.objective) == ("optimal", size)
        assert len(graph.subgraph(result.solution).edges) == size * (size - 1) // 2


def test_a_large_sparse_graph_is_never_complemented():
    graph = nx.gnm_random_graph(60_000, 200_000, 1)
    hidden = nx.gnp_random_graph(90, 0.6, 1)
    graph.add_edges_from(hidden.edges)
    result = solve(graph, "clique", kernel=False)
    assert (result.status, result.objective) == (
        "optimal",
        nx.max_weight_clique(graph.subgraph(hidden), None)[1],
    )


def test_a_false_clique_is_named():
    with pytest.raises(InvalidSolutionError, match="no edge joins the chosen vertices 1, 3"):
        kernelize(nx.cycle_graph(5), "clique", rules=[]).lift([0, 1, 2])


@pytest.mark.parametrize("problem", ["vc", "clique"])
def test_graph_problems_refuse_hyperedges(problem):
    with pytest.raises(UsageError, match="needs a graph"):
        solve([[1, 2, 3]], problem)
    assert solve([], problem).objective == 0


def test_max_never_leaves_more_than_strong():
    path = ROOT / "datasets" / "mixed.hgr"
    assert kernelize(path, preset="max").vertices <= kernelize(path).vertices


@pytest.mark.parametrize("solver", ["auto", "cpsat", "local", "branch"])
def test_a_clique_solver_that_cannot_run_says_so(solver, caplog):
    result = solve(nx.random_regular_graph(6, 1200, seed=1), "clique", solver=solver)
    assert (result.status, result.kernel.vertices) == ("optimal", 1200)
    assert (f"{solver} needs the kernel's complement" in caplog.text) == (solver != "auto")
