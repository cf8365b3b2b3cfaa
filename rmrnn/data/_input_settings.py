"""Settings for what a network is fed."""

from pydantic import Field

from rmrnn._schema import Schema


class InputSettings(Schema):
    channels: tuple[str, ...] = Field(
        ("precip_mm",), min_length=1, description="The station's own channels that the network sees"
    )
