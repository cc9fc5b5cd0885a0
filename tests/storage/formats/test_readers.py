import codecs
import random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kernelpipe import InputError, KernelpipeError
from kernelpipe.storage.building import sorter as spill
from kernelpipe.storage.formats.parsing import rows
from kernelpipe.storage.lake import writer
from kernelpipe.storage.sources import source
from tests.samples import GRAPH, NAMES, SAMPLES, SETS
from tests.stored import edges_of, ingest, labels_of, said, spelled, weights_of


def with_comments(text):
    first, rest = text.split("\n", 1)
    return f"{first}\n% a remark\n{rest}# another\n".encode()


VARIANTS = {
    "clean": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "trailing blanks": lambda text: text.replace("\n", "  \n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "comments": with_comments,
    "title": lambda text: f"Exported on Monday\n{text}".encode(),
}
STRICT = "a.json", "links.json", "a.jsonl", "a.gml", "a.graphml", "a.gexf", "a.g6"
IMPOSSIBLE = {
    *((name, variant) for name in STRICT for variant in ("comments", "title")),
    *((name, "title") for name in ("nx.txt", "out.konect", "named.txt", "a.sif", "a.adjlist")),
    ("dense.txt", "title"),
    ("a.kin", "tabs"),  # which makes it a CSV file
    ("a.g6", "utf-16 without a mark"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(name, tmp_path):
    text, format_, edges = SAMPLES[name]
    contents = set()
    for variant, save in VARIANTS.items():
        if (name, variant) not in IMPOSSIBLE:
            found = ingest(tmp_path, name, save(text))
            assert (found.format, edges_of(found)) == (format_, edges), variant
            contents.add(found.instance.tables.instance_id)
    assert len(contents) == 1


@pytest.mark.parametrize("name", SAMPLES)
def test_the_content_alone_tells_the_format(name, tmp_path):
    text, format_, edges = SAMPLES[name]
    found = ingest(tmp_path, "download", text)
    assert (found.format, edges_of(found)) == (format_, edges)


@pytest.mark.parametrize("name", SAMPLES)
def test_batch_sizes_do_not_matter(name, tmp_path, monkeypatch):
    whole = ingest(tmp_path, name, SAMPLES[name][0], format=SAMPLES[name][1].split()[0])
    monkeypatch.setattr(source, "BLOCK", 5)
    monkeypatch.setattr(spill, "RUN_LENGTH", 2)
    monkeypatch.setattr(writer, "ROW_GROUP", 3)
    (tmp_path / "small").mkdir()
    pieces = ingest(tmp_path / "small", name, SAMPLES[name][0], format=SAMPLES[name][1].split()[0])
    assert pieces.instance.tables.instance_id == whole.instance.tables.instance_id
    assert edges_of(pieces) == SAMPLES[name][2]


@pytest.mark.parametrize(
    ("name", "text", "edges", "note"),
    [
        ("a.hgr", "2 4\n1 1 2 2\n3 4\n", "1 2, 3 4", "2 repeated pins"),
        ("a.hgr", "3 4\n1 2\n2 1\n3 4\n", "1 2, 1 2, 3 4", "repeated edges kept: 1"),
        ("a.hgr", "2 3\n1 2\n0 1\n", "0 1, 1 2", "start at zero"),
        ("a.hgr", "3 4\n1 2\n\n3 4\n", "1 2, , 3 4", "empty edges kept: 1"),
        ("a.edges", "a a\na b\nb b\n", "a b", "2 self-loops"),
        ("a.edges", "a b\nb a\n", "a b", "1 repeated edges"),
        ("a.graph", "3 2\n2 3\n\n1\n", "1 2, 1 3", "one end only, completed: 1"),
        ("a.txt", "% bip unweighted\n1 1\n", "left:1 right:1", "bipartite"),
        ("a.txt", "1 2\n1.0 3\n", "1 2, 1 3", "'1' and '1.0' are one label"),
        ("a.edges", "é ü\né x\n".encode("cp1252"), "é ü, é x", "not in UTF-8"),
    ],
)
def test_repairs_are_counted(name, text, edges, note, tmp_path, caplog):
    found = ingest(tmp_path, name, text)
    assert (edges_of(found), note in said(found), caplog.text) == (spelled(edges), True, "")


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("a.hgr", "", 1, "empty"),
        ("a.hgr", "3 4\n1 2\n3 4\n", 3, "ends after 2 of the 3 edges"),
        ("a.txt", "5 4\n1 2 3\n3 4\n", 1, "2 of its 5 lines"),
        ("a.hgr", "2 4\n1 2\n% note\n3 5\n", 4, "vertex 5 is out of range"),
        ("a.hgr", "2 4\n1 0\n3 4\n", 2, "vertex 0 is out of range"),
        ("a.hgr", "2 4\n1 -2\n3 4\n", 2, "vertex -2 is out of range"),
        ("a.hgr", "1 4\n1 18446744073709551618\n", 2, "out of range"),
        ("a.hgr", "2 4\n1 2\n3 four\n", 3, "found 'four'"),
        ("a.hgr", "2 4\n1 2\n3 2.0\n", 3, "found '2.0'"),
        ("a.hgr", "1 4\n1 2\n3 4\n", 3, "more lines"),
        ("a.hgr", "1 2 7\n1 2\n", 1, "weight code"),
        ("a.hgr", "1 2 10\n1 2\n5\n", 3, "1 of the 2 vertex weights"),
        ("a.hgr", "1 2 10\n1 2\n5\n1,501\n", 4, "thousands or decimals"),
        ("a.hgr", "1 2 10\n1 2\n5\nnan\n", 4, "expected a number"),
        ("a.hgr", "1 2000000000\n1 2\n", 1, "promises 2,000,000,000 vertices"),
        ("a.hgr", "1 9000000000\n1 2\n", 1, "over the limit"),
        ("a.hgr", "1 2\n1\0 2\n", 2, "NUL"),
        ("a.graph", "3 2\n2\n1 3\n", 3, "2 of the 3 vertex lines"),
        ("a.graph", "2 2\n2\n1\n", 1, "promises 2 edges"),
        ("a.graph", "2 1 1\n2 5\n1\n", 3, "lacks its edge weight"),
        ("a.gr", "p td 3 2\n1 2\n1 2 3\n", 3, "expected an edge"),
        ("a.gr", "p ds 2000000000 1\n1 2\n", 1, "promises"),
        ("a.clq", "p edge 3 1\nx 1 2\n", 2, "found 'x'"),
        ("a.clq", "p edge 3 3\ne 1 2\n", 2, "1 of the 3 edges"),
        ("a.clq", "p edge 3 0\nn 1 2\nn 1 3\n", 3, "second, different weight"),
        ("a.txt", "p edge 3 0 1\nnot_e 1 2\n", 2, "penalty"),
        ("a.txt", "p edge 3 1 1\ne 1 2\nnot_e 2 1 4\n", None, "between 1 and 2"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n2 1\n1\n", 3, "1 of the 2 values"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n3 1\n", 3, "row 3"),
        ("a.mtx", "2000000000 3 1\n1 1\n", 1, "promises"),
        ("a.cnf", "p cnf 2 1\n1 3 0\n", 2, "literal 3"),
        ("a.cnf", "p cnf 2 1\n1 0\n2 0\n", 3, "more than the 1 clauses"),
        ("a.edges", 'a "New York"\n', 1, "opens a quote"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real symetric\n1 1 0\n", 1, "neither"),
        ("a.edges", "a b\nc\n", 2, "expected an edge"),
        ("a.txt", "7 8 9\n4 5 6\n", 1, "sets or weighted edges"),
        ("a.csv", "source,target\n\n# note\na,b\nc,\n", 5, "target is missing"),
        ("a.csv", "source,target\na,b\nc,d,e\n", 3, "expected 2 columns"),
        ("a.csv", 'source,target\na,"b\nc"\n', 2, "line break"),
        ("a.csv", "left,right\n1,2\n", 1, "--source-column"),
        ("a.json", '{"incidences": [\n{"edge": 1}\n]}', 2, "lacks the field 'node'"),
        ("a.json", '{"incidences": [\n\n{"edge" 1}]}', 3, "not valid JSON"),
        ("a.json", '{"metadata": {"a":' + "[" * 9999, 1, "nested"),
    ],
)
def test_errors_name_line_and_cause(name, text, line, cause, tmp_path):
    with pytest.raises(InputError, match=cause) as caught:
        ingest(tmp_path, name, text)
    assert (caught.value.source, caught.value.line) == (str(tmp_path / name), line)


def test_an_overlong_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "LONGEST_LINE", source.BLOCK)
    with pytest.raises(InputError, match=r"line 2: .*limit"):
        ingest(tmp_path, "a.hgr", "1 2\n" + "1 " * 2 * source.BLOCK)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("3 1 10\n4 2\n5 1\n6\n", [4, 5, 6]),
        ("3 1 11\n4 2 9\n5 1 9\n6\n", [4, 5, 6]),
        ("3 1 111 2\n1 4 0 2 9\n1 5 0 1 9\n1 6 0\n", [4, 5, 6]),
        ("3 1 001\n2 9\n1 9\n\n", [1, 1, 1]),
        ("3 1 100\n7 2\n7 1\n7\n", [1, 1, 1]),
    ],
)
def test_metis_weight_codes(text, weights, tmp_path):
    found = ingest(tmp_path, "a.graph", text)
    assert (edges_of(found), weights_of(found)) == (spelled("1 2"), weights)


@pytest.mark.parametrize(
    ("text", "model", "edges"),
    [
        ("p cnf 3 2\n1 -2 0\n2 3 0\n%\n0\n", "dual", "1, 1 2, 2"),
        ("p cnf 3 2\n1 -2 0\n2 3 0\n", "literal", "1 -2, 2 3"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 3 3\n1 1\n1 3\n2 3\n",
            None,
            "1 3, 3",
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 3 3\n1 1\n1 3\n2 3\n",
            "column-net",
            "1, , 1 2",
        ),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 1\n2 1 4\n2 2 0\n",
            "row-net",
            "1 2, 1",
        ),
    ],
)
def test_models(text, model, edges, tmp_path):
    assert edges_of(ingest(tmp_path, "a", text, model=model)) == spelled(edges)


def test_labels_come_back_as_spelled(tmp_path):
    labels = ["18446744073709551615", "-5", "+5", "5", "1e3", "#tag", "c", "日本"]
    found = ingest(tmp_path, "a.edges", "".join(f"hub {label}\n" for label in labels))
    assert labels_of(found) == ["hub", *labels]


def test_spreadsheet_tables(tmp_path):
    text = 'Conflicts;;\n;;\n FROM ;To;Penalty\n"Zoë";bob;1,5\n;;\nbob; cat ;\ncat;007;-2\n007;8;\n'
    (tmp_path / "w.csv").write_text("Profit;Vertex\n2,25;bob\n7;lone\n")
    found = ingest(tmp_path, "a.csv", text, weights=str(tmp_path / "w.csv"), missing=1)
    assert edges_of(found) == NAMES
    assert dict(zip(labels_of(found), weights_of(found), strict=True))["bob"] == 2.25
    assert (labels_of(found)[-1], weights_of(found)[-1]) == ("lone", 7)
    assert found.instance.tables.numbers("edges", "penalty") == pytest.approx(
        [1.5, np.nan, -2, np.nan], nan_ok=True
    )


@pytest.mark.parametrize(
    "number", ["-1,250.5", "−1.250,5", "-1\u00a0250,5", "-1250,5", "-1.2505e3"]
)
def test_spellings_of_a_number(number, tmp_path):
    found = ingest(tmp_path, "a.csv", f"Ends;;Cost\nsource;target;penalty\na;b;{number}\n")
    assert found.instance.tables.numbers("edges", "penalty").tolist() == [-1250.5]


def test_columns_by_name_or_position(tmp_path):
    text = "note,x,y\n" + "".join(f"-,{u},{v}\n" for u, v in GRAPH)
    for columns in ("X", "y"), ("2", "3"):
        found = ingest(tmp_path, "a.csv", text, source_column=columns[0], target_column=columns[1])
        assert edges_of(found) == GRAPH


def test_parquet(tmp_path):
    pins = [(e, int(v)) for e, edge in enumerate(SETS) for v in edge]
    pq.write_table(pa.table(list(zip(*pins, strict=True)), ["net", "pin"]), tmp_path / "t")
    assert edges_of(ingest(tmp_path, "a", (tmp_path / "t").read_bytes())) == SETS


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files_give_a_result_or_our_error(name, tmp_path):
    rng, refused = random.Random(name), 0
    junk = [
        b"",
        b"0",
        b"-1",
        b" ",
        b"\n",
        b"\r",
        b"\xff",
        b"\0",
        b'"',
        b",",
        b"9" * 10,
        b"9" * 30,
        b"1e999",
        b"%",
        b"{",
        b"p",
    ]
    for _ in range(70):
        data = bytearray(SAMPLES[name][0].encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 3, 99])] = rng.choice([*junk, rng.randbytes(2)])
        try:
            found = ingest(tmp_path, rng.choice([name, "unnamed"]), bytes(data))
        except KernelpipeError:
            refused += 1
        else:
            assert len(edges_of(found)) == found.instance.tables.edges
    assert refused
