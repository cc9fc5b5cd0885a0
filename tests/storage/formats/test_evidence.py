"""Files as people bring them: each is read right, or with a warning, or refused by name."""

import bz2
import io
import lzma
import shlex
import tarfile
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kernelpipe import InputError, UsageError
from kernelpipe.pipeline.ingest.files import ingest_all
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.storage.lake.store import Store
from tests.stored import edges_of, ingest, labels_of, said, spelled, weights_of

PATH = "1 2, 2 3, 3 4"
PAIRS = "1 2\n2 3\n3 4\n"
BANNER = "%%MatrixMarket matrix coordinate pattern"
KINSHIP = "FID1\tID1\tFID2\tID2\tKinship\nf\ta\tf\tb\t0.25\nf\ta\tf\tc\tNA\nf\tb\tf\td\t-0.02\n"


@pytest.mark.parametrize(
    ("name", "text", "edges", "note"),
    [
        ("a.txt", "gene_a gene_b score\n1 2 9\n2 3 9\n3 4 9\n", PATH, "the column score"),
        ("a.txt", "#IID1\tIID2\tN\n1\t2\t9\n2\t3\t9\n3\t4\t9\n", PATH, "the column N"),
        ("a.txt", "# n protein1 protein2\n9 1 2\n9 2 3\n9 3 4\n", PATH, "the column n"),
        (
            "a.ld",
            " CHR_A SNP_A CHR_B SNP_B\n 1 rs1 1 rs2\n 1 rs2 1 rs7\n",
            "rs1 rs2, rs2 rs7",
            "CHR_B",
        ),
        ("a.txt", '"V1" "V2"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n', PATH, ""),
        ("a.csv", '"","V1","V2"\n"1",1,2\n"2",2,3\n"3",3,4\n', PATH, ""),
        ("a.csv", ",0,1\n0,1,2\n1,2,3\n2,3,4\n", PATH, ""),
        ("a.csv", "0,1\n1,2\n", "0 1, 1 2", ""),
        ("a.csv", "node1,node2\nnode2,node3\n", "node2 node3", ""),
        ("a.txt", "v1 v2\nv3 v4\n", "v1 v2, v3 v4", ""),
        ("a.edges", "1,2\n2,3\n3,4\n", PATH, ""),
        ("a.edges", "1,2,0.5\n2,3,1\n3,4,2\n", PATH, "the column column3"),
        ("a.edges", "4 12\n" + 4 * PAIRS, PATH, ""),
        ("a.txt", "{1, 2, 3}\n{3, 4}\n", "1 2 3, 3 4", ""),
        ("a.txt", "['a', 'b']\n['b', 'c']\n", "a b, b c", ""),
        ("a.edges", "4 4 3\n" + PAIRS, PATH, "no %%MatrixMarket"),
        ("a.txt", "6 10\n" + 5 * "1 2 3\n4 5\n", ", ".join(5 * ["1 2 3, 4 5"]), ""),
        ("a.txt", "a\u00a0b c\nc\u00a0d\n", "a b c, c d", ""),
        ("a.txt", "é b\ne\u0301 c\n", "é b, é c", "are one label"),
        ("a.txt", "1 0 1\n0 1 1\n", "0 2, 1 2", "a set of columns"),
        ("a.csv", ",a,b,c\na,0,2.5,0\nb,2.5,0,1\nc,0,1,0\n", "a b, b c", "the entries' values"),
        ("a.mtx", f"{BANNER} general\n4 4 3\n{PAIRS}", PATH, ""),
        ("a.mtx", f"{BANNER} general\n2 2 2\n1 2\n2 1\n", "1 2", ""),
        ("a.mtx", f"{BANNER} general\n2 2 3\n1 1\n1 2\n2 1\n", "1 2, 1", ""),
        ("a.mtx", f"{BANNER[1:]} general\n4 4 3\n1 2\n3 2\n3 4\n", PATH, "one end only"),
        ("a.mtx", "4 4 3\n1 2\n3 2\n3 4\n", PATH, "no %%MatrixMarket"),
        ("a.mtx", f"{BANNER} symmetric\n% 3 4 4\n{PAIRS}", PATH, ""),
        ("a.mtx", f"{BANNER} symmetric\n{PAIRS}", PATH, "no size line"),
        ("a.col", "p edge 4 6\ne 1 2\ne 2 3\ne 3 4\n", PATH, "each edge twice"),
        ("a.gr", "p edge 4 3\n" + PAIRS, PATH, ""),
        ("a.clq", "p edge 2 1\nd 2 L2\nv 0 1\nx MINLENGTH 3\ne 1 2\n", "1 2", ""),
        ("a.b", b"11\np edge 4 3\n\x00\x80\x40\x20", PATH, ""),
        ("a.txt", "a b\nb b\n", "a b", "1 self-loops"),
        ("a.json", '[["a", "b"], ["b", "c", 1]]', "a b, b c 1", ""),
        ("a.json", '{"x": [1, 2, 3], "y": [3, 4]}', "1 2 3, 3 4", ""),
        ("a.json", '{"1": [2], "2": [1, 3], "3": [2]}', "1 2, 2 3", ""),
        ("a.json", '{"source": [1, 2, 3], "target": [2, 3, 4]}', PATH, ""),
        (
            "a.json",
            '{"nodes": [{"name": "a"}, {"name": "b"}], "edges": [{"source": "b", "target": "a"}]}',
            "a b",
            "",
        ),
        ("a.net", '*Vertices 2\n1 "a"\n2 "b"\n*Matrix\n0 1\n1 0\n', "a b", ""),
        ("a.txt", "1 2 0.5\n2 3 0\n3 4 1\n", PATH, "the values after"),
    ],
)
def test_read_right(name, text, edges, note, tmp_path, caplog):
    found = ingest(tmp_path, name, text)
    assert edges_of(found) == spelled(edges)
    assert note in said(found)
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "text", "readings"),
    [
        (
            "a.csv",
            "4,3\n1,2\n2,3\n1,4\n",
            {"--header": "1 2, 2 3, 1 4", "--no-header": "3 4, 1 2, 2 3, 1 4"},
        ),
        ("a.edges", "5 3\n" + PAIRS, {"--format pace": PATH, "--format edgelist": PATH + ", 3 5"}),
        (
            "a.txt",
            "6 2\n1 2 3\n4 5\n",
            {"--format steiner": "1 2 3, 4 5", "--format sets": "2 6, 1 2 3, 4 5"},
        ),
        ("a.txt", "a b c\nb c\nc d\nd e\ne\n", {"--format adjlist": "a b, a c, b c, c d, d e"}),
        (
            "a.txt",
            "a: b c\nb: a\nc: a\n",
            {"--format adjlist": "a b, a c", "--format sets": "b c, a, a"},
        ),
        ("a.txt", "a x b\nb x c\nc x d\nd x e\n", {"--format sif": "a b, b c, c d, d e"}),
        ("a.csv", 'u,v,n\na,b,"x\nc,d,y"\ne,f,z\n', {"--format csv": "a b, e f"}),
        ("a.txt", "x = f(y)\nprint(x) y\n", {"--format sets": "x = f(y), print(x) y"}),
        ("a.txt", "1 2\n3 4\n4 NaN\n", {"--na ''": "1 2, 3 4, 4 NaN", "--na 'NaN'": "1 2, 3 4"}),
        ("a.txt", "1 2\n2 3\n3 4\n3 rows\n", {"--labels keep": PATH + ", 3 rows"}),
        ("a.csv", "ann,bob\ncy,di\n", {"--header": "cy di", "--no-header": "ann bob, cy di"}),
        ("a.txt", "07 a\n7 b\n", {"--labels fold": "07 a, 07 b", "--labels keep": "07 a, 7 b"}),
    ],
)
def test_a_doubt_names_an_option_for_each_reading(name, text, readings, pipe):
    Path(name).write_text(text)
    asked = pipe("ingest", name)
    for number, (flags, edges) in enumerate(readings.items()):
        assert (asked.code, flags in asked.err) == (2, True), asked.err
        outcome = pipe("ingest", name, *shlex.split(flags), "--name", number)
        assert (outcome.code, outcome.err) == (0, "")
        stored = SimpleNamespace(instance=Store(Path("lake")).instance(str(number)))
        assert edges_of(stored) == spelled(edges)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("New York\tLos Angeles\nBoston\tNew York\n", ["New York", "Los Angeles", "Boston"]),
        (
            "(0, 0) (0, 1) {}\n(0, 1) ((1, 2), 'a') {'w': 1}\n",
            ["(0, 0)", "(0, 1)", "((1, 2), 'a')"],
        ),
    ],
)
@pytest.mark.parametrize("name", ["a.txt", "a.edges"])
def test_labels_with_blanks(name, text, labels, tmp_path):
    found = ingest(tmp_path, name, text)
    assert (labels_of(found), len(edges_of(found))) == (labels, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<!DOCTYPE html>\n<html><body>Sign in first</body></html>", "an HTML page"),
        ("<?xml version='1.0'?>\n<rows><row a='1'/></rows>", "XML of another kind"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>\n<graphml><graph/></graphml>', "entities"),
        ('{"a": [1, 2], "b": 3}', "neither HIF"),
        ("digraph G {\n a -> b\n}", "DOT"),
        ("left right size\na b 1\nb c 2\n", "--source-column"),
        ("a b c 0.5\nb c d 0.25\n", "column 4 holds values"),
        ("4\n1 2\n2 3\n3 4\n", "looks like a count"),
        ("New York Boston {}\n", "labels with blanks"),
        ('source,target,n\na,b,"x\nc,d,y\n', "line 2: a quote opens here"),
        ('{"incidences": [{"edge": 1, "node": 2}, {"edge": "1", "node": 3}]}', "only in type"),
        ("1 2\n" + "7" * 70_000, "line 2: a word of over"),
        ("Dx_\nDx_\n", "2 graphs"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_by_name(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        ingest(tmp_path, "a.txt", text)


def test_a_condition_keeps_rows_and_all_vertices(tmp_path):
    found = ingest(tmp_path, "a.kin0", KINSHIP, where="kinship > 0.044 AND fid1 = 'f'")
    assert (edges_of(found), labels_of(found)) == (spelled("a b"), list("abcd"))
    found = ingest(tmp_path, "a.csv", "set,item,n\nx,a,1\nx,b,5\ny,c,1\n", where="n > 2")
    assert (edges_of(found), labels_of(found)) == ([[], ["b"]], list("abc"))
    with pytest.raises(InputError, match="line 4: expected a number as the Kinship"):
        ingest(tmp_path, "a.kin0", KINSHIP.replace("-0.02", "0.O2"), where="kinship > 0")
    with pytest.raises(UsageError, match="needs a table"):
        ingest(tmp_path, "a.gr", "p td 2 1\n1 2\n", where="true")


@pytest.mark.parametrize(
    "condition",
    [
        "id1 IN (SELECT content FROM read_text('{folder}/secret'))",
        "id1 IN (FROM '{folder}/secret.csv')",
        "true); COPY (SELECT 1) TO '{folder}/written'; SELECT (true",
        "kinship",
        "kinshp > 0",
    ],
)
def test_a_condition_is_only_that(condition, tmp_path):
    for name in "secret", "secret.csv":
        (tmp_path / name).write_text("a")
    with pytest.raises(UsageError, match="--where"):
        ingest(tmp_path, "a.kin0", KINSHIP, where=condition.format(folder=tmp_path))
    assert not (tmp_path / "written").exists()


def test_weights(tmp_path):
    assert weights_of(ingest(tmp_path, "a.mwvc", "p edge 2 1\nv 1 4\nv 2 6\ne 1 2\n")) == [4, 6]
    (tmp_path / "w.txt").write_bytes(b"b 3000000001\n\xe9 2\n")
    found = ingest(tmp_path, "a.edges", "é b\n", weights=tmp_path / "w.txt")
    assert weights_of(found) == [2, 3000000001]
    assert "w.txt is not in UTF-8" in said(found)


def test_every_stream_of_a_compressed_file_counts(tmp_path):
    first, second = b"1 2\n2 3\n", b"3 4\n"
    skippable = b"\x50\x2a\x4d\x18\x04\0\0\0abcd"
    for data in [
        lzma.compress(first) + bytes(8) + lzma.compress(second) + bytes(4),
        bz2.compress(first) + bz2.compress(second),
        skippable + pa.compress(first + second, "zstd", asbytes=True),
    ]:
        assert edges_of(ingest(tmp_path, "a.edges.z", data, format="edgelist")) == spelled(PATH)
    for compress in lzma.compress, bz2.compress:
        for tail in b"?" + compress(second)[1:], compress(second)[:-5]:
            with pytest.raises(InputError, match="cannot be unpacked"):
                ingest(tmp_path, "a.edges.z", compress(first) + tail)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:1100], lambda data: data[:1024] + b"x" * 9216]
)
def test_a_damaged_tar_says_so(damage, pipe):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name in "a.edges", "b.edges":
            (member := tarfile.TarInfo(name)).size = len(PAIRS)
            archive.addfile(member, io.BytesIO(PAIRS.encode()))
    Path("all.tar").write_bytes(damage(packed.getvalue()))
    outcome = pipe("ingest", "all.tar")
    assert (outcome.code, "truncated or corrupt" in outcome.err) == (2, True)


def test_a_parquet_page_must_pass_its_checksum(tmp_path):
    table, sink = pa.table({"source": ["alpha"], "target": ["omega"]}), pa.BufferOutputStream()
    pq.write_table(table, sink, compression="none", write_page_checksum=True)
    with pytest.raises(InputError, match="CRC"):
        ingest(tmp_path, "a.parquet", sink.getvalue().to_pybytes().replace(b"alpha", b"alphy", 1))


def test_mutated_binary_files_give_a_result_or_our_error(tmp_path):
    np.save(dense := io.BytesIO(), np.eye(4)[::-1])
    np.savez(packed := io.BytesIO(), format="coo", shape=[3, 3], row=[0], col=[1], data=[1])
    rng, outcomes = np.random.default_rng(0), set()
    for whole in dense.getvalue(), packed.getvalue(), b"11\np edge 4 3\n\x00\x80\x40\x20":
        for _ in range(80):
            data = bytearray(whole)
            data[rng.integers(len(data))] = rng.integers(256)
            (tmp_path / "a").write_bytes(data)
            for found in ingest_all(Store(tmp_path / "lake", False), tmp_path / "a", Request()):
                outcomes.add(
                    "refused" if isinstance(found, InputError) else found.format.split()[0]
                )
    assert outcomes >= {"numpy", "dimacs", "refused"}


def test_small_dialects(tmp_path):
    gml = 'graph [ node [ id 0 label "1e5" weight 1e-05 ] node [ id 1 label "b" weight 2E+3 ] ]'
    found = ingest(tmp_path, "a.gml", gml)
    assert (labels_of(found), weights_of(found)) == (["1e5", "b"], [1e-5, 2e3])
    for count in 28, 60:  # which begin with a bracket and a brace
        graph = nx.gnp_random_graph(count, 0.5, seed=39)
        found = ingest(tmp_path, "g", nx.to_graph6_bytes(graph, header=False))
        assert len(edges_of(found)) == len(graph.edges)
    arc = '<graphml><graph><edge source="b" target="a" directed="1"/></graph></graphml>'
    assert edges_of(ingest(tmp_path, "a.graphml", arc, directed=True)) == spelled("b, a b")
    np.save(swapped := io.BytesIO(), np.array([[1, 2], [2, 3], [3, 4]], ">i4"))
    assert edges_of(ingest(tmp_path, "a.npy", swapped.getvalue())) == spelled(PATH)
