"""CF NetCDF: stations (as an array or ragged) or a grid. Only the chosen places are read from disk."""

import re
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from rmrnn._errors import RmrnnError
from rmrnn.data._dataset import CHANNELS, KIND_LABELS, RAIN, REANALYSIS_PREFIX, DataKind
from rmrnn.data._readers import limits, units
from rmrnn.data._readers.grids import cell_id, choose_places
from rmrnn.data._readers.headers import read_heading
from rmrnn.data._readers.intervals import check_not_coarser
from rmrnn.data._readers.netcdf_time import TimeAxis, read_time_axis
from rmrnn.data._readers.numbers import numeric_codes
from rmrnn.data._readers.options import ReadOptions
from rmrnn.data._readers.readings import DAY_S, NotRecordsError, Readings, quote, some, warn
from rmrnn.data._readers.sources import Source

_RAIN_STANDARD_NAMES = re.compile(r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)")
_VARIABLES = {
    **dict.fromkeys(["prate", "precipitationcal", "mtpr", "avg_tprate", "rainf", "pre"], RAIN),
    **dict.fromkeys(["u10", "uas"], "u10_ms"),
    **dict.fromkeys(["v10", "vas"], "v10_ms"),
    "tg": "tmean_c",
    "mx2t": "tmax_c",
    "mn2t": "tmin_c",
    "si10": "wind_ms",
}
_POSITIONS = {"lat": "latitude", "lon": "longitude", "elev_m": "surface_altitude"}
_BLOCK_VALUES = 4_000_000
_ROUNDING_MM = 0.05  # packing leaves negatives this small


@dataclass
class _Places:
    dimensions: tuple[str, ...]  # none for one place, one for stations, two for a grid
    shape: tuple[int, ...]
    chosen: np.ndarray  # flat indices
    details: pd.DataFrame  # of the chosen
    of_row: np.ndarray | None = None  # in a ragged file, the place of each time


def read_netcdf(source: Source, options: ReadOptions) -> Readings:
    try:
        memory = None if source.path else source.data
        with netCDF4.Dataset(source.path or "unpacked.nc", memory=memory) as file:
            _check_whole(file, source)
            return _read(file, source, options)
    except (OSError, RuntimeError) as error:
        raise RmrnnError(
            f"{source.label} cannot be read as NetCDF ({getattr(error, 'strerror', error)}). "
            "It may be cut short: get it again."
        ) from None


def _check_whole(file: Any, source: Source) -> None:
    """The library reads the lost end of a classic file as zeros."""
    if file.data_model.startswith("NETCDF3"):
        size = source.path.stat().st_size if source.path else len(source.data)
        if size < _least_classic_size(file):
            raise RuntimeError("it is smaller than its header says")


def _least_classic_size(file: Any) -> int:
    """The header and the values, as the format lays them out."""

    def field(value: Any) -> int:
        size = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return 4 + size + -size % 4

    def attributes(owner: Any) -> int:
        return 8 + sum(field(name) + 4 + field(owner.getncattr(name)) for name in owner.ncattrs())

    size = 24 + sum(field(name) + 4 for name in file.dimensions) + attributes(file)
    for name, variable in file.variables.items():
        size += field(name) + 16 + 4 * variable.ndim + attributes(variable)
        size += variable.size * variable.dtype.itemsize
    return size


def _read(file: Any, source: Source, options: ReadOptions) -> Readings:
    label, rain = source.label, _rain_variable(file, source.label, options)
    axis, kind = read_time_axis(file, rain, label), _kind(file)
    places = _find_places(file, rain, axis, source, options)
    if len(places.chosen) * (len(axis.time) if places.of_row is None else 1) > limits.MAX_VALUES:
        raise RmrnnError(f"{label} has over {limits.MAX_VALUES:,} values, the limit. Choose a smaller box=.")
    if places.of_row is None:
        station = np.repeat(np.arange(len(places.chosen), dtype=np.int32), len(axis.time))
        time = np.tile(axis.time, len(places.chosen))
    else:
        station, time = pd.Index(places.chosen).get_indexer(places.of_row), axis.time
    if kind == "reanalysis" and len(places.dimensions) == 2:
        places.details.index = REANALYSIS_PREFIX + places.details.index
    form = "NetCDF grid" if len(places.dimensions) == 2 else "NetCDF stations"
    ids, origin = list(places.details.index), np.zeros(len(time), np.int64)
    readings = Readings([label], form, "mm", "file", ids, station, time, {}, origin, places.details, kind)
    _add_rain(readings, rain, _values(rain, axis, places), options)
    for channel, variable in _other_channels(file, rain).items():
        unit = units.parse_unit(str(getattr(variable, "units", "")))[0]
        if unit in units.CONVERSIONS[channel]:
            readings.values[channel] = units.convert(_values(variable, axis, places), channel, str(unit))
        else:
            readings.notes.append(f"Left out {variable.name}, whose unit is not known.")
    if lost := int(np.isnat(axis.time).sum()):
        warn(f"{label}: left out {lost:,} times, such as 30 February, that only its model's calendar has.")
    has_rain = np.bincount(station[(station >= 0) & ~np.isnan(readings.values[RAIN])], minlength=len(ids)) > 0
    if not has_rain.any() and len(places.dimensions) == 2:
        raise RmrnnError(
            f"{label} has no rain at {some(ids)}, which may be at sea. Choose another point= or box=."
        )
    wanted = has_rain[station] if len(places.dimensions) == 2 else True
    readings = readings.take(~np.isnat(time) & (station >= 0) & wanted)
    check_not_coarser(readings)
    _set_stamps(readings, file, rain, axis, options)
    return readings


def _rain_variable(file: Any, label: str, options: ReadOptions) -> Any:
    series = {name: variable for name, variable in file.variables.items() if name not in file.dimensions}
    if options.rain_column:
        found = [name for name in series if name in options.rain_column]
    else:
        found = [name for name in series if _channel(name) == RAIN] or [
            name
            for name, variable in series.items()
            if _RAIN_STANDARD_NAMES.fullmatch(str(getattr(variable, "standard_name", "")))
        ]
    if len(found) != 1:
        raise (RmrnnError if found else NotRecordsError)(
            f"{label} has {len(found) or 'no'} variables of rain. "
            f"Set rain_column= to one of: {some(found or series, 20)}."
        )
    return series[found[0]]


def _channel(name: str) -> str:
    return _VARIABLES.get(name.lower()) or read_heading(name).role


def _other_channels(file: Any, rain: Any) -> dict[str, Any]:
    alike = [
        variable for variable in file.variables.values() if set(variable.dimensions) == set(rain.dimensions)
    ]
    found = {_channel(variable.name): variable for variable in reversed(alike)}
    return {channel: found[channel] for channel in CHANNELS if channel in found and channel != RAIN}


def _kind(file: Any) -> DataKind:
    attributes = {name: str(file.getncattr(name)) for name in file.ncattrs()}
    if attributes.get("kind") in KIND_LABELS:
        return attributes["kind"]  # type: ignore[return-value]
    if {"experiment_id", "driving_model_id"} & set(attributes):
        return "simulated"
    described = " ".join(
        attributes.get(name, "") for name in ("title", "source", "institution", "GRIB_centre")
    )
    is_model = re.search(r"(?i)reanalys|\bera5|ecmf|medium-range|merra", described)
    return "reanalysis" if is_model or "grib_to_netcdf" in attributes.get("history", "") else "gauges"


def _with_attribute(file: Any, name: str) -> Any:
    return next((variable for variable in file.variables.values() if name in variable.ncattrs()), None)


def _find_places(file: Any, rain: Any, axis: TimeAxis, source: Source, options: ReadOptions) -> _Places:
    positions = {role: _position(file, role) for role in _POSITIONS}
    located = {name for role in ("lat", "lon") for name in getattr(positions[role], "dimensions", ())}
    dimensions = tuple(
        name
        for name, size in zip(rain.dimensions, rain.shape, strict=True)
        if name not in (axis.dimension, "expver") and (size > 1 or name in located)
    )
    of_row = None
    if (counts := _with_attribute(file, "sample_dimension")) is not None:
        dimensions, of_row = counts.dimensions, np.repeat(np.arange(counts.size), counts[:])
    elif (index := _with_attribute(file, "instance_dimension")) is not None:
        dimensions, of_row = (index.instance_dimension,), np.asarray(index[:])
    elif not dimensions:
        dimensions = tuple(name for name in rain.dimensions if name != axis.dimension and name != "expver")[
            :1
        ]
    is_located = not located or len(dimensions) <= 1 or set(dimensions) <= located
    if len(dimensions) > 2 or not is_located or (located and dimensions and not located & set(dimensions)):
        raise RmrnnError(
            f"{source.label}: {rain.name} has the dimensions {', '.join(rain.dimensions)}. "
            "Keep one member or level, so that only time and place are left."
        )
    shape = tuple(len(file.dimensions[name]) for name in dimensions) or (1,)
    if np.prod(shape) > limits.MAX_VALUES:
        raise RmrnnError(f"{source.label} has over {limits.MAX_VALUES:,} places, the limit. Cut out a part.")
    spread = {role: _spread(variable, dimensions, shape) for role, variable in positions.items()}
    chosen = choose_places(spread["lat"], spread["lon"], source.label, options)
    if len(chosen) > limits.MAX_STATIONS:
        raise RmrnnError(f"{source.label} has over {limits.MAX_STATIONS:,} places, the limit. Choose a box=.")
    details = pd.DataFrame({role: values.flat[chosen] for role, values in spread.items()})
    labels = _labels(file, dimensions) if len(dimensions) < 2 else {}
    if "name" in labels:
        details["name"] = np.array(labels["name"], object)[chosen]
    if ids := labels.get("id") or labels.get("name"):
        details.index = pd.Index(np.array(ids, object)[chosen], dtype=object)
    elif len(dimensions) < 2 and shape == (1,):
        details.index = pd.Index([options.station_id or source.stem], dtype=object)
    elif details[["lat", "lon"]].notna().all(axis=None):
        details.index = pd.Index(list(map(cell_id, details["lat"], details["lon"])), dtype=object)
    else:
        details.index = pd.Index([f"{source.stem}_{place}" for place in chosen], dtype=object)
    return _Places(dimensions, shape, chosen, details, of_row)


def _position(file: Any, role: str) -> Any:
    variables = [variable for variable in file.variables.values() if variable.ndim <= 2]
    marked = [
        v for v in variables if getattr(v, "standard_name", "") == _POSITIONS[role] and "bnds" not in v.name
    ]
    return next(iter(marked + [v for v in variables if read_heading(v.name).role == role]), None)


def _spread(variable: Any, dimensions: tuple[str, ...], shape: tuple[int, ...]) -> np.ndarray:
    """A coordinate over all places, as a view."""
    if variable is None or (variable.size > 1 and not set(variable.dimensions) <= set(dimensions)):
        return np.broadcast_to(np.nan, shape)
    values = _as_floats(variable[...])
    if variable.size == 1:
        return np.broadcast_to(values.item(), shape)
    order = [variable.dimensions.index(name) for name in dimensions if name in variable.dimensions]
    sizes = [size if name in variable.dimensions else 1 for name, size in zip(dimensions, shape, strict=True)]
    return np.broadcast_to(values.transpose(order).reshape(sizes), shape)


def _labels(file: Any, dimensions: tuple[str, ...]) -> dict[str, list[str]]:
    """Stations' ids and names, where the file has them."""
    found: dict[str, list[str]] = {}
    for variable in sorted(file.variables.values(), key=lambda v: v.name in file.dimensions):
        is_characters = variable.dtype == np.dtype("S1")
        if variable.dimensions[: variable.ndim - is_characters] != dimensions:
            continue
        role = read_heading(variable.name).role
        is_id = getattr(variable, "cf_role", "") == "timeseries_id"
        if is_id or role in ("station", "id", "name") or variable.name in dimensions:
            values = np.asarray(variable[...])
            if values.dtype == np.dtype("S1"):
                values = netCDF4.chartostring(values, encoding="bytes")
            if values.dtype.kind == "f" or (not dimensions and values.dtype.kind in "iu" and role == "id"):
                continue
            texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.ravel()]
            key = "name" if role == "name" and not is_id else "id"
            if is_id or key not in found:
                found[key] = [text.strip() for text in texts]
    return found


def _as_floats(stored: Any) -> np.ndarray:
    """With NaN for missing, and single precision cut to its 7 digits, so that 0.3 stays 0.3."""
    values = np.ma.filled(np.ma.asarray(stored).astype(float), np.nan)
    if getattr(stored, "dtype", None) != np.float32:
        return values
    scale = 10.0 ** (6 - np.floor(np.log10(np.where(np.isfinite(values) & (values != 0), np.abs(values), 1))))
    return np.round(values * scale) / scale


def _values(variable: Any, axis: TimeAxis, places: _Places) -> np.ndarray:
    """A value for each row: place by place, and in time within each."""
    if places.of_row is not None:
        return _as_floats(variable[:])
    indices = np.unravel_index(places.chosen, places.shape)[: len(places.dimensions)]
    window = {
        name: slice(at.min(), at.max() + 1) for name, at in zip(places.dimensions, indices, strict=True)
    }
    if "expver" in variable.dimensions:  # final and preliminary ERA5, each missing where the other is not
        window["expver"] = slice(None)
    kept = [name for name in variable.dimensions if name in window or name == axis.dimension]
    order = [kept.index(name) for name in (*window, axis.dimension)]
    steps = max(_BLOCK_VALUES // int(np.prod([np.ptp(at) + 1 for at in indices])), 1)
    blocks = []
    for start in range(0, len(axis.time), steps):
        cut = {**window, axis.dimension: slice(start, start + steps)}
        block = variable[tuple(cut.get(name, 0) for name in variable.dimensions)].transpose(order)
        block = _as_floats(block[tuple(at - at.min() for at in indices)] if indices else block[None])
        blocks.append(np.fmax.reduce(block, axis=1) if "expver" in window else block)
    return np.concatenate(blocks, axis=1).ravel()


def _add_rain(readings: Readings, variable: Any, values: np.ndarray, options: ReadOptions) -> None:
    stated = str(getattr(variable, "units", ""))
    unit, rate_per_s = units.parse_unit(stated)
    if unit == "m/s":
        unit, rate_per_s = "m", 1
    if not stated and variable.name == RAIN:
        unit = "mm"
    if unit not in units.RAIN_MM:
        if options.units is None:
            raise RmrnnError(
                f"{readings.files[0]}: the unit of {variable.name}, {quote(stated)}, is not a known unit of "
                "rain. If each value is the total of its time step, set units=mm, units=m or units=in."
            )
        unit, readings.unit_from = options.units, "setting"
    values[np.isin(values, numeric_codes(options.missing)) | np.isin(values, (-999, -9999))] = np.nan
    if rate_per_s:
        values, readings.rate_per_s = values * (DAY_S / rate_per_s), DAY_S
    values = np.round(units.convert(values, RAIN, str(unit)), 6)
    readings.values[RAIN] = np.where((values < 0) & (values > -_ROUNDING_MM), 0, values) + 0.0
    readings.unit = str(unit)
    readings.notes.append(f"Rain is the variable {variable.name}, in {quote(stated or str(unit))}.")


def _set_stamps(readings: Readings, file: Any, rain: Any, axis: TimeAxis, options: ReadOptions) -> None:
    readings.utc_offset_s = np.zeros(len(readings.time), np.int32)
    is_ecmwf = readings.kind == "reanalysis" and rain.name in ("tp", "mtpr", "avg_tprate")
    readings.from_ecmwf = rain.name == "tp" and (is_ecmwf or readings.unit == "m")
    if axis.is_start:
        readings.stamp = "start"
    elif not (is_ecmwf or readings.from_ecmwf):
        return
    elif (readings.seconds % DAY_S).any():
        readings.stamp = "end"
    elif options.accumulated:
        readings.stamp = "end"  # ERA5-Land at 00:00 alone: the total of the day before
    elif options.accumulated is None and _is_as_downloaded(file, rain, axis):
        raise RmrnnError(
            f"{readings.files[0]} has ECMWF's rain at 00:00 only. From ERA5-Land that is the total of "
            "the day before: set accumulated=true. If you made daily totals yourself, set "
            "accumulated=false. From plain ERA5 it is one hour's rain: download every hour."
        )


def _is_as_downloaded(file: Any, rain: Any, axis: TimeAxis) -> bool:
    is_raw = getattr(rain, "GRIB_stepType", "") == "accum" or "grib_to_netcdf" in getattr(file, "history", "")
    return is_raw and not axis.variable.units.startswith("days") and not hasattr(axis.variable, "time_shift")
