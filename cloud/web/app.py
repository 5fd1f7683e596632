"""Puts the API and the pages together."""

from pathlib import Path

import psycopg
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from ..errors import ForbiddenError, GtimeError, InputError, NotFoundError, SignInError
from ..meterfiles.options import MAX_BYTES
from .context import Context
from .gate import Gate
from .routes import (
    certificates,
    chain,
    charging,
    community,
    corrections,
    driver,
    fleet,
    imports,
    monitoring,
    ocpp,
    origin,
    points,
    session,
)

_API = "/api/v1"
_ROUTES = (
    session,
    points,
    corrections,
    imports,
    fleet,
    chain,
    certificates,
    origin,
    driver,
    charging,
    community,
)


def create(context: Context) -> FastAPI:
    app = FastAPI(
        title="GTIME",
        version="1",
        description="Times are Unix seconds, and `_mwh` is milliwatt-hours. "
        'An error is `{"error": "what is wrong"}`.',
        openapi_url=f"{_API}/openapi.json",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    app.include_router(monitoring.router)
    app.include_router(ocpp.router)
    for module in _ROUTES:
        app.include_router(module.router, prefix=_API)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for kind in (HTTPException, RequestValidationError, GtimeError, psycopg.Error, UnicodeError):
        app.add_exception_handler(kind, _explain)
    uploads = {f"{_API}/imports": MAX_BYTES, f"{_API}/verify": chain.MAX_PROOF_BYTES}
    app.add_middleware(Gate, larger=uploads)
    return app


async def _explain(request: Request, error: Exception) -> JSONResponse:
    match error:
        case HTTPException():
            return JSONResponse({"error": error.detail}, error.status_code, error.headers)
        case SignInError():
            return JSONResponse({"error": str(error)}, 401, {"WWW-Authenticate": "Bearer"})
        case ForbiddenError():
            status, message = 403, str(error)
        case NotFoundError():
            status, message = 404, str(error)
        case RequestValidationError():
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"][1:] or first["loc"]))
            status, message = 400, f"{place[:80]!a}: {first['msg']}."
        case psycopg.DataError() | UnicodeError():
            status, message = 400, "A value holds a character or number that cannot be stored."
        case psycopg.OperationalError():
            status, message = 503, "The database cannot be reached."
        case GtimeError():
            status, message = 400 if isinstance(error, InputError) else 409, str(error)
        case _:
            raise error
    return JSONResponse({"error": message.encode(errors="replace").decode()}, status)
