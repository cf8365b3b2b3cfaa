"""What a job's results came from: settings, data and code."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

import rmrnn
from rmrnn.data._dataset import content_hash

from ._settings import JobSettings

_PACKAGES = ("rmrnn", "torch", "pytorch-lightning", "numpy", "pandas", "xarray", "scipy", "numba")


def describe_job(settings: JobSettings, dataset: xr.Dataset) -> dict[str, Any]:
    """The content of config.yaml: the settings that apply, then `provenance`."""
    unused = set() if settings.region.is_simulated or settings.simulator.twin else {"simulator"}
    provenance = {
        "data_kind": dataset.attrs["kind"],
        "data_source": dataset.attrs["source"],
        "data_sha256": content_hash(dataset),
        "files_sha256": {name: _file_hash(Path(path)) for name, path in _other_files(settings).items()},
        "code_sha256": _code_hash(),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
    }
    return settings.model_dump(mode="json", exclude={"out", "overwrite", *unused}) | {
        "provenance": provenance
    }


def fingerprint(description: dict[str, Any]) -> str:
    """The same for two jobs that must give the same results, wherever their data lie."""
    deciding = description | {"data_dir": None, "trainer": description["trainer"] | {"threads": None}}
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()


def _other_files(settings: JobSettings) -> dict[str, str]:
    paths = {
        "events": settings.events,
        "inputs.climate_index": getattr(settings.inputs, "climate_index", None),
    }
    return {name: path for name, path in paths.items() if path and Path(path).is_file()}


def _file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@cache
def _code_hash() -> str:
    folders = {Path(rmrnn.__file__).parent, Path(__file__).parent}
    sources = {
        path for folder in folders for path in folder.rglob("*") if path.suffix in (".py", ".j2", ".css")
    }
    return hashlib.sha256("".join(sorted(map(_file_hash, sources))).encode()).hexdigest()
