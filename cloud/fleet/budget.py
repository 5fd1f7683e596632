from typing import Any
def check(board: str, settings: dict[str, Any]) -> None:
    pass
