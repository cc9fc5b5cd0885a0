import csv

import pytest

from kernelpipe import solve

MALFORMED = ("too_few", "too_many", "overflow", "non-compliant")


def expected_counts(path):
    """Vertices and edges, by the plainest reading of each kind of file."""
    lines = [line.split() for line in path.read_text().splitlines()]
    if lines[0][0] == "p":
        return int(lines[0][2]), sum(map(int, lines[0][3:]))
    if path.suffix == ".txt":
        return len({v for line in lines for v in line[:2]}), len(
            {frozenset(line[:2]) for line in lines}
        )
    return tuple(map(int, lines[0][:2]))[:: -1 if path.suffix == ".hgr" else 1]


@pytest.mark.parametrize("folder", ["graphs", "hypergraphs", "gis", "hitting-set"])
def test_every_instance_ingests_with_the_right_counts(pipe, corpus, folder):
    for path in sorted((corpus / folder).iterdir()):
        row = pipe("ingest", path, "--json").row
        if path.suffix not in (".xz", ".json"):
            assert (row["vertices"], row["edges"]) == expected_counts(path), path


def test_format_cases(pipe, corpus):
    for path in filter(lambda path: path.is_file(), (corpus / "formats").rglob("*")):
        outcome, malformed = pipe("ingest", path), any(word in str(path) for word in MALFORMED)
        assert outcome.code == (2 if malformed else 0), path
        assert (f"{path}, line " in outcome.err) == malformed


@pytest.mark.parametrize(
    "name", ["ibm01.hgr", "powersim.mtx.hgr", "neuron.hgr", "diseasome.hif.json"]
)
def test_known_optima(corpus, name):
    with (corpus / "reference.csv").open() as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["file"].endswith(f"/{name}") and row["problem"] == "mis"
        ]
    for row in rows:
        result = solve(corpus / row["file"], row["problem"], time_limit=120)
        assert (result.status, result.objective) == ("optimal", int(row["best"]))
    assert rows
