import re
import shlex
from pathlib import Path

import pytest

from benchmarks import claims, publish, results
from kernelpipe import __version__
from kernelpipe.core.methods.solvers import SOLVERS
from kernelpipe.core.methods.table import METHODS
from kernelpipe.storage.sql.views import VIEWS
from tests.conftest import ROOT

BLOCK = re.compile(r"^```(sh|python|sql|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
def test_the_examples_run(pipe, page, caplog):
    Path("datasets").symlink_to(ROOT / "datasets")
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(text, {})
        elif language == "sql":
            assert pipe.sql(text), text
        elif language == "toml":
            Path("job.toml").write_text(text)
            assert pipe("run", "job.toml", "--dry-run", "--json").rows
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                outcome = pipe(*arguments)
                assert (program, outcome.code) == ("pipe", 0), (line, outcome.err)
                assert "warning" not in outcome.err, line
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if heading else [""]
        assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_rule_and_view_is_documented(pipe):
    table = (ROOT / "docs/rules.md").read_text()
    listed = set(re.findall(r"^\| `(\w+)` \| [\w, ]+ \| (\w+) \|", table, re.MULTILINE))
    assert listed == {(row["rule"], row["stage"]) for row in pipe("rules", "--json").rows}
    assert all(f"`{view}`" in (ROOT / "docs/sql.md").read_text() for view in VIEWS)


def test_every_method_and_solver_is_documented():
    names = "solvers", "budgets", "demands"
    page = "".join((ROOT / f"docs/{name}.md").read_text() for name in names)
    firsts = "".join(re.findall(r"^\| (.*?) \|", page, re.MULTILINE))
    assert all(f"`{name}`" in firsts for name in [*SOLVERS, *(method.name for method in METHODS)])


@pytest.mark.parametrize("page", publish.PAGES, ids=lambda page: page.stem)
def test_the_figures_are_those_of_the_results(page):
    assert publish.filled(page) == page.read_text(), "run python -m benchmarks.publish"


def test_every_result_is_published():
    page = (ROOT / "docs/benchmarks.md").read_text()
    named = {*re.findall(r"<!-- ([\w-]+) -->", page), *(duel[2] for duel in claims.duels())}
    assert {path.stem for path in results.FOLDER.glob("*.json")} <= {*named, "frb", "cliques"}


def test_a_duel_counts_close_times_as_level():
    figures = [("a", 1.0, 4.0), ("b", 1.05, 1.0), ("c", 2.1, 1.05)]
    assert claims.Duel(figures, is_time=True).cells() == [1, 1, 1, "0.81", "c"]
    assert claims.Duel(figures).cells() == [1, 0, 2, "", "b, c"]


def test_the_changelog_begins_with_this_version():
    assert re.findall(r"(?m)^## (.*)", (ROOT / "CHANGELOG.md").read_text())[0] == __version__
