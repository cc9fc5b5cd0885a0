"""pipe rules"""

from dataclasses import fields
from typing import Annotated, Any

from typer import Option

from kernelpipe.cli.arguments import Json
from kernelpipe.cli.console import print_rows
from kernelpipe.core.reduction.limits import PRESETS, Limits


def _limit_rows() -> list[dict[str, Any]]:
    return [
        {"limit": limit.name}
        | {name: getattr(preset, limit.name) for name, preset in PRESETS.items()}
        | {"meaning": limit.metadata["meaning"]}
        for limit in fields(Limits)
    ]


def _rule_rows(name: str | None) -> list[dict[str, Any]]:
    from kernelpipe.pipeline.problems.catalogue import PROBLEMS, problem_named

    users: dict[tuple[str, str, str], list[str]] = {}
    for problem in [problem_named(name)] if name else PROBLEMS.values():
        stages: dict[str, Any] = {"columnar": problem.columnar.all, **problem.engine.stages}
        for stage, rules in stages.items():
            for rule in rules:
                users.setdefault((rule.name, stage, rule.summary), []).append(problem.name)
    return [
        {"rule": rule, "stage": stage, "problems": " ".join(problems), "summary": summary}
        for (rule, stage, summary), problems in users.items()
    ]


def rules(
    problem: Annotated[str | None, Option(metavar="P", help="Only those of this problem.")] = None,
    limits: Annotated[
        bool, Option("--limits", help="List the work limits of each preset instead.")
    ] = False,
    json: Json = False,
) -> None:
    """List the reduction rules.

    Example: pipe rules --problem mis
    """
    rows = _limit_rows() if limits else _rule_rows(problem)
    print_rows(rows, list(rows[0]), json)
