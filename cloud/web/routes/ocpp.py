"""Where chargers of other makers connect."""

import base64
import logging
from contextlib import suppress
from typing import TYPE_CHECKING

from fastapi import APIRouter, HTTPException, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse

from ..context import Context

if TYPE_CHECKING:
    from ...ocpp.system import CentralSystem
    from ...records.filings.ocpp import Station

router = APIRouter()

_SUBPROTOCOLS = ("ocpp2.0.1", "ocpp1.6")
_NORMAL, _FAILED = 1000, 1011

_log = logging.getLogger(__name__)


class _Socket:
    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket

    async def receive(self) -> str | None:
        message = await self._socket.receive()
        if message["type"] == "websocket.disconnect":
            return None
        return str(message.get("text") or (message.get("bytes") or b"").decode(errors="replace"))

    async def send(self, text: str) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):  # `receive` reports that it is closed.
            await self._socket.send_text(text)


@router.websocket("/ocpp/{name}")
async def connect(socket: WebSocket, name: str) -> None:
    from ...ocpp.system import OUTAGES, CentralSystem

    state = socket.app.state
    context: Context = state.context
    if not hasattr(state, "central"):
        state.central = CentralSystem(context.open_ledger, context.home.credentials())
    try:
        try:
            station = await _log_in(socket, context, state.central, name)
        except OUTAGES:
            raise HTTPException(503, "The database cannot be reached.") from None
        offered = [protocol.strip() for protocol in socket.scope["subprotocols"]]
        subprotocol = next((protocol for protocol in _SUBPROTOCOLS if protocol in offered), None)
        if subprotocol is None:
            raise HTTPException(400, f"Ask for the subprotocol {' or '.join(_SUBPROTOCOLS)}.")
    except HTTPException as refusal:
        response = JSONResponse({"error": refusal.detail}, refusal.status_code, refusal.headers)
        await socket.send_denial_response(response)
        return
    await socket.accept(subprotocol)
    code = _NORMAL
    try:
        await state.central.attend(station, subprotocol.removeprefix("ocpp"), _Socket(socket))
    except OUTAGES as error:
        _log.error("%s: %s", name, str(error).partition("\n")[0])
        code = _FAILED
    with suppress(WebSocketDisconnect, RuntimeError):
        await socket.close(code)


async def _log_in(
    socket: WebSocket, context: Context, central: "CentralSystem", name: str
) -> "Station":
    """One charger with a wrong password does not lock out the others behind its router."""
    address = socket.client.host if socket.client else ""
    context.station_logins.spend(f"{address} {name[:64]}")
    context.stations_by_address.spend(address)
    scheme, _, encoded = socket.headers.get("authorization", "").partition(" ")
    try:
        user, _, password = base64.b64decode(encoded).partition(b":")
    except ValueError:
        user = password = b""
    is_own = scheme.lower() == "basic" and user == name.encode(errors="replace")
    if is_own and (station := await central.admit(name, password)):
        context.stations_by_address.refund(address)
        return station
    message = "Log in with the charger's id and the password from `gtime ocpp add`."
    raise HTTPException(401, message, {"WWW-Authenticate": 'Basic realm="OCPP"'})
