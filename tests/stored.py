"""Instances in and out of a lake, as plain Python values."""

import tempfile
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

from kernelpipe import InputError
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.pipeline.columnar.stage import reduce_columnar
from kernelpipe.pipeline.ingest.files import ingest_all
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.problems.catalogue import PROBLEMS
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.lake.streamed import Stored
from kernelpipe.storage.sql import connection
from tests.brute import sets_of, stated, weights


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
    lines = [f"n {v + 1} {float(w * unit)}" for v, w in enumerate(weights(h).tolist())]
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


def _columnar(folder, model, rules, plan, deadline=None):
    scratch = Path(tempfile.mkdtemp(dir=folder))
    with closing(Builder("h", scratch / "tables")) as builder:
        builder.add_sets(model.h.start, model.h.pins)
        tables = builder.finish(model.vertices, 1)
    model, rules = replace(model, h=Stored(tables)), rules.on(tables.is_graph)
    with patch.object(connection, "connect", lambda _, *limits: _database(*limits).cursor()):
        reduction, _ = reduce_columnar(
            model, rules, plan, (), "on", scratch, deadline or Deadline()
        )
    return replace(reduction, kernel=reduction.kernel.loaded())


def columnar(folder, h, problem="mis", rules=None, deadline=None, **options):
    """The columnar stage alone, to its fixpoint."""
    problem = PROBLEMS[problem]
    plan = problem.plan(Options(rules=rules, **options))
    return _columnar(folder, stated(problem.traits, h), problem.columnar, plan, deadline)


def columnar_on(folder, model, rules, names):
    return _columnar(folder, model, rules, Plan(frozenset(names), Limits()))


def said(found):
    """All that was noted of it."""
    account = found.instance.account
    return "\n".join([*account.notes, *account.left_out])
