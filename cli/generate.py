"""pipe generate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import remark
from kernelpipe.cli.ingest import render
from kernelpipe.core.errors import UsageError

_MODELS = (
    "uniform, mixed or preferential (hypergraphs); grid, geometric, delaunay, "
    "clustered or power-law (graphs)."
)


def generate(
    model: Annotated[str, Argument(help=_MODELS)],
    vertices: Annotated[
        int, Option("--vertices", "-n", metavar="N", help="How many vertices.")
    ] = 1000,
    edges: Annotated[
        int | None,
        Option(
            "--edges", "-m", metavar="M", help="uniform, mixed, power-law; clustered: its cliques."
        ),
    ] = None,
    size: Annotated[
        int, Option(metavar="D", help="uniform: the edge size. Elsewhere: the largest.")
    ] = 3,
    degree: Annotated[float, Option(metavar="X", help="geometric: the mean degree.")] = 8.0,
    exponent: Annotated[
        float, Option(metavar="X", help="power-law: the exponent of the degrees.")
    ] = 2.5,
    probability: Annotated[
        float, Option(metavar="P", help="preferential: that an edge has a new vertex.")
    ] = 0.5,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    problem: Annotated[
        str, Option(metavar="P", help="The problem that the instance defaults to.")
    ] = "mis",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The file [default: stdout].")
    ] = None,
    format_: shared.OutputFormat = None,
    name: Annotated[
        str | None, Option(metavar="N", help="Store it in the lake under this name instead.")
    ] = None,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
) -> None:
    """Make a random instance.

    Example: pipe generate uniform -n 1000 -m 3000 --seed 1 --output random.hgr
    """
    from kernelpipe.core.generators import Recipe
    from kernelpipe.pipeline.generate import generate_file, generate_instance
    from kernelpipe.pipeline.problems import problem_named

    if name is not None and output is not None:
        raise UsageError("give either --output or --name")
    shared.check_output(output)
    recipe, problem = (
        Recipe(vertices, edges, size, degree, exponent, probability, seed),
        problem_named(problem).name,
    )
    if name is not None:
        render(generate_instance(shared.open_store(lake), model, recipe, problem, name), json)
    else:
        tables = generate_file(model, recipe, problem, output or Path("-"), format_)
        remark(
            f"{model}: {tables.vertices:,} vertices, {tables.edges:,} edges, {tables.pins:,} pins"
        )
