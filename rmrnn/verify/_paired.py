"""Intervals and tests over stations. They take stations as independent, which neighbours are not quite."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from rmrnn._random import random_stream

LEAST_STATIONS = 5  # for an interval

_RESAMPLES = 2000


def station_interval(values: pd.Series, statistic: Callable[[np.ndarray], float]) -> tuple[float, float]:
    """The 95% percentile bootstrap interval (Efron 1979) of `values`, which are indexed by station.

    A station is drawn with all of its values, since its seeds saw the same rain.
    """
    groups = [group.to_numpy() for _, group in values.dropna().groupby(level=0)]
    if len(groups) < LEAST_STATIONS:
        return np.nan, np.nan
    draws = random_stream(0, "stations").integers(len(groups), size=(_RESAMPLES, len(groups)))
    resampled = [statistic(np.concatenate([groups[index] for index in draw])) for draw in draws]
    low, high = np.quantile(resampled, [0.025, 0.975])
    return float(low), float(high)


def lead_tests(leads_days: pd.Series) -> dict[str, float]:
    """The two-sided sign test, and Wilcoxon's test that the leads are positive. Ties at 0 are left out."""
    signed = leads_days[leads_days.notna() & (leads_days != 0)].to_numpy()
    if not len(signed):
        return {}
    return {
        "sign_p": float(stats.binomtest(int((signed > 0).sum()), len(signed)).pvalue),
        "wilcoxon_p": float(stats.wilcoxon(signed, alternative="greater").pvalue),
    }
