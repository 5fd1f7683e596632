"""The CRC-16 of P1 and Modbus: polynomial 0x8005, reflected. They differ in the first value."""

from array import array


def _entry(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_TABLE = array("H", [_entry(byte) for byte in range(256)])


def crc16(data: bytes, crc: int) -> int:
    for byte in data:
        crc = crc >> 8 ^ _TABLE[(crc ^ byte) & 0xFF]
    return crc
