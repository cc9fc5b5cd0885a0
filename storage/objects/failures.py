"""Why a store did not do as asked. Its own words may quote keys, so they are never shown."""

import re

from kernelpipe.core.errors import LakeError


class StoreError(LakeError):
    """A request that failed. It says nothing about the object, which may be whole."""

    def __init__(self, address: str, cause: str) -> None:
        super().__init__(address, cause)
        self.address, self.cause = address, cause

    def _text(self) -> str:
        return f"{self.address}: {self.cause}"


class UnreachableError(StoreError):
    """No other request would do better just now."""


class DeniedError(StoreError):
    """S3 says this of an object that is not there too, unless its whole bucket may be listed."""


class OddKeyError(StoreError):
    """A listing has met a key that obstore cannot spell, such as a//b."""


_KEYS = "check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile"
_REGION = "the bucket is in another region; set AWS_REGION"
_CAUSES = {
    "NoSuchBucket": "there is no such bucket",
    "InvalidBucketName": "there is no such bucket",
    "InvalidAccessKeyId": f"the store does not know the access key; {_KEYS}",
    "SignatureDoesNotMatch": f"the store rejects the secret key; {_KEYS}",
    "ExpiredToken": "the credentials have expired",
    "InvalidToken": "the store rejects AWS_SESSION_TOKEN",
    "RequestTimeTooSkewed": "this machine's clock is too far from the store's",
    "AuthorizationHeaderMalformed": _REGION,
    "PermanentRedirect": _REGION,
    "NotImplemented": "the store lacks a feature; a lake needs conditional writes (If-None-Match)",
}


def code_of(error: Exception) -> str:
    found = re.search(r"<Code>([A-Za-z]{1,40})</Code>", str(error))
    return found[1] if found else ""


def explained(error: Exception, address: str, doing: str, server: str) -> StoreError:
    code, text = code_of(error), str(error)
    status = found[1] if (found := re.search(r"status code: (\d{3})", text)) else ""
    if type(error).__name__ == "InvalidPathError":
        return OddKeyError(address, "it holds a key with an empty step, or one that is . or ..")
    if code in _CAUSES:
        return StoreError(address, _CAUSES[code])
    if code == "AccessDenied" or status in ("401", "403"):
        return DeniedError(address, f"{doing} is denied to these credentials")
    if "redirect without LOCATION" in text:
        return StoreError(address, _REGION)
    if status == "412":
        return StoreError(address, "it changed while it was read")
    if status.startswith("5") or status == "429":
        return UnreachableError(address, f"{server} keeps failing, with {code or status}")
    if not status and "HTTP error" in text:
        distrusted = "certificate" in text.lower()
        cause = "has a certificate that is not trusted; set AWS_CA_BUNDLE"
        return UnreachableError(address, f"{server} {cause if distrusted else 'does not answer'}")
    return StoreError(address, f"{doing} failed, with {code or status or type(error).__name__}")
