"""Formats that say what they are: those that we read, and those that we only name."""

import re

from kernelpipe.storage.formats import bmcp, dimacs, pajek, small_graphs
from kernelpipe.storage.formats.edge_list import KONECT
from kernelpipe.storage.formats.matrix_market import BANNER
from kernelpipe.storage.formats.sets import BRACKETED
from kernelpipe.storage.sources.source import Source

_PROBLEM_LINE = re.compile(
    rb"(?:^|\r|\xbb\xbf)[ \t]*p[ \t]+([a-z]+)((?:[ \t]+\S+){2,3})[ \t]*(?:[%#].*)?(?:\r|$)",
    re.I | re.M,
)
_PROBLEM_LINES = {
    **dict.fromkeys([b"td", b"tw", b"vc", b"hs", b"ds"], "pace"),
    **dict.fromkeys([b"edge", b"edges", b"col", b"clq", b"sp"], "dimacs"),
    b"cnf": "cnf",
}
_FOREIGN_BINARY = {
    rb"ARROW1|FEA1|\xff\xff\xff\xff": "an Arrow IPC or Feather file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"Obj\x01": "an Avro file",
    rb"ORC": "an ORC file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3|.{8}DUCK": "a database",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01": "a Stata file",
    rb"RDX[23]|X\n\0\0|MATLAB \d": "an R or MATLAB data file",
    rb"%PDF|\x89PNG|\xff\xd8\xff|7z\xbc\xaf|Rar!": "a picture, document or archive",
}
_FOREIGN_TEXT = {
    rb"version https://git-lfs": "a Git LFS pointer in place of the file",
    rb"(?i)(?>\s*<!--.*?-->)*+\s*<(!doctype html|html|head|body|table|div)\b": "an HTML page",
    rb"(?>\s*(/\*.*?\*/|//[^\n]*))*+\s*(strict )?(di)?graph\b[^\n\[{]*\s*\{(?![}'])": "DOT",
    rb"\s*(#[^\n]*\s*)*+LEDA\.GRAPH": "a LEDA graph",
    rb"(?i)\s*dl\s+n\s*=": "UCINET DL",
    rb"\s*\(tlp ": "a Tulip graph",
    rb"\s*nodedef>": "GDF",
    rb"\s*\\(documentclass|begin\{)": "LaTeX",
    rb"\|[^\n]*\n\|[-:| ]+\r?\n": "a Markdown table",
    "╙|╟|\\+-- |shape: \\(".encode(): "a drawing in text of a graph or a table",
    rb"\s*(c[^\n]*\s*)*+p (max|min|asn) ": "a DIMACS flow problem",
    rb"(?i)\s*(/\*.*?\*/\s*)*+m(ax|in)(imi[sz]e)?:\s[^\n]*;": "an LP model of lp_solve",
    rb"#!": "a script",
    rb"(\s*%[^\n]*)*+\s*goods \d+\s+bids \d": "an auction of CATS",
}
_OPB = re.compile(
    rb"\s*\* *#variable=|(\s*+\*[^\r\n]*+)*+\s*+(min: *)?([-+]\d+ +~?x\d+\s*)++(;|>?= *[-+]?\d+ *;)"
)
_PROGRAMS = {  # ~ stands for blanks and for any number of comments, which begin as is given
    "mps": (rb"\*", rb"(~.*+){0,8}?~ROWS\s~[NLGE]\s"),
    "lp": (
        rb"\\",
        rb"(?i)~m(ax|in)(imi[sz]e|imum)?(?=[\s\\])"
        rb"(~[^\s:]++ ?:|(?s:.*?)\n[ \t]*+(subject +to\b|(such that|st|s\.t\.)[ \t]*+[\n\\]))",
    ),
    "wcnf": (
        rb"[c#%]",
        rb"(~.*+){0,8}?~p[ \t]+wcnf\b"
        rb"|(~\d++([ \t]++-?[1-9]\d*+)*+[ \t]++0\b)*+~h([ \t]++-?[1-9]\d*+)++[ \t]++0\b",
    ),
}
_FOREIGN_SUFFIXES = {
    ".mod .mzn .fzn .gms": "a program in a modelling language",
    ".py .pyi .ipynb .sh .js .ts .java .cpp .hpp .rs .go .jl .sql .css": "source code",
    ".md .rst .bib .rtf": "a document",
    ".toml .yaml .yml .ini .cfg .lock": "a file of settings",
    ".fasta .fa .fastq .vcf .gff .gff3 .gtf .sam": "a file of sequences or their features",
}


def not_read(source: Source, what: str) -> Exception:
    return source.error(
        f"this is {what}, which is not read; save it as CSV, Parquet, GraphML or an edge list", 1
    )


def refuse_foreign_binary(source: Source) -> None:
    for pattern, what in _FOREIGN_BINARY.items():
        if re.match(pattern, source.head(64), re.DOTALL) and b"\0" in source.head():
            raise not_read(source, what)


def refuse_by_suffix(source: Source) -> None:
    for suffixes, what in _FOREIGN_SUFFIXES.items():
        if source.suffix in suffixes.split():
            cause = f"by its name this is {what}, which is not read; if it is not, give --format"
            raise source.error(cause, 1)


def _xml(source: Source, head: bytes) -> str | None:
    if not re.match(rb"\s*<(\?xml|!--|!DOCTYPE|[\w:]+[\s>][^<]*(<|$))", head) or (
        b"</" not in head and b"/>" not in head and b"<?" not in head
    ):
        return None
    if root := re.search(rb"<(?:\w+:)?(graphml|gexf)[\s>]", head):
        return root[1].decode()
    what = (
        "an SVG picture"
        if b"<svg" in head
        else "an HTML page"
        if b"<html" in head
        else "XML of another kind than GraphML or GEXF"
    )
    raise not_read(source, what)


def _json(source: Source, head: bytes) -> str | None:
    if not re.match(rb'\s*(\{\s*["}]|\[\s*[\[{"\d\]-])', head):
        return None
    if re.match(rb"\s*[\[{][^\r\n]*[\]}][ \t]*[\r\n]+\s*[\[{]", head):
        return "jsonl"
    mark, last = b'"incidences"', b""
    for block in source.blocks() if head.lstrip().startswith(b"{") else []:
        if mark in last + block:
            return "hif"
        last = block[-len(mark) :]
    return "jsonl" if source.suffix in (".jsonl", ".ndjson") else "json"


def _networkx_lists(source: Source, head: bytes) -> str | None:
    if not re.match(rb"#[^\r\n]*[\r\n]+# GMT ", head):
        return None
    if re.search(rb"[\r\n][^#\r\n]+ \{", head):
        raise not_read(source, "NetworkX's multiline adjacency list")
    return "adjlist"


def _is_lgl(source: Source, head: bytes) -> bool:
    """`# vertex` above its neighbours, each alone on a line or a name with a weight."""
    block = rb"# \S+\r?\n(?:(?:[^#\s]\S*|[^#\s\d]\S* [\d.e+-]+)\r?\n)*"
    lines = head[: head.rfind(b"\n", 0, 4096) + 1]
    return source.suffix == ".lgl" or bool(
        re.fullmatch(rb"(?:%s){2,}" % block, lines) and re.search(rb"\n[^#][^\n]*\n#", lines)
    )


def _by_problem_line(source: Source, head: bytes) -> str | None:
    line = _PROBLEM_LINE.search(head.replace(b"\xc2\xa0", b" "))
    found = _PROBLEM_LINES.get(line[1].lower()) if line else None
    if line and found == "dimacs":
        three_counts = len(re.split(rb"[%#]", line[2])[0].split()) == 3
        if three_counts or any(b"\nnot_e" in block for block in source.blocks()):
            return "gis"
    return found


def by_signature(source: Source) -> str | None:
    head = source.head(1 << 20).removeprefix(b"\xef\xbb\xbf")
    if head.startswith(b"PAR1") and b"\0" in head:
        return "parquet"
    if re.match(rb"(?s)\x93NUMPY|PK\x03\x04.{26}\w+\.npy", head):
        return "numpy"
    if source.suffix == ".opb" or _OPB.match(head[:16384]):  # lp_solve's objective looks alike
        return "opb"
    for pattern, what in _FOREIGN_TEXT.items():
        if re.match(pattern, head[:4096], re.DOTALL):
            raise not_read(source, what)
    for program, (comment, pattern) in _PROGRAMS.items():
        skipped = rb"(?:\s*+%s.*+)*+\s*+" % comment
        if re.match(pattern.replace(b"~", skipped), head.replace(b"\r", b"\n")):
            return program
    if bmcp.HEADER.match(head[:4096]):
        return "bmcp"
    if small_graphs.is_graph6(source):  # with 28 or 60 vertices, it begins as JSON does
        return "graph6"
    if found := _xml(source, head) or _json(source, head) or _networkx_lists(source, head):
        return found
    if _is_lgl(source, head):
        raise not_read(source, "LGL")
    for name, evidence in [
        ("mtx", BANNER.search(head[:4096])),
        ("edgelist", KONECT.match(head)),
        ("gml", small_graphs.GML.match(head[:4096])),
        ("pajek", pajek.SIGNATURE.search(head[:4096].replace(b"\r", b"\n"))),
        ("dimacs", dimacs.BINARY.match(head) and re.search(rb"\np (edge|col)", head)),
        ("sets", BRACKETED.match(head)),
    ]:
        if evidence:
            return name
    return _by_problem_line(source, head)
