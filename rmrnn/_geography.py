"""Distances between stations."""

import numpy as np

_EARTH_RADIUS_KM = 6371.0088


def distances_km(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Great-circle distance between every two positions, given in degrees: (station, station)."""
    lat, lon = np.radians(lat), np.radians(lon)
    haversine = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
