"""Both clients of a bucket go to one place. Signing an address shows where, and sends nothing."""

import os
from datetime import timedelta
from urllib.parse import urlsplit

import pytest

from kernelpipe import LakeError
from kernelpipe.storage.objects.clients import Client
from tests.object_server import settings

obstore = pytest.importorskip("obstore")

OWN, OTHER = "http://127.0.0.1:9001", "http://127.0.0.1:9002"
FIPS = "https://data.s3-fips.us-east-2.amazonaws.com"
SERVICES = f"endpoint_url = {OTHER}\nservices = s\n[services s]\ns3 =\n  endpoint_url = {OWN}"


@pytest.fixture
def configure(monkeypatch, tmp_path):
    def set_up(variables, profile):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        variables = settings(None) | {"AWS_REGION": "us-east-2"} | variables
        if profile is not None:
            (tmp_path / "config").write_text(f"[default]\n{profile}\n")
            variables["AWS_CONFIG_FILE"] = str(tmp_path / "config")
        for name, value in variables.items():
            if value:
                monkeypatch.setenv(name, value)

    return set_up


@pytest.mark.parametrize(
    ("variables", "profile", "expected"),
    [
        ({}, None, "https://s3.us-east-2.amazonaws.com/data"),
        ({"AWS_REGION": None}, "", "https://s3.us-east-1.amazonaws.com/data"),
        ({"AWS_REGION": "cn-north-1"}, None, "https://s3.cn-north-1.amazonaws.com.cn/data"),
        ({"AWS_ENDPOINT": OWN}, None, f"{OWN}/data"),
        ({"AWS_ENDPOINT": OWN}, f"endpoint_url = {OTHER}", f"{OWN}/data"),
        ({"AWS_ENDPOINT_URL_S3": OWN, "AWS_ENDPOINT_URL": OTHER}, None, f"{OWN}/data"),
        ({}, f"endpoint_url = {OWN}", f"{OWN}/data"),
        ({"AWS_ENDPOINT_URL_S3": OWN}, "s3 =\n  addressing_style = virtual", f"{OWN}/data"),
        ({}, SERVICES, f"{OWN}/data"),
        ({}, "endpoint_url = https://a.vpce.amazonaws.com", "https://a.vpce.amazonaws.com/data"),
        ({}, "use_fips_endpoint = true", FIPS),
        ({"AWS_USE_FIPS_ENDPOINT": "true"}, None, FIPS),
        (
            {"AWS_ENDPOINT_URL": OWN, "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS": "true"},
            None,
            "https://s3.us-east-2.amazonaws.com/data",
        ),
        (
            {},
            "endpoint_url = https://store.invalid\ns3 =\n  addressing_style = virtual",
            "https://data.store.invalid",
        ),
        (
            {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None},
            f"endpoint_url = {OWN}\naws_access_key_id = MADEUP\naws_secret_access_key = made-up",
            f"{OWN}/data",
        ),
    ],
)
def test_all_clients_have_one_endpoint(configure, variables, profile, expected):
    configure(variables, profile)
    client, minute = Client("s3", "data"), timedelta(minutes=1)
    urls = [obstore.sign(own, "GET", "key", minute) for own in (client.store, client.patient_store)]
    urls.append(client.sdk.generate_presigned_url("get_object", {"Bucket": "data", "Key": "key"}))
    assert [urlsplit(url)._replace(query="").geturl() for url in urls] == [f"{expected}/key"] * 3


def test_a_public_bucket_has_the_endpoint_of_its_profile(configure):
    no_keys = {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None}
    configure({"AWS_SKIP_SIGNATURE": "true"} | no_keys, f"endpoint_url = {OWN}")
    client = Client("s3", "data")
    assert client.store.config["endpoint"] == client.sdk.meta.endpoint_url == OWN


def test_settings_that_the_clients_would_take_differently_are_refused(configure):
    configure({"AWS_ENDPOINT_URL_S3": OWN, "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS": "true"}, None)
    with pytest.raises(LakeError, match="cannot be ignored"):
        Client("s3", "data")
