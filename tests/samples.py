"""One small file in each text format, with the edges that it holds."""

from tests.stored import spelled

GRAPH = spelled("1 2, 1 3, 2 3, 3 4, 4 5")
SETS = spelled("1 2 3, 3 4, 2 4 5")
NAMES = spelled("Zoë bob, bob cat, cat 007, 007 8")

# file: (content, format, edges)
SAMPLES = {
    "a.hgr": ("3 5\n1 2 3\n3 4\n2 4 5\n", "hmetis", SETS),
    "weights.hgr": ("3 5 11\n9 1 2 3\n8 3 4\n7 2 4 5\n1\n2\n3\n4\n5\n", "hmetis", SETS),
    "hs.hgr": ("p hs 5 3\n1 2 3\n3 4\n2 4 5\n", "pace", SETS),
    "a.graph": ("5 5\n2 3\n1 3\n1 2 4\n3 5\n4\n", "metis", GRAPH),
    "metis.hgr": ("5 5\n2 3\n1 3\n1 2 4\n3 5\n4\n", "metis", GRAPH),
    "a.gr": ("p td 5 5\n1 2\n1 3\n2 3\n3 4\n4 5\n", "pace", GRAPH),
    "bare.gr": ("6 10\n" + 2 * "1 2\n1 3\n2 3\n3 4\n4 5\n", "pace", GRAPH),
    "a.clq": ("p edge 5 5\nn 1 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\ne 4 5\n", "dimacs", GRAPH),
    "gis.txt": (
        "p edge 5 3 2\ne 1 2\ne 1 3\ne 2 3\nn 1 -2.5\nnot_e 3 4 0.25\nnot_e 4 5 -1\n",
        "gis",
        GRAPH,
    ),
    "a.mtx": (
        "%%MatrixMarket matrix coordinate real symmetric\n"
        "5 5 5\n2 1 1.5\n3 1 2\n3 2 1e-3\n4 3 1\n5 4 1\n",
        "mtx (graph)",
        GRAPH,
    ),
    "scp.txt": ("5 3\n7 8 9\n1 1\n2 1 3\n2 1 2\n2 2 3\n1 3\n", "scp", SETS),
    "rail.txt": ("5 3\n7 3 1 2 3\n8 2 3 4\n9 3 2 4 5\n", "rail", SETS),
    "a.cnf": ("p cnf 5 3\n1 -2 3 0\n3\n-4 0 2 4 -5 0\n", "cnf (primal)", SETS),
    "snap.txt": ("# Nodes: 5\n1\t2\n1\t3\n2\t3\n3\t4\n4\t5\n2\t1\n", "edgelist", GRAPH),
    "nx.txt": ("Zoë bob {}\nbob cat {'weight': 2}\ncat 007 {}\n007 8 {}\n", "edgelist", NAMES),
    "out.konect": (
        "% sym positive\n1 2 7 99\n1 3 7 99\n2 3 7 99\n3 4 7 99\n4 5 7 99\n",
        "edgelist",
        GRAPH,
    ),
    "sets.txt": ("1 2 3\n3 4\n2 4 5\n", "sets", SETS),
    "a.csv": ("source,target\nZoë,bob\nbob,cat\ncat,007\n007,8\n", "csv (edges)", NAMES),
    "a.tsv": (
        "edge\tvertex\na\t1\nb\t3\na\t2\na\t3\nb\t4\nc\t2\nc\t4\nc\t5\n",
        "csv (incidences)",
        SETS,
    ),
    "a.kin": (
        "FID1 IID1 FID2 IID2 PI_HAT\nf 1 f 2 0.5\nf 1 f 3 0.5\n"
        "f 2 f 3 NA\nf 3 f 4 0.2\nf 4 f 5 0.5\n",
        "table (edges)",
        GRAPH,
    ),
    "named.txt": ("r1: 1 2 3\nr2: 3 4\nreq 3: 2 4 5\n", "sets (named)", SETS),
    "triples.txt": ("5 2\n1 2 3\n2 4 5\n", "steiner", spelled("1 2 3, 2 4 5")),
    "a.sif": ("1 pp 2\n1 pp 3\n2 pd 3\n3 pp 4\n4 pp 5\n", "sif", GRAPH),
    "a.adjlist": ("#writer\n# GMT today\n1 2 3\n2 3\n3 4\n4 5\n5\n", "adjlist", GRAPH),
    "dense.txt": (
        "0 1 1 0\n1 0 0 0\n1 0 0 1\n0 0 1 0\n",
        "matrix (graph)",
        spelled("0 1, 0 2, 2 3"),
    ),
    "dense.mtx": (
        "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1.0D+00\n0\n0\n2\n0\n",
        "mtx (graph)",
        spelled("1 2, 2 3"),
    ),
    "roads.gr": ("p sp 3 4\na 1 2 7\na 2 1 7\na 2 3 1\na 3 2 1\n", "dimacs", spelled("1 2, 2 3")),
    "a.net": (
        '*Vertices 5\n1 "1"\n2 2 0.1 0.2\n*Edges\n1 2 1.5\n1 3\n*Arcslist\n3 2 4\n4 5\n',
        "pajek",
        GRAPH,
    ),
    "a.gml": (
        'graph [\nnode [ id 0 label "a" ]\nnode [ id 7 label "b" ]\n'
        "edge [ source 0 target 7 ]\n]\n",
        "gml",
        spelled("a b"),
    ),
    "a.graphml": (
        '<graphml>\n<graph><node id="a"/>\n<node id="b"/><edge source="a" target="b"/></graph>\n'
        "</graphml>\n",
        "graphml",
        spelled("a b"),
    ),
    "a.gexf": (
        '<gexf>\n<graph><nodes><node id="0" label="a"/><node id="1" label="b"/></nodes>\n'
        '<edges><edge source="0" target="1"/></edges></graph></gexf>\n',
        "gexf",
        spelled("a b"),
    ),
    "a.g6": ("Dx_\n", "graph6", spelled("0 1, 0 2, 1 2, 2 3, 0 4")),
    "links.json": (
        '{"nodes": [{"id": 1}, {"id": "b"}],\n"links": [{"source": 1, "target": "b"}]}\n',
        "json (node-link)",
        spelled("1 b"),
    ),
    "a.jsonl": (
        '{"source": "a", "target": "b"}\n{"source": "b", "target": "c"}\n',
        "jsonl (edges)",
        spelled("a b, b c"),
    ),
    "a.json": (
        '{"incidences": [\n{"edge": 1, "node": "Zoë"},\n'
        '{"edge": 1, "node": 7},\n{"edge": "x", "node": 7}]}\n',
        "hif",
        spelled("Zoë 7, 7"),
    ),
}
