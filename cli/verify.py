"""pipe verify"""

from typing import Annotated

from typer import Argument

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import print_json, say
from kernelpipe.cli.options import takes
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options


@takes("question")
def verify(
    instance: Annotated[str, Argument(help="A name in the lake, or a file.")],
    solution: Annotated[str, Argument(help="A solution file; - is stdin.")],
    solution_format: shared.SolutionFormat = None,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
    *,
    read: Request,
    options: Options,
) -> None:
    """Check a solution, and name an edge that it violates.

    Example: pipe verify circuit.hgr answer.txt
    """
    from kernelpipe.pipeline.exchange.lifting import verify_file
    from kernelpipe.pipeline.problems.asking import asked

    with progress_display() as progress:
        found = shared.one_instance(shared.open_store(lake), instance, read, progress)
        objective = verify_file(found, options, solution, solution_format).objective
    problem = asked(found, options).name
    if json:
        print_json(
            {"instance": found.name, "problem": problem, "valid": True, "objective": objective}
        )
    else:
        say(f"{found.name}: valid {problem} solution, objective {objective}")
