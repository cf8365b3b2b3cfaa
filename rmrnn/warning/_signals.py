"""The daily series that a detector can watch, by name.

Values are (station, variant, time): a variant is a seed for the network's signals, and there is one
for the others. A signal is causal, and looks back HISTORY_DAYS at most.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from rmrnn._errors import RmrnnError
from rmrnn._settings import ProtocolSettings
from rmrnn.data._dataset import CHANNELS, RAIN
from rmrnn.data._gaps import running_total

HISTORY_DAYS = 730

Parameters = dict[str, np.ndarray]  # what a signal fits for itself, each with a leading station axis


@dataclass(frozen=True)
class Evidence:
    """All that a signal may be made from."""

    dataset: xr.Dataset  # after the protocol's treatment of gaps
    protocol: ProtocolSettings
    defect: np.ndarray | None = None  # (station, seed, time)
    residual: np.ndarray | None = None  # (station, seed, time): standardised log rain less its forecast


@dataclass(frozen=True)
class Signal:
    label: str
    values: Callable[[Evidence, Parameters], np.ndarray]
    fit: Callable[[Evidence, np.ndarray], Parameters] | None = None  # on the (station, time) reference days
    rule: Literal["cusum", "threshold"] | None = None  # where it does not follow the detector's setting
    needs_defect: bool = False


def find_signal(name: str) -> Signal:
    if name in _NAMED:
        return _NAMED[name]
    if (match := re.fullmatch(r"accum([1-9]\d*)", name)) and int(match[1]) <= HISTORY_DAYS:
        days = int(match[1])
        return Signal(f"{days}-day rain total" + (" (SPI-3 proxy)" if days == 90 else ""), _total(days))
    if name in CHANNELS:
        return Signal(CHANNELS[name][1].capitalize(), lambda evidence, _: _channel(evidence, name))
    raise RmrnnError(
        f"There is no signal {name!r}. Choose from {', '.join(_NAMED)}, accumN for an N-day total, "
        "or a channel such as soil_moisture."
    )


def _total(days: int) -> Callable[[Evidence, Parameters], np.ndarray]:
    def values(evidence: Evidence, _: Parameters) -> np.ndarray:
        rain_mm = _channel(evidence, RAIN)
        totals_mm = running_total(rain_mm, days, evidence.protocol.min_total_coverage)
        # A day without a reading brings no news, however complete the total.
        return np.where(np.isnan(rain_mm), np.nan, totals_mm)

    return values


def _channel(evidence: Evidence, name: str) -> np.ndarray:
    if name not in evidence.dataset.data_vars:
        raise RmrnnError(f"The data have no {name} to watch. Remove it from study.signals.")
    return evidence.dataset[name].to_numpy()[:, None]


def _log_defect(evidence: Evidence, _: Parameters) -> np.ndarray:
    assert evidence.defect is not None
    return np.log(np.maximum(evidence.defect, 1e-12), dtype=np.float64)


def _mean_log_defect(evidence: Evidence, parameters: Parameters) -> np.ndarray:
    by_seed = np.ma.masked_invalid(_log_defect(evidence, parameters))
    return by_seed.mean(axis=1, keepdims=True).filled(np.nan)


def _residual(evidence: Evidence, _: Parameters) -> np.ndarray:
    assert evidence.residual is not None
    return evidence.residual


_NAMED = {
    "defect": Signal("Hidden-state defect", _log_defect, needs_defect=True),
    "defect_mean": Signal("Defect, seeds combined", _mean_log_defect, needs_defect=True),
    "residual": Signal("Forecast residual", _residual),
    "deficit": Signal("Raw 90-day deficit threshold", _total(90), rule="threshold"),
}
