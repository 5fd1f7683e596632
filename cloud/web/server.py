"""Answers whether the installation is healthy."""

import json
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def serve(
    port: int, is_healthy: Callable[[], bool], ready: Callable[[], None], stop: threading.Event
) -> None:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            if self.path not in ("/", "/health"):
                self.send_error(HTTPStatus.NOT_FOUND)
                return
            ok = is_healthy()
            self.send_response(HTTPStatus.OK if ok else HTTPStatus.SERVICE_UNAVAILABLE)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps({"ok": ok}).encode())

        def log_message(self, format: str, *args: object) -> None:
            """Keep health checks out of the log."""

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        server.timeout = 0.2
        ready()
        while not stop.is_set():
            server.handle_request()
