"""A web server on the loopback address, which counts what it sends and can misbehave."""

import hashlib
import re
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote


@dataclass
class Request:
    method: str
    path: str
    query: str
    # Their names are in lower case.
    headers: dict[str, str]
    body: bytes = b""
    # The bytes of the body that was sent back.
    sent: int = 0

    @property
    def start(self) -> int:
        """The first byte that it asks for."""
        return int(re.findall(r"\d+", self.headers.get("range", "0"))[0])


@dataclass
class Answer:
    status: int
    body: bytes = b""
    headers: dict[str, str] = field(default_factory=dict)
    # The connection is closed after so many bytes of the body.
    cut_at: int | None = None


# Gets the answer that a sound server would give, and returns the one to send.
Twist = Callable[[Request, Answer], Answer]


class WebServer:
    """Serves a folder by ranges, and refuses HEAD. With a certificate and its key it uses TLS."""

    def __init__(self, folder: Path, certificate: tuple[Path, Path] | None = None) -> None:
        self.folder = folder
        self.requests: list[Request] = []
        self.twist: Twist = lambda _, answer: answer
        self.heeds_ranges = True
        # Set when it stops, so that a twist can wait for that.
        self.stopped = threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.owner = self
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            self._server.socket = context.wrap_socket(
                self._server.socket, server_side=True, do_handshake_on_connect=False
            )
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"{'https' if certificate else 'http'}://{self.address}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def sent(self) -> int:
        return sum(request.sent for request in self.requests)

    def served(self) -> list[str]:
        """The path of each request that was answered with some bytes."""
        return [request.path for request in self.requests if request.sent]

    def sound_answer(self, request: Request) -> Answer:
        path = self.folder / request.path.lstrip("/")
        if request.method != "GET":
            return Answer(403)
        if not path.is_file():
            return Answer(404)
        facts = path.stat()
        size = facts.st_size
        tag = hashlib.sha1(f"{facts.st_mtime_ns} {size}".encode()).hexdigest()
        headers = {"ETag": f'"{tag}"'}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("range", ""))
        if not (asked and self.heeds_ranges):
            return Answer(200, path.read_bytes(), headers)
        first = int(asked[1])
        last = min(int(asked[2]), size - 1)
        if first > last:
            return Answer(416)
        with path.open("rb") as file:
            file.seek(first)
            body = file.read(last + 1 - first)
        return Answer(206, body, headers | {"Content-Range": f"bytes {first}-{last}/{size}"})


class _Server(ThreadingHTTPServer):
    owner: WebServer
    request_queue_size = 64

    def handle_error(self, *_: Any) -> None:
        """A client may hang up, or refuse the certificate."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def answer(self) -> None:
        owner = self.server.owner
        path, _, query = self.path.partition("?")
        headers = {name.lower(): value for name, value in self.headers.items()}
        body = self.rfile.read(int(headers.get("content-length", 0)))
        request = Request(self.command, unquote(path), query, headers, body)
        owner.requests.append(request)
        answer = owner.twist(request, owner.sound_answer(request))
        self.send_response(answer.status)
        for name, value in ({"Content-Length": str(len(answer.body))} | answer.headers).items():
            self.send_header(name, value)
        self.end_headers()
        body = answer.body[: answer.cut_at]
        request.sent = len(body)
        self.close_connection = answer.cut_at is not None
        with suppress(OSError):
            self.wfile.write(body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def log_message(self, *_: Any) -> None:
        pass


def without_network_settings(environment: dict[str, str]) -> dict[str, str]:
    """An environment with none of the caller's credentials, proxies and certificates."""
    theirs = re.compile(r"AWS_.*|SSL_CERT_.*|.*_PROXY", re.IGNORECASE)
    return {name: value for name, value in environment.items() if not theirs.fullmatch(name)}
