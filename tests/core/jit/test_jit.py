import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

import numpy as np
import pytest

from kernelpipe.core import warmup
from kernelpipe.core.engines.conflicts import steps as weighted
from kernelpipe.core.engines.packing.graph import steps as plain
from kernelpipe.core.graphs import hypergraph
from kernelpipe.core.jit import Int32s, Int64s, State, compiled, entry, entry_for
from kernelpipe.core.jit.functions import off_the_clock, work_clock
from kernelpipe.core.jit.sources import imported_by
from kernelpipe.core.structures.hashing import mix
from kernelpipe.core.structures.sorting import sort
from tests.conftest import ROOT


class Tally(State):
    values: Int32s
    total: int
    mean: float
    done: bool


@compiled
def tail(tally: Tally, first: int) -> Int32s:
    return tally.values[first:]


@entry
def add_up(tally: Tally, first: int) -> int:
    for value in tail(tally, first):
        tally.total += value
    tally.mean, tally.done = tally.total / len(tally.values), True
    return tally.values[first]


@entry
def hash_and_sort(values: Int32s, hashes: Int64s) -> None:
    for i in range(len(hashes)):
        hashes[i] = mix(i)
    sort(values)


def tally_of(*values):
    tally = Tally()
    tally.values = np.array(values, np.int32)
    return tally


def test_both_sides_see_a_state():
    tally = tally_of(1, 2**31 - 1, 2**31 - 1, 2)
    tally.total = 4
    assert add_up(tally, 1) == 2**31 - 1
    assert (tally.total, tally.mean, tally.done) == (2**32 + 4, 2**30 + 1, True)


def test_a_generic_entry_is_compiled_for_its_kind():
    kind = TypeVar("kind", bound=State)

    @entry_for(__name__, Tally)
    def last(state: kind) -> int:
        return tail(state, len(state.values) - 1)[0]

    assert last(tally_of(4, 5, 6)) == 6
    with pytest.raises(TypeError, match="must be a Tally"):
        last(hypergraph.Hypergraph.of_pairs(0, np.empty(0, np.int32)))


@pytest.mark.parametrize("engine", [plain, weighted])
def test_a_generic_entry_is_cached_with_the_rules_that_it_calls(engine):
    drain = engine.STEPS.drain
    assert drain.file.name.startswith(f"{engine.__name__}.drain-")
    callees = engine.may_go_on, engine.apply_struction, engine.graph_steps
    assert {callee.__module__ for callee in callees} <= imported_by([drain.__module__])


@pytest.mark.parametrize("index", [-1, 3, 4])
def test_bounds_are_checked(index):
    with pytest.raises(IndexError):
        add_up(tally_of(1, 2, 3), index)


def test_wrong_arrays_never_reach_compiled_code():
    with pytest.raises(TypeError):
        Tally().values = np.zeros(3)
    with pytest.raises(TypeError):
        hash_and_sort(np.zeros(6, np.int32)[::2], np.zeros(1, np.int64))
    with pytest.raises(TypeError):
        hash_and_sort([1, 2], np.zeros(1, np.int64))
    with pytest.raises(TypeError):
        add_up(np.zeros(4, np.int64), 0)


def test_the_address_is_that_of_a_view():
    values = np.arange(9, 0, -1, dtype=np.int32)
    hash_and_sort(values[3:7], np.zeros(0, np.int64))
    assert values.tolist() == [9, 8, 7, 3, 4, 5, 6, 2, 1]


def test_the_clock_stands_for_all_threads_while_one_compiles():
    with off_the_clock(), ThreadPoolExecutor(1) as pool:
        before = work_clock()
        with off_the_clock():
            time.sleep(0.01)
        assert pool.submit(work_clock).result() == before
    assert work_clock() > before


def test_no_references_are_counted():
    values = np.zeros(3, np.int32)
    before = sys.getrefcount(values)
    hash_and_sort(values, np.zeros(1, np.int64))
    assert sys.getrefcount(values) == before
    assert b"NRT_" not in hash_and_sort.file.read()


@pytest.mark.parametrize("size", [0, 1, 7, 49, 5000])
def test_sort_and_hash(size):
    values, hashes = np.random.default_rng(size).integers(0, 99, size, np.int32), np.zeros(2, int)
    expected = sorted(values)
    hash_and_sort(values, hashes)
    assert values.tolist() == expected
    assert hashes.view(np.uint64).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def compile_in(cache, before="", **variables):
    """How many functions looked missing, and whether running them all then took numba."""
    script = """
import sys
from kernelpipe.core.graphs.as_text import __name__ as module
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit.functions import ENTRIES
from kernelpipe.core.warmup import compile_ahead
ENTRIES[:] = [entry for entry in ENTRIES if entry.__module__ == module]
missing = compile_ahead([module], Deadline())
[entry.load() for entry in ENTRIES]
print(missing, int("numba" in sys.modules))"""
    environment = os.environ | {"KERNELPIPE_CACHE": str(cache)} | variables
    out = subprocess.check_output([sys.executable, "-c", before + script], env=environment)
    return tuple(map(int, out.split()))


def test_compiling_happens_once_for_each_kind_of_cpu(tmp_path):
    assert [compile_in(tmp_path), compile_in(tmp_path)] == [(1, 1), (0, 0)]
    assert compile_in(tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == (1, 1)


def test_a_damaged_cache_file_is_a_miss(tmp_path):
    compile_in(tmp_path)
    (file,) = tmp_path.iterdir()
    whole = file.read_bytes()
    for damaged, looks_missing in (whole[:-99], 1), (whole[:-99] + b"\xff" * 99, 0):
        file.write_bytes(damaged)
        assert compile_in(tmp_path) == (looks_missing, 1)
    assert compile_in(tmp_path) == (0, 0)
    file.unlink()
    file.mkdir()  # nobody can write there, and nothing goes elsewhere
    assert compile_in(tmp_path) == (1, 1)
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("claimed", [hypergraph._count_chosen, weighted.STEPS.give_up])
def test_a_helper_compiles_what_it_claims(tmp_path, monkeypatch, claimed):
    monkeypatch.setenv("KERNELPIPE_CACHE", str(tmp_path))
    tickets, dealer = os.pipe()
    os.write(dealer, (1).to_bytes(2))
    os.close(dealer)
    with ExitStack() as started:
        started.callback(os.close, tickets)
        warmup._start_helper([[hypergraph._gather], [claimed]], tickets, started)
    assert [file.name for file in tmp_path.iterdir()] == [claimed.file.name]


def test_numbas_switch_is_for_the_hosts_functions(tmp_path):
    assert compile_in(tmp_path, NUMBA_DISABLE_JIT="1") == (1, 1)


def test_a_warm_cache_is_read_where_it_cannot_be_written(tmp_path):
    (spare := tmp_path / "spare").mkdir()
    compile_in(image := tmp_path / "image")
    (file,) = image.iterdir()
    assert file.stat().st_mode & image.stat().st_mode & 0o004  # an image runs as any user
    read_only = "import os; os.access = lambda path, _: 'image' not in str(path)"  # even for root
    assert compile_in(image, read_only, TMPDIR=str(spare)) == (0, 0)
    file.unlink()
    assert [compile_in(image, read_only, TMPDIR=str(spare)) for _ in "12"] == [(1, 1), (0, 0)]
    assert not list(image.iterdir())


def test_code_that_others_may_write_is_not_run(tmp_path):
    compile_in(tmp_path)
    (file,) = tmp_path.iterdir()
    file.chmod(0o666)
    assert [compile_in(tmp_path), compile_in(tmp_path)] == [(1, 1), (0, 0)]
    if os.getuid() == 0:
        os.chown(file, 54321, 54321)
        assert compile_in(tmp_path) == (1, 1)


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "package", package := tmp_path / "site" / "kernelpipe")
    shutil.copytree(ROOT / "core", package / "core", ignore=shutil.ignore_patterns("__pycache__"))
    return package


def test_code_from_before_an_upgrade_is_not_kept(tmp_path, copy):
    upgrade = f"""
import time, kernelpipe.core.graphs.as_text as old
assert old.__file__.startswith({str(copy)!r})
time.sleep(0.05)
print("# a new release", file=open(old.__file__, "a"), flush=True)"""
    assert compile_in(cache := tmp_path / "cache", upgrade, PYTHONPATH=str(copy.parent)) == (1, 1)
    assert not cache.exists() or not list(cache.iterdir())


def test_it_runs_from_a_zip(tmp_path, copy):
    archive = shutil.make_archive(tmp_path / "all", "zip", copy.parent)
    check = "import kernelpipe.core.jit as jit; assert '.zip' in jit.__file__"
    assert [compile_in(tmp_path / "c", check, PYTHONPATH=archive) for _ in "12"] == [(1, 1), (0, 0)]
