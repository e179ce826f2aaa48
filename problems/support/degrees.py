"""Telling longitudes and latitudes from coordinates on a plane."""

import numpy as np


def look_like_degrees(points: np.ndarray) -> bool:
    """Close together, far from the origin, and within the ranges of a globe."""
    smaller, larger = np.sort(np.abs(points).max(0))
    spread = np.ptp(points, axis=0).max()
    return bool(0 < spread < 3 < larger <= 180 and smaller <= 90 and (points % 0.5).any())
