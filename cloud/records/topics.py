"""MQTT topics: gtime/v1/<device id in hex>/<leaf>."""

import re

UP, DOWN, STATUS, UPDATE = "up", "down", "status", "update"
ASK, WORK, EVIDENCE = "ask", "work", "evidence"  # Miners only
DEVICE_WRITES = (UP, STATUS, UPDATE, ASK, EVIDENCE)
DEVICE_READS = (DOWN, STATUS, WORK)
_TOPIC = re.compile(r"gtime/v1/([0-9a-f]{16})/([a-z]+)")


def of_device(device_id: bytes, leaf: str) -> str:
    return f"gtime/v1/{device_id.hex()}/{leaf}"


def of_all(leaf: str) -> str:
    return f"gtime/v1/+/{leaf}"


def device_of(topic: str) -> bytes | None:
    match = _TOPIC.fullmatch(topic)
    return bytes.fromhex(match[1]) if match else None
