"""The outlook: how unusual the water in a modelled soil store is for the season, here and nearby.

A total weighs every day alike and then forgets it at once. A store forgets a storm as fast as the
season dries it, and sheds what it cannot hold. Its constants are the same everywhere.
"""

import numpy as np
import pandas as pd
import xarray as xr

from rmrnn._geography import distances_km
from rmrnn._seasons import day_of_year, seasonal_mean
from rmrnn._settings import ProtocolSettings
from rmrnn.data._dataset import RAIN, time_axis
from rmrnn.data._gaps import running_total
from rmrnn.warning._evaporation import evaporation_mm, fit_evaporation
from rmrnn.warning._null import SeasonalNull

MEMORY_DAYS = 730

CAPACITY_MM = 300.0  # a full store evaporates at the potential rate, and a half-full one at half of it
FULL_DRAINAGE_MM = 4.0  # a day, from a full store
DRAINAGE_POWER = 8  # soil drains steeply above its capacity and hardly at all below
NEIGHBOUR_KM = 100.0  # a neighbour's weight falls by e over this distance

_RECENT_DAYS = 30  # these must have been read, as for a total
_RUN_DAYS = 60  # days that share one spin-up


def fit_outlook(
    dataset: xr.Dataset, reference: np.ndarray, protocol: ProtocolSettings
) -> dict[str, np.ndarray]:
    """The usual rain, evaporation and store of each season, from the `reference` days (station, time)."""
    days, rain_mm = day_of_year(time_axis(dataset)), np.where(reference, dataset[RAIN].to_numpy(), np.nan)
    fitted = fit_evaporation(dataset, reference)
    fitted["usual_rain_mm"] = np.nan_to_num(seasonal_mean(rain_mm, days, protocol.smoothing_days))
    wetness = _wetness(dataset, fitted, protocol)
    seasons = SeasonalNull.fit(wetness, days, reference, reference, protocol.replace(seasonal_scale=True))
    return fitted | {"wetness_centre": seasons.centre, "wetness_scale": seasons.scale}


def outlook(dataset: xr.Dataset, fitted: dict[str, np.ndarray], protocol: ProtocolSettings) -> np.ndarray:
    """(station, time), in SD of the station's own season. Negative is dry."""
    return pool_neighbours(local_outlook(dataset, fitted, protocol), dataset)


def local_outlook(
    dataset: xr.Dataset, fitted: dict[str, np.ndarray], protocol: ProtocolSettings
) -> np.ndarray:
    """The outlook of each station from its own readings."""
    seasons = SeasonalNull(fitted["wetness_centre"], fitted["wetness_scale"])
    return seasons.standardise(_wetness(dataset, fitted, protocol), day_of_year(time_axis(dataset)))


def pool_neighbours(z: np.ndarray, dataset: xr.Dataset) -> np.ndarray:
    """Average z (station, time) with that of nearby stations, which together weigh no more than its own.

    A station without a position has no neighbours, and one without a value borrows none.
    """
    distances = distances_km(dataset["lat"].to_numpy(), dataset["lon"].to_numpy())
    weights = np.nan_to_num(np.exp(-distances / NEIGHBOUR_KM))
    np.fill_diagonal(weights, 0.0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1.0)
    known = np.isfinite(z)
    # Unlike a matrix product, einsum sums each day in one order, however many days there are.
    total, weight = (np.einsum("ij,jt->it", weights, part) for part in (np.where(known, z, 0.0), 1.0 * known))
    return (z + total) / (1 + weight)


def step_store(fill: np.ndarray, rain_mm: np.ndarray, evaporation_mm: np.ndarray) -> np.ndarray:
    """The store, as a share of its capacity, after a day's rain, then drainage, then evaporation.

    Each loss is the exact solution of its own equation, so no storm or heat can empty the store.
    """
    fill, power = fill + rain_mm / CAPACITY_MM, DRAINAGE_POWER - 1
    drained = fill * (1 + power * FULL_DRAINAGE_MM / CAPACITY_MM * fill**power) ** (-1 / power)
    return drained * np.exp(-evaporation_mm / CAPACITY_MM)


def _wetness(dataset: xr.Dataset, fitted: dict[str, np.ndarray], protocol: ProtocolSettings) -> np.ndarray:
    """The square root of the store, which is near symmetric in wet and dry climates alike."""
    times, rain_mm = time_axis(dataset), dataset[RAIN].to_numpy()
    # Runs start afresh on fixed dates, so a day's value hangs on MEMORY_DAYS of readings and on no more:
    # a monitor that keeps only those days gets what a study of the whole record gets.
    spin_up = MEMORY_DAYS - _RUN_DAYS
    into_run = times[0].toordinal() % _RUN_DAYS
    before, after = spin_up + into_run, -(into_run + len(times)) % _RUN_DAYS
    calendar = np.arange(-before, len(times) + after).astype("m8[D]") + times[0].to_datetime64()
    days = day_of_year(pd.DatetimeIndex(calendar))

    def by_run(daily_mm: np.ndarray, usual_mm: np.ndarray) -> np.ndarray:
        """(day of the run, run, station), with the season's usual amount on days that were not read."""
        padded = np.pad(daily_mm, ((0, 0), (before, after)), constant_values=np.nan)
        filled = np.ascontiguousarray(np.where(np.isnan(padded), usual_mm[:, days], padded).T)
        return np.lib.stride_tricks.sliding_window_view(filled, MEMORY_DAYS, 0)[::_RUN_DAYS].transpose(
            2, 0, 1
        )

    rain = by_run(rain_mm, fitted["usual_rain_mm"])
    evaporation = by_run(evaporation_mm(dataset, fitted), fitted["usual_evaporation_mm"])
    fill, kept = np.full(rain.shape[1:], 0.5), []
    for day in range(MEMORY_DAYS):
        fill = step_store(fill, rain[day], evaporation[day])
        if day >= spin_up:
            kept.append(fill)
    store = np.array(kept).T.reshape(len(rain_mm), -1)[:, into_run : into_run + len(times)]
    read = np.isfinite(rain_mm + running_total(rain_mm, _RECENT_DAYS, protocol.min_total_coverage))
    return np.where(read, np.sqrt(store), np.nan)
