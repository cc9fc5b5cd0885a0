"""Milliseconds for `solve` on a small random graph, in whichever release Python finds."""

import json
import sys
from timeit import repeat

import networkx as nx

import kernelpipe as kp

n, p = int(sys.argv[1]), float(sys.argv[2])
graphs = [nx.gnp_random_graph(n, p, seed=seed) for seed in range(1500 // n)]
seconds = min(repeat(lambda: list(map(kp.solve, graphs)), number=1, repeat=6))
print(json.dumps({"ms": 1e3 * seconds / len(graphs)}))
