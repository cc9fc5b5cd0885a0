"""pipe verify"""

from typing import Annotated

from typer import Argument

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import print_json, progress_display, say


def verify(
    instance: Annotated[str, Argument(help="A name in the lake, or a file.")],
    solution: Annotated[str, Argument(help="A solution file; - is stdin.")],
    problem: shared.ProblemOption = None,
    format_: shared.InputFormat = None,
    solution_format: shared.SolutionFormat = None,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
) -> None:
    """Check a solution, and name an edge that it violates.

    Example: pipe verify circuit.hgr answer.txt
    """
    from kernelpipe.pipeline.exchange import verify_file

    with progress_display() as progress:
        found = shared.one_instance(shared.open_store(lake), instance, format_, progress)
        objective = verify_file(found, problem, solution, solution_format).objective
    problem = problem or found.tables.problem
    if json:
        print_json(
            {"instance": found.name, "problem": problem, "valid": True, "objective": objective}
        )
    else:
        say(f"{found.name}: valid {problem} solution, objective {objective}")
