import tracemalloc
from contextlib import closing

import numpy as np
import pytest

import kernelpipe as kp
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.pipeline.problems import derived
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.lake.writer import TableWriter


def stored(folder, n, sizes, pins):
    with closing(Builder("test", folder / "source")) as builder:
        start = offsets(sizes)
        for first in range(0, len(sizes), step := len(sizes) // 16 + 1):
            own = start[first : first + step + 1]
            builder.add_sets(own - own[0], pins[own[0] : own[-1]])
        return builder.finish(n)


def derive(how, tables, folder, memory):
    with closing(TableWriter(folder / f"to{memory}")) as writer:
        return how(tables, derived.Means(writer, folder / "pairs", memory, Limits(), Deadline()))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("how", [derived.transposed, derived.closed_neighbourhoods])
def test_the_stream_gives_what_memory_gives(tmp_path, monkeypatch, how, seed):
    monkeypatch.setattr(derived, "_LEAST_AT_ONCE", 50)
    rng, n = np.random.default_rng(seed), 200
    sizes = rng.integers(0, 9, 150) if how is derived.transposed else np.full(400, 2)
    pins = (rng.random(sizes.sum()) ** 3 * (n - 20)).astype(np.int32)  # with a hub, and loners
    if how is derived.closed_neighbourhoods:
        pins[1::2] += pins[0::2] == pins[1::2]
    tables = stored(tmp_path, n, sizes, pins)
    whole, streamed = (derive(how, tables, tmp_path, memory) for memory in (1 << 30, 1000))
    assert (streamed.instance_id, streamed.edges) == (whole.instance_id, n)
    assert list((tmp_path / "pairs").iterdir()) == []


def test_it_never_holds_all_pins(tmp_path):
    rng, count = np.random.default_rng(0), 16_000
    pins = (rng.integers(0, 50, (count, 1000)) + 50 * np.arange(1000)).astype(np.int32).ravel()
    tables = stored(tmp_path, 50_000, np.full(count, 1000), pins)
    tracemalloc.start()
    try:
        sets = derive(derived.transposed, tables, tmp_path, 20_000_000)
        assert tracemalloc.get_traced_memory()[1] < pins.nbytes
    finally:
        tracemalloc.stop()
    assert sets.pins == len(pins)
    assert max(batch.pin_count for _, batch in sets.batches()) < 2_200_000


@pytest.mark.parametrize("problem", ["set-cover", "set-packing", "ds", "mwds"])
def test_a_run_under_a_small_limit(problem):
    stars = np.array([(hub, hub + leaf) for hub in range(0, 4000, 4) for leaf in (1, 2, 3)])
    result = kp.solve(stars, problem, memory_limit="100kB", time_limit=10)
    assert result.objective == (3000 if problem == "set-cover" else 1000)
