"""Day-of-year climatologies."""

import numpy as np
import pandas as pd

DAYS_IN_YEAR = 365
MEAN_DAYS_IN_YEAR = 365.25


def day_of_year(times: pd.DatetimeIndex) -> np.ndarray:
    """0 to 364. The leap day shares 28 February's number, so a date has one number in every year."""
    days = times.dayofyear.to_numpy() - 1
    return days - (times.is_leap_year & (days >= 59))


def seasonal_mean(values: np.ndarray, days: np.ndarray, half_width_days: int = 15) -> np.ndarray:
    """Mean of `values` (..., time) within `half_width_days` of each day of the year: (..., 365).

    `days` is `day_of_year` of the time axis. NaN is skipped, and a season with no value gives NaN.
    """
    rows = values.reshape(-1, values.shape[-1])
    totals = np.zeros((2, len(rows), DAYS_IN_YEAR))
    for index, row in enumerate(rows):
        known = np.isfinite(row)
        totals[0, index] = np.bincount(days[known], row[known], DAYS_IN_YEAR)
        totals[1, index] = np.bincount(days[known], minlength=DAYS_IN_YEAR)
    sums, counts = sum(np.roll(totals, shift, -1) for shift in range(-half_width_days, half_width_days + 1))  # type: ignore[misc]
    means = np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)
    return means.reshape(*values.shape[:-1], DAYS_IN_YEAR)
