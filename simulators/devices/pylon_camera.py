"""Feeds the plant's images to pylon's camera emulator, which runs inside the driver's own process.

The emulator reads the next file of a folder for each frame. It has no trigger line and keeps only wall time,
so the address asks for a software trigger, and the files are renewed just before each one is due.

Exposure and gain are set, but do not change the pixels. In lockstep, a frame shows the plant at most 20 ms
before its time. On the wall clock, and just after opening, it can be a poll older. The fault `drop` fails
every second frame, and each link fault fails every frame while it lasts.
"""

import io
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlencode

import numpy as np
from PIL import Image
from PIL.TiffImagePlugin import SAMPLESPERPIXEL

from acquisition.errors import InputError
from simulators.devices.device import SimulatedDevice
from simulators.faults import LINK_FAULTS, STUCK
from simulators.plants.plant import STEP
from simulators.world import World

_FILES = ("a.tif", "b.tif")  # a single file would be read only once
_SPOILT = b""  # the emulator makes a failed frame of it; of any other rubbish, libpng would complain too


class PylonCameraSimulator(SimulatedDevice):
    faults = frozenset({"drop"})

    def __init__(self, name: str, settings: Mapping[str, Any], world: World) -> None:
        super().__init__(name, settings, world)
        self._signal = world.signal(settings["channel"])
        self._shots = settings["burst_frames"] if settings["mode"] == "burst" else 1
        self._dropped = False
        self._picture = self._expose()
        self._scratch = TemporaryDirectory(prefix="triborig-camera-", ignore_cleanup_errors=True)
        self._folder = Path(self._scratch.name, "frames")
        self._folder.mkdir()
        self._show(self._picture)
        features = {
            "DeviceUserID": "SIMULATED",
            "TestImageSelector": "Off",
            "ImageFileMode": "On",
            "ImageFilename": self._folder,
            "TriggerSource": "Software",
        }
        self.address = f"BaslerCamEmu/0815-0000?{urlencode(features, safe='/')}"

    def step(self) -> None:
        if self._triggers_by(self.world.time + STEP) == self._triggers_by(self.world.time):
            return
        self._dropped = self.strikes("drop") and not self._dropped
        # However the link fails, all that the emulator can show of it is a frame that did not arrive whole.
        spoilt = self._dropped or any(self.strikes(kind) for kind in sorted(LINK_FAULTS))
        if not spoilt and not self.strikes(STUCK):
            self._picture = self._expose()
        self._show(_SPOILT if spoilt else self._picture)

    def close(self) -> None:
        self._scratch.cleanup()

    def _triggers_by(self, time: float) -> int:
        polls, since = divmod(time + 1e-6, self.settings["poll_interval"])
        in_burst = min(math.floor(since * self.settings["burst_rate"]) + 1, self._shots)
        return int(polls * self._shots + in_burst)

    def _expose(self) -> bytes:
        image = self.world.plant.render(self._signal, self.world.time)
        left, top, width, height = self.settings["region"]
        if left + width > image.shape[1] or top + height > image.shape[0]:
            raise InputError(
                f"{self.name}: the region reaches beyond the simulated sensor's "
                f"{image.shape[1]} × {image.shape[0]} pixels; make it smaller"
            )
        image = image[top : top + height, left : left + width]
        if image.ndim == 3 and image.dtype == np.uint16:  # colour is sent with 8 bits
            image = (image >> 8).astype(np.uint8)
        file = io.BytesIO()
        picture = Image.fromarray(np.ascontiguousarray(image))
        # Pillow leaves this tag out of a grey picture, which pylon then cannot read.
        picture.save(file, "TIFF", tiffinfo={SAMPLESPERPIXEL: len(picture.getbands())})
        return file.getvalue()

    def _show(self, content: bytes) -> None:
        draft = Path(self._scratch.name, "draft")
        for name in _FILES:
            draft.write_bytes(content)
            with suppress(PermissionError):  # on Windows, while the emulator is reading that file
                draft.replace(self._folder / name)
