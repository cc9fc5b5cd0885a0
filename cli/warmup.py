"""pipe warmup"""

import time
from importlib import import_module
from pathlib import Path

from kernelpipe.cli.console import say
from kernelpipe.pipeline.progress import progress_display


def warmup() -> None:
    """Compile everything now rather than on first use.

    The code is kept in $KERNELPIPE_CACHE, or else in your cache folder.

    Example: pipe warmup
    """
    from kernelpipe.core.budget import Budget
    from kernelpipe.core.warmup import compile_ahead

    for name in "core", "storage", "pipeline":
        package = import_module(f"kernelpipe.{name}")
        for file in sorted(Path(package.__path__[0]).rglob("*.py")):
            if "\n@entry\n" in file.read_text(encoding="utf-8"):
                parts = file.relative_to(package.__path__[0]).with_suffix("").parts
                import_module(".".join([package.__name__, *parts]))
    began = time.perf_counter()
    with progress_display() as progress:
        count = compile_ahead(None, Budget(progress=progress))
    say(
        f"compiled {count} functions in {time.perf_counter() - began:.0f} s"
        if count
        else "everything is compiled"
    )
