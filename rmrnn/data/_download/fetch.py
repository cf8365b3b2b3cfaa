"""Downloading a region's folder."""

from pathlib import Path

from rmrnn._errors import RmrnnError
from rmrnn.data._download.options import DownloadOptions


def fetch_region(folder: Path, options: DownloadOptions, refresh: bool = False) -> None:
    """Leave daily.csv.gz, stations.csv and source.json in `folder`."""
    raise RmrnnError(f"{folder} does not exist, and downloads are not built yet. Set data_dir=.")
