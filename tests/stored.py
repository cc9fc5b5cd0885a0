"""Instances in and out of a lake, as plain Python values."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

from kernelpipe import InputError
from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.weighted import PERMANENT
from kernelpipe.pipeline.columnar.stage import reduce_columnar
from kernelpipe.pipeline.ingest import ingest_all
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.catalogue import PROBLEMS
from kernelpipe.pipeline.request import Request
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.lake.streamed import Stored
from kernelpipe.storage.sql import connection
from tests.brute import hmetis, sets_of


def ingest(folder, name, content, **options):
    path = Path(folder, name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    store = Store(Path(folder, "lake"), durable=False)
    (found,) = ingest_all(store, path, Request(**options))
    if isinstance(found, InputError):
        raise found
    return found


def labels_of(found):
    return found.instance.tables.labels().to_pylist()


def edges_of(found):
    labels = labels_of(found)
    return sorted(sorted(labels[v] for v in edge) for edge in sets_of(found.instance.tables.load()))


def weights_of(found):
    return found.instance.tables.numbers("vertices", "weight").tolist()


def spelled(text):
    """'a b, b c' as the edges that `edges_of` gives."""
    return sorted(sorted(edge.split()) for edge in text.split(","))


def gis_text(h, unit=1):
    lines = [f"n {v + 1} {float(w * unit)}" for v, w in enumerate(h.weight.tolist())]
    for (u, v), p in zip(sets_of(h), h.penalty.tolist(), strict=True):
        lines.append(
            f"e {u + 1} {v + 1}" if p == PERMANENT else f"not_e {u + 1} {v + 1} {float(p * unit)}"
        )
    permanent = (h.penalty == PERMANENT).sum()
    return "\n".join([f"p edge {h.vertices} {permanent} {h.edges - permanent}", *lines])


@cache
def _database(memory, threads, connect=connection.connect):
    """Opening one for each of thousands of tiny instances would take minutes. None spills."""
    return connect(Path(tempfile.gettempdir(), "kernelpipe-unused"), memory, threads)


def columnar(folder, h, problem="mis", rules=None, budget=None, **options):
    """The columnar stage alone, to its fixpoint."""
    problem, form, text = PROBLEMS[problem], "hmetis", hmetis(h)
    if problem.penalties:
        form, text = "gis", gis_text(h)
    elif problem.weighted:
        text = text.replace("\n", " 10\n", 1) + "".join(f"{w}\n" for w in h.weight)
    tables = ingest(folder, "h", text, format=form).instance.tables
    plan, scratch = (
        problem.plan(Options(rules=rules, **options)),
        Path(tempfile.mkdtemp(dir=folder)),
    )
    stored = Stored(tables, (scale := problem.scale(tables)) and replace(scale, step=1))
    with patch.object(connection, "connect", lambda _, *limits: _database(*limits).cursor()):
        reduction, _ = reduce_columnar(
            stored, problem.columnar.on(h.is_graph), plan, (), "on", scratch, budget or Budget()
        )
    return replace(reduction, kernel=reduction.kernel.loaded())


def said(found):
    """All that was noted of it."""
    account = found.instance.account
    return "\n".join([*account.notes, *account.left_out])
