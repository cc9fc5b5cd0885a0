"""Each kind of finding: what is read unasked, what is asked, and what only looks like it."""

import json
import shlex
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kernelpipe as kp
from kernelpipe.storage.building import numbering

BIDS = "--choose bid --uses lot --value price"
TESTS = "--choose test --cover line"
SECOND = {
    "costs.csv": "test,seconds\nt1,4\nT2,1\nTotal,5\n",
    "both.csv": "bid,cost,value\nb1,50,1\nb2,2,30\n",
    "two.csv": "bid,low,high\nb1,50,1\nb2,2,30\n",
    "sum.csv": "node,score\nx,1\ny,2\nz,3\n",
    "nodes.csv": "node,score\nx,1\ny,7\nz,1\n",
}


def solved(pipe, text, options):
    for name, content in (SECOND | {"t.csv": text}).items():
        Path(name).write_text(content.replace("/", "\n") if "\n" not in content else content)
    return pipe("solve", "t.csv", *shlex.split(options), "--json")


@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        ("bid,lot,price/b1,x,7/b2,y,8/Sum,,15", BIDS, 15),
        ("bid,lot,price/b1,x,7/b1 Total,,7/b2,y,8/b2 Total,,8/Grand Total,,15", BIDS, 15),
        ("bid,lot,price/b1,x,7/b2,y,8/,,15", BIDS, 15),
        ("bid,lot,price/b1,x,7/count,,3/b2,y,8/b3,z,1/b4,w,1/b5,v,1", BIDS, 21),
        ('bid,lot,price,note\nb1,x,7,ok\nb2,y,8,"see\nthe other page"\n', BIDS, 15),
        ("bid,lot,price/b1,x,7/b2,y,8/Total,,15/Average,,7.5", BIDS, 15),
        ("bid,lot,price/b1,x,7/b2,y,8/b3,,2", BIDS, 17),
        ("test,line/---,---/t1,a/t2,b", TESTS, 2),
        ("site,a,b,c/n,3,0,0/s,0,4,1", "--choose rows", 2),
        ("source,target,type/1,0,Directed/2,0,Directed", "--problem ds", 2),
        ("bid,lot,price/Eni,x,7/Total,y,8", BIDS, 15),
        ("bid,lot,price/b1,x,7/All,y,8/Total Oil,z,1/b2,w,2", BIDS, 18),
        ("bid;lot;price/b1;x;2.500/b2;y;1.000.000", BIDS, 1_002_500),
        ("bid;lot;price/b1;x;2.700/b2;y;900", BIDS, 3600),
        ("bid;lot;price/b1;x;2,125/b2;y;1", BIDS, 3.125),
        ("bid,lot,price/b1,x,2.125/b2,y,1", BIDS, 3.125),
        ('bid,lot,price/b1,x,"£1,20,000"/b2,y,(£5)/b3,z,-£2', BIDS, 120_000),
        ("bid,lot,price/b1,x,25%/b2,y,50%", BIDS, 0.75),
        ("bid,lot,price/b1,Lot 1,7/b2,Lot 2,8/b3,Lot 10,1", BIDS, 16),
        ("bid,lot,price/b1,1,7/b2,10,8/b3,1.0,9/b4,100,1", BIDS, 18),
        ("bid,lot,price/b1,NA,7/b2,DE,8/b3,FR,1", BIDS, 16),
        ('bid,lot,price/b1,"Lyon, France",7/b2,"Nice, France",8/b3,Rome,1', BIDS, 16),
        ('test,line/t1,"f(a, b)"/t2,"f(b, a)"/t2,a', TESTS, 2),
        ("test,line/#1,#a/#2,%b/# 3,c", TESTS, 3),
        ("test,line/t1,a//t2,b", TESTS, 2),
        ("test,line,slow/t1,a,0/t1,b,0/t2,b,1/t2,c,1", TESTS, 2),
        ("test,line,cost/t1,a,3/t2,b,3", TESTS, 2),
        ("test,line,cost/t1,a,3/t2,b,4", f"{TESTS} --problem hs", 2),
        ("test,a,b,Total/t1,1,0,1/t2,0,1,1/t3,0,1,1/Total,1,2,3", "--choose test", 2),
        ("a,b,test,note/x,,t1,fine/,x,t2,slow", "--choose rows", 2),
        ("test,a,b/Shell,1,0/Total,0,1", "--choose rows", 2),
        ("who,tea,rum,old/p,1,0,1/q,0,1,1", "--choose tea,rum --cover who", 2),
        ("source,target/x,y/y,z", "--value nodes.csv", 7),
        ("source,target/x,y/y,z", "--problem ds --cost nodes.csv", 2),
        ("bid,lot/b1,x/b2,x", "--choose bid --uses lot --value both.csv", 30),
        ("id,x,y/p,0.3,0/q,0.4,0/Total,0.7,0", "--within 0.1", 1),
        (
            "test,line,start/t1,a,9:30/t2,a,11:00/t2,b,11:00",
            f"{TESTS} --where \"start < '10:00'\" --skip-uncoverable",
            1,
        ),
        (
            "test,line,on\nt1,a,1/13/26\nt2,b,12/1/25\n",
            f'{TESTS} --where "\\"on\\" > \'2026-01-01\'" --budget 9',
            1,
        ),
        (
            "test,line,day/t1,a,3 Feb 2026/t2,b,9 Apr 2025",
            f"{TESTS} --where \"day > '2026-01-01'\" --budget 9",
            1,
        ),
    ],
)
def test_it_is_read_without_a_word(pipe, text, options, right):
    outcome = solved(pipe, text, options)
    assert (outcome.row["objective"], outcome.err) == (right, "")


@pytest.mark.parametrize(
    ("text", "options", "readings"),
    [
        ("bid,lot,price/b1,x,7/b2,y,8/Total,2,15", BIDS, {"--footer 1": 15, "--footer 0": 30}),
        ("bid;lot;price/b1;x;2.125/b2;y;1", BIDS, {"--decimal .": 3.125, "--decimal ,": 2126}),
        ("bid,lot,price/b1,x,2.700/b2,y,900", BIDS, {"--decimal .": 902.7, "--decimal ,": 3600}),
        ("bid,lot,price/b1,x,7/b2,X,8", BIDS, {"--labels fold": 8, "--labels keep": 15}),
        ("bid,lot,price/b1,02134,7/b2,2134,8", BIDS, {"--labels fold": 8, "--labels keep": 15}),
        (
            "bid,lot,price/b1,25,7/b2,25.0,8/b3,25.1,1",
            BIDS,
            {"--labels fold": 9, "--labels keep": 16},
        ),
        ("bid,lot,price/b1,2026-03-04,7/b2,4.3.2026,8", BIDS, {"--labels fold": 8}),
        ("bid,lot,price/b1,null,7/b2,null,8", BIDS, {"--na 'null'": 15, "--na ''": 8}),
        ("bid,lot,price/b1,x;y,7/b2,y,8", BIDS, {"--split 'lot=;'": 8, "--split ''": 15}),
        ("bid,lot,price/b1,x,7/b2,y,8/Yhteensä,,15", BIDS, {"--footer 1": 15, "--footer 0": 30}),
        ("source,target/x,y", "--value sum.csv", {"--labels keep": 5}),
        ("bid,lot,price/b1,x+y,7/b2,y,8", BIDS, {"--split 'lot=+'": 8}),
        ("bid,lot,price/b1,Café,7/b2,Cafe,8", BIDS, {"--labels fold": 8}),
        ("bid,lot,price/b1,2026-03-04,7/b2,4 Mar 2026,8", BIDS, {"--labels fold": 8}),
        ("bid,lot,price/b1,x,7/b2,y,8/Sum,,15/Top,,8", BIDS, {"--footer 2": 15}),
        ("test,a,b/t1,1,0/t2,0,1/t3,0,1/n,1,2", "--choose rows", {"--where 'value != 0'": 1}),
        ("one\tother/Al\tBo/Bo\tCy/Cy\tAl", "", {"--skip 1": 1, "--skip 0": 2}),
        ("bid,lot,price/b1,x,/b2,y,8", BIDS, {"--missing 2": 10}),
        ("bid,lot,price/b1,x,7/# b2,y,8", BIDS, {"--comment '#'": 7, "--comment ''": 15}),
        ("test,line/t1,a//Made by Ann,in May", TESTS, {"--footer 1": 1, "--footer 0": 2}),
        ("test,line/t1,a/t2,a", f"{TESTS} --cost costs.csv", {"--labels fold": 1}),
        ("test,line,price/t1,a,3/t2,b,4", TESTS, {"--cost 'price'": 7, "--ignore 'price'": 2}),
        ("test,line,ran/t1,a,yes/t1,b,no/t2,b,yes/t2,c,yes", TESTS, {"--ignore 'ran'": 2}),
        ("test,line,km/t1,a,3/t1,b,9/t2,a,8/t2,b,2", TESTS, {"--ignore 'km'": 1}),
        ("test,a,b/t1,3,9/t2,8,2", "--choose rows", {"--where 'value <= 5'": 2}),
        ("test,a,b,age/t1,1,0,30/t2,0,1,40", "--choose rows", {"--ignore 'age'": 2}),
        (
            "bid,lot/b1,x/b2,x",
            "--choose bid --uses lot --value two.csv",
            {"--weight-column low": 50},
        ),
        ("source,target/x,y/y,z", "--cost nodes.csv", {"--problem vc": 2}),
        ("source,target/x,y/z,z", "--problem vc", {"--self-loops keep": 2, "--self-loops drop": 1}),
        ("Our club, all pairs/one,other/Al,Bo/Bo,Cy/Cy,Al", "--header", {"--skip 1": 1}),
        ("id,x,y/p,8.1,50.1/q,8.2,50.2", "--within 100", {"--model plane": 1}),
        (
            "test,line,ok/t1,a,Yes/t2,b,yes",
            f"{TESTS} --where \"ok = 'yes'\" --budget 9",
            {"--labels fold": 2, "--labels keep": 1},
        ),
        (
            "test,line,day\nt1,a,1/2/2026\nt2,b,1/3/2026\n",
            f"{TESTS} --where \"day > '2026-01-15'\" --budget 9",
            {"--dates dmy": 2, "--dates mdy": 0},
        ),
    ],
)
def test_it_is_asked_and_each_option_settles_it(pipe, text, options, readings):
    asked = solved(pipe, text, options)
    assert asked.code == 2
    for flags, right in readings.items():
        assert flags in asked.err or flags.split()[0] in (
            "--missing",
            "--weight-column",
            "--problem",
        )
        outcome = solved(pipe, text, f"{options} {flags}")
        assert outcome.row["objective"] == right
        assert "warning" not in outcome.err


def test_all_doubts_come_at_once_and_nothing_is_stored(pipe):
    outcome = solved(pipe, "bid,lot,price/b1,x,/b2,X,8/b3,NULL,1", BIDS)
    assert all(word in outcome.err for word in ("3 things", "--missing", "--labels", "--na"))
    assert not pipe.sql("FROM instances")


def test_what_is_settled_is_listed_on_request(pipe):
    solved(pipe, "bid,lot,price,by/b1,x y,7,Al/b2,x  y,8,Bo/Total,,15,", BIDS)
    for listing in pipe("show", "t"), pipe("ingest", "t.csv", *BIDS.split(), "--dry-run"):
        assert all(word in listing.out for word in ("rows of totals", "column by", "are one label"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bid,lot,price/b1,x,$7/b2,y,€8", "line 3: the price '€8' is in another unit"),
        ('bid,lot,price/b1,x,1.5/b2,y,"2,5"', "line 3: expected a number"),
        ("bid,lot,price/b1,x,5k", "line 2: expected a number"),
        ("bid,lot,price" + 100_001 * ",c" + "/b1,x,1", "100,000 columns, the limit"),
    ],
    ids=["currencies", "marks", "suffix", "columns"],
)
def test_it_is_refused(pipe, text, cause):
    outcome = solved(pipe, text, BIDS)
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err


def test_late_rows_decide_too(pipe):
    rows = "".join(f"b{i};lot {i};1.200\n" for i in range(300_000))
    Path("t.csv").write_text(f"bid;lot;price\n{rows}z;lot  0;0,5\nzz;last;7\nTotal;;9\n")
    assert solved(pipe, Path("t.csv").read_text(), BIDS).row["objective"] == 360_000_007


def test_a_window_in_a_condition_is_refused():
    table = {"a": [1, 2], "b": [3, 4], "km": [2, 1]}
    with pytest.raises(kp.UsageError, match="window"):
        kp.solve(table, choose="a", cover="b", where="row_number() OVER (ORDER BY km) = 1")


def test_flags_in_a_dict_are_no_members():
    flags = {"p": [1, 1, 0], "q": [0, 0, 1], "r": [0, 1, 0]}
    with pytest.raises(kp.InputError, match="choose='columns'"):
        kp.solve(flags, "set-cover")
    assert kp.solve(flags, choose="columns").solution == ["p", "q"]


def test_sets_under_one_key_and_files_that_are_none(pipe):
    Path("s.json").write_text('{"family": [[1, 2], [3, 4], [2, 5, 6]]}')
    assert pipe("solve", "s.json", "--problem", "hs", "--json").row["objective"] == 2
    Path("a.txt").write_text("goods 2\nbids 1\n\n0 4.5 0 1 #\n")
    assert "CATS" in pipe("ingest", "a.txt").err


@pytest.mark.parametrize(
    ("others", "is_read"),
    [
        (["t/_delta_log/0.json"], False),
        (["t/metadata/v1.metadata.json"], False),
        (["t/k=1/_committed_7", "t/k=1/part-0-tid-6-a.parquet"], False),
        (["t/k=1/_started_7"], False),
        (["t/k=1/_started_7", "t/k=1/_committed_7"], True),
    ],
)
def test_a_log_counts_from_a_subfolder_too(pipe, others, is_read):
    for name in *others, "t/k=1/part-0-tid-7-a.parquet", "t/k=1/part-1-tid-7-a.parquet":
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table({"source": [1], "target": [2]}), name)
    outcome = pipe("ingest", "t/k=1")
    assert (outcome.code == 0, "a log says" in outcome.err) == (is_read, not is_read)


def test_the_parts_of_a_dataset_have_one_dialect_and_one_header(pipe):
    parts = ["t;1,a\n", "t2,\nsource,target\nt3,a\nt3,b\n", "t4,c\nt4,d\n"]
    Path("d").mkdir()
    for number, text in enumerate(parts):
        Path(f"d/part-0000{number}.csv").write_text(text)
    result = kp.solve("d", choose=1, cover=2, header=False)
    assert (result.solution, result.reading.edges) == (["source", "t3", "t4"], 5)


def test_workbooks(pipe):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me first"
    bids, prices = book.create_sheet("Bids"), book.create_sheet("Prices")
    for row in [], [None, "bid", "lot"], [None, 1, "x"], [None, None, "y"], [None, 2, "y"]:
        bids.append(row)
    bids.merge_cells("B3:B4")
    for row in ["bid", "price"], [1, 2.125], [2, 2]:
        prices.append(row)
    book.save("b.xlsx")
    roles = {"choose": "bid", "uses": "lot", "value": "b.xlsx"}
    with pytest.raises(kp.InputError, match="Bids, Prices; name one with weight_sheet"):
        kp.solve("b.xlsx", **roles)
    for sheet in None, "Bids", 2:
        result = kp.solve("b.xlsx", **roles, sheet=sheet, weight_sheet="Prices")
        assert (result.solution, result.objective) == ([1], 2.125)
    prices["XFD1000000"] = 1
    book.save("b.xlsx")
    assert "cells, the limit" in pipe("ingest", "b.xlsx").err
    Path("b.xlsx").write_bytes(Path("b.xlsx").read_bytes()[:900])
    assert "not a readable workbook" in pipe("ingest", "b.xlsx").err


@pytest.mark.parametrize("crs", [4326, 3857, 32632, 4258])
def test_geometries_are_apart_in_metres_whatever_their_system(pipe, crs):
    import geopandas

    # 556 m, and then 1,112 m, to the north.
    points = geopandas.points_from_xy([9, 9, 9], [60, 60.005, 60.015], crs=4326)
    frame = geopandas.GeoDataFrame({"name": list("pqr")}, geometry=points).to_crs(crs)
    frame.to_parquet("wkb.parquet")
    frame.to_parquet("arrow.parquet", geometry_encoding="geoarrow")
    Path("p.geojson").write_text(frame.to_json(drop_id=True))
    frame.to_crs(4326).to_csv("wkt.csv", index=False)
    for source in frame, "wkb.parquet", "arrow.parquet", "p.geojson", "wkt.csv":
        assert [kp.solve(source, within=r).objective for r in (540, 570)] == [3, 2]
    assert kp.solve(frame, within=1200, sites="p.geojson").solution == ["q"]
    assert "--within" in pipe("solve", "p.geojson").err


def test_geometries_in_doubt(pipe):
    import geopandas

    feet = geopandas.GeoDataFrame(
        geometry=geopandas.points_from_xy([1e6, 1e6 + 100], [2e5] * 2, crs=2263)
    )
    with pytest.raises(kp.InputError, match="foot"):
        kp.solve(feet, within=50)
    assert [kp.solve(feet, within=50, model=m).objective for m in ("plane", "sphere")] == [2, 1]
    with pytest.raises(kp.InputError, match="centroids"):
        kp.solve(feet.set_geometry(feet.buffer(1)), within=50)
    Path("p.csv").write_text("wkt,id\nPOINT (0 0),a\nPOINT (3 4),b\n")
    assert "--model plane" in pipe("solve", "p.csv", "--within", 5).err
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    features = {"type": "FeatureCollection", "features": [{"geometry": line}]}
    Path("l.geojson").write_text(json.dumps(features))
    assert "found a LineString" in pipe("solve", "l.geojson", "--within", 5).err


def test_encodings(pipe):
    Path("t.csv").write_bytes("тест,line\nа,1\n".encode("cp1251"))  # noqa: RUF001
    assert kp.solve("t.csv", choose="тест", cover="line", encoding="cp1251").solution == ["а"]  # noqa: RUF001
    Path("t.csv").write_bytes("source,target\né,a\n".encode() + b"\xe9,b\n")
    assert "line 3: bytes that are not utf-8" in pipe("ingest", "t.csv").err


def test_rows_are_skipped_once_in_any_table(pipe):
    rows = [{"a": i, "b": i} for i in range(5)]
    Path("t.jsonl").write_text("\n".join(map(json.dumps, rows)))
    pq.write_table(table := pa.Table.from_pylist(rows), "t.parquet")
    for source in "t.jsonl", "t.parquet", table:
        assert kp.solve(source, choose="a", cover="b", skip=1, footer=2).solution == [1, 2]
    for bad in {"skip": 1.5}, {"delimiter": "ab"}, {"missing": "one"}, {"encoding": "morse"}:
        with pytest.raises(kp.UsageError):
            kp.solve("t.jsonl", **bad)


def test_spellings_merge_also_when_labels_are_numbered_on_disk(pipe, monkeypatch):
    monkeypatch.setattr(numbering, "LEAST_ROOM", 0)
    monkeypatch.setattr(numbering, "_LABEL_SHARE", 0)
    Path("t.csv").write_text("bid,lot,price\nb1,old rug,7\nb2,desk,1\nb3,old  rug,8\n")
    assert kp.solve("t.csv", choose="bid", uses="lot", value="price").solution == ["b2", "b3"]


def test_all_passes_over_a_matrix_see_the_same_rows(pipe):
    outcome = solved(pipe, "n,p,Total/x,1,1/,1,1/y,1,1/z,1,1", "--choose rows")
    assert (outcome.code, "line 3: the row's label is missing" in outcome.err) == (2, True)
