"""Reading any supported files into the Dataset."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from rmrnn._errors import RmrnnError
from rmrnn.data._dataset import CHANNELS, RAIN, REANALYSIS_PREFIX, DataKind, make_dataset
from rmrnn.data._readers import limits
from rmrnn.data._readers.checks import blank_impossible, check_years, merge_duplicates
from rmrnn.data._readers.doubts import warn_of_doubts
from rmrnn.data._readers.file_names import name_stations
from rmrnn.data._readers.formats import read_source
from rmrnn.data._readers.intervals import regularise
from rmrnn.data._readers.options import ReadOptions
from rmrnn.data._readers.readings import (
    DAY_S,
    HOUR_S,
    NotRecordsError,
    Readings,
    UnitSource,
    join,
    some,
    warn,
)
from rmrnn.data._readers.sources import Opener, expand
from rmrnn.data._readers.station_lists import StationList, merge_details

_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Account:
    """How one file, or one sheet, was read."""

    file: str
    format: str
    unit: str
    unit_from: UnitSource
    notes: list[str]
    set_aside: dict[str, int]


def read_records(paths: Sequence[str | Path], options: ReadOptions = _DEFAULTS) -> xr.Dataset:
    """Read files, folders and globs of any supported formats as one Dataset. Doubts are logged as warnings."""
    dataset, accounts = read_with_accounts(paths, options)
    set_aside: Counter[str] = sum((Counter(account.set_aside) for account in accounts), Counter())
    if set_aside:
        warn(f"{dataset.attrs['source']}: read as missing: {describe_set_aside(set_aside)}.")
    warn_of_doubts(dataset)
    return dataset


def describe_set_aside(counts: dict[str, int]) -> str:
    def plural(what: str) -> str:
        noun, that, clause = what.partition(" that ")
        return f"{noun}s{that}{clause}"

    return "; ".join(f"{count:,} {what if count == 1 else plural(what)}" for what, count in counts.items())


def read_with_accounts(
    paths: Sequence[str | Path], options: ReadOptions = _DEFAULTS
) -> tuple[xr.Dataset, list[Account]]:
    """The Dataset and how each file was read, before any doubt about the record as a whole."""
    parts, lists = _read_files(paths, options)
    _check_settings_were_used(parts, options)
    name_stations(parts)
    accounts = [
        Account(
            p.files[0], p.format, p.unit, p.unit_from, p.notes, {k: n for k, n in p.set_aside.items() if n}
        )
        for p in parts
    ]
    details = [found.details for found in [*parts, *lists] if found.details is not None]
    kinds = {part.kind for part in parts}
    alike = defaultdict(list)
    while parts:
        alike[_timing(parts[0])].append(parts.pop(0))
    regular = [part for key in list(alike) for part in regularise(join(alike.pop(key)), options)]
    readings = merge_duplicates(join(regular))
    del regular
    used = np.flatnonzero(np.bincount(readings.station))
    order = used if len(accounts) == 1 else sorted(used, key=readings.ids.__getitem__)
    ids = [readings.ids[index] for index in order]
    channels, times = _as_arrays(readings, np.array(order), HOUR_S if options.hourly else DAY_S)
    names = [Path(path).name or Path(path).resolve().name for path in paths]
    dataset = make_dataset(
        channels,
        ids,
        times,
        kind=_kind(kinds, ids),
        source=some(names, 3),
        stations=merge_details(ids, details),
    )
    return dataset, accounts


def _read_files(
    paths: Sequence[str | Path], options: ReadOptions
) -> tuple[list[Readings], list[StationList]]:
    if not paths:
        raise RmrnnError("No file was given. Give a file, a folder or a pattern such as 'rain/*.csv'.")
    opener, found, passed_over, rows = Opener(), [], [], 0
    for path, named in expand(paths):
        for source in opener.open(path, named):
            try:
                read = read_source(source, options)
            except NotRecordsError as fault:
                if source.named:
                    raise
                passed_over.append(str(fault))
                continue
            found += read
            rows += sum(len(part.time) for part in read if isinstance(part, Readings))
            if rows > limits.MAX_VALUES:
                raise RmrnnError(
                    f"{source.label} takes the input past the limit of {limits.MAX_VALUES:,} readings. "
                    "Read fewer stations at a time."
                )
    parts = [part for part in found if isinstance(part, Readings) and len(part.time)]
    lists = [part for part in found if isinstance(part, StationList)]
    if not parts:
        reasons = passed_over[:3] or [
            f"{stations.label} is a list of stations. Give it together with their readings."
            for stations in lists[:1]
        ]
        raise RmrnnError(" ".join([f"There are no rain records in {some(map(str, paths))}.", *reasons]))
    for fault in passed_over[:10]:
        warn(f"Passed over: {fault}")
    if len(passed_over) > 10:
        warn(f"Passed over {len(passed_over) - 10:,} more files that hold no daily rain.")
    for part in parts:
        check_years(part)
        blank_impossible(part)
    return parts, lists


def _check_settings_were_used(parts: list[Readings], options: ReadOptions) -> None:
    """A setting that changes nothing shows that the user expects another reading than the one made."""
    if contrary := [part for part in parts if options.units and options.units != part.unit]:
        fault = (
            f"{contrary[0].files[0]} gives its rain in {contrary[0].unit}, but units={options.units} was set"
        )
        if all(part.unit_from != "setting" for part in parts):
            raise RmrnnError(f"{fault}. Leave the setting out, or correct the file.")
        warn(f"{fault}. The setting was used only for files that state no unit.")
    if (options.point or options.box) and not any(part.format.startswith("NetCDF") for part in parts):
        warn("point= and box= choose places in NetCDF files only, so every station was read.")


def _timing(part: Readings) -> tuple:
    """Files that agree in this are joined before hours are summed, since a day may span two of them."""
    has_clock = bool((part.seconds % DAY_S).any())
    is_zoned = part.utc_offset_s is not None
    return (has_clock, is_zoned, part.stamp, part.step_s, part.rate_per_s, part.from_ecmwf, part.unit)


def _kind(kinds: set[DataKind], ids: list[str]) -> DataKind:
    """A mixture takes the label that claims the least."""
    if "simulated" in kinds:
        return "simulated"
    is_reanalysis = "reanalysis" in kinds or any(id_.startswith(REANALYSIS_PREFIX) for id_ in ids)
    return "reanalysis" if is_reanalysis else "gauges"


def _as_arrays(readings: Readings, order: np.ndarray, step_s: int) -> tuple[dict, pd.DatetimeIndex]:
    step = (readings.seconds - readings.seconds.min()) // step_s
    shape = (len(order), int(step.max()) + 1)
    if shape[0] > limits.MAX_STATIONS or shape[0] * shape[1] > limits.MAX_VALUES:
        raise RmrnnError(
            f"{some(readings.files, 3)}: {shape[0]:,} stations by {shape[1]:,} times, from "
            f"{readings.what(int(step.argmin()))} to {readings.what(int(step.argmax()))}, is past the limit of "
            f"{limits.MAX_STATIONS:,} stations or {limits.MAX_VALUES:,} values. Read fewer stations at a time."
        )
    position = np.zeros(len(readings.ids), np.int64)
    position[order] = np.arange(len(order))
    flat = position[readings.station] * shape[1] + step
    channels = {}
    for name in CHANNELS:
        if name in readings.values and (name == RAIN or not np.isnan(readings.values[name]).all()):
            channels[name] = np.full(shape, np.nan)
            channels[name].ravel()[flat] = readings.values[name]
    return channels, pd.date_range(readings.time.min(), periods=shape[1], freq=pd.Timedelta(seconds=step_s))
