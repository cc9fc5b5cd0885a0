"""pipe rm"""

from kernelpipe.cli.arguments import LakeOption, NameOrRun, open_store
from kernelpipe.cli.console import say


def rm(name: NameOrRun, lake: LakeOption = None) -> None:
    """Remove an instance with its runs, or one run.

    Example: pipe rm circuit
    """
    store = open_store(lake)
    if not store.find(name) and (run := store.find_run(name)):
        store.medium.discard(run.folder)
        say(f"removed run {run.row['run_id']}")
    else:
        runs = store.remove_instance(name)
        say(f"removed {name} and its {runs} run{'' if runs == 1 else 's'}")
