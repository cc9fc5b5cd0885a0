"""What a reading finds: it is settled or harmless, and noted; or it is a doubt, and asked."""

from typing import Any, SupportsInt

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.attributes import Attribute
from kernelpipe.storage.lake.accounts import Doubt, ReadAccount


class Findings:
    def __init__(self, source: str) -> None:
        self.source, self.account = source, ReadAccount()
        self.notes: dict[str, int] = {}
        self.left_out: dict[str, int] = {}
        self.questions: dict[str, None] = {}
        self.heeded: set[str] = set()  # the options that have had an effect
        self.inferred: dict[str, Any] = {}  # and those that would say what a reader found out
        self.attributes: dict[str, list[Attribute]] = {}  # by the options that name them

    def note(self, what: str, count: SupportsInt = True) -> None:
        """With how often it happened, or with whether it did."""
        _count(self.notes, what, count)

    def leave_out(self, part: str, count: SupportsInt = True) -> None:
        """Of the input, which the instance lacks."""
        _count(self.left_out, part, count)

    def ask(self, question: str, is_open: Any = True) -> None:
        """It names the option for each reading. The reading goes on, so that all come at once."""
        if is_open:
            self.questions[question] = None

    def doubt(self, question: str, *kinds: str) -> None:
        """It is asked once a problem of these kinds is."""
        if (doubt := Doubt(question, list(kinds))) not in self.account.doubts:
            self.account.doubts.append(doubt)

    def forget_counts(self) -> None:
        for counts in self.notes, self.left_out:
            for what in [what for what, count in counts.items() if count is not True]:
                del counts[what]

    def raise_questions(self, error: InputError | None = None) -> None:
        """With an error that has ended the reading, as what is in doubt may be its cause."""
        if self.questions and error:
            cause = f"{error.cause}; and before that, " + "; and ".join(self.questions)
            raise InputError(error.source, cause, error.line) from None
        if len(self.questions) > 1:
            listed = "".join(f"\n  - {question}" for question in self.questions)
            raise InputError(self.source, f"{len(self.questions)} things are in doubt:{listed}")
        if self.questions:
            raise InputError(self.source, next(iter(self.questions)))

    def settle(self) -> None:
        self.raise_questions()
        self.account.notes = [w if n is True else f"{w}: {n:,}" for w, n in self.notes.items()]
        self.account.left_out = [w if n is True else f"{n:,} {w}" for w, n in self.left_out.items()]


def _count(counts: dict[str, int], what: str, count: SupportsInt) -> None:
    if count:
        counts[what] = True if count is True else counts.get(what, 0) + int(count)
