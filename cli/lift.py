"""pipe lift"""

from typing import Annotated

from typer import Argument

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import print_json, remark, say


def lift(
    run: Annotated[str, Argument(help="The run whose kernel was exported.")],
    kernel_solution: Annotated[str, Argument(help="The other solver's answer; - is stdin.")],
    output: shared.Output,
    solution_format: shared.SolutionFormat = None,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
) -> None:
    """Turn a kernel's solution into a verified one of the instance.

    Example: pipe lift 3f2a9c kernel.sol --output answer.txt
    """
    from kernelpipe.pipeline.exchange.lifting import lift_file
    from kernelpipe.pipeline.exchange.saving import save_solution

    store = shared.open_store(lake)
    stored = store.run(run)
    instance, problem = store.instance_of(stored), stored.row["problem"]
    shared.check_output(output, store, [kernel_solution, *instance.inputs])
    lifted = lift_file(stored, instance, kernel_solution, solution_format)
    save_solution(output, instance.tables, problem, lifted.chosen)
    if json and str(output) != "-":
        print_json(
            {
                "instance": instance.name,
                "run_id": stored.row["run_id"],
                "objective": lifted.objective,
            }
        )
    else:
        (remark if str(output) == "-" else say)(
            f"{instance.name}: valid {problem} solution, objective {lifted.objective}"
        )
