"""Statistics of a daily rain record, by which a twin is compared with its gauges."""

import numpy as np
import pandas as pd
import xarray as xr

from rmrnn._seasons import MEAN_DAYS_IN_YEAR, day_of_year, seasonal_mean
from rmrnn.data._dataset import RAIN, station_ids, time_axis
from rmrnn.warning._totals import trailing_total

# name: (label, whether a twin is fitted to it)
STATISTICS = {
    "annual_mm": ("Yearly total (mm)", True),
    "wet_share": ("Share of days that are wet", True),
    "wet_after_wet": ("Chance of a wet day after a wet day", True),
    "wet_sd_mm": ("SD of wet-day amounts (mm)", True),
    "wet_p99_mm": ("99th percentile of wet days (mm)", False),
    "dry_spell_p95_days": ("95th percentile of dry spells (days)", False),
    "accum90_sd_mm": ("SD of the 90-day total about its season (mm)", False),
}


def station_statistics(dataset: xr.Dataset, least_wet_mm: float) -> pd.DataFrame:
    """A row for each station, a column for each of STATISTICS. Gaps are skipped, and end a dry spell."""
    rain, days = dataset[RAIN].to_numpy(), day_of_year(time_axis(dataset))
    totals = trailing_total(rain, 90)
    anomalies = totals - seasonal_mean(totals, days, half_width_days=2)[:, days]
    rows = []
    for row, anomaly in zip(rain, anomalies, strict=True):
        known, wet = np.isfinite(row), row >= least_wet_mm
        edges = np.flatnonzero(np.diff(known & ~wet, prepend=False, append=False))
        rows.append(
            {
                "annual_mm": np.nanmean(row) * MEAN_DAYS_IN_YEAR,
                "wet_share": wet[known].mean(),
                "wet_after_wet": pd.Series(wet[1:][wet[:-1] & known[1:]]).mean(),
                "wet_sd_mm": pd.Series(row[wet]).std(),
                "wet_p99_mm": pd.Series(row[wet]).quantile(0.99),
                "dry_spell_p95_days": pd.Series(edges[1::2] - edges[::2]).quantile(0.95),
                "accum90_sd_mm": pd.Series(anomaly).std(),
            }
        )
    return pd.DataFrame(rows, index=pd.Index(station_ids(dataset), name="station_id"))


def monthly_statistics(dataset: xr.Dataset, least_wet_mm: float) -> pd.DataFrame:
    """Mean rain a day and share of wet days in each month, averaged over the stations."""
    rain = _by_station(dataset)
    quantities = {"mm_per_day": rain, "wet_share": _wet(rain, least_wet_mm)}
    months = time_axis(dataset).month.rename("month")
    return pd.DataFrame(
        {name: table.groupby(months).mean().mean(axis=1) for name, table in quantities.items()}
    )


def pair_correlations(dataset: xr.Dataset, least_wet_mm: float) -> pd.DataFrame:
    """Correlation of occurrence and of amounts for each pair of stations, in np.triu_indices order."""
    rain = _by_station(dataset)
    pairs = np.triu_indices(rain.shape[1], 1)
    quantities = {"occurrence": _wet(rain, least_wet_mm), "amount": rain}
    return pd.DataFrame(
        {name: table.corr(min_periods=365).to_numpy()[pairs] for name, table in quantities.items()}
    )


def _by_station(dataset: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(dataset[RAIN].to_numpy().T, index=time_axis(dataset))


def _wet(rain: pd.DataFrame, least_wet_mm: float) -> pd.DataFrame:
    return (rain >= least_wet_mm).astype(float).where(rain.notna())
