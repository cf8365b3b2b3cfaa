"""Reading any supported files into the Dataset."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from rmrnn._errors import RmrnnError
from rmrnn.data._dataset import CHANNELS, make_dataset
from rmrnn.data._readers.options import ReadOptions

_DEFAULTS = ReadOptions()


def read_records(paths: Sequence[str | Path], options: ReadOptions = _DEFAULTS) -> xr.Dataset:
    """Read a region's folder."""
    folder = Path(paths[0])
    if not (folder / "daily.csv.gz").is_file():
        raise RmrnnError(f"{folder} has no daily.csv.gz. Give a region's folder.")
    rows = pd.read_csv(folder / "daily.csv.gz", dtype={"station_id": str}, parse_dates=["date"])
    stations = pd.read_csv(folder / "stations.csv", dtype={"station_id": str}, index_col="station_id")
    times = pd.date_range(rows["date"].min(), rows["date"].max())
    wide = rows.pivot(index="date", columns="station_id").reindex(times)
    channels = {name: wide[name].to_numpy().T for name in CHANNELS if name in rows}
    ids = list(wide["precip_mm"].columns)
    reanalysis = any(station_id.startswith("REANALYSIS_") for station_id in ids)
    kind = "reanalysis" if reanalysis else "gauges"
    return make_dataset(channels, ids, times, kind=kind, source=folder.name, stations=stations)  # type: ignore[arg-type]
