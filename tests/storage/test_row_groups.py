"""The edges' row groups and those of their pins."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from kernelpipe.core.errors import LakeError
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets
from kernelpipe.storage.lake import table_files
from kernelpipe.storage.lake.writer import TableWriter

SIZES = np.random.default_rng(0).integers(0, 6, 300)
H = Hypergraph(50, offsets(SIZES), np.concatenate([np.arange(size) + size for size in SIZES]))


def written(folder):
    writer = TableWriter(folder)
    writer.add(H, None, np.arange(300.0))
    return writer.finish(50, 1, None, "hs", 0)


def assert_whole(tables):
    assert tables.load().pins.tolist() == H.pins.tolist()
    assert tables.load().start.tolist() == H.start.tolist()
    assert tables.numbers("edges", "weight").tolist() == list(range(300))


def test_a_huge_batch_is_written_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "_LARGEST_GROUP", 100)
    assert_whole(tables := written(tmp_path / "t"))
    assert max(h.pin_count for _, h in tables.batches()) < 110


@pytest.mark.parametrize("table", ["edges", "incidence"])
def test_files_that_arrow_has_split_elsewhere_are_read_whole(tmp_path, table):
    path = (tables := written(tmp_path / "t")).path(table)
    pq.write_table(pq.read_table(path), path, row_group_size=64)
    assert_whole(tables)


def test_missing_pins_are_damage(tmp_path):
    path = (tables := written(tmp_path / "t")).path("incidence")
    pq.write_table(pq.read_table(path).slice(0, 100), path)
    with pytest.raises(LakeError, match="fewer pins"):
        tables.load()
