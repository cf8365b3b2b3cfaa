"""A forecaster with calibrated detectors: all that is needed to warn from new readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from rmrnn.data._dataset import time_axis
from rmrnn.data._split import Split
from rmrnn.fitted._forecaster import Forecaster
from rmrnn.warning._detector import Detector, Trace
from rmrnn.warning._signals import HISTORY_DAYS, Evidence


@dataclass(frozen=True)
class WarningModel:
    forecaster: Forecaster
    detectors: dict[str, Detector]  # by signal
    monitor_start: pd.Timestamp  # every rule starts afresh on this day
    readings: xr.Dataset  # from HISTORY_DAYS before monitor_start to the end of the run's data

    @classmethod
    def calibrate(
        cls, forecaster: Forecaster, split: Split, evidence: Evidence, signals: Sequence[str]
    ) -> Self:
        settings = forecaster.settings
        detectors = {
            name: Detector.fit(
                name, evidence, split.train, split.null, settings.detector, settings.trainer.threads
            )
            for name in signals
        }
        start = int(np.argmax(split.test[0]))
        recent = split.readings.isel(time=slice(max(start - HISTORY_DAYS, 0), None))
        return cls(forecaster, detectors, time_axis(split.readings)[start], recent)

    def watch(self, evidence: Evidence) -> dict[str, Trace]:
        """Each detector's trace from the monitor's start to the end of `evidence`."""
        start = int(time_axis(evidence.dataset).searchsorted(self.monitor_start))
        return {name: detector.watch(evidence, start) for name, detector in self.detectors.items()}
