"""What a columnar rule is, and what it costs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

from kernelpipe.pipeline.columnar import lookalikes, samples
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.domination import End, contained
from kernelpipe.pipeline.columnar.signatures import Side


@dataclass(frozen=True)
class Cost:
    """In seconds, from the `reductions` of runs with `--columnar on` and `off`."""

    fixed: float
    per_pin: float  # of the instance
    saved_per_pin: float  # what the core would spend on each pin that the rule removes
    beyond_memory: float = 4  # times as much then, as blocks may get no hold on the instance
    joins: bool = False  # it waits until the rules without joins have stalled

    def seconds(self, pins: int) -> float:
        return self.fixed + self.per_pin * pins


BY_DEGREE = Cost(0.01, 50e-9, 150e-9, beyond_memory=8)  # each removal may start a cascade
BY_HASH = Cost(0.04, 70e-9, 300e-9)
BY_JOIN = Cost(0.08, 250e-9, 400e-9, joins=True)


@dataclass(frozen=True)
class ColumnarRule:
    """A rule is safe wherever it applies at once."""

    name: str
    summary: str
    apply: Callable[[Columns], int]  # counts the places
    predict: Callable[[Columns], float]  # the share of the pins that would go
    cost: Cost
    also: str = ""  # a rule of the core, by another name, that finds the same


@dataclass(frozen=True)
class RuleSet:
    """An engine's rules, and those that can apply to a graph without repeated edges."""

    general: tuple[ColumnarRule, ...] = ()
    simple_graph: tuple[ColumnarRule, ...] | None = None
    hypergraphs: "RuleSet | None" = None  # in its place, if it is for graphs only
    trickle: float = 0.01  # once a round removes a smaller share, the core is far quicker

    def on(self, is_graph: bool) -> "RuleSet":
        return self if is_graph else self.hypergraphs or self

    @property
    def all(self) -> tuple[ColumnarRule, ...]:
        return self.general + (self.hypergraphs.general if self.hypergraphs else ())

    def select(self, simple_graph: bool, names: Collection[str]) -> list[ColumnarRule]:
        rules = self.simple_graph if simple_graph and self.simple_graph else self.general
        return [rule for rule in rules if rule.name in names]


def of_repeats(name: str, summary: str, side: Side, also: str = "") -> ColumnarRule:
    """It keeps one of the equal lists on this side."""
    apply, predict = partial(lookalikes.repeated, side), partial(samples.repeats, side)
    return ColumnarRule(name, summary, apply, predict, BY_HASH, also)


def of_containment(summary: str, side: Side, removed: End) -> ColumnarRule:
    """Of two lists on this side, one within the other, it removes the part or the whole."""
    apply, predict = partial(contained, side, removed), partial(samples.dominated, side, removed)
    return ColumnarRule(f"{side}_domination", summary, apply, predict, BY_JOIN)
