"""How much disk a run takes, and how much there is."""

import shutil
from pathlib import Path

import numpy as np

from acquisition.recording.segment import JOURNAL
from rig.check.rehearsal import TICK
from rig.settings.rig_file import Rig

_TIME_STAMP = 8  # bytes, for each sample that no instrument's clock spaces


def bytes_per_second(rig: Rig) -> float:
    """The samples and frames, and a journal row for each block and tick."""
    total = JOURNAL.itemsize / TICK + sum(each.frame_bytes_per_second for each in rig.devices.values())
    for channel in rig.scope.channels.values():
        device = rig.devices.get(channel.source)
        polls = 1 / (device.poll_interval if device else TICK)
        rate = channel.rate or polls
        sample = np.dtype(channel.raw_type).itemsize + _TIME_STAMP * (not channel.clocked)
        total += rate * sample + min(rate, polls) * JOURNAL.itemsize
    return total


def free_bytes(folder: Path) -> int:
    """On the disk where this folder is, or would be made."""
    folder = folder.resolve()
    return shutil.disk_usage(next(each for each in (folder, *folder.parents) if each.exists())).free
