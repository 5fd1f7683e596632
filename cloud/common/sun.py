"""Where the sun stands, by the Astronomical Almanac's short formulas: good to about 0.02°."""

from math import asin, atan2, cos, degrees, radians, sin

_NOON_2000_S = 946_728_000


def elevation_deg(latitude_deg: float, longitude_deg: float, unix_seconds: float) -> float:
    """Return the angle of the sun's centre above the horizon, without refraction."""
    days = (unix_seconds - _NOON_2000_S) / 86_400
    anomaly = radians(357.528 + 0.9856003 * days)
    ecliptic = radians(280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    tilt = radians(23.439 - 0.0000004 * days)
    declination = asin(sin(tilt) * sin(ecliptic))
    ascension = atan2(cos(tilt) * sin(ecliptic), cos(ecliptic))
    hour_angle = radians(280.46061837 + 360.98564736629 * days + longitude_deg) - ascension
    latitude = radians(latitude_deg)
    height = sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour_angle)
    return degrees(asin(max(-1, min(1, height))))
