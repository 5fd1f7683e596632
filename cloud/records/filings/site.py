"""Filings about the installation and its metering points."""

from dataclasses import dataclass

from .filing import Filing


@dataclass(frozen=True, kw_only=True)
class Site(Filing):
    """The latest one holds."""

    TYPE = "site"
    subject: str = ""
    zone: str
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class Ownership(Filing):
    """A point is `owner`'s from `start` until the next change. An empty owner is nobody."""

    TYPE = "ownership"
    OF_A_POINT = True
    owner: str


@dataclass(frozen=True, kw_only=True)
class Imported(Filing):
    """A run of adjoining intervals of one point, from a file.

    It supersedes every interval of the same direction, imported earlier, that it overlaps.
    """

    TYPE = "imported"
    OF_A_POINT = True
    direction: str
    """`import` or `export`."""
    seconds: list[int]
    mwh: list[int]
    file_name: str
    file_hash: bytes
