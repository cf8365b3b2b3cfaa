"""study=onset_heavy_rain: the onset study under a name of its own, so that its runs can be told apart."""

from .onset import Options, load_data, run

__all__ = ["Options", "load_data", "run"]
