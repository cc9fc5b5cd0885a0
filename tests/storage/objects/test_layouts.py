"""Keys, policies and lines that Amazon's S3 has, and that the test server cannot show."""

import os
import threading
import time
from contextlib import contextmanager
from urllib.parse import parse_qs, unquote, urlsplit

import pytest

import kernelpipe as kp
from kernelpipe.storage.objects import clients, remote
from kernelpipe.storage.objects.failures import UnreachableError
from tests.loopback import serving
from tests.object_server import settings

pytest.importorskip("obstore")

PARTS = {"day=1/part-0.csv": b"test,line\na,1\n", "day=2/part-0.csv": b"test,line\nb,2\n"}
FACTS = {"ETag": '"tag"', "Last-Modified": "Thu, 01 Jan 2026 00:00:00 GMT"}
DENIED = 403, {}, b"<Error><Code>AccessDenied</Code></Error>"


@pytest.fixture
def store(monkeypatch):
    @contextmanager
    def start(answer, **more):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        with serving(answer) as (host, _):
            for name, value in (settings(f"http://{host}") | more).items():
                monkeypatch.setenv(name, value)
            yield

    return start


def listing(objects, prefix, is_shallow):
    rows = {}
    for key in sorted(key for key in objects if key.startswith(prefix)):
        step, slash, _ = key[len(prefix) :].partition("/")
        if is_shallow and slash:
            rows[f"<CommonPrefixes><Prefix>{prefix}{step}/</Prefix></CommonPrefixes>"] = None
        else:
            facts = f"<Size>{len(objects[key])}</Size><ETag>tag</ETag>"
            facts += "<LastModified>2026-01-01T00:00:00Z</LastModified>"
            rows[f"<Contents><Key>{key}</Key>{facts}</Contents>"] = None
    return f"<ListBucketResult>{''.join(sorted(rows))}</ListBucketResult>".encode()


def under_a_policy(files):
    """Only team/cover/* may be read or listed, and then S3 denies what is not there."""
    objects = {f"team/cover/{key}": content for key, content in files.items()}

    def answer(request):
        url = urlsplit(request.path)
        key, query = unquote(url.path).removeprefix("/data").lstrip("/"), parse_qs(url.query)
        if key:
            return (200, FACTS, objects[key]) if key in objects else DENIED
        if not (prefix := query.get("prefix", [""])[0]).startswith("team/cover/"):
            return DENIED
        return 200, {}, listing(objects, prefix, "delimiter" in query)

    return answer


@pytest.mark.parametrize(
    "more",
    [[], ["day=1_$folder$", "day=2_$folder$"], ["", "day=1/", "day=3/"], ["_logs//a", "/.hidden"]],
)
def test_folder_markers_and_odd_keys_are_no_data(store, more):
    with store(under_a_policy(PARTS | dict.fromkeys(more, b""))):
        for address in "s3://data/team/cover/", "s3://data/team/cover/day=*/*.csv":
            assert kp.solve(address, choose="test", cover="line").objective == 2
        part = "s3://data/team/cover/day=1/part-0.csv"
        assert kp.solve(part, choose="test", cover="line", dataset=False).objective == 1
        assert kp.Lake("s3://data/team/cover/lake").sql("FROM runs").is_empty()


def test_a_part_that_cannot_be_fetched_is_not_passed_over(store):
    parts = PARTS | {"day=3//part-0.csv": b"test,line\nc,3\n"}
    with store(under_a_policy(parts)), pytest.raises(kp.LakeError, match="day=3//part-0"):
        kp.solve("s3://data/team/cover/", choose="test", cover="line")


def test_an_empty_file_is_no_folder(store):
    with store(under_a_policy({"empty.csv": b"", "folder/": b""})):
        assert list(remote.Remote.at("s3://data/team/cover").listing()) == ["empty.csv"]


def test_an_upload_may_be_slow_while_the_store_answers(store, monkeypatch):
    def answer(request):
        for _ in range(8 if request.command == "PUT" else 0):
            request.rfile.read(1 << 14)
            time.sleep(0.25)
        return 200, FACTS, b""

    monkeypatch.setattr(remote, "_PROBE_SECONDS", 0.2)
    with store(answer, AWS_TIMEOUT="1s"):
        assert remote.Remote.at("s3://data/slow").write(bytes(8 << 14)) == "tag"


def test_an_upload_ends_when_the_store_falls_silent(store, monkeypatch):
    monkeypatch.setattr(remote, "_PROBE_SECONDS", 0.2)
    monkeypatch.setitem(clients._RETRIES, "max_retries", 0)
    woken = threading.Event()
    with store(lambda _: woken.wait() and DENIED, AWS_TIMEOUT="200ms"):
        try:
            with pytest.raises(UnreachableError, match="does not answer"):
                remote.Remote.at("s3://data/silent").write(bytes(8 << 14))
        finally:
            woken.set()
