"""The settings of a `[devices.NAME]` table. Imports no numpy, so that commands start quickly."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from drivers.kinds import KINDS, MINDWAVE, Headset
from drivers.limits import MAX_RATE_HZ, MIN_RATE_HZ

MAX_SPEED = 1000.0

_Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]
_Speed = Annotated[float, Field(ge=0.1, le=MAX_SPEED)]
_Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]*$")]
_Address = Annotated[str, Field(pattern=r"^[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5}$")]


class _Common(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    replay_check: bool = Field(
        default=True, description="`false` turns off the replay guard for this device."
    )


class ThinkGearConfig(_Common):
    """Reads a MindWave. Set either `address` or `port`."""

    driver: Literal["thinkgear"] = "thinkgear"
    port: _Text | None = Field(default=None, description="A serial port, such as `/dev/rfcomm0`.")
    address: _Address | None = Field(default=None, description="The Bluetooth address of a paired headset.")
    dongle_id: Annotated[int, Field(ge=0, le=0xFFFF, strict=True)] | None = Field(
        default=None,
        description="The headset's id, as four hex digits in quotes. The RF dongle connects only to that "
        "headset.",
    )
    baud: Annotated[int, Field(ge=57600, le=4_000_000)] | None = Field(
        default=None,
        description="The port's speed, by default 57600, since slower lines cannot carry raw EEG. "
        "With `dongle_id`, 115200 is tried first.",
    )
    channel: int = Field(default=1, ge=1, le=30, description="The RFCOMM channel at that address.")

    @field_validator("dongle_id", mode="before")
    @classmethod
    def _read_as_printed(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        try:
            return int(value, 16)
        except ValueError:
            raise ValueError('give the four hex digits in the battery compartment, such as "A05F"') from None

    @model_validator(mode="after")
    def _one_link(self) -> Self:
        if (self.port is None) == (self.address is None):
            raise ValueError("give either port (a serial device) or address (a Bluetooth address)")
        if self.address is not None and (self.dongle_id is not None or self.baud is not None):
            raise ValueError("dongle_id and baud go with port, not with address")
        if self.port is not None and self.channel != 1:
            raise ValueError("channel goes with address, not with port")
        return self


class MuseConfig(_Common):
    """Reads a Muse over Bluetooth."""

    driver: Literal["muse"] = "muse"
    address: Annotated[_Address, AfterValidator(str.upper)] = Field(
        description="The headset's Bluetooth address."
    )


class LslConfig(_Common):
    """Reads a Muse through a bridge that publishes an LSL stream."""

    driver: Literal["lsl"] = "lsl"
    name: _Text | None = Field(
        default=None, description="Chooses among streams from BlueMuse, OpenMuse, Petal Metrics or muse-io."
    )
    source_id: _Text | None = Field(
        default=None, description="Chooses among streams from muselsl, MuseLSL2, uvicMUSE or OpenMuse."
    )
    peers: tuple[_Host, ...] = Field(
        default=(),
        description="Other hosts to search for streams. Without them only this machine is searched, "
        "whatever `lsl_api.cfg` says.",
    )


class ReplayConfig(_Common):
    """Plays a recording, from the moment that the daemon starts."""

    driver: Literal["replay"] = "replay"
    file: Path = Field(description="The recording.")
    speed: _Speed = Field(default=1.0, description="A multiple of real time.")
    loop: bool = Field(
        default=False, description="Plays the file again when it ends, which the replay guard would reject."
    )
    headset: Headset | None = Field(default=None, description="The kind, if the file does not say.")
    rate: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = Field(
        default=None, description="The sample rate, if the file does not say."
    )


class SimulatedConfig(_Common):
    """Generates the signal of a simulated wearer."""

    driver: Literal["simulated"] = "simulated"
    headset: Headset = Field(default=MINDWAVE.name, description="The kind to simulate.")
    person: int | _Text = Field(default=1, description="A number or name that chooses the wearer.")
    speed: _Speed = Field(default=1.0, description="A multiple of real time.")


DeviceConfig = Annotated[
    ThinkGearConfig | MuseConfig | LslConfig | ReplayConfig | SimulatedConfig, Field(discriminator="driver")
]


def may_be(config: DeviceConfig, headset: Headset) -> bool:
    """Whether the device can turn out to be a headset of that kind. A replay may leave it to the file."""
    if isinstance(config, ReplayConfig | SimulatedConfig):
        return config.headset in (None, headset)
    return KINDS[headset].uses_lsl if config.driver == "lsl" else config.driver == KINDS[headset].driver
