from typing import Any


def check(board: str, settings: dict[str, Any]) -> None:
    pass


def check_esp32_memory(board: str, settings: dict[str, Any], x: list[int]) -> None:
    pass
