import random

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from kernelpipe.storage.building import numbering, spilled_labels
from kernelpipe.storage.building.labels import Labels
from tests.stored import ingest, labels_of, weights_of

VALUES = {
    "small": (pa.int32(), lambda rng: rng.randrange(300)),
    "signed": (pa.int64(), lambda rng: rng.randrange(-150, 150) * 2**55),
    "mixed": (pa.int64(), lambda rng: rng.randrange(100) * rng.choice([1, -1, 10**9])),
    "unsigned": (pa.uint64(), lambda rng: 2**64 - 1 - rng.randrange(300)),
    "text": (pa.string(), lambda rng: f"ü'{rng.randrange(300)}"),
}


def parquet(table):
    pq.write_table(table, sink := pa.BufferOutputStream())
    return sink.getvalue().to_pybytes()


@pytest.fixture
def no_room(monkeypatch):
    monkeypatch.setattr(numbering, "LEAST_ROOM", 0)
    monkeypatch.setattr(spilled_labels, "_BYTES_PER_MENTION", 200_000)  # several partitions
    return {"memory_limit": 100}


@pytest.mark.parametrize("names", [("source", "target"), ("edge", "vertex")])
@pytest.mark.parametrize("kind", VALUES)
def test_integers_text_and_spilled_labels_give_one_instance(kind, names, tmp_path, no_room):
    (type_, draw), rng = VALUES[kind], random.Random(0)
    table = pa.table({name: pa.array([draw(rng) for _ in range(900)], type_) for name in names})
    as_text = table.cast(pa.schema(dict.fromkeys(names, pa.string())))
    pyarrow.csv.write_csv(table, csv := pa.BufferOutputStream())
    found = [
        ingest(tmp_path, name, content, **options)
        for name, content in [
            ("typed.parquet", parquet(table)),
            ("text.parquet", parquet(as_text)),
            ("text.csv", csv.getvalue().to_pybytes()),
        ]
        for options in ({}, no_room)
    ]
    assert len({each.instance.tables.instance_id for each in found}) == 1
    rows = [row.values() if "source" in row else [row["vertex"]] for row in as_text.to_pylist()]
    assert labels_of(found[0]) == list(dict.fromkeys(label for row in rows for label in row))


def test_declared_weights_survive_spilling(tmp_path, no_room):
    table = pa.table({"edge": [5, 5, None], "vertex": [9, 7, 7], "weight": [None, None, 4]})
    found = ingest(tmp_path, "t.parquet", parquet(table), **no_room)
    assert (labels_of(found), weights_of(found)) == (["9", "7"], [1, 4])


def test_a_weight_file_finds_integer_labels(tmp_path):
    (tmp_path / "w.parquet").write_bytes(parquet(pa.table({"vertex": [7, 3], "weight": [2, 5]})))
    edges = parquet(pa.table({"source": [9], "target": [7]}))
    found = ingest(tmp_path, "t.parquet", edges, weights=tmp_path / "w.parquet", missing=1)
    assert (labels_of(found), weights_of(found)) == (["9", "7", "3"], [1, 2, 5])


def test_labels_with_equal_half_hashes_stay_apart():
    words, labels = pa.arange(0, 400_000).cast(pa.string()), Labels()
    for _ in range(2):
        assert np.array_equal(labels.encode(words), np.arange(400_000))
    halves = labels.slots[labels.slots != 0] >> 32
    assert len(np.unique(halves)) < 400_000
