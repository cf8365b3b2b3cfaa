"""A region's Dataset: simulated, read from a user's files, or read from its folder after any download."""

from pathlib import Path

import xarray as xr

from rmrnn._errors import RmrnnError
from rmrnn._stages import stage
from rmrnn.data._dataset import station_ids

from ._settings import JobSettings, RegionSettings


@stage("reading")
def load_region(settings: JobSettings) -> xr.Dataset:
    region = settings.region
    if region.is_simulated:
        from rmrnn.simulate._generate import simulate

        return _chosen_stations(simulate(settings.simulator), region)

    from rmrnn.data._readers.read import read_records

    dataset = read_records([region.path or _region_folder(settings)], region)
    dataset = _chosen_stations(dataset.assign_attrs(kind=region.kind or dataset.attrs["kind"]), region)
    if settings.simulator.twin:
        from rmrnn.simulate._twin import simulate_twin

        return simulate_twin(dataset, settings.simulator)
    return dataset


def region_folder(settings: JobSettings) -> Path:
    return Path(settings.data_dir).expanduser() / settings.region.name


def _region_folder(settings: JobSettings) -> Path:
    region, folder = settings.region, region_folder(settings)
    if folder.exists():
        return folder
    if region.name == "custom" and not region.can_download:
        raise RmrnnError("region=custom needs your data. Add region.path=FILE_OR_FOLDER.")
    if not region.can_download:
        raise RmrnnError(
            f"The folder {folder} does not exist, and region={region.name} has no download. "
            "Put daily.csv.gz and stations.csv there, or set data_dir to the folder that holds it."
        )
    # A mistyped data_dir must not start a download.
    if not folder.parent.is_dir() and settings.data_dir != JobSettings().data_dir:
        raise RmrnnError(
            f"The folder data_dir={settings.data_dir} does not exist. "
            f"Correct the path, or create the folder to have {region.name} downloaded into it."
        )
    from rmrnn.data._download.fetch import fetch_region

    fetch_region(folder, region.download)
    return folder


def _chosen_stations(dataset: xr.Dataset, region: RegionSettings) -> xr.Dataset:
    if not region.stations:
        return dataset
    ids = station_ids(dataset)
    if absent := [id_ for id_ in region.stations if id_ not in ids]:
        raise RmrnnError(
            f"region.stations names {', '.join(absent)}, which the data lack. "
            f"Choose from their {len(ids)} ids, such as {', '.join(ids[:3])}."
        )
    return dataset.isel(station=[index for index, id_ in enumerate(ids) if id_ in region.stations])
