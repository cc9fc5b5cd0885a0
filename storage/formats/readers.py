"""The table of readers. Each is imported when a file needs it."""

from collections.abc import Callable
from importlib import import_module

from kernelpipe.core.errors import unknown
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

Reader = Callable[[Source, Builder, ReadOptions], Tables]

READERS: dict[str, str] = {
    "hmetis": "hmetis.read",
    "metis": "metis.read",
    "pace": "pace.read",
    "dimacs": "dimacs.read",
    "gis": "gis.read",
    "mtx": "matrix_market.read",
    "cnf": "cnf.read",
    "mps": "programs.mps.read",
    "lp": "programs.lp.read",
    "opb": "programs.opb.read",
    "wcnf": "programs.wcnf.read",
    "edgelist": "edge_list.read",
    "sets": "sets.read",
    "gmt": "gmt.read",
    "hif": "hif.read",
    "csv": "table.read_text",
    "tsv": "table.read_text",
    "table": "table.read_text",
    "parquet": "table.read_parquet",
    "adjlist": "adjacency_list.read",
    "sif": "adjacency_list.read_sif",
    "matrix": "dense_matrix.read_text",
    "numpy": "dense_matrix.read_numpy",
    "scp": "or_library.read_scp",
    "rail": "or_library.read_rail",
    "steiner": "or_library.read_steiner",
    "bmcp": "bmcp.read",
    "graphml": "xml_graphs.read",
    "gexf": "xml_graphs.read",
    "gml": "small_graphs.read_gml",
    "graph6": "small_graphs.read_graph6",
    "pajek": "pajek.read",
    "json": "json_documents.read",
    "jsonl": "json_documents.read_lines",
}


def reader(name: str) -> Reader:
    if name not in READERS:
        raise unknown("format", name, READERS)
    module, _, function = READERS[name].rpartition(".")
    return getattr(import_module(f"kernelpipe.storage.formats.{module}"), function)
