"""Stands before every route: bounds what comes in, and marks what goes out."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..inputs.document import MAX_DEPTH, is_too_deep
from .server import MAX_AT_ONCE

MAX_BODY_BYTES = 64 * 1024

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_BODY_WITHIN_S = 60
_LINGER_S = 2
_MAX_BUFFERED_BYTES = 256 * 2**20


class _RefusedError(Exception):
    def __init__(self, status: int, message: str) -> None:
        self._response = JSONResponse({"error": message}, status, {"Connection": "close"})

    async def answer(self, receive: Receive, send: Send) -> None:
        """Linger, since closing with bytes unread resets the connection and loses the answer."""
        status, headers = self._response.status_code, self._response.raw_headers
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": self._response.body, "more_body": True})
        with suppress(TimeoutError):
            async with asyncio.timeout(_LINGER_S):
                while (await receive()).get("more_body"):
                    pass
        await send({"type": "http.response.body"})


class Gate:
    def __init__(self, app: ASGIApp, larger: Mapping[str, int]) -> None:
        self._app = app
        self._larger = larger
        self._turns = asyncio.Semaphore(MAX_AT_ONCE)
        self._buffered = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        body = bytearray()
        try:
            await self._read(scope, receive, body)
            await self._serve(scope, body, receive, send)
        except _RefusedError as refusal:
            await refusal.answer(receive, send)
        finally:
            self._buffered -= len(body)

    async def _read(self, scope: Scope, receive: Receive, body: bytearray) -> None:
        """Take in the whole body before a turn, so that a slow sender holds up nobody."""
        most = self._larger.get(scope["path"], MAX_BODY_BYTES)
        declared = int(Headers(scope=scope).get("content-length", 0))
        more = True
        try:
            async with asyncio.timeout(_BODY_WITHIN_S):
                while more and max(declared, len(body)) <= most:
                    message = await receive()
                    if message["type"] == "http.disconnect":
                        raise _RefusedError(400, "The request was cut short.")
                    body += message.get("body", b"")
                    self._buffered += len(message.get("body", b""))
                    more = message.get("more_body", False)
                    if len(body) > MAX_BODY_BYTES and self._buffered > _MAX_BUFFERED_BYTES:
                        raise _RefusedError(503, "Too many uploads at once. Try again shortly.")
        except TimeoutError:
            raise _RefusedError(408, f"A request must arrive within {_BODY_WITHIN_S} s.") from None
        if max(declared, len(body)) > most:
            raise _RefusedError(413, f"This route takes at most {most:,} bytes.")
        if scope["path"] not in self._larger and is_too_deep(body.decode("latin-1")):
            raise _RefusedError(400, f"JSON may nest {MAX_DEPTH} deep.")

    async def _serve(self, scope: Scope, body: bytearray, receive: Receive, send: Send) -> None:
        unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]
        has_turn = True

        async def replayed() -> Message:
            return unread.pop() if unread else await receive()

        async def marked(message: Message) -> None:
            nonlocal has_turn
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
                has_turn = False  # Nor does a slow reader.
                self._turns.release()
            await send(message)

        await self._turns.acquire()
        try:
            await self._app(scope, replayed, marked)
        finally:
            if has_turn:
                self._turns.release()
