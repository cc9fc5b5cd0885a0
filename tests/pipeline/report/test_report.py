import csv
import io
import os
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
import pytest

import kernelpipe as kp
from tests.brute import hmetis, random_graph
from tests.programs import needed

pytest.importorskip("vl_convert")
charts = pytest.importorskip("kernelpipe.pipeline.report.charts")

NAMES = ["<script>alert(1)</script>", "'; DROP TABLE runs; --", "=1+1", "../x"]


@pytest.fixture
def report(pipe):
    for seed, name in enumerate(NAMES):
        Path("g.hgr").write_text(hmetis(random_graph(seed, 50 + 20 * seed, 7)))
        assert pipe("ingest", "g.hgr", "--name", name).code == 0
        for solver in "greedy", "auto":
            assert pipe("solve", name, "--solver", solver, "--time-limit", 1).code == 0
    assert pipe("report").code == 0
    return Path("report.html").absolute()


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = needed("chromium", "google-chrome")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium, args=["--disable-quic", "--disable-sync"]
        )
        yield browser.new_context(offline=True).new_page()
        browser.close()


def test_names_stay_text(pipe, report):
    assert report.read_text().count("<script") == 1
    assert {row["instance"] for row in pipe.sql("FROM best_known")} == set(NAMES)
    cells = csv.reader(io.StringIO(pipe("sql", "SELECT instance FROM runs", "--format", "csv").out))
    assert not any(cell.startswith("=") for (cell,) in cells)
    assert sorted(os.listdir()) == ["g.hgr", "lake", "report.html"]  # noqa: PTH208


def test_the_report_in_a_browser(page, report):
    events = []
    for kind in "dialog", "pageerror", "console", "request":
        page.on(kind, events.append)
    page.goto(report.as_uri())
    assert page.locator(".charts:has(svg)").count() >= 5
    assert set(page.locator("td:first-child").all_text_contents()) == set(NAMES)
    assert set(NAMES) <= set(page.locator("svg text").all_text_contents())
    for descending in False, True:
        page.get_by_role("button", name="vertices").click()
        sizes = list(map(int, page.locator("td:nth-child(5)").all_text_contents()))
        assert sizes == sorted(sizes, reverse=descending)
    assert [event.url for event in events] == [report.as_uri()]


def test_an_empty_lake_has_a_report(pipe):
    assert "No runs yet" in pipe("report", "--output", "-").out


def test_one_setting_shows_proofs_stages_and_the_open_instances_first(pipe):
    for name, n, degree in ("at once", 60, 8), ("wide open", 500, 40), ("open", 400, 8):
        Path("g.hgr").write_text(hmetis(random_graph(1, n, degree)))
        assert pipe("ingest", "g.hgr", "--name", name).code == 0
        assert pipe("solve", name, "--time-limit", 0.3).code == 0
    drawn = {section.title: section.charts(pipe.sql) for section in charts.SECTIONS}
    assert not drawn["Performance profiles"]
    (proofs,) = drawn["Proofs over time"]
    assert [(row["proven"], row["tried"]) for row in proofs.data["values"]] == [
        (0, 3),
        (1, 3),
        (1, 3),
    ]
    curves = drawn["Convergence"]
    assert [curve.data["values"][0]["instance"] for curve in curves] == ["wide open", "open"]
    (rules,) = drawn["Each rule's effect against its time"]
    assert [panel.encoding.x.shorthand for panel in rules.hconcat] == [
        "vertices:Q",
        "edges:Q",
        "seconds:Q",
    ]
    for row in pipe.sql("""SELECT sum(seconds) AS parts, any_value(total_seconds) AS whole
                           FROM stage_times JOIN runs USING (run_id) GROUP BY run_id"""):
        assert row["parts"] == pytest.approx(row["whole"])


def test_a_stage_has_one_colour_in_all_charts(pipe):
    def colours(*stages):
        scale = charts._by_stage([{"stage": stage} for stage in stages]).to_dict()["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=True))

    stages = {row["stage"] for row in pipe("rules", "--json").rows} | {"set-up", "search"}
    together = colours(*stages)
    assert len(set(together.values())) == len(stages)
    assert all(colours(stage) == {stage: together[stage]} for stage in stages)


@pytest.mark.parametrize("kind", ["solution", "map"])
def test_labels_stay_text_in_a_plot(page, tmp_path, kind):
    label = "</script><script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"
    points = pa.table({"id": [label, "bell\a"], "x": [0, 1], "y": [0, 1]})
    chart = kp.solve(points, within=2).plot(path := tmp_path / "p.html", kind=kind)
    assert "<img src=x" not in path.read_text() + chart.to_html()
    page.goto(path.as_uri())
    page.wait_for_selector("canvas, svg.marks")
    assert page.evaluate("window.ran") is None
    kp.solve(points, within=2).plot(path := tmp_path / "p.svg", kind=kind)
    assert "window.ran" in ElementTree.tostring(ElementTree.parse(path).getroot(), "unicode")
