"""From a Dataset to the standardised, gapless array that a network reads."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from rmrnn._errors import RmrnnError
from rmrnn._seasons import day_of_year, masked_mean_and_sd, seasonal_mean
from rmrnn.data._dataset import RAIN, time_axis
from rmrnn.data._input_settings import InputSettings


def input_features(dataset: xr.Dataset, settings: InputSettings) -> np.ndarray:
    """The inputs before scaling, with NaN in their gaps: (station, feature, time)."""
    if absent := [name for name in settings.channels if name not in dataset.data_vars]:
        raise RmrnnError(
            f"The data have no channel {', '.join(absent)}. "
            f"Choose inputs.channels from: {', '.join(map(str, dataset.data_vars))}."
        )
    features = [log_rain(dataset) if name == RAIN else dataset[name].to_numpy() for name in settings.channels]
    return np.stack(features, axis=1)


def log_rain(dataset: xr.Dataset) -> np.ndarray:
    """log(1 + mm): (station, time)."""
    return np.log1p(dataset[RAIN].to_numpy())


@dataclass(frozen=True)
class Scaler:
    """Training-day statistics of (station, feature, time) values."""

    mean: np.ndarray  # (station, feature, 1)
    sd: np.ndarray  # (station, feature, 1)
    seasonal_mean: np.ndarray  # (station, feature, 365), standardised

    @classmethod
    def fit(cls, values: np.ndarray, dataset: xr.Dataset, train: np.ndarray, smoothing_days: int) -> Self:
        mean, sd = masked_mean_and_sd(values, train[:, None])
        # A feature that is constant or absent in training says nothing: an infinite SD keeps it at 0.
        mean, sd = np.nan_to_num(mean), np.where(sd > 1e-9 * np.abs(mean), sd, np.inf)
        training_values = np.where(train[:, None], (values - mean) / sd, np.nan)
        by_season = seasonal_mean(training_values, day_of_year(time_axis(dataset)), smoothing_days)
        return cls(mean, sd, np.nan_to_num(by_season))

    def standardise(self, values: np.ndarray) -> np.ndarray:
        return (values - self.mean) / self.sd

    def restore(self, standardised: np.ndarray) -> np.ndarray:
        return standardised * self.sd + self.mean

    def standardise_and_fill(self, values: np.ndarray, dataset: xr.Dataset) -> np.ndarray:
        """Standardised, with the season's mean in each gap."""
        standardised = self.standardise(values)
        usual = self.seasonal_mean[..., day_of_year(time_axis(dataset))]
        return np.where(np.isnan(standardised), usual, standardised)
