"""Settings for what a network is fed."""

from typing import Self

from pydantic import Field, model_validator

from rmrnn._schema import Schema


class InputSettings(Schema):
    channels: tuple[str, ...] = Field(
        ("precip_mm",), min_length=1, description="The station's own channels that the network sees"
    )
    season: bool = Field(False, description="Feed the time of year, as a sine and a cosine")
    climate_index: str | None = Field(None, description="A file with a monthly index, such as Nino-3.4")
    index_delay_days: int = Field(15, ge=0, description="Days from a month's end until its index is known")
    radius_km: float = Field(0.0, ge=0, description="rho: also feed each channel's mean within this distance")
    min_neighbours: int = Field(0, ge=0, description="Reach beyond the radius to find this many stations")
    height_penalty: float = Field(
        0.0, ge=0, description="Km added to a distance for each km of height difference"
    )

    @property
    def has_neighbourhood(self) -> bool:
        return bool(self.radius_km or self.min_neighbours)

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("inputs.channels repeats a channel. List each once.")
        return self
