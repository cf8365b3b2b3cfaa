"""Run a study: rmrnn run [-m] [key=value ...]

  rmrnn run                                            a warning study on simulated stations
  rmrnn run region=custom region.path=rain.csv         the same on your own gauges
  rmrnn run region=germany study=skill protocol=paper  forecast skill on a region of the paper
  rmrnn run -m region=texas,germany seed=0,1           a sweep: a job for each combination

Any setting can be changed, as in detector.arl0_days=730. `rmrnn run --cfg job` lists them all.
"""

import sys
from importlib.resources import files

from ._arguments import wants_help

_FLAGS_WITH_VALUE = ("-c", "--cfg", "-p", "--package", "-cd", "--config-dir", "-i", "--info")


def main(arguments: list[str]) -> int:
    if wants_help(arguments):
        print(f"{__doc__}\nGroups:\n{_groups()}")
        return 0

    import hydra

    from .._compose import CONFIG_MODULE, check_job, for_hydra, sweep_jobs

    flags, overrides = _split_flags(arguments)
    sweep = "-m" in flags or "--multirun" in flags
    overrides = for_hydra(overrides, sweep)
    for job in sweep_jobs(overrides, sweep):
        check_job(job)
    before, sys.argv = sys.argv, ["rmrnn run", *overrides, *flags]
    try:
        hydra.main(f"pkg://{CONFIG_MODULE}", "config", version_base="1.3")(_run)()
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        sys.argv = before
    return 0


def _run(config: "object") -> None:
    from rmrnn._errors import RmrnnError

    from .._compose import settings_from
    from .._runner import run_job

    try:
        run_job(settings_from(config))  # type: ignore[arg-type]
    except RmrnnError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)


def _split_flags(arguments: list[str]) -> tuple[list[str], list[str]]:
    flags, overrides = [], []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        (flags if argument.startswith("-") or previous in _FLAGS_WITH_VALUE else overrides).append(argument)
    return flags, overrides


def _groups() -> str:
    lines = []
    for group in sorted(files("rmrnn.conf").iterdir(), key=lambda entry: entry.name):
        if group.is_dir():
            names = sorted(entry.name[:-5] for entry in group.iterdir() if entry.name.endswith(".yaml"))
            lines += [f"  {group.name}: {', '.join(names)}"] if names else []
    return "\n".join(lines)
