"""GTIME makes a kilowatt-hour provable.

The public interface is the `gtime` command, the routes, the MQTT topics and the stored formats.
Apart from `grid.powerflow` and `grid.network`, every module is private and may change.
"""

__all__: list[str] = []
