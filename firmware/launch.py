"""Starts the role that the settings name, on the board that they name."""

import gc
import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import Board, Role
    from core.settings import Section

# Garbage among the modules leaves holes, which every later allocation has to search past: that
# doubles the cost of a signature. Once they are loaded, collecting often only costs time.
LOADING, _RUNNING = 256, 2
_KEPT_WHOLE = 20 * 1024  # For a sector, a message and its packet, however little is free.


def load_settings(folder: str, slot: str | None) -> "dict[str, Any]":
    """The folder's settings hold the secrets. A slot's, which updates replace, hold the rest."""
    from core import files

    values: dict[str, Any] = {}
    for place in (slot, folder) if slot else (folder,):
        text = files.read(place + "/settings.json")
        if text is None:
            raise ValueError("there is no settings.json")
        values.update(json.loads(text))
    return values


def make_board(
    folder: str, values: "dict[str, Any]", stand_in: "Callable[[str, Wiring], Board] | None" = None
) -> "Any":
    """Take the board's own settings out of `values`, and check them."""
    from core.settings import Section

    values.pop("version", None)  # The host's note of what the settings mean
    outer = Section(values)
    if outer.choice("role", ("meter", "save", "miner")) == "miner":
        from boards.unix import UnixHost

        return UnixHost(folder)
    settings = outer.section("board")
    wifi = outer.section("wifi") if outer.has("wifi") else None
    for name in ("board", "wifi"):
        values.pop(name, None)
    name, charger = settings.text("type"), values["role"] == "save"
    if name == "virtual":
        board = _virtual_board(folder, charger, settings)
        settings.finish()
        return board
    from boards.wiring import Wiring

    wiring = Wiring(name, settings, charger, wifi)
    outer.finish_children()
    if stand_in:
        return stand_in(folder, wiring)
    package = "simulators." if name == "emulator" else "boards."
    module = __import__(package + wiring.profile["module"], None, None, ["make"])
    return module.make(folder, wiring)


def make_role(board: "Any", values: "dict[str, Any]") -> "Role":
    from core.settings import Section

    settings = Section(values)
    make = _load(settings.text("role"))
    collect_after(_RUNNING)
    role = make(board, settings)
    collect_after(_RUNNING)  # Less is free now.
    return role


def collect_after(parts: int) -> None:
    """Collect whenever one of so many parts of the free heap has been allocated.

    That keeps what lives long at one end of the heap, and the rest in one piece. It also helps a
    large heap, whose allocator crawls once that has filled with garbage.
    """
    gc.collect()
    free = gc.mem_free()
    gc.threshold(min(free // parts, max(free - _KEPT_WHOLE, 2048), 512 * 1024))


def launch(folder: str, slot: str | None = None) -> None:
    collect_after(LOADING)
    if slot:
        import packed

        packed.mount(slot)
    from core.update import RestartError

    values = load_settings(folder, slot)
    _load(values.get("role"))  # From here, since nested imports take much stack.
    board = make_board(folder, values)
    try:
        if values["role"] == "miner":
            board.run(make_role(board, values))
        elif hasattr(board, "serve"):  # A simulated board is driven from outside.
            board.serve(lambda: make_role(board, values))
        else:
            # The main loop is here, since each call deeper takes 280 bytes of a Pico's 8 kB stack.
            try:
                role = make_role(board, values)
                _forget_set_up(board, role, values)
                while True:
                    began_ms = board.prepare(role)
                    board.conclude(began_ms, role.step())
            finally:
                board.stop()
    except RestartError as reason:
        board.log(f"restarting: {reason}")


def _forget_set_up(board: "Any", role: "Role", values: "dict[str, Any]") -> None:
    """Free the settings and the code that has read them, which is a tenth of a Pico's heap.

    That takes in the constructor of every object that exists by now: none is made a second time.
    """
    values.clear()
    board.wiring = None
    if "packed" in sys.modules:
        sys.modules["packed"].unmount()
    modules: Any = sys.modules
    for name in ("boards.wiring", "boards.profiles", "core.settings"):
        modules[name] = None  # What is deleted stays in a dictionary's table.
        setattr(modules[name.split(".")[0]], name.split(".")[1], None)
    objects: list[Any] = [board, role]
    while objects:
        found = objects.pop()
        kinds = [type(found)]
        if isinstance(found, list):
            objects += found
        elif getattr(kinds[0], "__init__", None) and hasattr(kinds[0], "__module__"):
            objects += found.__dict__.values()
            for kind in kinds:
                kinds += [base for base in kind.__bases__ if base is not object]
                kind.__init__ = None
    collect_after(_RUNNING)


def _load(role: str | None) -> "Callable[[Any, Section], Role]":
    if role == "miner":
        from miner.role import Miner

        return Miner
    if role == "save":
        from save.role import make

        return lambda board, settings: make(board, getattr(board, "station", board), settings)
    from meter.role import Meter

    return Meter


def _virtual_board(folder: str, charger: bool, settings: "Section") -> "Board":
    if charger:
        from simulators.virtual_charger import VirtualCharger

        return VirtualCharger(folder, settings)
    from simulators.virtual import VirtualBoard

    return VirtualBoard(folder, settings)


if __name__ == "__main__":
    try:
        launch(sys.argv[1])
    except ValueError as error:
        print(f"{sys.argv[1]}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        pass
