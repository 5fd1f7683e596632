"""Makes a charger, or a monitor of one. Only that one is loaded, to save memory."""

import save.metered  # noqa: F401  # Both need it, and from here importing takes less stack.

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board, Role, Station
    from core.settings import Section


def make(board: "Board", station: "Station", settings: "Section") -> "Role":
    section = settings.section("charger")
    role: Monitor | Charger  # noqa: F821  # Imported below
    if section.flag("listen_only"):
        from save.monitor import Monitor

        role = Monitor(board, station, settings, section)
    else:
        from save.charger import Charger

        role = Charger(board, station, settings, section)
    settings.finish()
    role.start()
    return role
