"""pipe gc"""

from typing import Annotated

from typer import Option

from kernelpipe.cli.arguments import LakeOption, open_store
from kernelpipe.cli.console import say


def gc(
    damaged: Annotated[
        bool, Option("--damaged", help="Also remove damaged instances and runs.")
    ] = False,
    all_hosts: Annotated[
        bool,
        Option(
            "--all-hosts",
            help="Also remove what other hosts left, and this one before a restart. "
            "Use it when no other host is working on the lake.",
        ),
    ] = False,
    lake: LakeOption = None,
) -> None:
    """Remove what killed runs left behind. Running ones are not disturbed.

    Example: pipe gc
    """
    from kernelpipe.pipeline.host.memory import shown_size
    from kernelpipe.storage.lake.upkeep import collect_garbage

    removed, freed, foreign = collect_garbage(open_store(lake), damaged, all_hosts)
    for folder in removed:
        say(f"removed {folder}")
    for folder in foreign:
        say(f"kept {folder}: it is from another host or from before a restart; see --all-hosts")
    say(f"freed {shown_size(freed)}")
