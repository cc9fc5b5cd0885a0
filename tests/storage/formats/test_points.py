import pickle
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.spatial import KDTree

import kernelpipe as kp
from kernelpipe.storage.building.grid import pairs_within


def padded(points):
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])]).astype(float)


def found(*arguments):
    keys = np.concatenate([keys for _, keys in pairs_within(*arguments)])
    assert len(set(keys.tolist())) == len(keys)
    return set(zip((keys >> 32).tolist(), (keys & 0xFFFFFFFF).tolist(), strict=True))


def metres(lat, lon):
    """Between all pairs, by the haversine formula."""
    lat, lon = np.radians(lat), np.radians(lon)
    across = np.cos(lat) * np.cos(lat[:, None]) * np.sin((lon - lon[:, None]) / 2) ** 2
    return 2 * 6_371_000 * np.arcsin(np.sqrt(np.sin((lat - lat[:, None]) / 2) ** 2 + across))


def stored_pairs(pipe):
    rows = pipe.sql("SELECT min(vertex) u, max(vertex) v FROM incidence GROUP BY edge")
    return {(row["u"], row["v"]) for row in rows}


@pytest.mark.parametrize("seed", range(12))
def test_the_grid_gives_the_pairs_of_a_tree(seed):
    rng, shape = np.random.default_rng(seed), (300, 2 + seed % 2)
    points = [
        rng.random(shape) * 10,
        rng.integers(-4, 5, shape),  # ties, and points at one place
        np.vstack([rng.normal(size=shape), np.full((1, shape[1]), 1e90)]),
        rng.integers(0, 30, shape) * 0.1 + 5e6,
    ][seed // 2 % 4]
    points, sites = padded(points), padded(points[:40] + rng.integers(-1, 2, (40, shape[1])))
    for radius in 0, 0.3, 1, 2**0.5, 50:
        assert found(points, points, radius, True) == KDTree(points).query_pairs(radius)
        lists = KDTree(points).query_ball_point(sites, radius)
        assert found(sites, points, radius) == {(s, v) for s, own in enumerate(lists) for v in own}


def test_more_pairs_than_one_batch():
    points = padded(np.random.default_rng(0).random((1500, 2)))
    assert sum(len(keys) for _, keys in pairs_within(points, points, 2, True)) == 1500 * 1499 // 2


@pytest.mark.parametrize(
    ("lat", "lon", "radius"),
    [((40, 40.1), (-74, -73.9), 900), ((-1, 1), (179, 181), 3e4), ((89, 90), (0, 360), 2e4)],
)
def test_on_the_sphere_also_at_the_date_line_and_the_pole(pipe, lat, lon, radius):
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(*lat, 300), (rng.uniform(*lon, 300) + 180) % 360 - 180
    pl.DataFrame({"stop_lon": lon, "decimalLatitude": lat}).write_csv("p.csv")
    pipe("ingest", "p.csv", "--within", radius)
    near = np.argwhere(np.triu(metres(lat, lon) <= radius, 1))
    assert stored_pairs(pipe) == set(map(tuple, near.tolist())) != set()


def test_one_place_by_two_names_and_the_whole_earth():
    places = {"lat": [10, 10, 90, 90, -90], "lon": [180, -180, 0, 77, 0]}
    assert [kp.solve(places, within=r).objective for r in (0, 3e7)] == [3, 1]


@pytest.mark.parametrize(
    ("city", "radius"), [("SJC818", 300), ("Manhattan2713", 400), ("Kings7730", 400)]
)
def test_the_cities(pipe, corpus, city, radius):
    path = corpus / "applied" / "coverage" / f"{city}.csv"
    places = pl.read_csv(path)[:, 1:3].to_numpy().astype(float)
    if city != "SJC818":
        lat, lon = np.radians(places.T)
        places = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    pipe("ingest", path, "--within", radius)
    reach = radius if city == "SJC818" else 2 * np.sin(radius / 6_371_000 / 2)
    assert stored_pairs(pipe) == KDTree(places).query_pairs(reach)


@pytest.fixture
def town():
    rng = np.random.default_rng(5)
    x, y, rent = rng.random(14) * 10, rng.random(14) * 10, rng.integers(1, 9, 14)
    return pl.DataFrame({"name": [f"p{i}" for i in range(14)], "x": x, "y": y, "rent": rent})


def reach(sites, points, radius):
    between = sites["x", "y"].to_numpy()[:, None] - points["x", "y"].to_numpy()
    return np.linalg.norm(between, axis=2) <= radius


def choices(count):
    return np.array(list(product([0, 1], repeat=count)))


def test_thinning_and_covering_beside_brute_force(town):
    near, rent, every = reach(town, town, 3), town["rent"].to_numpy(), choices(len(town))
    apart, covers = ((every @ near) * every).max(1) <= 1, (every @ near).min(1) >= 1
    assert kp.solve(town, within=3).objective == every[apart].sum(1).max()
    assert kp.solve(town, within=3, value="rent").objective == (every @ rent)[apart].max()
    for problem in "ds", "hs", "set-cover":
        assert kp.solve(town, problem, within=3).objective == every[covers].sum(1).min()
    for problem in None, "mwds", "mwhs", "set-cover":
        for cost in "rent", town["name", "rent"], dict(town["name", "rent"].rows()):
            result = kp.solve(town, problem, within=3, cost=cost)
            assert result.objective == (every @ rent)[covers].min() == result.table["cost"].sum()
            assert set(result.solution) < set(town["name"])


def test_other_sites_beside_brute_force(pipe, town):
    clients = pl.DataFrame(np.random.default_rng(1).random((30, 2)) * 6 + 2, ["x", "y"])
    near, rent, every = reach(town, clients, 4), town["rent"].to_numpy(), choices(len(town))
    best = (every @ rent)[(every @ near).min(1) >= 1].min()
    town.write_csv("sites.csv")
    clients.write_parquet("clients.parquet")
    options = "clients.parquet", "--within", 4, "--sites", "sites.csv", "--json"
    for problem in (), ("--problem", "mwhs"):
        assert pipe("solve", *options, "--cost", "rent", *problem).row["objective"] == best
    packed = (every @ rent)[(every @ near).max(1) <= 1].max()
    assert pipe("solve", *options, "--value", "rent").row["objective"] == packed
    assert kp.solve(clients.to_numpy(), within=4, sites=town, cost="rent").objective == best
    outcome = pipe("solve", "clients.parquet", "--within", 1, "--sites", "sites.csv")
    assert "of the 30 point can be covered by none of the name" in outcome.out
    assert "--sites goes with" in pipe("solve", *options, "--problem", "ds").err


PLAIN = "0.0,0.0\n0.5,0.1\n5.2,5.3\n9.1,0.4\n"


def test_points_without_names(pipe):
    Path("p.csv").write_text(PLAIN)
    assert "to join points, give --within" in pipe("solve", "p.csv").err
    outcome = pipe("solve", "p.csv", "--within", 1, "--json")
    assert (outcome.row["objective"], outcome.err) == (3, "")
    rows = np.loadtxt("p.csv", delimiter=",")
    np.save("p.npy", rows)
    for source in rows, rows.tolist(), "p.npy":
        assert kp.solve(source, within=1).solution[1:] == [2, 3]
    assert kp.solve(rows, "mwis", within=1, weights=[1, 5, 1, 1]).solution == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "options", "solution"),
    [
        ("a 0 0\nb 0 1\nc 0 2\n", {}, ["a", "c"]),
        ("7,0.5,0\n8,0.5,1\n9,0.5,2\n", {}, [7, 9]),
        ("x;y;z\n0;0;0\n0;0;0,5\n0;0;1,5\n", {}, [1, 3]),
        ("X,Y,z_score\n0,0,0\n0,1,50\n0,2,0\n", {}, [1, 3]),
        ("name,id,x,y\nn,5,0,0\nn,6,0,1\nn,7,0,2\n", {}, [5, 7]),
        ("name,x,y\nn,0,0\nn,0,1\nn,0,2\n", {}, [1, 3]),
        ("k,j,x,y\na,1,0,0\na,2,0,1\nb,1,0,2\n", {"choose": "k,j"}, [("a", 1), ("b", 1)]),
        ("e,n,x\n0,0,9\n0,1,5\n0,2,1\n", {"coordinates": "e,n"}, [1, 3]),
        ("a,b\n0,0\n0,8e-6\n0,16e-6\n", {"coordinates": [1, 2], "model": "sphere"}, [1, 3]),
        ("x,y,ok\n,,0\n0,0,1\n0,1,1\n0,2,1\n", {"where": "ok = 1"}, [2, 4]),
        ("x,y\n", {}, []),
    ],
)
def test_columns(pipe, text, options, solution):
    Path("p.csv").write_text(text)
    assert kp.solve("p.csv", within=1, read=kp.ReadOptions(**options)).solution == solution


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("id,lat,lon\n1,5,5\n2,,5\n", (), "p.csv, line 3: this point has no lat"),
        ("x,y,n\n1,5,5\n,,5\n", (), "line 3: this point has no x"),
        ("x,y\n1,5\n2,NA\n", (), "line 3: this point has no y"),
        ("x,y\n1,5\n2,inf\n", (), "line 3: expected a number as the y"),
        ("lat,lon\n120,5\n", (), "line 2: the lat '120' is beyond 90 degrees"),
        ("x,y,lat,lon\n1,1,1,1\n", (), "both x and y, and latitude and longitude"),
        ("a,b\n1,1\n", (), "cannot tell which of a, b are the coordinates"),
        ("1,2,3\n4,5,6\n", (), "may hold labels or coordinates"),
        ("x,y\n1,1\n", ("--model", "sphere"), "say which is the latitude"),
        ("k,x,y\na,1,1\na,2,2\n", ("--choose", "k"), "line 3: an earlier point has the k 'a' too"),
        ("x,y\n1,1\n", ("--sites", "s.csv"), "the sites have lat, lon, but p.csv has x, y"),
        ("x,y\n1,1\n", ("--cost", "rent"), "no column 'rent'"),
        ("x,y\n1,1\n", ("--within", "-1"), "within must be a number from zero up"),
        ("x,y\n1,1\n", ("--within", "nan"), "within must be a number from zero up"),
        ("p edge 2 1\ne 1 2\n", (), "--within needs a table of points"),
    ],
)
def test_bad_points(pipe, text, options, cause):
    Path("p.csv").write_text(text)
    Path("s.csv").write_text("lat,lon\n1,1\n")
    outcome = pipe("solve", "p.csv", "--within", 1, *options)
    assert outcome.code == 2
    assert cause in outcome.err


def test_bad_points_in_python():
    with pytest.raises(kp.InputError, match="line 2: this point has no y"):
        kp.solve(pd.DataFrame({"x": [1, 2], "y": [1, np.nan]}), within=1)
    with pytest.raises(kp.InputError, match="rows of two or three numbers"):
        kp.solve(np.zeros((3, 5)), within=1)
    with pytest.raises(kp.UsageError, match="needs a table of points"):
        kp.solve(nx.path_graph(3), within=1)
    with pytest.raises(kp.UsageError, match="sites=… needs within=…"):
        kp.solve([[1, 2]], sites=[[1, 2]])


def test_too_many_pairs_are_refused_with_an_estimate():
    points = np.random.default_rng(0).random((300_000, 2))
    with pytest.raises(kp.InputError, match="gives about 45,000,000,000 pairs, over the limit"):
        kp.solve(points, within=2)
    with pytest.raises(kp.InputError, match="at least 45 pairs, over the limit of 44"):
        kp.solve(points[:10], within=2, read=kp.ReadOptions(max_pairs=44))


def test_degrees_that_are_called_x_and_y(pipe):
    Path("p.csv").write_text("x,y\n-73.9,40.7\n-73.8,40.8\n")
    assert "if they are in degrees" in pipe("solve", "p.csv", "--within", 400).err


def test_a_stored_reading_refuses_the_problems_that_it_does_not_suit(pipe, town):
    town.write_csv("t.csv")
    pipe("ingest", "t.csv", "--within", 3, "--name", "graph")
    pipe("ingest", "t.csv", "--within", 3, "--name", "cover", "--problem", "hs")
    for name, problem in ("graph", "hs"), ("graph", "set-cover"), ("cover", "mis"):
        assert pipe("solve", name, "--problem", problem).code == 2
    assert "need the file" in pipe("solve", "graph", "--within", 5).err
    asked = ("graph", "--problem", "ds"), ("cover",)
    assert len({pipe("solve", *words, "--json").row["objective"] for words in asked}) == 1
    assert len(list(Path("lake/places").iterdir())) == 2
    assert pipe("rm", "graph").code == pipe("rm", "cover").code == 0
    assert not any(Path("lake/places").iterdir())


def test_in_a_job_file(pipe, town):
    Path("jobs").mkdir()
    town.write_csv("jobs/t.csv")
    Path("jobs/j.toml").write_text(
        'instances = "t.csv"\nsites = "t.csv"\nwithin = 3\ncost = "rent"'
    )
    expected = kp.solve(town, within=3, cost="rent").objective
    assert pipe("run", "jobs/j.toml", "--json").row["objective"] == expected


@pytest.mark.parametrize("problem", ["mis", "vc", "clique", "ds", "hs", "set-cover", "set-packing"])
@pytest.mark.parametrize("lake", [None, "lake"])
def test_a_map(pipe, problem, lake):
    rng = np.random.default_rng(0)
    lon = (rng.uniform(179.9, 180.1, 40) + 180) % 360 - 180
    places = pl.DataFrame({"lat": rng.uniform(0, 0.1, 40), "lon": lon})
    result = pickle.loads(pickle.dumps(kp.solve(places, problem, within=4000, lake=lake)))
    chart = result.plot("map.svg" if problem == "ds" else None)
    dots = chart.layer[-1].data["values"]
    chosen = [dot for dot in dots if dot["role"] == "chosen"]
    assert [int(dot["label"]) for dot in chosen] == result.solution
    assert [dot["y"] for dot in chosen] == places["lat"][result.solution].to_list()
    assert np.ptp([dot["x"] for dot in dots]) < 0.2
    with pytest.raises(kp.UsageError, match="a map needs points"):
        kp.solve([[1, 2]]).plot(kind="map")


def test_a_guess_at_the_coordinates_is_said():
    reading = kp.solve({"size_x": [0, 5], "size_y": [0, 0]}, within=1).reading
    assert "size_x, size_y: read as x, y" in reading.notes
    assert reading.options == "--coordinates size_x --coordinates size_y --within 1"
    assert kp.solve({"x": [0, 5], "y": [0, 0]}, within=1).solution == [0, 1]
