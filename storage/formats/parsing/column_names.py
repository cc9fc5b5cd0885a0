"""The column names that say what a table holds."""

import re
from collections.abc import Sequence

from kernelpipe.storage.formats.parsing.numbers import is_missing, is_number

SOURCES = (
    "source",
    "src",
    "from",
    "u",
    "node1",
    "vertex1",
    "fromnodeid",
    "sourceid",
    "head",
    "id1",
)
TARGETS = (
    "target",
    "dst",
    "to",
    "v",
    "node2",
    "vertex2",
    "tonodeid",
    "targetid",
    "tail",
    "id2",
    "dest",
    "destination",
)
EDGES = ("edge", "edgeid", "hyperedge", "hyperedgeid", "set", "setid", "net", "group")
VERTICES = ("vertex", "vertexid", "node", "nodeid", "element", "member", "pin", "item")
WEIGHTS = ("weight", "profit", "cost", "value")
PENALTIES = ("penalty",)
INDEXES = ("", "unnamed0", "indexlevel0", "nulldaskindex")  # columns of row numbers
FLAGS = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "x"], "1"),
    **dict.fromkeys(["0", "0.0", "false", "f", "no", "n", ""], "0"),
}

_STEMS = (
    *("iid", "id", "sample", "ind", "snp", "protein", "gene", "interactor", "node", "vertex"),
    *("item", "user", "name", "label", "column", "col", "var", "v", "x"),
)
_NO_LABELS = ("fid", "chr", "chrom", "bp", "pos", "maf", "ibs", "z", "k", "r", "nsnp")
_ENDINGS = [("1", "2", "3"), ("0", "1", "2"), ("a", "b", "c"), ("i", "j", "k")]
_DIGITS, _SIGNS = re.compile(r"\d+"), re.compile(r"[\W_]")

Sample = list[list[str]] | None
"""The rows below the names; None if those are certain to be names."""


def plain(name: str) -> str:
    return name.casefold() if name.isalnum() else _SIGNS.sub("", name.casefold())


def words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+|\d+", name)]


def find(names: list[str], known: tuple[str, ...]) -> int | None:
    """The position of the column with the first of the known names that is present."""
    names = [plain(name) for name in names]
    return next((names.index(name) for name in known if name in names), None)


def are_flags(columns: Sequence[Sequence[str]]) -> bool:
    """Several columns of yes and no."""
    cells = {cell.lower() for column in columns for cell in column}
    return (
        len(columns) > 1
        and all(columns)
        and cells <= FLAGS.keys()
        and len(cells) <= 3
        and cells not in ({"x", "y"}, {""})
    )


def _numbered_pairs(names: list[str]) -> dict[str, list[int]]:
    """Columns such as IID1 and IID2, or SNP_A and SNP_B, by their stem."""
    places, pairs = {plain(name): at for at, name in reversed(list(enumerate(names)))}, {}
    for name, at in places.items():
        for first, second, third in _ENDINGS:
            stem = name.removesuffix(first)
            alone = stem + third not in places and (first != "1" or stem + "0" not in places)
            if stem and stem != name and stem + second in places and alone:
                pairs[stem] = [at, places[stem + second]]
    return pairs


def is_like_data(names: list[str], columns: list[int], sample: Sample) -> bool:
    """Whether the cells below are spelled like these, as node3 is like node1."""
    own = {_DIGITS.sub("0", names[i].casefold()) for i in columns} - {"0"}
    return any(_DIGITS.sub("0", cell.casefold()) in own for row in sample or [] for cell in row)


def words_above_numbers(names: list[str], sample: Sample) -> bool:
    def is_numeric(column: int) -> bool:
        cells = [row[column] for row in sample or [] if len(row) > column]
        given = [cell for cell in cells if not is_missing(cell)]
        return bool(given) and all(map(is_number, given))

    return any(
        not (is_missing(name) or is_number(name)) and is_numeric(i) for i, name in enumerate(names)
    )


def known_columns(names: list[str], sample: Sample) -> tuple[str, list[int]] | None:
    """Whether the names say that a table holds "edges" or "incidences", and in which columns."""
    if not re.search(r"[^\W\d]", "".join(names)):
        return None
    choices = [
        (kind, [at for known in both if (at := find(names, known)) is not None])
        for kind, both in [("edges", (SOURCES, TARGETS)), ("incidences", (EDGES, VERTICES))]
    ]
    pairs = {s: both for s, both in _numbered_pairs(names).items() if s not in _NO_LABELS}
    paired = [pairs[stem] for stem in _STEMS if stem in pairs]
    if len(pairs) == 1 and (sample is None or words_above_numbers(names, sample)):
        paired += pairs.values()
    choices += [("edges", both) for both in paired if not is_like_data(names, both, sample)]
    return next((found for found in choices if len(found[1]) == 2), None)


def is_header(names: list[str], sample: Sample) -> bool:
    """Names that no data would have by chance."""
    return known_columns([name if len(name) > 1 else "" for name in names], sample) is not None
