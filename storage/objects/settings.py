"""Where a store is and whom it knows us as, from the standard AWS settings.

They are resolved once, here. Left to itself each library would read other ones, and one of them
would take a private store's keys to Amazon.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from kernelpipe.storage.objects.failures import StoreError

_OVERRIDING = "AWS_ENDPOINT_URL_S3"  # obstore takes it as it stands, whatever it is told
ENDPOINTS = _OVERRIDING, "AWS_ENDPOINT_URL", "AWS_ENDPOINT"
_FOR_BOTOCORE = (
    "AWS_USE_FIPS_ENDPOINT",
    "AWS_USE_DUALSTACK_ENDPOINT",
    "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS",
)
_FILES = {"AWS_CONFIG_FILE": "~/.aws/config", "AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials"}
_OTHER_PARTITIONS = "cn-", "us-iso", "eu-iso", "eusc-"  # of regions that are not on amazonaws.com
_NO_CREDENTIALS = (
    "there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "
    "or for a public bucket AWS_SKIP_SIGNATURE=true"
)


@dataclass(frozen=True)
class Settings:
    endpoint: str
    region: str
    is_signed: bool
    ca_bundle: str | None
    bucket_in_host: bool = False
    session: Any = None  # botocore's, if the keys do not stand in the environment

    @property
    def is_usual(self) -> bool:
        return self.endpoint == _usual_endpoint(self.region) and not self.bucket_in_host


def first_set(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)


def _usual_endpoint(region: str) -> str:
    return f"https://s3.{region}.amazonaws.com"


def _by_botocore(region: str | None, is_signed: bool, needs_keys: bool) -> Settings:
    """It knows profiles, single sign-on and roles."""
    from botocore import UNSIGNED
    from botocore.config import Config
    from botocore.session import Session

    session = Session()
    region = region or session.get_config_variable("region") or "us-east-1"
    region = region.replace("aws-global", "us-east-1")
    unknown_to_it = None if first_set(*ENDPOINTS[:2]) else first_set(ENDPOINTS[2])
    config = Config(signature_version=UNSIGNED, s3={"us_east_1_regional_endpoint": "regional"})
    found = session.create_client("s3", region, endpoint_url=unknown_to_it, config=config).meta
    is_fips = urlsplit(found.endpoint_url).netloc.startswith("s3-fips.")  # which take no other way
    bucket_in_host = is_fips or found.config.s3.get("addressing_style") == "virtual"
    return Settings(
        found.endpoint_url,
        region,
        is_signed,
        session.get_config_variable("ca_bundle"),
        bucket_in_host and not first_set(_OVERRIDING),
        session if needs_keys else None,
    )


def resolved(address: str) -> Settings:
    endpoint, region = first_set(*ENDPOINTS), first_set("AWS_REGION", "AWS_DEFAULT_REGION")
    if endpoint and not endpoint.startswith(("http://", "https://")):
        raise StoreError(address, "AWS_ENDPOINT_URL must start with http:// or https://")
    is_signed = os.environ.get("AWS_SKIP_SIGNATURE", "").lower() not in ("true", "1", "yes", "on")
    has_keys = first_set("AWS_ACCESS_KEY_ID") and first_set("AWS_SECRET_ACCESS_KEY")
    needs_keys = is_signed and not has_keys
    files = (Path(first_set(name) or usual).expanduser() for name, usual in _FILES.items())
    is_special = first_set(*_FOR_BOTOCORE) or (region or "").startswith(_OTHER_PARTITIONS)
    if not (needs_keys or is_special or any(map(os.path.exists, files))):  # botocore loads slowly
        region = region or "us-east-1"
        endpoint = endpoint or _usual_endpoint(region)
        return Settings(endpoint, region, is_signed, first_set("AWS_CA_BUNDLE"))
    from botocore.exceptions import BotoCoreError, ClientError, ProfileNotFound

    try:
        settings = _by_botocore(region, is_signed, needs_keys)
        if needs_keys:
            if (credentials := settings.session.get_credentials()) is None:
                raise StoreError(address, _NO_CREDENTIALS)
            credentials.get_frozen_credentials()
    except ProfileNotFound as error:
        raise StoreError(address, f"there is no profile {error.kwargs['profile']!r}") from None
    except (BotoCoreError, ClientError, ValueError, OSError) as error:
        cause = f"the AWS settings give no store or no credentials ({type(error).__name__})"
        raise StoreError(address, cause) from None
    if first_set(_OVERRIDING) not in (None, settings.endpoint):
        raise StoreError(address, f"{_OVERRIDING} is set and cannot be ignored; unset it")
    return settings
