"""Each module here defines one `DASHBOARD`, and needs no other mention."""

from importlib import import_module
from pkgutil import iter_modules

from ..model import Json


def every(zone: str) -> list[Json]:
    modules = (
        import_module(f"{__name__}.{module_inf.name}") for module_inf in iter_modules(__path__)
    )
    return [module.DASHBOARD.as_json(zone) for module in modules]
