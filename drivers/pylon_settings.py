"""A camera's table in the rig file."""

from ipaddress import IPv4Address
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import parse_qsl

from pydantic import Field, field_validator, model_validator

from acquisition.settings import Frequency, Name, Period
from drivers.driver import DeviceSettings

GIGE = "BaslerGigE"
_TRANSPORTS = ("BaslerUsb", GIGE, "BaslerCamEmu")
_PIXEL_BYTES = {"RGB8": 3, "Mono8": 1, "Mono12": 2, "Mono16": 2}

_Offset = Annotated[int, Field(ge=0, le=16384)]
_Extent = Annotated[int, Field(ge=1, le=16384)]


class Address(NamedTuple):
    transport: str
    camera: str  # its serial number, or on GigE its IP address
    features: dict[str, str]  # GenICam features that this connection needs, such as a packet size

    @classmethod
    def parse(cls, text: str) -> "Address":
        place, _, query = text.partition("?")
        transport, _, camera = place.partition("/")
        if transport not in _TRANSPORTS or not camera:
            raise ValueError(
                f"{text!r} names no camera: write BaslerUsb/SERIAL, BaslerGigE/IP or BaslerCamEmu/0815-0000"
            )
        try:
            if transport == GIGE:
                IPv4Address(camera)
        except ValueError:
            raise ValueError(
                f"{camera!r} is not an IP address: give one, as GigE cameras are never searched for"
            ) from None
        try:
            return cls(transport, camera, dict(parse_qsl(query, strict_parsing=True)))
        except ValueError:
            raise ValueError(f"cannot read {query!r}: write Feature=value&Feature=value") from None


class PylonCameraSettings(DeviceSettings):
    timeout: Period = 2.0
    channel: Name = "image"
    mode: Literal["free-running", "triggered", "burst"] = "free-running"
    exposure: Period
    gain: float = 0.0  # dB
    region: tuple[_Offset, _Offset, _Extent, _Extent]  # left, top, width, height, in pixels
    pixel_format: Literal["RGB8", "Mono8", "Mono12", "Mono16"] = "RGB8"
    trigger: str = "Line1"
    slowest_trigger_rate: Frequency = 0.05  # a one-inch ball at 4 mm/s, with one trigger a turn
    burst_frames: Annotated[int, Field(ge=2, le=255)] = 5
    burst_rate: Frequency = 100.0

    @field_validator("address")
    @classmethod
    def _names_one_camera(cls, address: str) -> str:
        Address.parse(address)
        return address

    @model_validator(mode="after")
    def _frames_fit_their_time(self) -> Self:
        if self.exposure > self.frame_interval:
            raise ValueError(
                f"exposure: longer than the {self.frame_interval:g} s between frames; shorten it"
            )
        if self.frames_per_trigger * self.frame_interval > self.poll_interval:
            raise ValueError(
                "burst_frames: a burst must fit in poll_interval; take fewer, or raise burst_rate"
            )
        return self

    @property
    def frames_per_trigger(self) -> int:
        return self.burst_frames if self.mode == "burst" else 1

    @property
    def frame_interval(self) -> float:
        """The shortest time between two frames."""
        return 1 / self.burst_rate if self.mode == "burst" else self.poll_interval

    @property
    def frame_bytes_per_second(self) -> float:
        *_, width, height = self.region
        return width * height * _PIXEL_BYTES[self.pixel_format] * self.frames_per_trigger / self.poll_interval
