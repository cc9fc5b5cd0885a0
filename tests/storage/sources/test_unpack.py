import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import threading
import zipfile
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pyarrow as pa
import pytest

from kernelpipe import InputError
from kernelpipe.storage.sources import unpack
from tests.samples import SAMPLES, SETS
from tests.stored import edges_of, ingest

GOOD = SAMPLES["a.hgr"][0].encode()


def tar(**members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


PACKED = {
    "a.hgr.gz": gzip.compress(GOOD),
    "a.hgr.bz2": bz2.compress(GOOD),
    "a.hgr.xz": lzma.compress(GOOD),
    "a.hgr.zst": pa.compress(GOOD, "zstd", asbytes=True),
    "b.zip": zipped(**{"README.md": b"words", "d/a.hgr": GOOD}),
    "b.tar.xz": lzma.compress(tar(**{"./a.hgr.gz": gzip.compress(GOOD)})),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files(name, tmp_path):
    found = ingest(tmp_path, name, PACKED[name])
    assert (found.instance.name, edges_of(found)) == ("a", SETS)
    with pytest.raises(InputError):
        ingest(tmp_path, name, PACKED[name][:-12])


@pytest.mark.parametrize("pack", [tar, zipped])
def test_members_are_never_written_where_they_say(pack, pipe, tmp_path):
    Path("in").write_bytes(
        pack(**{"../../../up.hgr": GOOD, "bad.hgr": b"9 9\n", f"{tmp_path}/abs.hgr": GOOD})
    )
    outcome = pipe("ingest", "in")
    assert outcome.code == 2
    assert "in: bad.hgr, line 1" in outcome.err
    assert [row["instance"] for row in pipe("ls", "--json").rows] == ["abs", "up"]
    assert not list(tmp_path.rglob("*.hgr"))


def test_bombs_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(unpack, "FREE_EXPANSION", 1 << 20)
    with pytest.raises(InputError, match="200 times its size"):
        ingest(tmp_path, "a.gz", gzip.compress(b"\n" * (8 << 20)))
    data = GOOD
    for _ in range(5):
        data = gzip.compress(data)
    with pytest.raises(InputError, match="4 times over"):
        ingest(tmp_path, "a.gz", data)


def test_a_bad_file_does_not_stop_a_folder(pipe):
    Path("d/sub").mkdir(parents=True)
    for name, data in {
        "a.hgr": b"2 2\n1\n",
        "sub/b.hgr": GOOD,
        ".hidden": b"x",
        "c.hgr": GOOD,
    }.items():
        Path("d", name).write_bytes(data)
    assert pipe("ingest", "d").code == 2
    assert [row["instance"] for row in pipe("ls", "--json").rows] == ["b", "c"]
    assert [row["instance"] for row in pipe("ingest", "d/**/b.*", "--json").rows] == ["b"]


def test_stdin(pipe):
    command = [Path(sys.executable).with_name("pipe"), "ingest", "-", "--name", "piped"]
    assert b"piped: 5 vertices" in subprocess.check_output(command, input=gzip.compress(GOOD))


def test_urls(pipe, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    Path("a.hgr.gz").write_bytes(gzip.compress(GOOD))
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        base = f"http://127.0.0.1:{server.server_port}"
        found, missing = (
            pipe("ingest", f"{base}/a.hgr.gz?token=secret", "--json"),
            pipe("ingest", f"{base}/b"),
        )
        server.shutdown()
    assert (found.row["instance"], found.row["pins"]) == ("a", 8)
    assert pipe.sql("SELECT source FROM instances") == [{"source": f"{base}/a.hgr.gz"}]
    assert missing.code == 2
    assert "404" in missing.err


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [(206, GOOD, "no whole file, but 206"), (200, b"<html><p>Sign in</p></html>", "an HTML page")],
)
def test_a_reply_that_is_not_the_file(status, body, cause, pipe, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        outcome = pipe("ingest", f"http://127.0.0.1:{server.server_port}/a.hgr")
    assert (outcome.code, cause in outcome.err) == (2, True)
