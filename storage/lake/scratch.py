"""Folders for work in progress that are made only if something is put there."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory


@dataclass(frozen=True)
class Scratch:
    locate: Callable[[], Path]

    def __truediv__(self, name: str) -> "Scratch":
        return Scratch(lambda: self.locate() / name)


Folder = Path | Scratch


def made(folder: Folder) -> Path:
    path = folder if isinstance(folder, Path) else folder.locate()
    path.mkdir(parents=True, exist_ok=True)
    return path


@contextmanager
def on_demand(workspace: Callable[[], AbstractContextManager[Path]]) -> Iterator[Scratch]:
    opened: list[Path] = []
    with ExitStack() as held:

        def locate() -> Path:
            opened[:] = opened or [held.enter_context(workspace())]
            return opened[0]

        yield Scratch(locate)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """In no lake."""
    with TemporaryDirectory(prefix="kernelpipe-") as folder:
        yield Path(folder)
