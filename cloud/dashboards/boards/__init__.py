"""Each module here defines one `DASHBOARD`, and needs no other mention."""

from importlib import import_module
from pkgutil import iter_modules

from ..model import Json


def every(zone: str) -> list[Json]:
    modules = (import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__))
    return [module.DASHBOARD.as_json(zone) for module in modules]
