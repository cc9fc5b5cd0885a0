"""Addresses such as s3://bucket/key."""

import os
import re

from kernelpipe.core.errors import UsageError

# An address that has been through `pathlib` has lost a slash.
_ADDRESS = re.compile(r"(?is)(s3a?|gs|az)://?(.*)")
_SECRETS = re.compile(r"^[^/]*[:@]|\?[\w-]+=")
_BUCKET = re.compile(r"[A-Za-z0-9][\w.-]*", re.ASCII)
_UNSPEAKABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]|(^|/)\.\.?(/|$)")


def is_remote(location: str | os.PathLike[str]) -> bool:
    return _ADDRESS.match(os.fspath(location)) is not None


def refuse_web(location: str | os.PathLike[str]) -> None:
    """For a place to write to, which would else be taken for a folder named `https:`."""
    if found := re.match(r"(?i)(https?|s?ftp):/", os.fspath(location)):
        raise UsageError(f"{found[1]}:// cannot be written to; name a path, or s3://BUCKET/KEY")


def spelled(location: str | os.PathLike[str]) -> str:
    """As messages show it. A path stays as it is."""
    if not (found := _ADDRESS.match(text := os.fspath(location))):
        return text
    return f"{found[1].lower()}://{'...' if _SECRETS.search(found[2]) else found[2]}"


def is_speakable(key: str) -> bool:
    """Whether an address can name it."""
    return all(key.split("/")) and not _UNSPEAKABLE.search(key)


def split(location: str | os.PathLike[str]) -> tuple[str, str, str]:
    """Scheme, bucket and key."""
    found = _ADDRESS.match(os.fspath(location))
    assert found
    bucket, *steps = found[2].split("/")
    key = "/".join(filter(None, steps))
    if _SECRETS.search(found[2]):
        cause = "an address holds no keys or options; they come from the environment"
    elif not _BUCKET.fullmatch(bucket):
        cause = "an address starts with the name of a bucket"
    elif _UNSPEAKABLE.search(key):
        cause = "a key must be printable UTF-8 text, without the steps . and .."
    else:
        return found[1].lower(), bucket, key
    raise UsageError(f"{spelled(location)}: {cause}")
