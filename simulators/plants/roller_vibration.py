"""The housing's acceleration: the shaft's first two orders, noise from the contacts, and defects' impacts.

A defect of the standing ring lies on the load line, and the others pass through the load zone. The sizes of
the impacts are assumed, not measured.
"""

import math
from collections.abc import Mapping

import numpy as np

from models.arrays import Floats
from models.bearing import Bearing
from models.friction import asperity_share
from simulators.faults import GROWING
from simulators.plants.bearing_torque import axial_leverage
from simulators.plants.history import History
from simulators.plants.plant import STEP

DEFECTS = ("inner-defect", "outer-defect", "roller-defect")
DEFECT_FAULTS = (*DEFECTS, *(GROWING + defect for defect in DEFECTS))

REFERENCE_SPEED = 100 * math.pi
REFERENCE_LOAD = 10e3
# In m/s² at the reference speed and load: amplitudes for the orders, rms for the noise.
_UNBALANCE, _MISALIGNMENT = 2.0, 0.7
_FLOOR_NOISE, _ROLLING_NOISE, _ASPERITY_NOISE = 0.02, 1.0, 6.0
_NOISE_PER_SEIZING_TORQUE = 5.0
# A defect's first peak in m/s² at the reference speed and load, when it is new and when fully grown.
_NEW_IMPACT, _GROWN_IMPACT, _GROWTH_TIME = 10.0, 60.0, 60.0
# A growing defect starts from nothing. It speeds up as a spall does, since its edges raise the stress.
_GROSS_IMPACT, _GROWTH_EXPONENT = 600.0, 3
_RESONANCE, _DAMPING = 4200.0, 0.05  # of the housing: Hz, and the share of critical damping
_RINGING = 8 / (_DAMPING * math.tau * _RESONANCE)  # s, after which 0.03 % is left
_JITTER, _SCATTER = 0.01, 0.15  # standard deviations: of the interval between impacts, and of their strength
_UNLOADED_IMPACT = 0.05
_THROUGH_A_ROLLER = 0.6  # what reaches the housing of an impact on the inner ring
_IMPACT_RMS = 0.15  # of a train of impacts, as a share of their first peak
_DRAWS = 4099  # impacts before their jitter and scatter repeat


class Vibration:
    def __init__(self, bearing: Bearing, random: np.random.Generator) -> None:
        self._random = random
        self._bearing = bearing
        # Drawn beforehand, so that an impact is the same whichever blocks it is sampled in.
        self._jitter, self._scatter = random.spawn(1)[0].standard_normal((2, _DRAWS))
        self._defects: set[str] = set()

    def state(
        self, speed: float, load: float, film_ratio: float, seizing_torque: float, faults: Mapping[str, float]
    ) -> dict[str, float]:
        """What the signal needs from each step's history."""
        relative_speed = abs(speed) / REFERENCE_SPEED
        asperities = _ASPERITY_NOISE * asperity_share(film_ratio) * math.sqrt(load / REFERENCE_LOAD)
        contacts = _ROLLING_NOISE + asperities + _NOISE_PER_SEIZING_TORQUE * seizing_torque
        impacts = dict.fromkeys(DEFECTS, 0.0)
        for kind in faults.keys() & DEFECT_FAULTS:
            self._defects.add(defect := kind.removeprefix(GROWING))
            if kind == defect:
                size = _GROWN_IMPACT - (_GROWN_IMPACT - _NEW_IMPACT) * math.exp(-faults[kind] / _GROWTH_TIME)
            else:
                size = _GROSS_IMPACT * faults[kind] ** _GROWTH_EXPONENT
            impacts[defect] += size * relative_speed * math.sqrt(load / REFERENCE_LOAD)
        return {
            **impacts,
            "vibration_orders": relative_speed**2,
            "vibration_noise": math.hypot(_FLOOR_NOISE, relative_speed * contacts),
        }

    @staticmethod
    def rms(state: Mapping[str, float]) -> float:
        """About what a transmitter that gives only the level would show, from what `state` returned."""
        orders = state["vibration_orders"] * math.hypot(_UNBALANCE, _MISALIGNMENT) / math.sqrt(2)
        return math.hypot(orders, state["vibration_noise"], *(_IMPACT_RMS * state[kind] for kind in DEFECTS))

    def acceleration(self, history: History, times: Floats) -> Floats:
        first = np.cos(math.tau * history.interpolated("shaft_turns", times))
        orders = _UNBALANCE * first + _MISALIGNMENT * (2 * first * first - 1)
        noise = self._random.standard_normal(times.size) * history.interpolated("vibration_noise", times)
        acceleration: Floats = orders * history.interpolated("vibration_orders", times) + noise
        if times.size:
            for defect in sorted(self._defects):
                self._ring(acceleration, times, *self._impacts(defect, history, times[0], times[-1]))
        return acceleration

    def _impacts(self, defect: str, history: History, start: float, end: float) -> tuple[Floats, Floats]:
        """The times and strengths of those that can be heard between `start` and `end`."""
        bearing = self._bearing
        grid = np.linspace(start - _RINGING, end, 2 + int((end - start) / STEP))
        shaft = history.interpolated("shaft_turns", grid)
        cage = history.interpolated("roller_passes", grid) / bearing.elements
        # Each is how many impacts there have been, and the defect's place in turns from the load line.
        # `cage` counts from the outer ring. The load line and the sensor stay with the ring that stands.
        outer_turns = bearing.turning_ring == "outer"
        on_turning_ring = defect == f"{bearing.turning_ring}-defect"
        place = shaft if on_turning_ring else np.zeros_like(grid)
        if defect == "outer-defect":
            count = bearing.elements * cage
        elif defect == "inner-defect":
            count = bearing.elements * (shaft - cage)
        else:
            # The roller rolls on the outer raceway, and strikes both rings in each spin.
            spins = bearing.pitch_diameter / bearing.element_diameter + math.cos(bearing.contact_angle)
            count, place = 2 * cage * spins, shaft - cage if outer_turns else cage
        if count[-1] < count[0]:
            count = -count
        numbers = np.arange(math.floor(count[0]), math.ceil(count[-1]) + 1)
        counts = numbers + _JITTER * self._jitter[numbers % _DRAWS]
        heard = (count[0] < counts) & (counts <= count[-1])
        numbers, moments = numbers[heard], np.interp(counts[heard], count, grid)
        # Stribeck's distribution for line contact: over half of the bearing, and wider under axial load.
        depth = self._load_zone_depth(history, end)
        cosines = np.cos(math.tau * np.interp(moments, grid, place))
        loading = np.maximum(depth * cosines + (1 - depth), 0) ** (10 / 9)
        strengths = np.maximum(loading, _UNLOADED_IMPACT) * (1 + _SCATTER * self._scatter[numbers % _DRAWS])
        if on_turning_ring or defect == "roller-defect":
            strengths[on_turning_ring | (numbers % 2 == 1)] *= _THROUGH_A_ROLLER
        return moments, strengths * history.interpolated(defect, moments)

    def _load_zone_depth(self, history: History, time: float) -> float:
        """About 1 / 2ε: 1 under radial load, and 0 where all elements carry the same."""
        load, axial_load = (
            float(history.interpolated(name, np.array([time]))[0])
            for name in ("carried_load", "carried_axial_load")
        )
        if not axial_load:
            return 1.0
        return min(load / (axial_leverage(self._bearing) * axial_load), 1.0) if load else 0.0

    @staticmethod
    def _ring(acceleration: Floats, times: Floats, moments: Floats, strengths: Floats) -> None:
        firsts, ends = np.searchsorted(times, [moments, moments + _RINGING])
        for moment, strength, first, end in zip(moments, strengths, firsts, ends, strict=True):
            phase = math.tau * _RESONANCE * (times[first:end] - moment)
            acceleration[first:end] += strength * np.exp(-_DAMPING * phase) * np.sin(phase)
