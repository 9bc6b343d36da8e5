"""What proximity probes, a once-per-turn mark and ring switches make of a turning shaft."""

import math

import numpy as np

from models.arrays import Floats

PROBE_ANGLES = {"x": math.radians(45), "y": math.radians(135)}  # from +x towards +y
CENTRE_GAP = 250e-6
_HIGH = 5.0  # V
_EDGE = 1 / 12  # of a period, from low to high
_WIDTH = 0.3
_TRACK_POINTS = 4096
_MISSED, _DOUBLED = 0.02, 0.02
_FATES = 10_007  # pulses, after which the same ones go wrong again


class ProbeTrack:
    """The band of shaft that a pair of probes looks at. It is neither round nor evenly magnetic."""

    def __init__(self, runout: float, random: np.random.Generator) -> None:
        """`runout` is the amplitude at once per turn. Higher orders are smaller."""
        angles = np.linspace(0, math.tau, _TRACK_POINTS, endpoint=False)
        orders = np.arange(1, 6)[:, None]
        phases = random.uniform(0, math.tau, orders.shape)
        self._dents = (runout / orders**1.5 * np.cos(orders * angles + phases)).sum(axis=0)

    def gap(self, probe: str, x: Floats, y: Floats, turns: Floats) -> Floats:
        angle = PROBE_ANGLES[probe]
        facing = np.rint((angle / math.tau - turns) * _TRACK_POINTS).astype(np.int64) & (_TRACK_POINTS - 1)
        return np.asarray(CENTRE_GAP - x * math.cos(angle) - y * math.sin(angle) + self._dents[facing])


def mark_voltage(turns: Floats) -> Floats:
    """Halfway up its rising edge at each whole turn."""
    return _pulse(turns - np.floor(turns + _EDGE), _WIDTH)


class RingSwitch:
    """Sees two magnets in a floating ring. It misses some passes, and fires twice at others."""

    def __init__(self, random: np.random.Generator) -> None:
        self._fates = random.uniform(size=_FATES)

    def voltage(self, ring_turns: Floats) -> Floats:
        passes = np.floor(2 * ring_turns + _EDGE)
        since, fates = 2 * ring_turns - passes, self._fates[passes.astype(np.int64) % _FATES]
        echo = _pulse(since - 0.45, _WIDTH / 2) * (fates > 1 - _DOUBLED)
        return np.asarray(_pulse(since, _WIDTH) * (fates >= _MISSED) + echo)


def _pulse(since: Floats, width: float) -> Floats:
    return np.asarray(_HIGH * (np.minimum(since, width - since) / _EDGE + 0.5).clip(0.0, 1.0))
