"""pipe warmup"""

import time
from importlib import import_module
from importlib.resources import files

from kernelpipe.cli.console import say
from kernelpipe.pipeline.host.progress import progress_display


def _import_compiled(package: str) -> None:
    """Its files may be in a zip."""
    for file in sorted(files(package).iterdir(), key=lambda file: file.name):
        if file.joinpath("__init__.py").is_file():
            _import_compiled(f"{package}.{file.name}")
        elif file.name.endswith(".py") and "\n@entry\n" in file.read_text(encoding="utf-8"):
            import_module(f"{package}.{file.name.removesuffix('.py')}")


def warmup() -> None:
    """Compile everything now rather than on first use.

    The code is kept in $KERNELPIPE_CACHE, or else in your cache folder.

    Example: pipe warmup
    """
    from kernelpipe.core.deadline import Deadline
    from kernelpipe.core.warmup import compile_ahead

    for name in "core", "storage", "pipeline":
        _import_compiled(f"kernelpipe.{name}")
    began = time.perf_counter()
    with progress_display() as progress:
        count = compile_ahead(None, Deadline(progress=progress))
    say(
        f"compiled {count} functions in {time.perf_counter() - began:.0f} s"
        if count
        else "everything is compiled"
    )
