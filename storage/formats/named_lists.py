"""A dict or a JSON object of lists: sets by their names, or the neighbours of each vertex."""

from collections.abc import Mapping, Set
from dataclasses import replace
from itertools import chain, compress, islice, repeat
from numbers import Number
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import Listing, of_neighbours
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing import column_names
from kernelpipe.storage.formats.parsing.conditions import Condition, count_failures

Lists = dict[Any, list[Any]]

_COLLECTIONS = list, tuple, Set, range, np.ndarray


def _all_are(values: Any, kind: Any) -> bool:
    kinds = set(map(type, values))
    return bool(kinds) and all(issubclass(own, kind) for own in kinds)


def is_table(given: Mapping[Any, Any], options: ReadOptions) -> bool:
    """Whether the lists are columns."""
    if not (_all_are(given, str) and _all_are(given.values(), (list, tuple, np.ndarray))):
        return False
    if options.model or len(set(map(len, given.values()))) > 1:
        return False
    named = options.has_roles or options.names_columns
    words = set(map(column_names.plain, given)) if len(given) == 2 else set()
    usual = {"source", "target"}, {"from", "to"}, {"edge", "vertex"}, {"set", "element"}
    return named or words in usual


def are_flags(given: Mapping[Any, Any], options: ReadOptions) -> bool:
    """Lists of one length that repeat 0 and 1, as no set does."""
    if options.model or not _all_are(given.values(), (list, tuple, np.ndarray)):
        return False
    members, sizes = list(chain(*given.values())), set(map(len, given.values()))
    return (
        len(sizes) == 1
        and min(sizes) > 2
        and _all_are(members, (Number, np.bool_))
        and set(members) <= {0, 1}
    )


class NamedLists:
    """Members may come with a score, as in {"a": {"b": 0.9}} or {"a": [("b", 0.9)]}.

    In {"test": {"a.py": [1, 2]}} they are pairs, such as ("a.py", 1).
    """

    def __init__(self, given: Mapping[Any, Any], builder: Builder, options: ReadOptions) -> None:
        if {str, bytes} & set(map(type, given.values())):
            raise TypeError("one of the sets is a string")
        if are_flags(given, options):
            cure = "give --choose columns to choose among its keys, or --choose rows"
            raise InputError(
                builder.source, f"its lists are flags, as a matrix's columns are; {cure}"
            )
        self._builder, self._options = builder, options
        self._nested = _all_are(given.values(), Mapping)
        self.lists: Lists = dict(zip(given, map(list, given.values()), strict=True))
        self.members = list(chain.from_iterable(self.lists.values()))  # also if filtered out
        if self._nested:
            inner = list(chain.from_iterable(map(methodcaller("values"), given.values())))
            if _all_are(inner, _COLLECTIONS):
                self._pair(inner)
            else:
                self._score(inner)
        elif self._are_scored():
            scores = list(map(itemgetter(1), self.members))
            self.members = list(map(itemgetter(0), self.members))
            self._regroup(self.members, list(map(len, self.lists.values())))
            self._score(scores)

    def _are_scored(self) -> bool:
        members = self.members
        if not (members and _all_are(members, (tuple, list)) and set(map(len, members)) == {2}):
            return False
        firsts, scores = (list(map(itemgetter(at), members)) for at in (0, 1))
        if not _all_are(scores, Number) or self._options.model == "sets":
            return False
        fractions = _all_are(scores, (float, np.floating)) and not _all_are(
            firsts, (float, np.floating)
        )
        return self._options.where is not None or fractions or set(firsts) <= self.lists.keys()

    def _regroup(self, members: list[Any], sizes: Any) -> None:
        groups = map(list, map(islice, repeat(iter(members)), sizes))
        self.lists = dict(zip(self.lists, groups, strict=True))

    def _sums(self, counts: Any) -> list[int]:
        """Of each list."""
        owner = np.arange(len(self.lists)).repeat(list(map(len, self.lists.values())))
        return np.bincount(owner, counts, len(self.lists)).astype(np.int64).tolist()

    def _pair(self, inner: list[Any]) -> None:
        pairs = list(chain.from_iterable(map(zip, map(repeat, self.members), inner)))
        self._regroup(pairs, self._sums(list(map(len, inner))))
        self._builder.note("each member is a pair of an inner key and one of its values")
        self.members, self._nested = pairs, False

    def _score(self, scores: list[Any]) -> None:
        if (where := self._options.where) is None:
            plain = all(map(_says_nothing, scores))
            self._builder.leave_out("the inner values", not plain)
            if not plain and _all_are(scores, Number) and len(set(scores)) > 1:
                cure = "say which count, as by --where 'value > 0' or --where true"
                self._builder.if_all_pairs = f"it lists nearly all pairs, with a number; {cure}"
                self._builder.ask(f"some inner values are zero or false; {cure}", not all(scores))
            return
        try:
            values = pa.array(scores, from_pandas=True)
        except pa.ArrowException:
            raise TypeError("the inner values are of several types") from None
        with Condition(where, ["value"]) as condition:
            kept = condition.holds({"value": values})
        count_failures(self._builder, "members", len(kept) - int(kept.sum()))
        self._regroup(list(compress(self.members, kept.tolist())), self._sums(kept))

    def as_graph(self) -> Listing | None:
        """If they are neighbours. A list may hold its own vertex, as a ball around a point does."""
        builder, options, lists = self._builder, self._options, self.lists
        graph = of_neighbours(lists, None)
        arcs = set(zip(graph.sources, graph.targets, strict=True))
        mutual = arcs == set(zip(graph.targets, graph.sources, strict=True))
        closed = bool(arcs) and set(zip(lists, lists, strict=True)) <= arcs
        if closed or not arcs:
            evident = mutual and bool(lists) and not options.aim.about_sets
        else:
            evident = mutual or (self._nested and set(graph.targets) <= set(lists))
        usual = (
            "graph" if (evident and not options.aim.chooses_sets) or options.directed else "sets"
        )
        model = builder.inferred["model"] = options.model_among(("graph", "sets"), usual)
        builder.heeded.add("model")
        if model == "graph":
            builder.note("each list is read as a vertex's neighbours and itself", closed)
            builder.arcs = bool(builder.arcs)  # the input does not say that it is directed
            nodes = (
                list(dict.fromkeys(chain(lists, self.members))) if options.where else graph.nodes
            )
            loops = not closed or options.self_loops == "keep"
            return replace(graph, nodes=nodes, directed=not mutual, keeps_loops=loops)
        builder.ask(
            "the keys are members too; give --model sets, or for neighbours --model graph",
            not (options.model or options.aim.about_sets or closed)
            and len(set(graph.targets) - set(lists)) <= len(set(graph.targets) & set(lists)) > 0,
        )
        return None


def _says_nothing(value: Any) -> bool:
    return value is None or value is True or (isinstance(value, Mapping) and not value)
