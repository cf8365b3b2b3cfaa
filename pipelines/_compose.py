"""From command-line overrides to checked settings, through Hydra."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rmrnn._errors import RmrnnError

from ._settings import JobSettings
from ._studies import find_study

CONFIG_MODULE = "rmrnn.conf"

_PATH_SETTINGS = ("out", "data_dir", "events", "region.path", "inputs.climate_index")
_GROUPS = ("region", "model", "detector", "simulator", "seed", "study", "protocol", "trainer")


def compose_settings(overrides: Sequence[str]) -> JobSettings:
    """The checked settings of one job, from overrides as typed after `rmrnn run`."""
    return check_job(for_hydra(overrides, sweep=False))


def check_job(hydra_overrides: Sequence[str]) -> JobSettings:
    with _plain_errors(hydra_overrides), initialize_config_module(CONFIG_MODULE, version_base="1.3"):
        return settings_from(compose("config", list(hydra_overrides)))


def settings_from(config: DictConfig) -> JobSettings:
    values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    settings = JobSettings.parse(values)
    options = find_study(settings.study.name).Options.parse(settings.study.model_dump(), "study.")
    return settings.replace(study=options.model_dump(mode="json"))


def for_hydra(overrides: Sequence[str], sweep: bool) -> list[str]:
    """Rewrite what Hydra's grammar would refuse or misread: integer seeds, and paths."""
    ConfigStore.instance().store(name="schema", node=JobSettings().model_dump(mode="json"))
    rewritten = []
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals and not key.startswith("~"):
            raise RmrnnError(
                f"{override!r} is not a setting. Write key=value; a data file goes in as "
                "region=custom region.path=FILE."
            )
        if key == "seed":
            with _plain_errors([override]):
                value = _seed_options(override)
        elif key in _PATH_SETTINGS and value != "null" and not value.startswith(("'", '"')):
            paths = value.split(",") if sweep and key != "out" and not Path(value).exists() else [value]
            value = ",".join(map(_literal, paths))
        rewritten.append(f"{key}{equals}{value}")
    return rewritten


def sweep_jobs(hydra_overrides: Sequence[str], sweep: bool) -> list[list[str]]:
    """The overrides of each job that a command line asks for."""
    jobs: list[list[str]] = [[]]
    with _plain_errors(hydra_overrides):
        for override in OverridesParser.create().parse_overrides(list(hydra_overrides)):
            choices = [override.input_line or ""]
            if override.is_sweep_override():
                if not sweep:
                    raise RmrnnError(
                        f"{override.input_line} gives several values. "
                        "Add -m to sweep them, or write a list as [a,b]."
                    )
                choices = [
                    f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()
                ]
            jobs = [[*job, choice] for job in jobs for choice in choices]
    return jobs


def _seed_options(override: str) -> str:
    """Register each integer as an option of the seed group, which Hydra takes only as quoted text."""
    parsed = OverridesParser.create().parse_override(override)
    names = (
        list(parsed.sweep_string_iterator()) if parsed.is_sweep_override() else [override.partition("=")[2]]
    )
    names = [name.strip("'\"") for name in names]
    for name in filter(str.isdecimal, names):
        ConfigStore.instance().store(name, {"name": name, "values": [int(name)]}, group="seed")
    return ",".join(f"'{name}'" for name in names)


def _literal(text: str) -> str:
    """Quoted so that neither Hydra nor OmegaConf reads anything into it."""
    uninterpolated = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return "'" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), uninterpolated) + "'"


@contextmanager
def _plain_errors(overrides: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        choices = [option for option in error.options or () if not option.isdecimal()]
        choices += ["or a whole number from 0"] if group == "seed" else []
        raise RmrnnError(f"There is no {group} {name!r}. Choose from: {', '.join(choices)}.") from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        if unknown := re.match(r"Could not override '([^']+)'", str(error)):
            raise RmrnnError(_unknown_setting(unknown[1], overrides)) from None
        cause = str(error.__cause__ or error).splitlines()[0]
        raise RmrnnError(
            f"The settings could not be read: {cause}\n"
            "Write each as key=value, a list as [a,b], and text with symbols as \"key='text'\"."
        ) from None


def _unknown_setting(name: str, overrides: Sequence[str]) -> str:
    studies = [override for override in overrides if override.startswith("study=")]
    close = get_close_matches(name, [*_GROUPS, *flatten(check_job(studies).model_dump())], n=3, cutoff=0.7)
    hint = f"Did you mean {' or '.join(close)}? " if close else ""
    return f"There is no setting {name}. {hint}`rmrnn run --cfg job` lists them all."


def flatten(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted names."""
    flat = {}
    for key, value in values.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
