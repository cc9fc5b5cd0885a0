"""The undo log: how a solution of a kernel becomes a solution of what was reduced.

A log is one int32 array of records, replayed from the end, so a record's code comes last.
Stored lakes hold these records: add codes, and never change one.

    TAKE    v                                      put v in the solution
    CHOOSE  tests… then… otherwise… and 3 lengths  take `then` if any test vertex is in the
                                                   solution, and `otherwise` if none is
    FLIP                                           exchange the solution for its complement
    TABLE   tests… their count, bits, v            take v if the bit is set whose number the
                                                   tests spell, the first as the lowest digit
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kernelpipe.core.jit import Bools, Int32s, State, compiled, entry

TAKE, CHOOSE, FLIP, TABLE = 0, 1, 2, 3
CHOOSE_OVERHEAD = 4


@dataclass(frozen=True)
class Undo:
    """What one stage leaves behind. Ids from `vertices` up to `slots` are vertices it added."""

    vertices: int
    slots: int
    kept: Int32s  # the id of each kernel vertex
    log: Int32s
    first: int = 0  # a stage that saw one block: where that begins among all the vertices


Kept = Undo | Callable[[], Sequence[Undo]]
"""An undo log in memory, or a way to read some from disk."""


def opened(undos: Iterable[Kept], backwards: bool = False) -> Iterator[Undo]:
    order = -1 if backwards else 1
    for kept in list(undos)[::order]:
        yield from [kept] if isinstance(kept, Undo) else kept()[::order]


class Log(State):
    words: Int32s
    size: int

    def __init__(self, capacity: int) -> None:
        self.words = np.empty(capacity, np.int32)

    def written(self) -> Int32s:
        return self.words[: self.size].copy()


def takes(vertices: Int32s) -> Int32s:
    """The log that takes these vertices."""
    return np.column_stack([vertices, np.full_like(vertices, TAKE)]).ravel()


def _joined(pieces: list[Bools]) -> Bools:
    return pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, np.bool_), *pieces])


class Tape:
    """An array in pieces around a cursor, so that a block's change copies that block only."""

    def __init__(self, whole: Bools) -> None:
        self.before: list[Bools] = []
        self.after, self.at = [whole], 0  # the nearest piece is the last of each list

    def seek(self, to: int) -> None:
        while self.at > to:
            self.after.append(self.before.pop())
            self.at -= len(self.after[-1])
        if self.at < to:
            self.before += self.take(to - self.at)
            self.at = to

    def take(self, count: int) -> list[Bools]:
        pieces = []
        while count:
            piece = self.after.pop()
            if len(piece) > count:
                self.after.append(piece[count:])
            pieces.append(piece[:count])
            count -= len(pieces[-1])
        return pieces

    def whole(self) -> Bools:
        return np.array(_joined([*self.before, *reversed(self.after)]))


def lift(undos: Sequence[Kept], chosen: Bools) -> Bools:
    """Carry a solution of the last stage's kernel back to the first stage's input."""
    tape = Tape(chosen)
    for undo in opened(undos, backwards=True):
        slots = np.zeros(undo.slots, np.bool_)
        tape.seek(undo.first)
        slots[undo.kept] = _joined(tape.take(len(undo.kept)))
        replay(undo.log, slots)
        tape.after.append(slots[: undo.vertices])
    return tape.whole()


@compiled
def put(log: Log, word: int) -> None:
    log.words[log.size] = word
    log.size += 1


@compiled
def put_all(log: Log, words: Int32s) -> None:
    for word in words:
        put(log, word)


@compiled
def log_take(log: Log, v: int) -> None:
    put(log, v)
    put(log, TAKE)


@compiled
def end_choice(log: Log, tests: int, then: int, otherwise: int) -> None:
    """Close a CHOOSE record whose three lists, of these lengths, have just been put."""
    put(log, tests)
    put(log, then)
    put(log, otherwise)
    put(log, CHOOSE)


@compiled
def end_table(log: Log, tests: int, bits: int, v: int) -> None:
    """Close a TABLE record whose tests have just been put."""
    for word in tests, bits, v:
        put(log, word)
    put(log, TABLE)


@compiled
def _replay_table(log: Int32s, end: int, chosen: Bools) -> int:
    end -= 4
    first, number = end - log[end], 0
    for digit, v in enumerate(log[first:end]):
        number |= chosen[v] << digit
    chosen[log[end + 2]] = log[end + 1] >> number & 1
    return first


@compiled
def _replay_choice(log: Int32s, end: int, chosen: Bools) -> int:
    end -= CHOOSE_OVERHEAD
    otherwise = end - log[end + 2]
    then = otherwise - log[end + 1]
    tests = then - log[end]
    hit = False
    for v in log[tests:then]:
        hit |= chosen[v]
    for v in log[then:otherwise] if hit else log[otherwise:end]:
        chosen[v] = True
    return tests


@entry
def replay(log: Int32s, chosen: Bools) -> None:
    end = len(log)
    while end > 0:
        if log[end - 1] == TAKE:
            chosen[log[end - 2]] = True
            end -= 2
        elif log[end - 1] == TABLE:
            end = _replay_table(log, end, chosen)
        elif log[end - 1] == FLIP:
            for v in range(len(chosen)):
                chosen[v] = not chosen[v]
            end -= 1
        else:
            end = _replay_choice(log, end, chosen)
