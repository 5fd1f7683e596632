"""Serves the application until told to stop."""

import select
import socket
import threading
from collections.abc import Callable

MAX_AT_ONCE = 8
"""Requests at work, and database connections, so that none waits for one while holding a thread."""

_POLL_S = 0.1
_MOST_CONNECTIONS = 2_000
_MAX_SOCKET_MESSAGE_BYTES = 512 * 1024


def serve(
    host: str,
    port: int,
    make_app: Callable[[], Callable[..., object]],
    ready: Callable[[], None],
    stop: threading.Event,
) -> None:
    """Load the application only when the first caller comes, which keeps start-up light."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as listening:
        ready()
        while not select.select([listening], [], [], _POLL_S)[0]:
            if stop.is_set():
                return
        import uvicorn

        server = uvicorn.Server(
            uvicorn.Config(
                make_app(),
                log_config=None,
                log_level="warning",
                server_header=False,
                limit_concurrency=_MOST_CONNECTIONS,
                ws_max_size=_MAX_SOCKET_MESSAGE_BYTES,
                ws_ping_interval=60,
                ws_ping_timeout=60,
                timeout_graceful_shutdown=3,
            )
        )

        def watch() -> None:
            stop.wait()
            server.should_exit = True

        threading.Thread(target=watch, daemon=True).start()
        server.run([listening])
