"""The clients of a bucket. obstore makes the requests, and botocore the few that it cannot."""

import os
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from kernelpipe.core.errors import UsageError, missing_extra
from kernelpipe.storage.objects.failures import StoreError, UnreachableError
from kernelpipe.storage.objects.settings import ENDPOINTS, first_set, resolved

# No try begins after 15 s, and none bears 30 s of silence, so a failure shows within a minute.
_RETRIES: Any = {
    "max_retries": 12,
    "retry_timeout": timedelta(seconds=15),
    "backoff": {
        "init_backoff": timedelta(seconds=0.1),
        "max_backoff": timedelta(seconds=2),
        "base": 2,
    },
}
_SILENCE, _LONGEST_REQUEST = "30s", "6h"
_user: list[int] = []  # the process that has made a client


class Client:
    outage: tuple[float, UnreachableError] | None = None

    def __init__(self, scheme: str, bucket: str) -> None:
        self._bucket, self._address = bucket, f"{scheme}://{bucket}"
        self.settings = resolved(self._address) if scheme.startswith("s3") else None
        self.store = self._new_store(read_timeout=first_set("AWS_TIMEOUT") or _SILENCE)

    @property
    def server(self) -> str:
        """As messages name it."""
        if self.settings is None or self.settings.is_usual:
            return "the store"
        return f"the store at {urlsplit(self.settings.endpoint).netloc}"

    @cached_property
    def patient_store(self) -> Any:
        """For uploads, during which a store is silent. Somebody else must see that it is alive."""
        return self._new_store()

    def _keys(self) -> dict[str, Any]:
        assert self.settings
        keys = self.settings.session.get_credentials().get_frozen_credentials()
        return {
            "access_key_id": keys.access_key,
            "secret_access_key": keys.secret_key,
            "token": keys.token,
            "expires_at": datetime.now(UTC) + timedelta(minutes=9),  # botocore renews 10 ahead
        }

    def _for_obstore(self) -> dict[str, Any]:
        """Given no credentials, it would ask the metadata service, whatever the settings say."""
        if (settings := self.settings) is None:
            return {}
        url, config = urlsplit(settings.endpoint), dict[str, Any](region=settings.region)
        if "@" in url.netloc or url.port == 0:
            raise ValueError
        if settings.bucket_in_host:
            url = url._replace(netloc=f"{self._bucket}.{url.netloc}")
            config["virtual_hosted_style_request"] = True
        if first_set(*ENDPOINTS) or not settings.is_usual:
            config["endpoint"] = url.geturl()
        if settings.session:
            config["credential_provider"] = self._keys
        return config

    def _new_store(self, **options: Any) -> Any:
        from obstore.exceptions import BaseError
        from obstore.store import from_url

        try:
            config = self._for_obstore()
            options["timeout"] = _LONGEST_REQUEST
            options["allow_http"] = config.get("endpoint", "").startswith("http://")
            if bundle := self.settings.ca_bundle if self.settings else first_set("AWS_CA_BUNDLE"):
                options["root_certificate"] = Path(bundle).expanduser().read_bytes()
            return from_url(self._address, client_options=options, retry_config=_RETRIES, **config)
        except (BaseError, ValueError, OSError):
            cause = "the endpoint, AWS_CA_BUNDLE or another of the store's settings is not valid"
            raise StoreError(self._address, cause) from None

    @cached_property
    def sdk(self) -> Any:
        from botocore import UNSIGNED
        from botocore.config import Config
        from botocore.session import Session

        settings = self.settings
        assert settings
        config = Config(
            connect_timeout=5,
            read_timeout=20,
            retries={"max_attempts": 1},
            signature_version=None if settings.is_signed else UNSIGNED,
            s3={"addressing_style": "virtual" if settings.bucket_in_host else "path"},
            use_fips_endpoint=False,  # the endpoint says it already
            use_dualstack_endpoint=False,
        )
        return (settings.session or Session()).create_client(
            "s3",
            settings.region,
            verify=settings.ca_bundle,
            endpoint_url=settings.endpoint,
            config=config,
        )


@lru_cache(16)
def _client(scheme: str, bucket: str, environment: tuple[tuple[str, str], ...]) -> Client:
    return Client(scheme, bucket)


def client(scheme: str, bucket: str) -> Client:
    if _user and _user != [os.getpid()]:  # obstore's threads are gone, and it would hang
        raise UsageError(
            "object storage cannot be used after a fork, if the parent has used it; "
            'start processes with multiprocessing.get_context("spawn")'
        )
    environment = tuple((name, os.environ[name]) for name in os.environ if name[:4] == "AWS_")
    try:
        made = _client(scheme, bucket, environment)
    except ImportError:
        raise missing_extra("s3", "obstore botocore") from None
    _user[:] = [os.getpid()]
    return made
