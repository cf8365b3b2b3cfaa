"""The model folder: model.json says what it is, and arrays.safetensors holds the numbers.

Loading runs no pickle and imports nothing that the files name.
"""

import hashlib
import json
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import safetensors.numpy
import xarray as xr

from rmrnn._errors import RmrnnError
from rmrnn._files import atomic_path, write_text
from rmrnn._settings import MethodSettings
from rmrnn.data._dataset import make_dataset, time_axis
from rmrnn.data._inputs import Scaler
from rmrnn.fitted._forecaster import Forecaster
from rmrnn.fitted._warning_model import WarningModel
from rmrnn.warning._detector import Detector
from rmrnn.warning._settings import DetectorSettings

FORMAT_VERSION = 1
_MANIFEST, _ARRAYS = "model.json", "arrays.safetensors"

Arrays = dict[str, np.ndarray]


def save_model(model: Forecaster | WarningModel, folder: Path, data_kind: str) -> None:
    forecaster = model.forecaster if isinstance(model, WarningModel) else model
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "rmrnn_version": version("rmrnn"),
        "data_kind": data_kind,
        "station_ids": forecaster.station_ids,
        "settings": forecaster.settings.model_dump(mode="json", include=set(MethodSettings.model_fields)),
    }
    groups = {
        "weights": forecaster.weights,
        "input_scaler": asdict(forecaster.input_scaler),
        "rain_scaler": asdict(forecaster.rain_scaler),
    }
    if isinstance(model, WarningModel):
        readings = model.readings
        manifest["warning"] = {
            "monitor_start": f"{model.monitor_start:%Y-%m-%d}",
            "readings_start": f"{time_axis(readings)[0]:%Y-%m-%d}",
            "source": readings.attrs["source"],
            "names": readings["name"].to_numpy().tolist(),
            "detectors": {name: d.settings.model_dump(mode="json") for name, d in model.detectors.items()},
        }
        groups["readings"] = {str(name): values.to_numpy() for name, values in readings.data_vars.items()}
        groups["positions"] = {name: readings[name].to_numpy() for name in ("lat", "lon", "elev_m")}
        groups |= {f"detectors/{name}": detector.arrays() for name, detector in model.detectors.items()}
    flat = {
        f"{group}/{name}": np.ascontiguousarray(a)
        for group, arrays in groups.items()
        for name, a in arrays.items()
    }
    content = safetensors.numpy.save(flat)
    manifest["arrays_sha256"] = hashlib.sha256(content).hexdigest()
    with atomic_path(folder / _ARRAYS) as temporary:
        temporary.write_bytes(content)
    write_text(folder / _MANIFEST, json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")


def load_model(folder: Path) -> Forecaster | WarningModel:
    if not (folder / _MANIFEST).is_file():
        raise RmrnnError(f"{folder} is not a model folder: it has no {_MANIFEST}. Give the model/ of a run.")
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise RmrnnError(
                f"The model in {folder} has format version {manifest['format_version']}, newer than this "
                f"release reads ({FORMAT_VERSION}). Upgrade rmrnn."
            )
        content = (folder / _ARRAYS).read_bytes()
        if hashlib.sha256(content).hexdigest() != manifest["arrays_sha256"]:
            raise ValueError(f"{_ARRAYS} does not match its checksum")
        return _build(manifest, safetensors.numpy.load(content))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RmrnnError(
            f"The model in {folder} is damaged ({error}). Restore it from a copy, or run the study again."
        ) from None


def _build(manifest: dict[str, Any], flat: Arrays) -> Forecaster | WarningModel:
    def group(prefix: str) -> Arrays:
        return {
            key.rpartition("/")[2]: a for key, a in sorted(flat.items()) if key.rpartition("/")[0] == prefix
        }

    ids, settings = manifest["station_ids"], MethodSettings.model_validate(manifest["settings"])
    scalers = Scaler(**group("input_scaler")), Scaler(**group("rain_scaler"))
    forecaster = Forecaster(settings, ids, *scalers, group("weights"))
    if "warning" not in manifest:
        return forecaster
    warning, channels = manifest["warning"], group("readings")
    times = pd.date_range(warning["readings_start"], periods=next(iter(channels.values())).shape[1])
    stations = pd.DataFrame({"name": warning["names"], **group("positions")}, index=ids)
    readings: xr.Dataset = make_dataset(
        channels, ids, times, kind=manifest["data_kind"], source=warning["source"], stations=stations
    )
    detectors = {
        name: Detector.from_arrays(name, DetectorSettings.model_validate(values), group(f"detectors/{name}"))
        for name, values in warning["detectors"].items()
    }
    return WarningModel(forecaster, detectors, pd.Timestamp(warning["monitor_start"]), readings)
