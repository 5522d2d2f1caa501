"""SeaweedFS, a real server of S3, on the loopback address."""

import json
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from cluster import ROOT
from database import wait_until

PROGRAM = ROOT / "target/seaweedfs/bin/weed"
KEY = "AKIAWRITER7Q2ZK4XW9J"
SECRET = "wJq8/Zk3vN+5tRb0YxLm7Hc2PdUe9GsAf1Oi6TnV"
READER_KEY = "AKIAREADER3M8VB6QP1D"
READER_SECRET = "c4Xn7Lp0Qw2Er5Ty8Ui1Op3As6Df9Gh+Jk/Zm4Vb"
PRIVATE = "private"
PUBLIC = "public"


def _identity(name: str, key: str, secret: str, actions: list[str]) -> dict[str, Any]:
    credentials = [{"accessKey": key, "secretKey": secret}]
    return {"name": name, "credentials": credentials, "actions": actions}


IDENTITIES = [
    _identity("writer", KEY, SECRET, ["Admin", "Read", "List", "Write"]),
    _identity("reader", READER_KEY, READER_SECRET, ["Read", "List"]),
    {"name": "anonymous", "actions": [f"Read:{PUBLIC}", f"List:{PUBLIC}"]},
]


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.socket()) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]


class Seaweed:
    """It has the buckets `PRIVATE` and `PUBLIC`. `boto` is Amazon's own client for it."""

    def __init__(self, folder: Path) -> None:
        if not PROGRAM.is_file():
            raise FileNotFoundError("SeaweedFS is not installed: run `make seaweedfs`")
        self.folder = folder
        names = [f"{part}.port" for part in ("master", "volume", "filer", "s3")]
        names += [f"{name}.grpc" for name in names]
        self._ports = dict(zip(names, _free_ports(len(names)), strict=True))
        self.address = f"127.0.0.1:{self._ports['s3.port']}"
        self.url = f"http://{self.address}"
        self.boto = boto3.client(
            "s3",
            endpoint_url=self.url,
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            region_name="us-east-1",
            config=Config(signature_version="s3v4", proxies={}, retries={"max_attempts": 0}),
        )

    def __enter__(self) -> Self:
        (self.folder / "s3.json").write_text(json.dumps({"identities": IDENTITIES}))
        flags = self._ports | {
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "dir": ".",
            "master.telemetry": "false",
            "master.peers": "none",
            "master.volumeSizeLimitMB": 256,
            "volume.max": 64,
            "volume.minFreeSpace": "10MiB",
            "filer.localSocket": "filer.sock",
            "s3": "true",
            "s3.config": "s3.json",
            "s3.localSocket": "s3.sock",
            "s3.port.iceberg": 0,
        }
        command = [str(PROGRAM), "server", *(f"-{name}={value}" for name, value in flags.items())]
        with (self.folder / "log").open("w") as log:
            environment = {"HOME": str(self.folder), "TMPDIR": str(self.folder)}
            self._process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=log, stderr=log
            )
        try:
            wait_until(self._is_ready)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        # It ignores TMPDIR for the sockets between its parts.
        for port in self._ports.values():
            for path in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                path.unlink()

    def _is_ready(self) -> bool:
        assert self._process.poll() is None, (self.folder / "log").read_text()[-4000:]
        try:
            known = [bucket["Name"] for bucket in self.boto.list_buckets()["Buckets"]]
            for bucket in {PRIVATE, PUBLIC}.difference(known):
                self.boto.create_bucket(Bucket=bucket)
            self.boto.put_object(Bucket=PRIVATE, Key="ready", Body=bytes(4096))
        except (BotoCoreError, ClientError):
            return False
        return True

    def put(self, path: Path, key: str, bucket: str = PRIVATE) -> str:
        """Uploads a file or a directory, and returns its URL."""
        for file in path.rglob("*") if path.is_dir() else [path]:
            if file.is_file():
                below = str(file).removeprefix(str(path))
                self.boto.put_object(Bucket=bucket, Key=key + below, Body=file.read_bytes())
        return f"s3://{bucket}/{key}"

    def keys(self, prefix: str) -> list[str]:
        pages = self.boto.get_paginator("list_objects_v2").paginate(Bucket=PRIVATE, Prefix=prefix)
        return [key for key in pages.search("Contents[].Key") if key and not key.endswith("/")]

    def get(self, key: str) -> bytes:
        return bytes(self.boto.get_object(Bucket=PRIVATE, Key=key)["Body"].read())

    def uploads(self) -> list[str]:
        """The keys of the uploads in parts that are neither complete nor aborted."""
        found = self.boto.list_multipart_uploads(Bucket=PRIVATE).get("Uploads", [])
        return [upload["Key"] for upload in found]
