"""One question in every shape and library has one answer, and no part of an input is lost."""

import json
import random
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import combinations
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
from scipy import sparse

import kernelpipe as kp

SITES, CLIENTS, REACH = 7, 9, 10


@dataclass
class Question:
    """The costs are powers of two, so that only one choice is best."""

    role: str
    sites: list
    clients: list
    minutes: np.ndarray
    amounts: list

    @classmethod
    def drawn(cls, seed, role, name=lambda i: f"site {i}"):
        rng = np.random.default_rng(seed)
        minutes = rng.integers(0, 40, (SITES, CLIENTS))
        minutes[rng.integers(SITES, size=CLIENTS), np.arange(CLIENTS)] = 0
        minutes[np.arange(SITES), rng.integers(CLIENTS, size=SITES)] = 3
        clients, amounts = [f"c{j}" for j in range(CLIENTS)], (2 ** rng.permutation(SITES)).tolist()
        return cls(role, list(map(name, range(SITES))), clients, minutes, amounts)

    @property
    def near(self):
        return self.minutes <= REACH

    @property
    def problem(self):
        return "set-cover" if self.role == "cover" else "set-packing"

    @property
    def weigh(self):
        return "cost" if self.role == "cover" else "value"

    @property
    def by_name(self):
        return dict(zip(self.sites, self.amounts, strict=True))

    @property
    def lists(self):
        return {
            s: list(np.compress(row, self.clients).tolist())
            for s, row in zip(self.sites, self.near, strict=True)
        }

    def best(self):
        choices = [list(c) for k in range(SITES + 1) for c in combinations(range(SITES), k)]
        hits = [(c, self.near[c].sum(axis=0)) for c in choices]
        valid = [
            c for c, times in hits if (times.all() if self.role == "cover" else times.max() < 2)
        ]
        pick = min if self.role == "cover" else max
        chosen = pick(valid, key=lambda c: sum(self.amounts[i] for i in c))
        return sum(self.amounts[i] for i in chosen), chosen

    def long(self, every_pair=False):
        row, column = (self.near | every_pair).nonzero()
        columns = {
            "client": [self.clients[j] for j in column],
            "site": [self.sites[i] for i in row],
        }
        columns["price"] = [self.amounts[i] for i in row]
        return columns | ({"minutes": self.minutes[row, column].tolist()} if every_pair else {})

    def wide(self, values):
        return {"site": self.sites} | dict(zip(self.clients, values.T.tolist(), strict=True))


def written(write, name):
    write(name)
    return name


def saved(text, name):
    Path(name).write_text(text)
    return name


LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "pyarrow": pa.table,
    "duckdb": lambda columns: duckdb.from_arrow(pa.table(columns)),
    "parquet": lambda columns: written(lambda p: pq.write_table(pa.table(columns), p), "t.parquet"),
    "jsonl": lambda columns: written(pl.DataFrame(columns).write_ndjson, "t.jsonl"),
}
TEXTS = {
    "pandas csv": lambda columns: written(pd.DataFrame(columns).to_csv, "t.csv"),
    "polars tsv": lambda c: written(
        lambda p: pl.DataFrame(c).write_csv(p, separator="\t"), "t.tsv"
    ),
    "duckdb csv": lambda columns: written(duckdb.from_arrow(pa.table(columns)).to_csv, "t.csv"),
}


def tables(q):
    """Columns, the roles, and the other options."""
    roles, priced = {"choose": "site", q.role: "client"}, {q.weigh: "price"}
    named, rows = {q.weigh: q.by_name}, {"choose": "rows"}
    lists = {"site": q.sites, "price": q.amounts, "client": list(q.lists.values())}
    long = q.long()
    parts = long | {
        "kind": [c[0] for c in long["client"]],
        "client": [int(c[1:]) for c in long["client"]],
    }
    yield long, roles | priced, {}
    yield q.long(True), roles | priced, {"where": f"minutes <= {REACH}"}
    yield parts, roles | priced | {q.role: ["kind", "client"]}, {}
    yield lists, roles | priced, {}
    yield lists | {"client": list(map(";".join, lists["client"]))}, roles | priced, {"split": ";"}
    yield q.wide(q.near), rows | named, {}
    yield q.wide(q.near * 1) | {"price": q.amounts}, {"choose": "site"} | priced, {}
    yield q.wide(q.minutes), rows | named, {"where": f"value <= {REACH}"}
    across = {"client": q.clients} | dict(zip(q.sites, (q.near * 1).tolist(), strict=True))
    yield across, {"choose": "columns"} | named, {}
    old = {"edge_column": "site", "vertex_column": "client", "weight_column": "price"}
    yield long, {}, old


@pytest.mark.parametrize("library", [*LIBRARIES, *TEXTS])
@pytest.mark.parametrize("role", ["cover", "uses"])
def test_every_table_gives_the_same_answer(role, library, pipe, caplog):
    seed = random.Random(role + library).randrange(1000)
    q = Question.drawn(seed, role)
    objective, chosen = q.best()
    for number, (columns, roles, options) in enumerate(tables(q)):
        if library in TEXTS and isinstance(columns.get("client", [0])[0], list):
            continue
        vertices = {"set-cover": "mwhs", "set-packing": "mwis"}[q.problem]
        for problem in [q.problem, vertices][: 1 + bool(roles)]:
            source = (LIBRARIES | TEXTS)[library](columns)
            result = kp.solve(source, problem, read=kp.ReadOptions(**options), threads=1, **roles)
            assert (result.objective, result.status) == (objective, "optimal"), (number, problem)
            assert sorted(result.solution) == [q.sites[i] for i in chosen], (number, problem)
            assert "whatever" not in caplog.text, number


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("role", ["cover", "uses"])
def test_lists_and_matrices_give_it_too(role, seed, pipe):
    q = Question.drawn(seed, role)
    objective, chosen = q.best()
    lines = [f"{site}\t" + "\t".join(clients) for site, clients in q.lists.items()]
    costs = saved(
        "price;site;\n" + "".join(f"{a};{s};\n" for s, a in q.by_name.items()), "costs.csv"
    )
    stored = sparse.coo_array((q.minutes[q.near] * 1.0, q.near.nonzero()))
    scored = {
        s: dict(zip(q.clients, row, strict=True))
        for s, row in zip(q.sites, q.minutes.tolist(), strict=True)
    }
    within, rows = {"where": f"value <= {REACH}"}, {"choose": "rows"}
    np.save("m.npy", q.minutes)
    sparse.save_npz("m.npz", stored)
    for source, options in [
        (q.lists, {}),
        (scored, within),
        ({site: list(inner.items()) for site, inner in scored.items()}, within),
        (q.long(), {"choose": "site", role: "client"}),
        (saved(json.dumps(q.lists), "a.json"), {}),
        (saved("\n".join(line.replace("\t", "\tna\t", 1) for line in lines), "a.gmt"), {}),
        (saved("\n".join(["site\tclient", *lines]), "a.tsv"), {"choose": "site", role: "client"}),
        (pd.DataFrame(q.near, q.sites, q.clients), rows),
        (
            pd.crosstab(*(pd.Series(q.long()[c], name=c) for c in ("client", "site"))),
            {"choose": "columns"},
        ),
        (pd.DataFrame(q.long()).astype("category"), {"choose": "site", role: "client"}),
    ]:
        for amounts in q.by_name, costs, pl.DataFrame({"site": q.sites, "n": q.amounts}):
            result = kp.solve(
                source, q.problem, read=kp.ReadOptions(**options, **{q.weigh: amounts})
            )
            assert (result.objective, sorted(result.solution)) == (
                objective,
                [q.sites[i] for i in chosen],
            ), source
    for source, options in [
        (q.near, rows),
        (q.near.T, {"choose": "columns"}),
        (q.minutes, rows | within),
        (sparse.csc_array(q.near.T), {"choose": "columns"}),
        (stored, rows | {"where": "true"}),
        (sparse.dok_array(q.near * 1), rows),
        ("m.npy", rows | within),
        ("m.npz", rows | {"where": "true"}),
        (written(lambda p: np.savetxt(p, q.minutes), "m.txt"), rows | within),
        (written(lambda p: scipy.io.mmwrite(p, stored), "m.mtx"), rows | {"where": "true"}),
    ]:
        result = kp.solve(source, q.problem, read=kp.ReadOptions(**options), weights=q.amounts)
        first = isinstance(source, str) and source.endswith("mtx")
        assert (result.objective, result.solution) == (objective, [i + first for i in chosen]), (
            source
        )


TYPED = {
    "int": (pa.int16(), lambda i: i - 3),
    "large int": (pa.uint64(), lambda i: 2**63 + i),
    "digits": (pa.string(), str),
    "float": (pa.float64(), lambda i: 1e15 + i),
    "fraction": (pa.float32(), lambda i: i / 4),
    "decimal": (pa.decimal128(12, 3), lambda i: Decimal(25 * i) / 10),
    "date": (pa.date32(), lambda i: date(2020, 1, 1 + i)),
    "timestamp": (pa.timestamp("ms"), lambda i: datetime(2020, 1, 1) + timedelta(hours=12 * i)),
    "zoned": (pa.timestamp("us", "Asia/Tokyo"), lambda i: datetime(2020, 1, 1, i, tzinfo=UTC)),
    "time": (pa.time64("us"), lambda i: time(i, 30, 0, 500 * i)),
    "duration": (pa.duration("ms"), lambda i: timedelta(minutes=i)),
}


@pytest.mark.parametrize("kind", TYPED)
def test_a_label_comes_back_in_its_type(kind, pipe):
    arrow_type, name = TYPED[kind]
    q = Question.drawn(1, "cover", name)
    objective, chosen = q.best()
    wanted, columns = [q.sites[i] for i in chosen], q.long()
    table = pa.table({"site": pa.array(columns["site"], arrow_type), "client": columns["client"]})
    encoded = table.set_column(0, "site", table["site"].dictionary_encode())
    pq.write_table(table, "t.parquet")
    lake, roles = kp.Lake("lake"), {"choose": "site", "cover": "client", "cost": q.by_name}
    for source in table, encoded, table.to_pandas(), pl.from_arrow(table), "t.parquet":
        for problem in "set-cover", "mwhs":
            result = kp.solve(source, problem, **roles, include=wanted[:1])
            assert (result.objective, sorted(result.solution)) == (objective, wanted)
            assert type(result.solution[0]) is type(wanted[0])
    assert sorted(kp.solve(lake.ingest(table, "t", **roles), lake=lake).solution) == wanted


@pytest.mark.parametrize("base", [1, 10**10, 10**15])
@pytest.mark.parametrize("other", [float, Decimal])
def test_one_value_is_one_label_in_columns_of_two_types(base, other):
    ids = [base, base + 1, base + 2]
    triangle = pa.table({"source": ids, "target": list(map(other, ids[1:] + ids[:1]))})
    result = kp.solve(triangle, "mwis", weights={float(v): v - base + 1 for v in ids})
    assert (result.reading.vertices, result.solution) == (3, ids[2:])


def test_labels_of_several_columns_stay_apart_and_come_back_as_tuples():
    rows = {
        "file": ["a:b", "a", '"a'],
        "line": ["c", "b:c", "d"],
        "n": [1, 1, 2],
        "fault": list("xyz"),
    }
    costs = {("a:b", "c", 1): 2, ("a", "b:c", 1): 3, ('"a', "d", 2): 4}
    result = kp.solve(pl.DataFrame(rows), choose=["file", "line", "n"], cover="fault", cost=costs)
    assert (result.objective, result.solution) == (9, list(costs))


def additions(q, rng):
    """A source with one more thing in it, its options, and the words that are said of that."""
    long, roles = q.long(), {"choose": "site", "cover": "client"}
    del long["price"]
    count, frame = len(long["site"]), rng.choice(list(LIBRARIES.values()) + list(TEXTS.values()))
    for name, cell in (
        ("open", lambda: rng.random() < 0.5),
        ("km", rng.random),
        ("weight", lambda: 2),
    ):
        yield frame(long | {name: [cell() for _ in range(count)]}), roles, [name]
    ends = {"source": long["site"], "target": long["site"][::-1], "related": [1] * count}
    yield frame(ends), {}, ["related"]
    joined = long | {"client": [long["client"][-1] + ";c99", *long["client"][1:]]}
    yield frame(joined), roles, [";c99", "split"]
    yield frame(long), roles | {"split": "|"}, ["split", "no effect"]
    yield frame(long), roles | {"self_loops": "keep"}, ["self_loops", "no effect"]
    yield frame(long), roles | {"where": "site <> 'none'"}, ["where", "holds for all"]
    yield frame(long), roles | {"cost": q.by_name | {"closed": 1}}, ["only the weights name"]
    yield (
        frame(long),
        roles | {"cost": pl.DataFrame({"site": q.sites, "cost": q.amounts, "status": q.amounts})},
        ["is the cost"],
    )
    yield frame(q.wide(q.near * (1 + (q.minutes == 0)))), {"choose": "rows"}, ["entries"]
    yield (
        {s: dict.fromkeys(c, rng.random()) for s, c in q.lists.items()},
        {},
        ["inner value"],
    )
    row, column = q.near.nonzero()
    values = np.arange(count) != rng.randrange(count)
    yield sparse.csr_array((values * 1.0, (row, column))), {}, ["zero"]
    graph = (q.near[:, :SITES] | q.near[:, :SITES].T) & ~np.eye(SITES, dtype=bool)
    graph[(v := rng.randrange(SITES)), v] = True
    yield rng.choice([np.array, sparse.csr_array])(graph), {}, ["self-loops"]


@pytest.mark.parametrize("seed", range(10))
def test_what_is_added_to_an_input_is_noted_or_asked_about(seed, pipe, caplog):
    for source, options, words in additions(Question.drawn(seed, "cover"), random.Random(seed)):
        try:
            reading = kp.kernelize(source, **options).reading
            said = [*reading.notes, *reading.left_out]
        except (kp.InputError, kp.UsageError) as error:
            said = [str(error)]
        assert any(all(word in text for word in words) for text in said), (words, said)
    assert not caplog.text
