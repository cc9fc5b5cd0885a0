"""Which format a file has, from its content first and its name second."""

from collections.abc import Callable

from kernelpipe.storage.formats.detection.counts import by_counts
from kernelpipe.storage.formats.detection.signatures import by_signature, refuse_by_suffix
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.delimited import (
    EDGE_LIST_SUFFIXES,
    delimiter_of,
    sample_lines,
)
from kernelpipe.storage.formats.parsing.rows import LONGEST_TOKEN, TOO_LONG
from kernelpipe.storage.sources.source import Source

SUFFIXES = {
    **dict.fromkeys([".hgr", ".hmetis"], "hmetis"),
    **dict.fromkeys([".graph", ".metis"], "metis"),
    **dict.fromkeys([".gr", ".pace"], "pace"),
    **dict.fromkeys([".clq", ".col", ".dimacs"], "dimacs"),
    **dict.fromkeys(EDGE_LIST_SUFFIXES, "edgelist"),
    **dict.fromkeys([".json", ".hif"], "hif"),
    **dict.fromkeys([".csv", ".tsv"], "csv"),
    **{f".{name}": name for name in ("gis", "mtx", "cnf", "sets", "parquet")},
    **{f".{name}": name for name in ("lp", "mps", "wcnf")},
}
READ_ONLY_SUFFIXES = {
    **dict.fromkeys([".g6", ".s6"], "graph6"),
    **dict.fromkeys([".jsonl", ".ndjson"], "jsonl"),
    ".geojson": "json",
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], "csv"),
    **dict.fromkeys([".npy", ".npz"], "numpy"),
    **{f".{name}": name for name in ("adjlist", "sif", "gmt", "graphml", "gexf", "gml", "pajek")},
    ".opb": "opb",
}
_WITHOUT_WORDS = ("parquet", "numpy", "graph6", "hif", "json", "jsonl", "graphml", "gexf", "dimacs")
_SEPARATORS = bytes.maketrans(b",;|\0", b"    ")


def _refuse_endless_words(source: Source) -> None:
    """At once, before any pass over the whole file."""
    if len(head := source.head(1 << 20)) <= LONGEST_TOKEN:
        return
    longest = max(head.translate(_SEPARATORS).split(), key=len, default=b"")
    if len(longest) > LONGEST_TOKEN:
        raise source.error(TOO_LONG, 1 + head.count(b"\n", 0, head.find(longest)))


def _by_shape(source: Source, hint: str | None, ask: Callable[[str], None]) -> str:
    from kernelpipe.storage.formats.dense_matrix import is_text_matrix
    from kernelpipe.storage.formats.detection.shapes import by_rows, table_kind
    from kernelpipe.storage.formats.detection.words import doubt_words
    from kernelpipe.storage.formats.gmt import is_gmt

    if hint != "edgelist" and is_text_matrix(source):
        return "matrix"
    if hint != "edgelist" and is_gmt(sample_lines(source)):
        return "gmt"
    if kind := table_kind(source, hint) or (
        None if hint == "csv" else by_counts(source, hint, ask)
    ):
        return kind
    doubt_words(source, kind := by_rows(source, ask), ask)
    return kind


def detect(source: Source, options: ReadOptions, ask: Callable[[str], None]) -> str:
    hint = (SUFFIXES | READ_ONLY_SUFFIXES).get(source.suffix)
    if options.format is None and source.path.stat().st_size == 0:
        raise source.error("the file is empty", 1)
    of_points = options.within is not None
    as_table = options.names_columns or options.has_roles or of_points or options.split is not None
    if not (options.format or as_table):
        refuse_by_suffix(source)
    found = options.format or by_signature(source)
    if (found or hint) not in _WITHOUT_WORDS:
        _refuse_endless_words(source)
    if found:
        return found
    if hint == "gmt" and not options.names_columns:
        return hint
    if (
        hint in (None, "csv")
        and options.asks_matrix
        and not (options.names_columns or options.header or of_points)
    ):
        from kernelpipe.storage.formats.dense_matrix import is_text_matrix

        if is_text_matrix(source, wanted=True):
            return "matrix"
    plain = hint in (None, "csv", "edgelist")
    by_column = options.header or options.split is not None or options.na or options.ignore
    if (
        options.names_columns
        or options.has_roles
        or of_points
        or options.where is not None
        or (by_column and plain)
    ):
        return "csv" if delimiter_of(source) else "table"
    if hint is None or plain:
        return _by_shape(source, hint, ask)
    if hint in ("hmetis", "metis", "pace"):
        return by_counts(source, hint, ask) or hint
    return hint
