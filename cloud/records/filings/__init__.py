"""Statements about a subject over a period: settings, imported data, contracts and their results.

Importing this package makes all of them known to `statement.parse`.
"""

from . import charging, community, corrections, grid, network, ocpp, origin, site
from .filing import FOREVER, Filing

__all__ = [
    "FOREVER",
    "Filing",
    "charging",
    "community",
    "corrections",
    "grid",
    "network",
    "ocpp",
    "origin",
    "site",
]
