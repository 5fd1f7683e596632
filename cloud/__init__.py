"""GTIME makes a kilowatt-hour provable.

The public interface is the `gtime` command, the MQTT topics and the stored formats. Every module
of this package is private to it and may change in any release.
"""

__all__: list[str] = []
