"""SeaweedFS on loopback, with made-up keys."""

import json
import signal
import socket
import subprocess
import time
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.programs import found

WRITER = "WRITERKEY", "made-up-writers-secret"
READER = "READERKEY", "made-up-readers-secret"
_SERVICES = "master", "volume", "filer", "s3"


def free_ports(count):
    with ExitStack() as held:
        sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [own.getsockname()[1] for own in sockets]


def settings(endpoint, keys=WRITER):
    """With these, no client reads this machine's AWS files or looks for a metadata service."""
    return {
        "AWS_ACCESS_KEY_ID": keys[0],
        "AWS_SECRET_ACCESS_KEY": keys[1],
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": "/nonexistent/config",
        "AWS_SHARED_CREDENTIALS_FILE": "/nonexistent/credentials",
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


class Server:
    def __init__(self, folder):
        # Until the server binds a free port, any outgoing connection may take it.
        for attempts_left in reversed(range(4)):
            (own := Path(folder, str(attempts_left))).mkdir()
            try:
                self._open(own)
            except RuntimeError:
                if not attempts_left:
                    raise
            else:
                return

    def _open(self, folder):
        from botocore.config import Config
        from botocore.session import Session

        self.folder, self._ports = folder, free_ports(2 * len(_SERVICES))
        self.port = self._ports[-2]
        self.endpoint = f"http://127.0.0.1:{self.port}"
        rights = {WRITER: ["Admin", "Read", "Write", "List"], READER: ["Read", "List"]}
        identities = [
            {"name": key, "credentials": [{"accessKey": key, "secretKey": secret}], "actions": own}
            for (key, secret), own in rights.items()
        ]
        (self.folder / "keys.json").write_text(json.dumps({"identities": identities}))
        self.client = Session().create_client(
            "s3",
            "us-east-1",
            endpoint_url=self.endpoint,
            aws_access_key_id=WRITER[0],
            aws_secret_access_key=WRITER[1],
            config=Config(retries={"max_attempts": 0}, proxies={}),
        )
        self.bucket = "bucket"
        self.start()

    def start(self):
        ports, flags = iter(self._ports), []
        for name in _SERVICES:
            flags += [f"-{name}.port={next(ports)}", f"-{name}.port.grpc={next(ports)}"]
        flags += ["-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"]
        flags += ["-dir=.", "-s3.config=keys.json", "-s3.port.iceberg=0", "-volume.max=100"]
        flags += ["-master.volumeSizeLimitMB=1024", "-volume.minFreeSpace=0"]
        flags += ["-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock"]
        flags += ["-master.electionTimeout=200ms", "-volume.preStopSeconds=0"]
        # It would take AWS variables for an administrator's keys, and grow seven volumes at once.
        env = {"HOME": str(self.folder), "WEED_MASTER_VOLUME_GROWTH_COPY_1": "1"}
        with (self.folder / "log").open("a") as log:
            logged = log.tell()
            self._process = subprocess.Popen(
                [found("weed"), "server", "-s3", *flags],
                cwd=self.folder,
                stdout=log,
                stderr=log,
                env=env,
            )
        deadline = time.monotonic() + 90
        while not self._takes_writes(logged):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError((self.folder / "log").read_text()[-2000:])
            time.sleep(0.1)

    def _takes_writes(self, logged):
        from botocore.exceptions import BotoCoreError, ClientError

        # Its locks must be set up before the first write.
        if b"LockRing: applying" not in (self.folder / "log").read_bytes()[logged:]:
            return False
        with suppress(BotoCoreError, ClientError):
            self.client.create_bucket(Bucket=self.bucket)
        with suppress(BotoCoreError, ClientError):
            return self.client.put_object(Bucket=self.bucket, Key="ready", Body=b"x" * 5000)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def freeze(self, frozen=True):
        self._process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def new_prefix(self):
        return f"s3://{self.bucket}/{uuid.uuid4().hex[:8]}"

    def place(self, url):
        return {"Bucket": self.bucket, "Key": url.removeprefix(f"s3://{self.bucket}/")}

    def read(self, url):
        return self.client.get_object(**self.place(url))["Body"].read()

    def write(self, url, content):
        self.client.put_object(**self.place(url), Body=content)

    def delete(self, url):
        self.client.delete_object(**self.place(url))

    def keys(self, url):
        """Those below an address, counted from there."""
        prefix = self.place(url)["Key"] + "/"
        pages = self.client.get_paginator("list_objects_v2").paginate(
            Bucket=self.bucket, Prefix=prefix
        )
        found = (row["Key"] for page in pages for row in page.get("Contents", []))
        return sorted(key.removeprefix(prefix) for key in found if not key.endswith("/"))

    def upload(self, folder, url):
        for path in filter(Path.is_file, Path(folder).rglob("*")):
            self.write(f"{url}/{path.relative_to(folder)}", path.read_bytes())

    def download(self, url, folder):
        for key in self.keys(url):
            Path(folder, key).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, key).write_bytes(self.read(f"{url}/{key}"))
