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
    """The `pylon-camera` driver takes frames from a Basler camera. It needs `pip install "triborig[camera]"`.

    `address` is `"BaslerUsb/SERIAL"`, `"BaslerGigE/IP"`, or `"BaslerCamEmu/0815-0000"` for pylon's emulator.
    An ending such as `?GevSCPSPacketSize=8192` sets further GenICam features, with `&` between them.

    The driver switches off automatic exposure, gain, white balance, black level and tonal range. If the
    automatic white balance was on, the three balance ratios are set to 1. A balance that you set by hand is
    kept. `rig doctor` shows the ratios, and a colour calibration holds only for the ratios that it was made
    with.

    Frames are stored uncompressed: five colour frames a second of 1360 × 1024 pixels fill 75 GB an hour. A
    frame that fails or is skipped is a gap in the record. The link counts as lost if every frame fails for
    `timeout`. Hardware triggers are not counted while the link is down, or if they come faster than the mode
    allows.

    A frame has the time of its software trigger, or else the camera's time stamp. That stamp can be late by
    the frame's transfer and up to one `poll_interval`.

    The driver has run against pylon's emulator only. USB and GigE themselves, hardware triggers, the camera's
    own bursts, unplugging, the colour features and the feature names of older models are untried. It is
    assumed that a USB camera's clock ticks in 1 ns, and that opening an IP address sends no broadcast. Models
    that have only `GainRaw` are refused.
    """

    timeout: Period = 2.0
    """The longest wait for one reply."""
    channel: Name = "image"
    """The name of the channel. Its value is the frame's number, and `run.frames("image")` gives the images.
    """
    mode: Literal["free-running", "triggered", "burst"] = "free-running"
    """`"free-running"` takes one frame in each `poll_interval`. `"triggered"` takes one frame for each
    trigger, at most that often. `"burst"` takes `burst_frames` frames for each trigger."""
    exposure: Period
    """The exposure time of a frame."""
    gain: float = 0.0
    """The camera's gain in dB, as a plain number."""
    region: tuple[_Offset, _Offset, _Extent, _Extent]
    """The part of the sensor that is read: left, top, width and height, in pixels."""
    pixel_format: Literal["RGB8", "Mono8", "Mono12", "Mono16"] = "RGB8"
    """The format of the pixels. `Mono12` and `Mono16` are stored as 16-bit numbers."""
    trigger: str = "Line1"
    """The camera's trigger input. `"Software"` triggers at every poll."""
    slowest_trigger_rate: Frequency = 0.05
    """The lowest rate of triggers that you expect. The default suits a one-inch ball at 4 mm/s, with one
    trigger a turn. The driver warns once if no trigger comes for `timeout` plus two periods of this rate, or
    plus ten of the latest periods if that is less. To trip in that case, give the channel a limit with
    `max_age`."""
    burst_frames: Annotated[int, Field(ge=2, le=255)] = 5
    """The number of frames in a burst. A burst must fit in `poll_interval`."""
    burst_rate: Frequency = 100.0
    """The frame rate within a burst."""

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
