"""Starts the role that a folder's settings.json names, on the board that it names."""

import json
import sys

from core import files
from core.settings import Section

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board, Role


def launch(folder: str) -> None:
    from boards.virtual import VirtualBoard

    text = files.read(folder + "/settings.json")
    if text is None:
        raise ValueError("there is no settings.json")
    settings = Section(json.loads(text))
    board_settings = settings.section("board")
    board_settings.choice("type", ("virtual",))
    board = VirtualBoard(folder, board_settings)
    board.run(_role(board, settings))


def _role(board: "Board", settings: Section) -> "Role":
    from meter.role import Meter

    settings.choice("role", ("meter",))
    return Meter(board, settings)


if __name__ == "__main__":
    try:
        launch(sys.argv[1])
    except ValueError as error:
        print(f"{sys.argv[1]}: {error}", file=sys.stderr)
        sys.exit(2)
