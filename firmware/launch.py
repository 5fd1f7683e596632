"""Starts the role that a folder's settings.json names, on the board that it names."""

import json
import sys

from core import files
from core.settings import Section


def launch(folder: str) -> None:
    text = files.read(folder + "/settings.json")
    if text is None:
        raise ValueError("there is no settings.json")
    values = json.loads(text)
    outer = Section(values)
    role = outer.choice("role", ("meter", "save", "miner"))
    values.pop("role")
    if role == "miner":
        from boards.unix import UnixHost
        from miner.role import Miner

        host = UnixHost(folder)
        host.run(Miner(host, Section(values)))
        return
    board_settings = outer.section("board")
    values.pop("board")
    board_settings.choice("type", ("virtual",))
    if role == "save":
        from boards.virtual_charger import VirtualCharger
        from save.role import make

        charger = VirtualCharger(folder, board_settings)
        board_settings.finish()
        charger.serve(lambda: make(charger, charger, Section(values)))
    else:
        from boards.virtual import VirtualBoard
        from meter.role import Meter

        board = VirtualBoard(folder, board_settings)
        board_settings.finish()
        board.serve(lambda: Meter(board, Section(values)))


if __name__ == "__main__":
    try:
        launch(sys.argv[1])
    except ValueError as error:
        print(f"{sys.argv[1]}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        pass
