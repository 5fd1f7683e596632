"""Settings and telegrams for real boards."""

import json
import re
from pathlib import Path

CASES = Path(__file__).parent.parent / "reference" / "boards"
DOCS = Path(__file__).parent.parent.parent / "docs"


def case(name):
    return json.loads((CASES / f"{name}.json").read_text())


def documented():
    """Return the settings in the docs, as (page and number, board, settings).

    Each example follows a comment that names the boards which offer it.
    """
    found = []
    for page in sorted(DOCS.glob("*.md")):
        examples = re.findall(r"<!-- boards: (.*?) -->\n```json\n(.*?)```", page.read_text(), re.S)
        for number, (boards, text) in enumerate(examples, 1):
            found += [(f"{page.stem}{number}", board, json.loads(text)) for board in boards.split()]
    return found


def example(board, word):
    """Return the one example for that board which has that word in it."""
    (settings,) = (s for _, offering, s in documented() if offering == board and word in str(s))
    return settings


def crc16(data, crc=0):
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def telegram(number, import_wh):
    """Return one of about the usual kilobyte."""
    lines = ["/XYZ5METER", "", f"0-0:1.0.0({number:012}W)", "0-0:96.1.1(4530)"]
    lines += [f"1-0:1.8.1({import_wh / 1000:010.3f}*kWh)", "1-0:1.8.2(000000.000*kWh)"]
    lines += ["1-0:2.8.1(000000.000*kWh)", "1-0:2.8.2(000000.000*kWh)"]
    lines += ["1-0:1.7.0(03.600*kW)", "1-0:2.7.0(00.000*kW)"]
    for phase in (20, 40, 60):
        lines += [f"1-0:{phase + 12}.7.0(230.1*V)", f"1-0:{phase + 11}.7.0(005*A)"]
        lines += [f"1-0:{phase + way}.7.0(01.200*kW)" for way in (1, 2)]
        lines += [f"1-0:{phase + 12}.{kind}.0(00002)" for kind in (32, 36)]
    lines += [f"0-0:96.13.0({'30' * 150})", "0-1:24.2.1(101209112500W)(12785.123*m3)", "!"]
    text = "\r\n".join(lines).encode()
    return text + b"%04X\r\n" % crc16(text)
