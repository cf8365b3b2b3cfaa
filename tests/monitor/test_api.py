import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rmrnn
from rmrnn import Monitor, RmrnnError


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, rmrnn; sys.exit(bool({'numpy', 'torch', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_saved_model_and_a_folder_give_what_memory_gives(model, model_folder, days, as_file, tmp_path):
    readings = days("2008-01", "2008-06")
    in_memory = Monitor(model).update(readings)
    stored = Monitor(rmrnn.load_model(model_folder), tmp_path / "s").update(
        rmrnn.load_data(as_file(readings))
    )
    xr.testing.assert_identical(stored, in_memory)
    Monitor(model, tmp_path / "s").update()  # the unsaved model is the same model
    in_memory.to_netcdf(tmp_path / "status.nc")
    assert xr.load_dataset(tmp_path / "status.nc")["state"].values.tolist() == stored["state"].values.tolist()


def test_ones_own_arrays_are_taken_in_any_layout(model, days):
    readings = days("2008-01")
    expected = Monitor(model).update(readings)["precip_mm"]
    mornings = readings.indexes["time"] + pd.Timedelta(hours=7)
    own = xr.DataArray(readings["precip_mm"].values.T, {"time": mornings, "station": ["007", "b", "c"]})
    monitor = Monitor(model)
    monitor.update(own.isel(time=slice(-2, None, -1)))
    monitor.update(own.isel(time=-1, station=[0, 1]))
    xr.testing.assert_equal(monitor.update(own.isel(time=-1, station=2))["precip_mm"], expected)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data.to_dataframe(), "DataFrame is not readings"),
        (lambda data: data.rename(precip_mm="rain"), "no precip_mm"),
        (lambda data: data.isel(time=[]), "empty"),
        (lambda data: data.isel(time=[0, 0]), "several readings for 2008-01-01"),
        (lambda data: data.isel(station=[0, 0]), "comes twice"),
        (lambda data: data.assign_coords(time=np.arange(31)), "not all dates"),
        (lambda data: data.where(data > 0, -999), "impossible values, such as -999"),
        (lambda data: data["precip_mm"].assign_attrs(units="in"), "The rain is in 'in'"),
    ],
)
def test_wrong_readings_are_refused(model, days, spoil, words):
    with pytest.raises(RmrnnError, match=words):
        Monitor(model).update(spoil(days("2008-01")))


def test_wrong_settings_are_refused(model, record):
    for call, words in (
        (lambda: rmrnn.fit(record, train=2001), "not a window"),
        (lambda: rmrnn.fit(record, settings={"trainer": {"epoch": 1}}), "trainer.epoch"),
        (lambda: rmrnn.load_data("a.csv", unit="in"), "Try: units"),
        (lambda: Monitor(model).update(asof="today"), "Try: as_of"),
        (lambda: Monitor("model"), "needs a Model"),
    ):
        with pytest.raises(RmrnnError, match=words):
            call()
