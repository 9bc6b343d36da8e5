"""The surface acoustic wave across the outer ring.

This describes published observations (Chmelař 2019). It is no acoustic model, and no recording was at hand.

The transit time τ is 5 µs, less a dip for each passing roller. Each entry gives a published observation, and
then what the plant does with the default `SawForm`:

- At rest, 10 kN shortens τ by about 100 ns, linearly from 0.05 to 0.14 of the dynamic rating. That curve,
  steeper below and flatter above, gives the dip at λ = 0, with or without oil.
- Two static runs agree within 4 to 7 ns. Each loading at rest changes the dip by up to ±3 %.
- With VG 46 at 10 kN, the minimum rises by 25 ns from 50 to 600 rpm, and by about 90 ns in all. The film
  takes away 15 % of the dip up to λ = 1, in proportion to λ.
- In mixed lubrication, the minimum rises about linearly with speed. The film takes away another 72 % up to λ
  = 3, linearly in λ^(1/0.7).
- With a full film, the features level off. Nothing follows λ above 3.
- The histogram is wide and flat below λ = 1, and peaks at its upper edge above 3. The dip is a triangle that
  narrows from the whole roller pitch to two thirds of it, which is the wave's path of 20°.
- The maximum rises slightly with speed, whatever λ is. With oil, it rises by 3 ns at 3000 rpm.
- In a dry bearing, the minimum falls with speed and the maximum stays level. The dip deepens by 12 % at 3000
  rpm.
- The spectrum shows the outer ring's pass frequency, its double, and the shaft's frequency. The triangle is
  lopsided, and runout changes it by ±2.5 % in each turn.
- The noise at rest has variances of 0.91 ns² and 1.8·10⁻⁵ V², and stays within ±5 ns and ±15 mV. The plant's
  noise is white, Gaussian and clipped there, at every speed.
- The ring's temperature by itself has no effect. It acts only through the film.
- Reseating the sensors shifts τ by up to 20 ns, and the amplitude drifts with the clamping. An oil change
  reseats them. The amplitude is 2 V ± 10 %, creeps by 1 % over hours, and falls by about 3 mV for each ns of
  dip.

Three assumptions matter most to anyone who judges an analysis by this signal:

- The signal bends exactly at λ = 1 and λ = 3. The thesis drew predicted lines over its features, and saw
  three zones.
- The signal follows the inner contact's λ. Real sensors see the outer contact, whose λ is about 1.46 times as
  large.
- The published speeds apply at a film factor of 0.62, and are tested there.

The thesis's effect of viscosity on the mean of τ was confounded with heating and reseating, and is not
reproduced.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.bearing import Bearing
from models.regime import FULL_FILM_RATIO, MIXED_RATIO
from simulators.plants.history import History
from simulators.plants.roller_parameters import RollerParameters

_FREE_TIME = 5e-6
_TIME_NOISE, _TIME_NOISE_LIMIT = math.sqrt(0.91) * 1e-9, 5e-9
_FREE_AMPLITUDE = 2.0
_AMPLITUDE_NOISE, _AMPLITUDE_NOISE_LIMIT = math.sqrt(1.8e-5), 15e-3
_AMPLITUDE_PER_DIP = 3e6  # V/s: a roller in the path also drains the wave
_CLAMP_CREEP, _CLAMP_CREEP_TIME = 0.01, 3600.0

# A resting roller shortens the transit time by this much at this share of the dynamic rating.
_STATIC_DIP, _STATIC_DIP_LOAD = 100e-9, 10 / 58.5
_LINEAR_FROM, _LINEAR_TO = 0.05, 0.14
_SEATING_SCATTER = 0.03
_UNSEATED_LOAD = 0.005

_REFERENCE_SPEED = 100 * math.pi
_DRY_DEEPENING = 0.12  # of the dip, at the reference speed

_RUNOUT = 0.025


@dataclass(frozen=True)
class SawForm:
    """How the signal follows the film. The observations leave this open, so a study can vary it."""

    # Shares of the resting roller's dip which the film takes away up to λ = 1, and from there to λ = 3.
    boundary_lift: float = 0.15
    mixed_lift: float = 0.72
    # Below λ = 1, the lift follows this power of λ.
    boundary_exponent: float = 1.0
    # Between the knees, it follows λ ** (1 / film_exponent). With 0.7 that is in proportion to speed.
    film_exponent: float = 0.7
    # Bends that line into an S. Its slope at both knees is smaller by this share.
    s_bend: float = 0.0
    oiled_rise: float = 3e-9  # of the whole signal, at the reference speed
    # In roller pitches. With a full film a roller shows only within the 20° path; without, in a whole pitch.
    full_film_width: float = 2 / 3
    # The dip narrows with this power of the progress through the mixed regime.
    narrowing_exponent: float = 1.0
    # The path lies beside the load line, so a roller's load changes as it crosses, and the dip is lopsided.
    approach: float = 0.35
    dip_roundness: float = 0.0  # 0 is a triangle, and 1 is a raised cosine


class SawResponse:
    """The transit time and amplitude of one bearing. It owns the sensors' seating and their noise."""

    def __init__(self, bearing: Bearing, parameters: RollerParameters, random: np.random.Generator) -> None:
        self.form = SawForm()
        self._rating = bearing.dynamic_rating
        self._curve_at_static_dip = _load_curve(_STATIC_DIP_LOAD)
        self._parameters = parameters
        self._mounting, self._time_noise, self._amplitude_noise = random.spawn(3)
        pattern = random.permutation(np.linspace(-1, 1, bearing.elements))
        self._roller_sizes = 1 + parameters.roller_spread * pattern
        self._offset = parameters.saw_offset
        self._clamping = self._mounting.uniform(0.9, 1.1)
        self._clamped_at = 0.0
        self._seating = 0.0
        self._seated = False
        self._last_dip: tuple[float, bytes, Floats] | None = None

    def reseat(self, now: float) -> None:
        self._offset = self._parameters.saw_offset + self._mounting.uniform(-10e-9, 10e-9)
        self._clamping = self._mounting.uniform(0.9, 1.1)
        self._clamped_at = now

    def settle(self, load: float, turns: float) -> None:
        """A resting roller seats a little differently each time it is loaded. Turning wipes that out."""
        seated = load > _UNSEATED_LOAD * self._rating
        if seated and not self._seated:
            self._seating = self._mounting.uniform(-_SEATING_SCATTER, _SEATING_SCATTER)
        self._seated = seated
        self._seating *= math.exp(-math.tau * abs(turns))

    def state(
        self, now: float, speed: float, load: float, film_ratio: float, oil_supply: float
    ) -> dict[str, float]:
        """What the signals need from each step's history."""
        scale, rounding = self._parameters.saw_scale, self._parameters.knee_rounding
        form = self.form
        boundary, mixed = _progress(film_ratio, rounding, form)
        relative_speed = abs(speed) / _REFERENCE_SPEED
        static = _STATIC_DIP * _load_curve(load / self._rating) / self._curve_at_static_dip
        coupling = 1 - form.boundary_lift * boundary - form.mixed_lift * mixed
        coupling *= 1 + self._seating + _DRY_DEEPENING * relative_speed * (1 - oil_supply)
        creep = _CLAMP_CREEP * math.expm1((self._clamped_at - now) / _CLAMP_CREEP_TIME)
        return {
            "saw_free_time": _FREE_TIME
            + self._offset
            + scale * form.oiled_rise * relative_speed * oil_supply,
            "saw_free_amplitude": _FREE_AMPLITUDE * self._clamping * (1 + creep),
            "saw_dip": scale * static * coupling,
            "saw_dip_width": 1 - (1 - form.full_film_width) * mixed**form.narrowing_exponent,
        }

    def transit_time(self, history: History, times: Floats) -> Floats:
        noise = self._noise(self._time_noise, _TIME_NOISE, _TIME_NOISE_LIMIT, times.size)
        return history.interpolated("saw_free_time", times) - self._dip(history, times) + noise

    def amplitude(self, history: History, times: Floats) -> Floats:
        noise = self._noise(self._amplitude_noise, _AMPLITUDE_NOISE, _AMPLITUDE_NOISE_LIMIT, times.size)
        drained = np.exp(self._dip(history, times) * (-_AMPLITUDE_PER_DIP / _FREE_AMPLITUDE))
        return history.interpolated("saw_free_amplitude", times) * drained + noise

    def _dip(self, history: History, times: Floats) -> Floats:
        """The unit asks for both of its signals at the same times, so the last answer is kept."""
        if self._last_dip is None or self._last_dip[:2] != (history.now, times.tobytes()):
            self._last_dip = history.now, times.tobytes(), self._work_out_dip(history, times)
        return self._last_dip[2]

    def _work_out_dip(self, history: History, times: Floats) -> Floats:
        """A triangle for each roller, which is what makes the histogram flat."""
        passes = history.interpolated("roller_passes", times)
        approach, roundness = self.form.approach, self.form.dip_roundness
        roller = np.floor(passes + approach)
        position = (passes - roller) / history.interpolated("saw_dip_width", times)
        shape = np.maximum(1 - np.maximum(position / -approach, position / (1 - approach)), 0.0)
        if roundness:
            shape += roundness * (np.sin(math.pi / 2 * shape) ** 2 - shape)
        shape *= self._roller_sizes[roller.astype(np.intp) % self._roller_sizes.size]
        shape *= 1 + _RUNOUT * np.sin(math.tau * history.interpolated("shaft_turns", times))
        dip: Floats = shape * history.interpolated("saw_dip", times)
        return dip

    def _noise(self, random: np.random.Generator, deviation: float, limit: float, size: int) -> Floats:
        bounded = np.maximum(np.minimum(random.normal(0.0, deviation, size), limit), -limit)
        return bounded * self._parameters.saw_noise_scale


def _load_curve(relative_load: float) -> float:
    """Straight in the middle, steeper below and flatter above, with no kink."""
    exponent = 0.7
    if relative_load < _LINEAR_FROM:
        return math.pow(relative_load / _LINEAR_FROM, exponent)
    straight = (min(relative_load, _LINEAR_TO) - _LINEAR_FROM) / _LINEAR_FROM
    return 1 + exponent * (straight + math.log1p(max(relative_load - _LINEAR_TO, 0.0) / _LINEAR_FROM))


def _progress(film_ratio: float, rounding: float, form: SawForm) -> tuple[float, float]:
    """How far the film has come through the boundary and the mixed regime, each from 0 to 1."""
    boundary = film_ratio / MIXED_RATIO
    # This power of λ grows in proportion to speed, as the minimum was seen to do in mixed lubrication.
    growth = math.pow(boundary, 1 / form.film_exponent)
    full = math.pow(FULL_FILM_RATIO / MIXED_RATIO, 1 / form.film_exponent)
    mixed = (_excess(growth, 1.0, rounding) - _excess(growth, full, rounding)) / (full - 1)
    mixed -= form.s_bend * math.sin(math.tau * mixed) / math.tau
    boundary **= form.boundary_exponent
    return boundary - _excess(boundary, 1.0, rounding), mixed


def _excess(value: float, knee: float, rounding: float) -> float:
    """max(value − knee, 0), with a parabola for its corner, within knee·(1 ± 2·rounding)."""
    reach = 2 * rounding * knee
    if abs(value - knee) < reach:
        return (value - knee + reach) ** 2 / (4 * reach)
    return max(value - knee, 0.0)
