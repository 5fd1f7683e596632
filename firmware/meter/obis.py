"""What a telegram's lines mean. An OBIS code is A-B:C.D.E*F (IEC 62056-61).

A is the medium, B the channel, C the quantity, D how it was processed, E the tariff, and F a past
billing period. F is absent or 255 for the present.
"""

from meter.point import CURRENT_MA, POWER_MW, VOLTAGE_MV

TYPE_CHECKING = False
if TYPE_CHECKING:
    Code = tuple[int, ...]  # A to E
    Fields = dict[Code, bytes]

TIME = (0, 0, 1, 0, 0)
_IDENTIFIERS = ((0, 0, 96, 1, 1), (0, 0, 96, 1, 0), (0, 0, 42, 0, 0), (0, 0, 96, 1, 255))
_ELECTRICITY = 1
_TOTAL, _INSTANT = 8, 7
_IMPORT, _EXPORT, _NET = 1, 2, 16
_VOLTAGES, _CURRENTS = (32, 52, 72), (31, 51, 71)
_INSTANTS = (_IMPORT, _EXPORT, _NET) + _VOLTAGES + _CURRENTS
_MOST_DIGITS, _LARGEST = 20, 1 << 56


def wanted(line: bytes) -> "Code | None":
    """Return the line's code, if it is one that is read."""
    text = line[: max(line.find(b"("), 0)]
    if text.endswith(b"*255"):
        text = text[:-4]
    groups = text.replace(b"-", b".").replace(b":", b".").split(b".")
    try:
        code = medium, _, quantity, kind, tariff = tuple(map(int, groups))
    except ValueError:
        return None
    if medium != _ELECTRICITY:
        return code if code == TIME or code in _IDENTIFIERS else None
    energy = kind == _TOTAL and quantity in (_IMPORT, _EXPORT)
    return code if energy or (kind == _INSTANT and not tariff and quantity in _INSTANTS) else None


def identity(fields: "Fields") -> bytes:
    return b"".join(fields.get(code, b"") for code in _IDENTIFIERS)


def totals(fields: "Fields") -> list[int]:
    """Return import and export in mWh, or raise a ValueError that says why not."""
    channel, found = _channel(fields), []
    for quantity in (_IMPORT, _EXPORT):
        lead = (_ELECTRICITY, channel, quantity, _TOTAL)
        tariffs = [code[4] for code in fields if code[:4] == lead]
        # A total stands for its tariffs, and so do tariffs 1 to 9 for any that are numbered higher.
        counted = [0] if 0 in tariffs else [tariff for tariff in tariffs if tariff < 10] or tariffs
        amounts = [_thousandths(fields[lead + (tariff,)], b"Wh") for tariff in counted]
        if amounts and min(amounts) < 0:
            raise ValueError("an energy total is negative")
        found.append(sum(amounts))
    return found


def detail(fields: "Fields") -> dict[int, list[int]]:
    """Return the other values by detail key. One that cannot be read is left out."""
    channel = _channel(fields)

    def read(quantities: tuple[int, ...], unit: bytes) -> list[int]:
        codes = [(_ELECTRICITY, channel, quantity, _INSTANT, 0) for quantity in quantities]
        try:
            return [_thousandths(fields[code], unit) for code in codes if code in fields]
        except ValueError:
            return []

    # Some meters give one power with a sign, and others one for each direction.
    power = read((_NET,), b"W")
    if not power and read((_IMPORT,), b"W"):
        ways = read((_IMPORT, _EXPORT), b"W")
        power = [ways[0] - sum(ways[1:])] if ways else []
    values = {
        VOLTAGE_MV: read(_VOLTAGES, b"V"),
        CURRENT_MA: [abs(current) for current in read(_CURRENTS, b"A")],
        POWER_MW: power,
    }
    return {key: found for key, found in values.items() if found}


def _channel(fields: "Fields") -> int:
    """Return the lowest that has an import total."""
    channels = [code[1] for code in fields if code[2:4] == (_IMPORT, _TOTAL)]
    if not channels:
        seen = (
            ", ".join("{}-{}:{}.{}.{}".format(*code) for code in sorted(fields)) or "no known code"
        )
        raise ValueError(f"they have {seen}, and no import total such as 1-0:1.8.0 or 1-0:1.8.1")
    return min(channels)


def _thousandths(field: bytes, unit: bytes) -> int:
    """Turn `0012.345*kWh` into mWh, and likewise for other units."""
    number, _, found = field.partition(b"*")
    sign = -1 if number.startswith(b"-") else 1
    whole, _, decimals = (number[1:] if number[:1] in (b"+", b"-") else number).partition(b".")
    digits = whole + decimals
    if found in (unit, b"k" + unit) and digits.isdigit() and len(digits) <= _MOST_DIGITS:
        size: int = int(digits, 10) * (1_000 if found == unit else 1_000_000) // 10 ** len(decimals)
        if size < _LARGEST:
            return sign * size
    raise ValueError(f"{field!r} is no quantity in {unit.decode()} or k{unit.decode()}")
