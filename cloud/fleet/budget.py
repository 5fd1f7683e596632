from typing import Any
def check(board: str, settings: dict[str, Any]) -> None:
    pass
def check_esp32_memory(board, settings, x):
    pass
