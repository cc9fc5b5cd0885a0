"""What a way of searching declares about itself."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import Mixes

if TYPE_CHECKING:
    from kernelpipe.core.search.parts import Part

Steps = Generator[None, None, None]
"""A method's work. It yields after each slice, and ends when it has nothing more to try."""

T = TypeVar("T")


def to_the_end(steps: Generator[None, None, T]) -> T:
    """Work that is made in slices, at once."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


class Kind(StrEnum):
    START = "start"
    WALK = "walk"
    BOUND = "bound"
    PROOF = "proof"


@dataclass(frozen=True)
class Method:
    """`traits`, `suits` and `memory` say what is impossible, and never what is unlikely to win."""

    name: str
    kind: Kind
    function: str  # within `methods`. It takes a `Job`, and is imported when a model needs it.
    traits: Mixes
    memory: Callable[[Model], int]  # bytes. The time that it takes to set up goes with them.
    needs: tuple[str, ...] = ()  # what methods of these names must have made first; or "solution"
    after: tuple[str, ...] = ()  # and those that it waits for, if they are at work
    copies: bool = False  # whether several threads can work on it at once
    variants: int = 1  # that differ by their seed, if there are so many threads
    brief: bool = False  # whether it ends soon by itself, and so needs no trial
    wide: bool = False  # whether it has threads of its own
    at_first: Callable[[Model], int] | None = None  # bytes that it sets up, on the cliques
    is_moot: Callable[["Part"], bool] | None = None  # others have left it nothing to do
    suits: Callable[[Model], bool] | None = None  # by its size, or its numbers

    def takes(self, model: Model) -> bool:
        return model.traits in self.traits and (self.suits is None or self.suits(model))

    @property
    def module(self) -> str:
        return f"kernelpipe.core.methods.{self.function.rpartition('.')[0]}"

    @cached_property
    def work(self) -> Callable[[Any], Steps]:
        return getattr(import_module(self.module), self.function.rpartition(".")[2])

    @property
    def seeks_solutions(self) -> bool:
        return self.kind in (Kind.START, Kind.WALK)


class MethodError(Exception):
    """A method cannot go on, for a reason outside the search. The others do."""


def cause_and_cure(error: Exception) -> str:
    if isinstance(error, ImportError):
        return f"it cannot load a library ({error}); reinstall kernelpipe's dependencies with pip"
    return (
        "memory has run out; lower --memory-limit" if isinstance(error, MemoryError) else str(error)
    )
