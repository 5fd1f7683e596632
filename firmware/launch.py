"""Starts the role that a folder's settings.json names, on the board that it names."""

import json
import sys

from core import files
from core.settings import Section


def launch(folder: str) -> None:
    text = files.read(folder + "/settings.json")
    if text is None:
        raise ValueError("there is no settings.json")
    settings = Section(json.loads(text))
    if settings.choice("role", ("meter", "miner")) == "miner":
        from boards.unix import UnixHost
        from miner.role import Miner

        host = UnixHost(folder)
        host.run(Miner(host, settings))
        return
    from boards.virtual import VirtualBoard
    from meter.role import Meter

    board_settings = settings.section("board")
    board_settings.choice("type", ("virtual",))
    board = VirtualBoard(folder, board_settings)
    board.run(Meter(board, settings))


if __name__ == "__main__":
    try:
        launch(sys.argv[1])
    except ValueError as error:
        print(f"{sys.argv[1]}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        pass
