"""Files of work in progress, which processes pass to each other through a bucket."""

from dataclasses import dataclass
from pathlib import Path

from kernelpipe.storage.lake.media.layout import is_own_file
from kernelpipe.storage.lake.media.owners import new_token
from kernelpipe.storage.objects.remote import Remote


@dataclass(frozen=True)
class StagingArea:
    remote: Remote

    def sign(self) -> None:
        """So that a clean-up can tell whether it is in use."""
        (self.remote / f"owner.{new_token()}").write(b"1")

    def put(self, path: Path, name: str = "") -> None:
        (self.remote / (name or path.name)).write(path)

    def get(self, path: Path, name: str = "") -> bool:
        draft = path.with_name(new_token())
        if found := bool((self.remote / (name or path.name)).download(draft)):
            draft.replace(path)
        return found

    def clear(self) -> None:
        self.remote.delete([file for file in self.remote.listing() if is_own_file("tmp", file)])
