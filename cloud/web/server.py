"""Serves the application until told to stop."""

import socket
import threading
from collections.abc import Callable

import uvicorn

_MOST_CONNECTIONS = 2_000


def serve(
    host: str,
    port: int,
    make_app: Callable[[], Callable[..., object]],
    ready: Callable[[], None],
    stop: threading.Event,
) -> None:
    """Listen first: callers can then queue while the application loads."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as listening:
        ready()
        server = uvicorn.Server(
            uvicorn.Config(
                make_app(),
                log_config=None,
                log_level="warning",
                server_header=False,
                limit_concurrency=_MOST_CONNECTIONS,
                timeout_graceful_shutdown=3,
            )
        )

        def watch() -> None:
            stop.wait()
            server.should_exit = True

        threading.Thread(target=watch, daemon=True).start()
        server.run([listening])
