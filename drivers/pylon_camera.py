"""A Basler camera through pypylon. Each frame is one sample, whose value is the frame's number.

This was tried with pypylon 26.10 on its emulator: four pixel formats, exposure, gain and region, free
running, software triggers, bursts, failed frames, reopening, and waiting on `Line1`. Block IDs and time
stamps follow pypylon's reference text and Basler's page on time stamps. The white balance follows Basler's
ace manuals, and was tried against stand-ins only, because the emulator has no colour features.
"""

import asyncio
import math
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from acquisition.stream import Block, Channel, Event
from drivers.driver import Driver, Trace
from drivers.frame_stream import FrameStream, Grab
from drivers.link import Link
from drivers.pylon_settings import GIGE, Address, PylonCameraSettings

T = TypeVar("T")

_OPENING_TIME = 10.0  # s; a camera sends its whole description first
_SPARE_BUFFERS = 10
# What older GigE models call the same thing.
_OLD_NAMES = {
    "ExposureTime": "ExposureTimeAbs",
    "AcquisitionFrameRate": "AcquisitionFrameRateAbs",
    "BalanceRatio": "BalanceRatioAbs",
    "AcquisitionBurstFrameCount": "AcquisitionFrameCount",
}
_OLD_CHOICES = {"RGB8": "RGB8Packed", "FrameBurstStart": "AcquisitionStart"}
# A film is read from its colour, which these would change from frame to frame. Not all models have them.
_WHITE_BALANCE = "BalanceWhiteAuto"
_AUTOMATIC_COLOUR = (_WHITE_BALANCE, "BlackLevelAuto", "TonalRangeAuto")
_COLOURS = ("Red", "Green", "Blue")


def _load_pylon() -> Any:
    # Without this pylon has no emulator to name. Other transport layers are not affected.
    os.environ.setdefault("PYLON_CAMEMU", "1")
    try:
        # Its bindings warn while loading, and crash the process if warnings are errors.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            from pypylon import pylon
    except ImportError:
        raise DeviceError('the camera needs pypylon: pip install "triborig[camera]"') from None
    return pylon


class PylonCamera(Driver[PylonCameraSettings]):
    settings_type = PylonCameraSettings

    def __init__(self, name: str, settings: PylonCameraSettings, clock: Clock) -> None:
        super().__init__(name, settings, clock)
        rate = 1 / settings.poll_interval if settings.mode == "free-running" else None
        self.channels[settings.channel] = Channel(settings.channel, "", rate, source=name, frames=True)
        self._address = Address.parse(settings.address)
        self._link = Link(name, clock, settings.timeout)
        self._by_software = self._address.features.get("TriggerSource", self._source) == "Software"
        self._pylon: Any = None
        self._camera: Any = None
        self._tick = 1e-9
        self._frames = FrameStream(self.channels[settings.channel], settings, self._by_software)

    async def open(self) -> str:
        self._pylon = _load_pylon()
        identity = await self._call(self._connect, _OPENING_TIME)
        self._frames.restart(self.clock.now())
        return identity

    async def read(self) -> list[Block | Event]:
        if self._camera is None:
            raise LinkError("the camera is not open")
        items: list[Block | Event] = []
        if self._by_software:
            began = self.clock.now()
            for shot in range(self.settings.frames_per_trigger):
                if shot:
                    await asyncio.sleep(began + shot * self.settings.frame_interval - self.clock.now())
                fired = self.clock.now()
                # In lockstep, the image that the emulator reads may not have been written yet.
                self.clock.synchronise()
                grab = await self._call(self._shoot, self.settings.timeout + self.settings.exposure)
                items += self._frames.account([grab], fired)
        else:
            grabs = await self._call(self._collect)
            items += self._frames.account(grabs, self.clock.now())
        return items + self._frames.watch_silence(self.clock.now())

    async def close(self) -> None:
        with suppress(DeviceError):
            await self._link.call(self._release)

    async def diagnose(self) -> Mapping[str, str | Trace]:
        def read_settings() -> dict[str, str]:
            findings = {
                "exposure": f"{self._feature('ExposureTime').Value:g} µs",
                "region": f"{self._camera.Width.Value} × {self._camera.Height.Value} pixels",
                "pixel format": self._camera.PixelFormat.Value,
            }
            if self._find("BalanceRatio") is not None:
                ratios = (f"{colour.lower()} {self._balance_ratio(colour):.3g}" for colour in _COLOURS)
                findings["white balance"] = ", ".join(ratios)
            return findings

        return await self._call(read_settings)

    @property
    def _source(self) -> str | None:
        return None if self.settings.mode == "free-running" else self.settings.trigger

    def _image_features(self) -> list[tuple[str, object]]:
        """In the order of writing. The offsets go to zero first, since they bound the size."""
        settings = self.settings
        left, top, width, height = settings.region
        return [
            ("OffsetX", 0), ("OffsetY", 0), ("PixelFormat", settings.pixel_format),
            ("Width", width), ("Height", height), ("OffsetX", left), ("OffsetY", top),
            ("ExposureAuto", "Off"), ("ExposureTime", settings.exposure * 1e6),
            ("GainAuto", "Off"), ("Gain", settings.gain),
            ("AcquisitionMode", "Continuous"), ("AcquisitionFrameRate", 1 / settings.frame_interval),
        ]  # fmt: skip

    def _colour_features(self) -> list[tuple[str, object]]:
        found = {name: self._find(name) for name in _AUTOMATIC_COLOUR}
        active = [name for name, feature in found.items() if feature is not None and feature.Value != "Off"]
        features: list[tuple[str, object]] = [(name, "Off") for name in active]
        # The automatic balance leaves ratios that depend on what the camera last saw. Manual ones are kept.
        if _WHITE_BALANCE in active and self._find("BalanceRatioSelector") is not None:
            for colour in _COLOURS:
                features += [("BalanceRatioSelector", colour), ("BalanceRatio", 1.0)]
        return features

    def _balance_ratio(self, colour: str) -> float:
        self._set("BalanceRatioSelector", colour)
        return float(self._feature("BalanceRatio").Value)

    def _trigger_features(self) -> list[tuple[str, object]]:
        # A software trigger sets its own pace, and must never find the camera holding back.
        features: list[tuple[str, object]] = [("AcquisitionFrameRateEnable", int(not self._by_software))]
        for selector in ("FrameBurstStart", "FrameStart"):
            features += [("TriggerSelector", selector), ("TriggerMode", "Off")]
        if self._by_software:
            return [*features, ("TriggerMode", "On"), ("TriggerSource", "Software")]
        if self.settings.mode == "burst":
            features += [
                ("TriggerSelector", "FrameBurstStart"),
                ("AcquisitionBurstFrameCount", self.settings.burst_frames),
            ]
        if self._source:
            features += [("TriggerMode", "On"), ("TriggerSource", self._source)]
        return features

    async def _call(self, work: Callable[[], T], timeout: float | None = None) -> T:
        def translated() -> T:
            try:
                return work()
            except self._pylon.GenericException as error:
                raise LinkError(_cause(error)) from error

        return await self._link.call(translated, timeout)

    def _connect(self) -> str:
        self._release()
        pylon, address = self._pylon, self._address
        # Asking the factory itself for a device would broadcast on every network.
        layer = pylon.TlFactory.GetInstance().CreateTl(address.transport)
        if layer is None:
            raise DeviceError(f"pylon has no transport layer {address.transport} on this computer")
        wanted = layer.CreateDeviceInfo()
        wanted.SetPropertyValue("IpAddress" if address.transport == GIGE else "SerialNumber", address.camera)
        self._camera = camera = pylon.InstantCamera(layer.CreateDevice(wanted))
        camera.Open()
        for name, value in self._image_features():
            self._set(name, value)
        # The pixel format decides which colour features there are.
        for name, value in [*self._colour_features(), *self._trigger_features(), *address.features.items()]:
            self._set(name, value)
        if address.transport == GIGE:
            self._tick = 1 / camera.GevTimestampTickFrequency.Value
        camera.MaxNumBuffer.Value = 2 * self.settings.frames_per_trigger + _SPARE_BUFFERS
        camera.StartGrabbing(pylon.GrabStrategy_OneByOne)
        about = camera.GetDeviceInfo()
        names = (about.GetVendorName(), about.GetModelName(), about.GetSerialNumber())
        return " ".join((*names, camera.DeviceUserID.Value)).strip()

    def _find(self, name: str) -> Any | None:
        for spelling in (name, _OLD_NAMES.get(name, name)):
            with suppress(self._pylon.GenericException):
                if (feature := self._camera.GetNodeMap().GetNode(spelling)).IsReadable():
                    return feature
        return None

    def _feature(self, name: str) -> Any:
        if (feature := self._find(name)) is None:
            raise DeviceError(
                f"this camera has no feature {name}: check the address and mode in the rig file"
            )
        return feature

    def _set(self, name: str, value: object) -> None:
        feature, text, pylon = self._feature(name), str(value), self._pylon
        if text in _OLD_CHOICES and text not in getattr(feature, "Symbolics", (text,)):
            text = _OLD_CHOICES[text]
        try:
            feature.FromString(text)
        except (pylon.OutOfRangeException, pylon.InvalidArgumentException, pylon.AccessException) as error:
            raise DeviceError(
                f"the camera refuses {name} = {value}: {_cause(error)}; change it in the rig file"
            ) from error

    def _release(self) -> None:
        camera, self._camera = self._camera, None
        if camera is not None:
            with suppress(self._pylon.GenericException):
                camera.DestroyDevice()

    def _shoot(self) -> Grab:
        timeout_ms = math.ceil(1e3 * (self._link.library_timeout + self.settings.exposure))
        self._camera.WaitForFrameTriggerReady(timeout_ms, self._pylon.TimeoutHandling_ThrowException)
        self._camera.ExecuteSoftwareTrigger()
        if (grab := self._retrieve(timeout_ms)) is None:
            raise LinkError("no frame followed the trigger")
        return grab

    def _collect(self) -> list[Grab]:
        if self._camera.IsCameraDeviceRemoved():
            raise LinkError("the camera was unplugged")
        grabs: list[Grab] = []
        while len(grabs) < self._camera.MaxNumBuffer.Value and (grab := self._retrieve(0)) is not None:
            grabs.append(grab)
        return grabs

    def _retrieve(self, milliseconds: int) -> Grab | None:
        result = self._camera.RetrieveResult(milliseconds, self._pylon.TimeoutHandling_Return)
        if not result.IsValid():
            return None
        with result:
            if result.GrabSucceeded():
                return Grab(result.GetArray(), result.BlockID, result.TimeStamp * self._tick, "")
            return Grab(None, 0, 0.0, result.ErrorDescription)


def _cause(error: Exception) -> str:
    """Without the place in pylon's source that it adds."""
    return str(error).partition(" : ")[0].rstrip(". ")
