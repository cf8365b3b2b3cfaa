"""Reference evaporation from temperature, by the equations of FAO paper 56 (Allen et al. 1998)."""

import numpy as np
import pandas as pd
import xarray as xr

from rmrnn.data._dataset import time_axis

_SOLAR_CONSTANT_MJ_PER_M2_MIN = 0.0820
_MM_PER_MJ_PER_M2 = 0.408
TYPICAL_DAILY_RANGE_C = 10.0


def top_of_atmosphere_radiation(latitudes_deg: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
    """MJ per square metre and day, (station, time): equations 21 to 25."""
    latitude = np.radians(latitudes_deg)[:, None]
    angle = 2 * np.pi * np.arange(1, 367) / 365
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    height = sunset * np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    by_day = 24 * 60 / np.pi * _SOLAR_CONSTANT_MJ_PER_M2_MIN * (1 + 0.033 * np.cos(angle)) * height
    return by_day[:, times.day_of_year.to_numpy() - 1]


def hargreaves_mm(mean_c: np.ndarray, range_c: np.ndarray, radiation: np.ndarray) -> np.ndarray:
    """Millimetres a day: equation 52. A maximum under the minimum gives NaN."""
    root_range = np.sqrt(np.where(range_c >= 0, range_c, np.nan))
    return 0.0023 * np.maximum(mean_c + 17.8, 0) * root_range * _MM_PER_MJ_PER_M2 * radiation


def evaporation_mm(dataset: xr.Dataset, from_extremes: np.ndarray) -> np.ndarray:
    """Daily Hargreaves evaporation (station, time), NaN without a temperature or a latitude.

    Stations marked in `from_extremes` use their maximum and minimum. The others use their mean
    temperature with a typical daily range. A station never mixes the two, which differ in level.
    """
    high, low, mean = (_channel(dataset, name) for name in ("tmax_c", "tmin_c", "tmean_c"))
    extremes = from_extremes.astype(bool)[:, None]
    return hargreaves_mm(
        np.where(extremes, (high + low) / 2, mean),
        np.where(extremes, high - low, TYPICAL_DAILY_RANGE_C),
        top_of_atmosphere_radiation(dataset["lat"].to_numpy(), time_axis(dataset)),
    )


def has_extremes(dataset: xr.Dataset) -> np.ndarray:
    """For each station, whether it reads maximum and minimum at least half as often as the mean."""
    extremes = np.isfinite(_channel(dataset, "tmax_c") - _channel(dataset, "tmin_c")).sum(axis=1)
    return 2 * extremes >= np.isfinite(_channel(dataset, "tmean_c")).sum(axis=1)


def _channel(dataset: xr.Dataset, name: str) -> np.ndarray:
    if name in dataset:
        return dataset[name].to_numpy()
    return np.full((dataset.sizes["station"], dataset.sizes["time"]), np.nan)
