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

    replay_check: bool = True


class ThinkGearConfig(_Common):
    driver: Literal["thinkgear"] = "thinkgear"
    port: _Text | None = None
    address: _Address | None = None
    dongle_id: Annotated[int, Field(ge=0, le=0xFFFF, strict=True)] | None = None
    baud: Annotated[int, Field(ge=57600, le=4_000_000)] | None = None  # slower lines cannot carry raw EEG
    channel: int = Field(default=1, ge=1, le=30)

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
    driver: Literal["muse"] = "muse"
    address: Annotated[_Address, AfterValidator(str.upper)]


class LslConfig(_Common):
    driver: Literal["lsl"] = "lsl"
    name: _Text | None = None
    source_id: _Text | None = None
    peers: tuple[_Host, ...] = ()  # other machines to ask for streams, besides this one


class ReplayConfig(_Common):
    driver: Literal["replay"] = "replay"
    file: Path
    speed: _Speed = 1.0
    loop: bool = False
    headset: Headset | None = None
    rate: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = None


class SimulatedConfig(_Common):
    driver: Literal["simulated"] = "simulated"
    headset: Headset = MINDWAVE.name
    person: int | _Text = 1
    speed: _Speed = 1.0


DeviceConfig = Annotated[
    ThinkGearConfig | MuseConfig | LslConfig | ReplayConfig | SimulatedConfig, Field(discriminator="driver")
]


def may_be(config: DeviceConfig, headset: Headset) -> bool:
    """Whether the device can turn out to be a headset of that kind. A replay may leave it to the file."""
    if isinstance(config, ReplayConfig | SimulatedConfig):
        return config.headset in (None, headset)
    return KINDS[headset].uses_lsl if config.driver == "lsl" else config.driver == KINDS[headset].driver
