"""What the rows of a list are evidence for, other than sets: edges, a matrix, or neighbours."""

from itertools import chain, repeat
from numbers import Integral
from operator import contains, itemgetter
from typing import Any

import numpy as np

from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.storage.formats.dense_matrix import looks_like_matrix

_FRACTIONS = {float, np.float64}


def width_of(rows: list[Any]) -> int:
    """Zero, unless the rows have an order and one length."""
    ordered = bool(rows) and set(map(type, rows)) <= {list, tuple, np.ndarray}
    return len(rows[0]) if ordered and len(set(map(len, rows))) == 1 else 0


def edge_data(rows: list[Any], width: int) -> str | None:
    """If they are edges, what they end with: "attributes" or "numbers"."""
    first, last = (set(map(type, map(itemgetter(at), rows))) for at in (0, -1))
    if last == {dict}:
        return "attributes"
    return "numbers" if width == 3 and last & _FRACTIONS and not first & _FRACTIONS else None


def as_matrix(rows: list[Any], options: Request) -> Any:
    kinds = set(map(type, chain(*rows)))
    if not all(issubclass(kind, int | float | np.number | np.bool_) for kind in kinds):
        return None
    values = np.array(rows)
    return values if options.model or options.asks_matrix or looks_like_matrix(values) else None


def are_neighbours(rows: list[Any], closed: bool) -> bool:
    """Whether row i lists positions whose rows list i. A `closed` one holds i too."""
    count = len(rows)
    if count < 2 or not set(map(type, rows)) <= {list, np.ndarray}:
        return False
    first = next(chain.from_iterable(rows), None)
    if not (isinstance(first, Integral) and 0 <= int(first) < count):
        return False
    has_itself = map(contains, rows, range(count))
    if not (all(has_itself) if closed else not any(has_itself)):
        return False
    if not all(issubclass(kind, Integral) for kind in set(map(type, chain.from_iterable(rows)))):
        return False
    own = chain.from_iterable(map(repeat, range(count), map(len, rows)))
    arcs = set(zip(own, chain.from_iterable(rows), strict=True))
    return arcs == set(map(itemgetter(1, 0), arcs))


def are_two_kinds(rows: list[Any]) -> bool:
    """Of pairs: whether no label stands in both places."""
    return set(map(itemgetter(0), rows)).isdisjoint(map(itemgetter(1), rows))
