"""One small file in each text format, with the edges that it holds."""

from tests.stored import spelled

GRAPH = spelled("1 2, 1 3, 2 3, 3 4, 4 5")
SETS = spelled("1 2 3, 3 4, 2 4 5")
NAMES = spelled("Zoë bob, bob cat, cat 007, 007 7")

# file: (content, format, edges)
SAMPLES = {
    "a.hgr": ("3 5\n1 2 3\n3 4\n2 4 5\n", "hmetis", SETS),
    "weights.hgr": ("3 5 11\n9 1 2 3\n8 3 4\n7 2 4 5\n1\n2\n3\n4\n5\n", "hmetis", SETS),
    "hs.hgr": ("p hs 5 3\n1 2 3\n3 4\n2 4 5\n", "pace", SETS),
    "a.graph": ("5 5\n2 3\n1 3\n1 2 4\n3 5\n4\n", "metis", GRAPH),
    "metis.hgr": ("5 5\n2 3\n1 3\n1 2 4\n3 5\n4\n", "metis", GRAPH),
    "a.gr": ("p td 5 5\n1 2\n1 3\n2 3\n3 4\n4 5\n", "pace", GRAPH),
    "bare.gr": ("6 5\n1 2\n1 3\n2 3\n3 4\n4 5\n", "pace", GRAPH),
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
    "a.cnf": ("p cnf 5 3\n1 -2 3 0\n3\n-4 0 2 4 -5 0\n", "cnf (primal)", SETS),
    "snap.txt": ("# Nodes: 5\n1\t2\n1\t3\n2\t3\n3\t4\n4\t5\n2\t1\n", "edgelist", GRAPH),
    "nx.txt": ("Zoë bob {}\nbob cat {'weight': 2}\ncat 007 {}\n007 7 {}\n", "edgelist", NAMES),
    "out.konect": (
        "% sym positive\n1 2 7 99\n1 3 7 99\n2 3 7 99\n3 4 7 99\n4 5 7 99\n",
        "edgelist",
        GRAPH,
    ),
    "sets.txt": ("1 2 3\n3 4\n2 4 5\n", "sets", SETS),
    "a.csv": ("source,target\nZoë,bob\nbob,cat\ncat,007\n007,7\n", "csv (edges)", NAMES),
    "a.tsv": (
        "edge\tvertex\na\t1\nb\t3\na\t2\na\t3\nb\t4\nc\t2\nc\t4\nc\t5\n",
        "csv (incidences)",
        SETS,
    ),
    "a.json": (
        '{"incidences": [\n{"edge": 1, "node": "Zoë"},\n'
        '{"edge": 1, "node": 7},\n{"edge": "x", "node": 7}]}\n',
        "hif",
        spelled("Zoë 7, 7"),
    ),
}
