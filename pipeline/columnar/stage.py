"""Runs the columnar rules in rounds: all of them, or those that are predicted to pay."""

from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import count

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect, Reduction, summed
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.rule import ColumnarRule, RuleSet
from kernelpipe.pipeline.host.memory import fits
from kernelpipe.storage.lake.runs import Prediction
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.streamed import Stored

NAME = "columnar"

_STALLED = 0.05  # of the pins: once a round without joins removes less, they get their turn
_MOST = 0.9  # of the pins: a rule that would pay only beyond that is not worth its sample
_FEWEST_PINS = 800_000  # the core is as quick on fewer, even if 7 of 8 edges are repeats
_DOUBT = 2  # times as quick as its cost says, a machine may be
_TOO_SMALL = "the instance is too small for it to pay"


def _only_here(core: Collection[str], rule: ColumnarRule) -> bool:
    return rule.name not in core and rule.also not in core


def _too_small(
    model: Model, rules: Sequence[ColumnarRule], plan: Plan, core: Collection[str]
) -> list[Prediction] | None:
    """The verdicts, if no rule is worth a workbench."""
    pins, verdicts = model.pin_count, []
    for rule in rules:
        seconds = rule.cost.seconds(pins)
        may_pay = pins >= _FEWEST_PINS and _MOST * rule.cost.saved_per_pin * pins >= seconds
        if may_pay or _only_here(core, rule):
            return None
        verdicts.append(Prediction(1, rule.name, None, seconds, None, False, _TOO_SMALL))
    return verdicts if fits(model.vertices, model.edges, pins, plan.memory) else None


@dataclass
class _Rounds:
    bench: Columns
    mode: str
    core: Collection[str]  # the rules that the core will apply
    effects: list[Effect] = field(default_factory=list)
    predictions: list[Prediction] = field(default_factory=list)

    def _judge(self, rule: ColumnarRule, round_: int) -> Prediction:
        bench, cost = self.bench, rule.cost
        seconds = cost.seconds(bench.pins)
        at_most = cost.saved_per_pin * bench.pins
        if not fits(bench.vertices, bench.edges, bench.pins, bench.plan.memory):
            at_most = cost.beyond_memory * max(at_most, seconds)
        verdict = Prediction(round_, rule.name, None, seconds, None, False, "")
        if seconds > _DOUBT * bench.deadline.remaining():
            return replace(verdict, reason="it would outlast the time limit")
        if _only_here(self.core, rule):
            return replace(verdict, applied=True, reason="no rule of the core would do it")
        if _MOST * at_most < seconds:
            return replace(verdict, reason=_TOO_SMALL)
        if bench.ceiling() * at_most < seconds:
            return replace(verdict, reason="a sample of the degrees leaves it too little")
        share = rule.predict(bench)
        pays = share * at_most >= seconds
        reason = (
            "cheaper than leaving it to the core"
            if pays
            else "the core is cheaper"
            if share
            else "the sample found nothing"
        )
        return Prediction(round_, rule.name, share, seconds, share * at_most, pays, reason)

    def _turn(self, rule: ColumnarRule, round_: int) -> None:
        bench, began = self.bench, work_clock()
        if self.mode == "auto":
            self.predictions.append(self._judge(rule, round_))
            self.effects.append(Effect(NAME, round_, "prediction", 0, 0, 0, work_clock() - began))
            if not self.predictions[-1].applied:
                return
        began, vertices, edges, bench.single_pins = work_clock(), bench.vertices, bench.edges, 0
        applications, single = rule.apply(bench), bench.single_pins
        removed = vertices - bench.vertices, edges - bench.edges - single
        self.effects.append(
            Effect(NAME, round_, rule.name, applications, *removed, work_clock() - began)
        )
        if single:
            self.effects.append(Effect(NAME, round_, "size_one_edge", single, 0, single, 0.0))

    def run(self, rules: Sequence[ColumnarRule], trickle: float) -> None:
        bench = self.bench
        trickle = 0 if any(_only_here(self.core, rule) for rule in rules) else trickle
        for round_ in count(1):
            before = bench.size
            for rule in rules:
                if bench.deadline.has_passed() or bench.vertices == 0:
                    return
                if not (rule.cost.joins and bench.size < (1 - _STALLED) * before):
                    self._turn(rule, round_)
            if bench.size >= (1 - trickle) * before:
                return


def reduce_columnar(
    model: Model,
    rules: RuleSet,
    plan: Plan,
    core: Collection[str],
    mode: str,
    scratch: Folder,
    deadline: Deadline,
) -> tuple[Reduction, list[Prediction]]:
    """`core` names the rules that the engine has. With `mode` auto, there are predictions."""
    chosen = rules.select(
        isinstance(model.h, Stored) and model.h.tables.is_simple_graph, plan.rules
    )
    core = plan.rules.intersection(core)
    if mode == "auto" and (too_small := _too_small(model, chosen, plan, core)):
        return Reduction(model), too_small
    with closing(Columns(model, {rule.name for rule in chosen}, plan, scratch, deadline)) as bench:
        rounds = _Rounds(bench, mode, core)
        rounds.run(chosen, rules.trickle)
        reduction = replace(bench.result(), effects=summed(rounds.effects))
    return reduction, rounds.predictions
