"""Reads a table of devices to enrol."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..inputs import numbers
from ..inputs.public_key import read_public_key
from ..inputs.table import read_table
from ..records.keys import PrivateKey
from .enrolment import DEFAULT_MAX_POWER_W, Applicant

MAX_ROWS = 200_000


@dataclass
class Wanted:
    place: str
    name: str
    kind: str
    public_key: str
    max_power_w: int
    points: list[str]


def read_roster(path: Path, encoding: str | None) -> list[Wanted]:
    """A device with several points takes one row for each; later rows may leave the rest empty."""
    table = read_table(
        path, ("name", "point"), ("kind", "public_key", "max_power_w"), MAX_ROWS, encoding
    )
    wanted: dict[str, Wanted] = {}
    for line, (name, point, kind, key, power) in table:
        place = f"{path}, line {line}"
        if not name:
            raise InputError(f"{place}: the name is empty.")
        power_w = numbers.whole(power, place) if power else None
        device = wanted.setdefault(
            name,
            Wanted(
                place,
                name,
                kind.lower() or "meter",
                key,
                DEFAULT_MAX_POWER_W if power_w is None else power_w,
                [],
            ),
        )
        if (
            kind.lower() not in ("", device.kind)
            or key not in ("", device.public_key)
            or power_w not in (None, device.max_power_w)
        ):
            raise InputError(f"{place}: {name!r} is described differently at {device.place}.")
        if point:
            device.points.append(point)
    return list(wanted.values())


def application(wanted: Wanted, folder: Path) -> tuple[Applicant, PrivateKey | None]:
    """Check what is wanted, making a key pair if no public key was given."""
    public_key, private_key = key_pair(wanted.public_key or None, folder, wanted.place)
    points = tuple(wanted.points)
    applicant = Applicant(
        wanted.name, wanted.kind, public_key, points, wanted.max_power_w, wanted.place
    )
    applicant.check()
    return applicant, private_key


def key_pair(
    given: str | None, folder: Path = Path(), place: str = ""
) -> tuple[bytes, PrivateKey | None]:
    if given is not None:
        return read_public_key(given, folder, place), None
    private_key = PrivateKey()
    return private_key.public_key, private_key
