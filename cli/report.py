"""pipe report"""

from pathlib import Path
from typing import Annotated

from typer import Option

from kernelpipe.cli.arguments import LakeOption, check_output, open_store
from kernelpipe.cli.console import remark
from kernelpipe.storage.objects.addresses import spelled


def report(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The file to write.")
    ] = Path("report.html"),
    lake: LakeOption = None,
) -> None:
    """Chart the lake's runs in one HTML file that works offline.

    Example: pipe report --output night.html
    """
    from kernelpipe.pipeline.report.page import report as page
    from kernelpipe.storage.export.output import opened_output

    check_output(output, store := open_store(lake))
    html = page(store)
    with opened_output(output) as file:
        file.write(html.encode())
    remark(f"wrote {spelled(output)}")
