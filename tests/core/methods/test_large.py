"""What a large part gets, on instances that count as large by a lowered threshold."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.adjacency import adjacency, closed
from kernelpipe.core.graphs.balls import Explorer, breadth_first
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.local_search import patches, sweeps
from kernelpipe.core.methods.local_search.neighbours import Neighbours
from kernelpipe.core.methods.starts import opening, streamed
from kernelpipe.core.model.model import PERMANENT, UNLIMITED, Model, covering
from kernelpipe.core.model.traits import COVERINGS, PACKINGS, WITH_RANGES, Trait
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search import parts
from kernelpipe.core.search.search import Search
from tests import brute, mixes
from tests.searching import Case, example

N = 3000
RNG = np.random.default_rng(0)
DISKS = Hypergraph.of_pairs(N, np.array(nx.random_geometric_graph(N, 0.03, seed=1).edges))
RANDOM = Hypergraph.of_pairs(N, np.array(nx.gnm_random_graph(N, 4 * N, seed=1).edges))
WEIGHTS = RNG.integers(1, 100, N)


def stated(h, kind):
    around = closed(adjacency(h))
    soft = np.where(np.arange(h.edges) % 2, np.arange(h.edges) % 70 - 10, PERMANENT)
    twice = np.minimum(around.sizes, 2), np.full(N, UNLIMITED)
    return {
        "packing": Model(h),
        "weights": Model(h, WEIGHTS),
        "penalties": Model(h, WEIGHTS, penalties=soft),
        "covering": covering(around),
        "costs": covering(around, WEIGHTS),
        "demands": Model(around, np.full(N, -1), lows=twice[0], highs=twice[1]),
    }[kind]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("h", [DISKS, RANDOM], ids=["disks", "random"])
@pytest.mark.parametrize(
    "kind", ["packing", "weights", "penalties", "covering", "costs", "demands"]
)
def test_threads_improve_one_solution_that_is_always_valid(kind, h, threads, monkeypatch):
    monkeypatch.setattr(parts, "_LARGE", 100)
    monkeypatch.setattr(parts, "_LARGE_PER_SECOND", 0)
    monkeypatch.setattr(patches, "_PINS", 3000)
    monkeypatch.setattr(opening, "_CACHED_PINS", 100)
    amended, amend = [], parts.Part.amend
    monkeypatch.setattr(parts.Part, "amend", lambda *a: amended.append(a[3]) or amend(*a))

    def watch(point):
        chosen = search.solution()
        assert model.is_valid(chosen) and model.gain(chosen) == point.value <= point.bound
        if point.value > search.trace[0].value and (len(amended) > 20 or h is RANDOM):
            search.deadline.enough.set()

    model, search = stated(h, kind), Search(Deadline().within(30), 0, threads, watch)
    monkeypatch.setattr(Search, "horizon", lambda _: 0.5)
    solvers.run(solvers.opened(search, Reduction(model), "auto"), "auto")
    assert search.value > search.trace[0].value
    assert bool(amended) == (h is DISKS)
    assert not {"cpsat", "maxsat", "lp-tree"} & set(search.tallies)


def test_balls_cover_all_vertices_and_hold_every_edge_at_them():
    explorer, inner = Explorer(DISKS, dual := DISKS.dual()), np.zeros(N, bool)
    while explorer.left:
        ball = explorer.ball(2000)
        assert set(dual.with_edges(ball.vertices[ball.inner]).pins) == set(ball.edges)
        assert ball.vertices[ball.h.pins].tolist() == DISKS.with_edges(ball.edges).pins.tolist()
        inner[ball.vertices[ball.inner]] = True
    assert inner.all()


def test_held_vertices_stay_on_the_rim():
    explorer = Explorer(DISKS, DISKS.dual())
    explorer.held[::3] = 1
    ball = explorer.ball(5000)
    assert (ball.vertices[ball.inner] % 3).all() and (ball.vertices % 3 == 0).any()


def test_a_breadth_first_order_keeps_empty_edges_and_lone_vertices():
    ball = breadth_first(h := brute.of_sets(5, [[], [3, 1], [], [1, 4]]), h.dual())
    assert ball.vertices.tolist() == [0, 1, 3, 4, 2] and ball.edges.tolist() == [1, 3, 0, 2]
    assert brute.sets_of(ball.h) == [[1, 2], [1, 3], [], []]


@pytest.mark.parametrize("kind", ["weights", "penalties"])
def test_keeping_the_better_regions_counts_its_gain_exactly(kind):
    model = stated(DISKS, kind)
    walk, gains = sweeps.PackingSweeper(Neighbours(model), model.profit, 1), []
    for _ in range(8):
        sweeps.cool(walk, 15.0, 4, 16)
        before, offered = model.gain(walk.best), model.gain(walk.chosen)
        gains.append(sweeps.keep_better(walk, walk.chosen)[0])
        assert model.is_valid(walk.best)
        assert model.gain(walk.best) == before + gains[-1] >= max(before, offered)
    assert all(gains[:3])


@pytest.mark.parametrize("kind", ["packing", "covering", "costs", "weights"])
def test_scaling_comes_near_the_lp(kind):
    level = 0
    for seed in range(40):
        scaled, lp = (Case(*example(kind, seed)).run(name).search for name in ("scaling", "lp"))
        level += scaled.bound <= lp.bound + 0.05 * abs(lp.bound)
    assert level >= 30


def in_chunks(model):
    class Chunked(Hypergraph):
        def chunks(self):
            return (self.slice(e, min(e + 3, self.edges)) for e in range(0, self.edges, 3))

    return replace(model, h=Chunked(model.vertices, model.h.start, model.h.pins))


@pytest.mark.parametrize("memory", [0, 2**40])
@pytest.mark.parametrize(
    "traits", sorted((t for t in PACKINGS if Trait.CLIQUE not in t), key=str), ids=str
)
def test_a_streamed_packing_and_its_bound(traits, memory):
    hits = 0
    for seed in range(150):
        model, best = mixes.example(traits, seed)
        value = mixes.worth(model, streamed.streamed_packing(in_chunks(model), memory))
        assert value <= best <= streamed.streamed_charges(in_chunks(model)).sum()
        hits += value == best
    assert hits >= 60


@pytest.mark.parametrize("traits", sorted(COVERINGS | WITH_RANGES, key=str), ids=str)
def test_the_streamed_bound(traits):
    cuts = 0
    for seed in range(150):
        model, best = mixes.example(traits, seed)
        bound = streamed.streamed_bound(in_chunks(model))
        assert best is None or best <= bound
        cuts += bound < np.maximum(model.profit, 0).sum()
    assert cuts >= 30
