"""What a columnar rule is, what it costs, and what it works on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from kernelpipe.core.budget import Budget
from kernelpipe.core.jit.functions import off_the_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.storage.lake.scratch import Folder, made

if TYPE_CHECKING:
    import duckdb

_DATABASE_SHARE = 0.5  # of the memory limit
_LEAST_DATABASE_MEMORY = 64 << 20  # for each thread
_PINS_PER_THREAD = 200_000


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
    """Both functions take the engine's `Workbench`. A rule is safe wherever it applies at once."""

    name: str
    summary: str
    apply: Callable[[Any], int]  # counts the places
    predict: Callable[[Any], float]  # the share of the pins that would go
    cost: Cost
    also: str = ""  # a rule of the core, by another name, that finds the same


class Workbench(ABC):
    """An instance as the rules see it. They keep its counts up to date."""

    trickle = 0.01  # once a round removes a smaller share, the core is far quicker

    def __init__(
        self, model: Model, rules: Collection[str], plan: Plan, scratch: Folder, budget: Budget
    ) -> None:
        self.model, h = model, model.h
        self.rules, self.plan, self.scratch, self.budget = rules, plan, scratch, budget
        self.vertices, self.edges, self.pins = h.vertices, h.edges, h.pin_count
        self.threads = min(plan.threads, 1 + h.pin_count // _PINS_PER_THREAD)
        self.single_pins = 0  # edges that have gone for having one pin left

    @property
    def size(self) -> int:
        return self.vertices + self.edges + self.pins

    @cached_property
    def database(self) -> "duckdb.DuckDBPyConnection":
        with off_the_clock():  # like every library
            from kernelpipe.storage.sql.connection import connect

        memory = max(int(self.plan.memory * _DATABASE_SHARE), _LEAST_DATABASE_MEMORY * self.threads)
        connection = connect(made(self.scratch) / "spill", memory, self.threads)
        # These two cost more in planning than they save on integer columns.
        connection.execute(
            "SET disabled_optimizers = 'compressed_materialization,statistics_propagation'"
        )
        return connection

    def ceiling(self) -> float:
        """A share of the pins that no rule is likely to pass, if that is quickly known."""
        return 1.0

    def close(self) -> None:
        if "database" in vars(self):
            vars(self).pop("database").close()

    @abstractmethod
    def result(self) -> Reduction:
        """What has been reached. On disk if it is too large for the core."""


@dataclass(frozen=True)
class RuleSet:
    """An engine's rules, and those that can apply to a graph without repeated edges."""

    general: tuple[ColumnarRule, ...] = ()
    simple_graph: tuple[ColumnarRule, ...] | None = None
    bench: Callable[[Model, Collection[str], Plan, Folder, Budget], Workbench] | None = None
    hypergraphs: "RuleSet | None" = None  # in its place, if it is for graphs only

    def on(self, is_graph: bool) -> "RuleSet":
        return self if is_graph else self.hypergraphs or self

    @property
    def all(self) -> tuple[ColumnarRule, ...]:
        return self.general + (self.hypergraphs.general if self.hypergraphs else ())

    def select(self, simple_graph: bool, names: Collection[str]) -> list[ColumnarRule]:
        rules = self.simple_graph if simple_graph and self.simple_graph else self.general
        return [rule for rule in rules if rule.name in names]
