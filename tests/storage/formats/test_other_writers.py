"""One labelled graph from every writer of the common libraries: read right, or refused by name."""

import json
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.sparse

from kernelpipe import InputError
from tests.stored import edges_of, ingest, labels_of

NAMES = ["ann", "bob", "cy", "dee", "eve", "flo", "gus"]
PAIRS = [(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (4, 5), (5, 6), (2, 6), (1, 5)]
EDGES = [(NAMES[u], NAMES[v]) for u, v in PAIRS]
(GRAPH := nx.empty_graph(NAMES)).add_edges_from(EDGES)
(WEIGHTED := nx.empty_graph(NAMES)).add_edges_from(EDGES, weight=2)
IGRAPH = igraph.Graph(PAIRS, vertex_attrs={"name": NAMES})
SPARSE, DENSE = nx.to_scipy_sparse_array(GRAPH), nx.to_numpy_array(GRAPH)
PANDAS = nx.to_pandas_edgelist(GRAPH)
POLARS = pl.DataFrame(EDGES, schema=["source", "target"], orient="row")


def as_json(convert):
    def write(path):
        with open(path, "w") as file:  # noqa: PTH123
            json.dump(convert(GRAPH), file)

    return write


def as_binary(save, *arguments, **options):
    def write(path):
        with open(path, "wb") as file:  # noqa: PTH123
            save(file, *arguments, **options)

    return write


def of_networkx(name, graph=GRAPH):
    return partial(getattr(nx, name), graph)


# writer: (its usual suffix, how to call it, the name by which it is refused)
WRITERS = {
    "nx.write_adjlist": ("adjlist", of_networkx("write_adjlist"), None),
    "nx.write_multiline_adjlist": ("adjlist", of_networkx("write_multiline_adjlist"), "multiline"),
    "nx.write_edgelist": ("edgelist", of_networkx("write_edgelist"), None),
    "nx.write_weighted_edgelist": (
        "edgelist",
        of_networkx("write_weighted_edgelist", WEIGHTED),
        None,
    ),
    "nx.write_gexf": ("gexf", of_networkx("write_gexf"), None),
    "nx.write_gml": ("gml", of_networkx("write_gml"), None),
    "nx.write_graphml": ("graphml", of_networkx("write_graphml"), None),
    "nx.write_graphml_xml": ("graphml", of_networkx("write_graphml_xml"), None),
    "nx.write_graphml_lxml": ("graphml", of_networkx("write_graphml_lxml"), None),
    "nx.write_pajek": ("net", of_networkx("write_pajek"), None),
    "nx.write_graph6": ("g6", of_networkx("write_graph6"), None),
    "nx.write_sparse6": ("s6", of_networkx("write_sparse6"), None),
    "nx.write_latex": ("tex", of_networkx("write_latex"), "LaTeX"),
    "nx.write_network_text": ("txt", of_networkx("write_network_text"), "drawing in text"),
    "nx.node_link_data": ("json", as_json(nx.node_link_data), None),
    "nx.adjacency_data": ("json", as_json(nx.adjacency_data), "JSON"),
    "nx.cytoscape_data": ("json", as_json(nx.cytoscape_data), "JSON"),
    "igraph.write_adjacency": ("txt", IGRAPH.write_adjacency, None),
    "igraph.write_dimacs": (
        "dimacs",
        partial(IGRAPH.write_dimacs, source=0, target=1, capacity=[1] * 9),
        "DIMACS flow",
    ),
    "igraph.write_dot": ("dot", IGRAPH.write_dot, "DOT"),
    "igraph.write_edgelist": ("txt", IGRAPH.write_edgelist, None),
    "igraph.write_gml": ("gml", IGRAPH.write_gml, None),
    "igraph.write_graphml": ("graphml", IGRAPH.write_graphml, None),
    "igraph.write_graphmlz": ("graphmlz", IGRAPH.write_graphmlz, None),
    "igraph.write_leda": ("gw", partial(IGRAPH.write_leda, weights=None), "LEDA"),
    "igraph.write_lgl": ("lgl", partial(IGRAPH.write_lgl, weights=None), "LGL"),
    "igraph.write_ncol": ("ncol", partial(IGRAPH.write_ncol, weights=None), None),
    "igraph.write_pajek": ("net", IGRAPH.write_pajek, None),
    "igraph.write_pickle": ("pickle", IGRAPH.write_pickle, "pickle"),
    "igraph.write_picklez": ("picklez", IGRAPH.write_picklez, "pickle"),
    "igraph.write_svg": ("svg", IGRAPH.write_svg, "SVG"),
    "mmwrite sparse": ("mtx", as_binary(scipy.io.mmwrite, SPARSE), None),
    "mmwrite general": ("mtx", as_binary(scipy.io.mmwrite, SPARSE, symmetry="general"), None),
    "mmwrite dense": ("mtx", as_binary(scipy.io.mmwrite, DENSE), None),
    "scipy.save_npz": ("npz", as_binary(scipy.sparse.save_npz, SPARSE), None),
    "numpy.save": ("npy", as_binary(np.save, DENSE), None),
    "numpy.save edges": ("npy", as_binary(np.save, np.array(PAIRS)), None),
    "numpy.savetxt": ("txt", as_binary(np.savetxt, DENSE), None),
    "pandas.to_csv": ("csv", PANDAS.to_csv, None),
    "pandas.to_csv unnamed": ("csv", pd.DataFrame(EDGES).to_csv, None),
    "pandas.to_csv adjacency": ("csv", nx.to_pandas_adjacency(GRAPH).to_csv, None),
    "pandas.to_parquet": ("parquet", PANDAS.to_parquet, None),
    "pandas.to_string": ("txt", PANDAS.to_string, None),
    "pandas.to_json": ("json", PANDAS.to_json, "JSON"),
    "pandas.to_feather": ("feather", PANDAS.to_feather, "Feather"),
    "pandas.to_html": ("html", PANDAS.to_html, "HTML"),
    "pandas.to_xml": ("xml", partial(PANDAS.to_xml, parser="etree"), "XML"),
    "pandas.to_latex": ("tex", PANDAS.to_latex, "LaTeX"),
    "pandas.to_orc": ("orc", PANDAS.to_orc, "ORC"),
    "pandas.to_pickle": ("pkl", PANDAS.to_pickle, "pickle"),
    "pandas.to_stata": ("dta", PANDAS.to_stata, "Stata"),
    "polars.write_csv": ("csv", POLARS.write_csv, None),
    "polars.write_csv unnamed": ("csv", pl.DataFrame(EDGES, orient="row").write_csv, None),
    "polars.write_parquet": ("parquet", POLARS.write_parquet, None),
    "polars.write_json": ("json", POLARS.write_json, None),
    "polars.write_ndjson": ("ndjson", POLARS.write_ndjson, None),
    "polars.write_ipc": ("arrow", POLARS.write_ipc, "Arrow IPC"),
    "polars.write_ipc_stream": ("arrows", POLARS.write_ipc_stream, "Arrow IPC"),
    "polars.write_avro": ("avro", POLARS.write_avro, "Avro"),
}


def test_no_writer_of_networkx_or_igraph_is_left_out():
    for prefix, owner in ("nx", nx), ("igraph", IGRAPH):
        assert {f"{prefix}.{name}" for name in dir(owner) if name.startswith("write_")} <= set(
            WRITERS
        )


@pytest.mark.parametrize("suffixed", [True, False], ids=["with its suffix", "without"])
@pytest.mark.parametrize("writer", WRITERS)
def test_read_right_or_refused_by_name(writer, suffixed, tmp_path):
    suffix, write, refusal = WRITERS[writer]
    write(str(tmp_path / "written"))
    read = partial(
        ingest, tmp_path, f"g.{suffix}" if suffixed else "g", (tmp_path / "written").read_bytes()
    )
    if refusal:
        with pytest.raises(InputError, match=refusal):
            read()
        return
    labels = labels_of(found := read())
    first = min(map(int, labels)) if labels[0].isdecimal() else None
    name = {label: label if first is None else NAMES[int(label) - first] for label in labels}
    assert sorted(name.values()) == NAMES
    assert sorted(sorted(map(name.get, edge)) for edge in edges_of(found)) == sorted(
        map(sorted, EDGES)
    )
