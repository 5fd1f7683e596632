"""One charger's connection: OCPP-J's calls and results, in both directions.

The `ocpp` package frames messages and supplies the schemas. Its `ChargePoint` is not used, since
that refuses a call which breaks the schema, and logs card ids.
"""

import asyncio
import logging
import uuid
from collections.abc import Awaitable, Callable
from itertools import islice
from typing import Any, Protocol

from ocpp.exceptions import OCPPError
from ocpp.messages import Call, CallError, CallResult, MessageType, get_validator, unpack

from ..inputs.document import is_too_deep
from .incoming import Payload
from .outgoing import V16, Order

ANSWER_WITHIN_S = 30
BURST, PER_S = 200, 20

_MOST_ODDITIES = 50

_log = logging.getLogger(__name__)


class Socket(Protocol):
    async def receive(self) -> str | None:
        """Return None once it is closed."""

    async def send(self, text: str) -> None: ...


class Link:
    def __init__(self, socket: Socket, name: str, version: str, oddities: set[str]) -> None:
        self._socket = socket
        self._name = name
        self._version = version
        self._oddities = oddities
        self._awaited: dict[str, asyncio.Future[str]] = {}
        self._turn = asyncio.Lock()

    async def serve(
        self,
        answer: Callable[[str, Payload], Awaitable[Payload | None]],
        answered: Callable[[str], None],
    ) -> None:
        """Answer calls in order. A fast charger is made to wait, so that its backlog is kept."""
        clock, rested_at = asyncio.get_running_loop().time, 0.0
        while (text := await self._socket.receive()) is not None:
            rested_at = max(rested_at, clock()) + 1 / PER_S
            await asyncio.sleep(rested_at - clock() - BURST / PER_S)
            message = _unpacked(text)
            if isinstance(message, Call):
                await self._answer(message, answer)
                answered(message.action)
            elif message is None:
                self._note("a message is not OCPP-J, or is nested too deep")
                code = "FormationViolation" if self._version == V16 else "RpcFrameworkError"
                await self._refuse("-1", code, "This is not an OCPP-J message within the limits.")
            elif awaited := self._awaited.pop(str(message.unique_id), None):
                payload = getattr(message, "payload", None)
                status = payload.get("status") if isinstance(payload, dict) else None
                if not awaited.done():
                    is_word = isinstance(status, str) and status.isalpha()
                    awaited.set_result(str(status)[:32] if is_word else "Error")

    async def call(self, order: Order) -> str | None:
        """Return the status that the charger answers with, or None if it does not answer."""
        async with self._turn:
            name = str(uuid.uuid4())
            awaited = self._awaited[name] = asyncio.Future[str]()
            try:
                async with asyncio.timeout(ANSWER_WITHIN_S):
                    await self._socket.send(Call(name, *order).to_json())
                    return await awaited
            except TimeoutError:
                return None
            finally:
                self._awaited.pop(name, None)

    async def _answer(
        self, call: Any, answer: Callable[[str, Payload], Awaitable[Payload | None]]
    ) -> None:
        result = await answer(call.action, call.payload if isinstance(call.payload, dict) else {})
        if result is None:
            await self._refuse(call.unique_id, "NotImplemented", "This action is not served.")
            return
        for oddity in await asyncio.to_thread(_oddities, call, self._version):
            self._note(oddity)
        await self._socket.send(CallResult(call.unique_id, result).to_json())

    async def _refuse(self, name: str, code: str, why: str) -> None:
        await self._socket.send(CallError(name, code, why, {}).to_json())

    def _note(self, oddity: str) -> None:
        if oddity not in self._oddities and len(self._oddities) < _MOST_ODDITIES:
            self._oddities.add(oddity)
            _log.warning("%s: %s", self._name, oddity)


def _unpacked(text: str) -> Any:
    try:
        message = None if is_too_deep(text) else unpack(text)
    except (OCPPError, ValueError):
        return None
    return None if isinstance(message, Call) and not isinstance(message.action, str) else message


def _oddities(call: Any, version: str) -> list[str]:
    """Name the place and the rule, never the value, which may be a card's id."""
    try:
        validator = get_validator(MessageType.Call, call.action, version)
    except OSError:
        return [f"{call.action} is not part of OCPP {version}"]
    return [
        ".".join([call.action, *(key for key in error.absolute_path if isinstance(key, str))])
        + f" breaks the schema's rule '{error.validator}'; the rest of the message is used"
        for error in islice(validator.iter_errors(call.payload), _MOST_ODDITIES)
    ]
