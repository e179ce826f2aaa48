"""Longitudes and latitudes: telling them from coordinates on a plane, and mapping them to one."""

import numpy as np

EARTH_RADIUS_KM = 6371.0088


def look_like_degrees(points: np.ndarray) -> bool:
    """Close together, far from the origin, and within the ranges of a globe."""
    smaller, larger = np.sort(np.abs(points).max(0))
    spread = np.ptp(points, axis=0).max()
    return bool(0 < spread < 3 < larger <= 180 and smaller <= 90 and (points % 0.5).any())


def kilometres(degrees: np.ndarray, around: np.ndarray | None = None) -> np.ndarray:
    """The azimuthal equidistant map, which is true to 0.1% within 500 km of its centre.

    Points are a longitude and a latitude. The centre is theirs, or that of the points `around`.
    """
    lon, lat = np.radians(degrees if around is None else around).T
    on_globe = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
    x, y, z = on_globe.mean(0)
    centre_lon, centre_lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    lon, lat = np.radians(degrees).T
    towards = np.cos(lat) * np.cos(lon - centre_lon)
    east = np.cos(lat) * np.sin(lon - centre_lon)
    north = np.cos(centre_lat) * np.sin(lat) - np.sin(centre_lat) * towards
    up = np.sin(centre_lat) * np.sin(lat) + np.cos(centre_lat) * towards
    angle = np.arctan2(np.hypot(east, north), up)
    return EARTH_RADIUS_KM * np.stack([east, north], 1) / np.sinc(angle / np.pi)[:, None]
