"""pipe generate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kernelpipe.cli import arguments as shared
from kernelpipe.cli.console import remark
from kernelpipe.cli.ingest import render
from kernelpipe.cli.options import takes
from kernelpipe.core.errors import UsageError
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.options import Options

_MODELS = (
    "uniform, mixed or preferential (hypergraphs); grid, geometric, delaunay, "
    "clustered or power-law (graphs); or an instance, to give it profits and penalties."
)


def _range(text: str) -> tuple[int, int]:
    try:
        low, high = map(int, text.split(":"))
    except ValueError:
        raise UsageError(f"write a range as LOW:HIGH, not {text!r}") from None
    return low, high


@takes("problem")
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
    profits: Annotated[
        str | None, Option(metavar="LOW:HIGH", help="Give the vertices random profits.")
    ] = None,
    removable: Annotated[
        float, Option(metavar="SHARE", help="Make this share of the edges removable.")
    ] = 0.0,
    penalties: Annotated[
        str, Option(metavar="LOW:HIGH", help="The penalties of those edges.")
    ] = "1:100",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The file [default: stdout].")
    ] = None,
    format_: shared.OutputFormat = None,
    name: Annotated[
        str | None, Option(metavar="N", help="Store it in the lake under this name instead.")
    ] = None,
    json: shared.Json = False,
    lake: shared.LakeOption = None,
    *,
    read: Request,
    options: Options,
) -> None:
    """Make a random instance.

    Example: pipe generate uniform -n 1000 -m 3000 --seed 1 --output random.hgr
    """
    from kernelpipe.core.deadline import silent
    from kernelpipe.core.graphs.generators import Recipe
    from kernelpipe.pipeline.ingest.generate import (
        MODELS,
        Order,
        Values,
        generate_file,
        generate_instance,
    )
    from kernelpipe.pipeline.problems.catalogue import problem_named
    from kernelpipe.storage.sources.locations import is_file

    if name is not None and output is not None:
        raise UsageError("give either --output or --name")
    shared.check_output(output)
    recipe = Recipe(vertices, edges, size, degree, exponent, probability, seed)
    values = Values(None if profits is None else _range(profits), removable, _range(penalties))
    problem = problem_named(
        options.problem or ("gis" if removable else "mwis" if profits else "mis")
    ).name
    graph = None
    if model not in MODELS and ((store := shared.open_store(lake)).find(model) or is_file(model)):
        instance = shared.one_instance(store, model, Request.of(read), silent)
        shared.check_output(output, store, instance.inputs)
        graph = instance.tables
    order = Order(model, recipe, values, problem, graph)
    if name is not None:
        render(generate_instance(shared.open_store(lake), order, name), json)
    else:
        tables = generate_file(order, output or Path("-"), format_)
        remark(
            f"{model}: {tables.vertices:,} vertices, {tables.edges:,} edges, {tables.pins:,} pins"
        )
