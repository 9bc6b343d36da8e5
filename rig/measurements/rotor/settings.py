"""The rig file's tables for orbits, ring speeds and the rotor's model."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from acquisition.analysis.rotor.orbit import SHORTEST_WINDOW, USUAL_ANGLES, Motion, OrbitTracker, ProbePair
from acquisition.errors import InputError
from acquisition.settings import Length, Name, Period, in_unit
from acquisition.units import RPM
from rig.settings.estimators import EstimatorSettings
from rig.settings.forecasts import ForecastSettings
from rig.settings.scope import channel_in

CREEP = 60 * RPM  # below this the shaft counts as standing

_Angle = Annotated[float, in_unit("rad"), Field(ge=-math.tau, le=math.tau)]
_Gap = Annotated[str, channel_in("m")]
_Pulses = Annotated[str, channel_in("V")]
_Speed = Annotated[str, channel_in("rad/s")]
_TopSpeed = Annotated[float, in_unit("rad/s"), Field(ge=1, le=1e5)]


class OrbitSettings(EstimatorSettings):
    """Measures the shaft's motion at one pair of proximity probes (a station).

    An estimator named `N` gives these channels for each analysis window:

    - `N_1x_amplitude` and `N_1x_phase` describe the motion along x at once per turn (1X). They are invalid
      below about 90 rpm, and if the speed doubles or halves within a window. So give a limit on 1X a `when`.
    - `N_1x_runout` is the 1X of the runout that was subtracted.
    - `N_amplitude` is the largest distance from the mean position, which is `N_centre_x` and `N_centre_y`.
    - `N_sub_frequency` and `N_sub_amplitude` describe the largest whirl below 0.9 times the speed.
    - `N_clearance_used` is the largest distance from the bearing's middle, divided by `clearance`.
    - `N_film_ratio` is the clearance that is left, divided by `roughness`.

    One sample outside a probe's range makes the whole window invalid.
    """

    probes: tuple[_Gap, _Gap]
    """The channels of the two probes' gaps. The probes and the `mark` must be sampled together."""
    angles: tuple[_Angle, _Angle] = USUAL_ANGLES
    """Where the two probes stand, counted from +x towards +y."""
    centre_gaps: tuple[Length, Length]
    """The two gaps when the shaft is in the middle of its bearing."""
    mark: _Pulses | None = None
    """The channel of the keyphasor, which rises through 2.5 V once a turn. Without a regular keyphasor, 1X
    has no phase and includes the runout.
    """
    speed: _Speed = "speed"
    """The channel of the shaft's speed."""
    ring_speed: _Speed | None = None
    """The channel of a floating ring's speed, from a `pulse-speed` estimator above this one. It helps to tell
    which film whirls.
    """
    clearance: Length | None = None
    """The radial clearance of all the bearing's films together. With a floating ring, each film alone is
    thinner than `N_film_ratio` suggests.
    """
    roughness: Length | None = None
    """The combined RMS roughness of the journal and its bearing."""
    slow_roll_below: Annotated[float, in_unit("rad/s"), Field(gt=0)] | None = None
    """Motion at a steady speed below this speed is learned as runout, and is subtracted from then on. Hold
    such a speed for 2 s early in the plan. A bent shaft counts as runout too.
    """
    runout_during_ramps: bool = False
    """Learn the runout in a ramp as well. Use this only with rolling bearings, because a journal climbs its
    film as the speed rises.
    """
    # At most 5 s, since a limit takes a reading of twice that age for lost.
    every: Annotated[Period, Field(ge=SHORTEST_WINDOW, le=5)] = SHORTEST_WINDOW
    """The time between analysis windows. Above 0.2 s, motion between the windows is not seen, not even by
    limits. The `max_age` of such a limit must be longer than this time.
    """

    @property
    def pair(self) -> ProbePair:
        return ProbePair(self.angles, self.centre_gaps)

    @property
    def signals(self) -> tuple[str, ...]:
        return (*self.probes, self.mark) if self.mark else self.probes

    @property
    def running_above(self) -> float:
        """A journal at rest lies on its bearing, so extremes are taken only above this speed."""
        return self.slow_roll_below or CREEP

    def tracker(self) -> OrbitTracker:
        return OrbitTracker(self.pair, self.slow_roll_below, during_ramps=self.runout_during_ramps)

    def clearance_used(self, motion: Motion) -> float:
        return motion.reach / (self.clearance or math.nan)

    def film_ratio(self, motion: Motion) -> float:
        return max((self.clearance or math.nan) - motion.reach, 0.0) / (self.roughness or math.nan)

    def check(self, *, as_options: bool = False) -> None:
        """Refuse values that contradict each other, in the words of a rig file or of a command."""
        ProbePair(self.angles)
        if self.probes[0] == self.probes[1]:
            messages = "probes: name two different channels", "--probes: name two different channels"
        elif self.roughness and not self.clearance:
            messages = "the film ratio needs clearance as well as roughness", "--roughness needs --clearance"
        elif self.slow_roll_below and not self.mark:
            messages = (
                "runout cannot be subtracted without a mark: give mark, or no slow_roll_below",
                "--slow-roll-below: runout cannot be subtracted without --mark",
            )
        elif self.runout_during_ramps and not self.slow_roll_below:
            messages = "runout_during_ramps needs slow_roll_below", "the station needs --slow-roll-below"
        else:
            return
        raise InputError(messages[1] if as_options else messages[0])

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.check()
        return self


class PulseSpeedSettings(EstimatorSettings):
    """Measures the speed of a floating ring from a switch, and gives a channel with the estimator's name.

    Missed and doubled pulses are allowed for, but a switch that misses every second pulse reads half the
    speed. The reading is invalid if most pulses are irregular, if it exceeds the shaft's speed, or if the
    shaft turns and no pulse comes.
    """

    signal: _Pulses
    """The channel of the switch, with pulses from 0 to 5 V."""
    pulses_per_revolution: Annotated[int, Field(ge=1, le=1000)] = 1
    """The number of pulses in one turn of the ring."""
    speed: _Speed = "speed"
    """The channel of the shaft's speed."""


class RotorResponseSettings(EstimatorSettings):
    """Predicts the motion at once per turn (1X) from the rotor file that `[specimen]` names as `rotor`.

    An estimator named `N` gives `N_1x_amplitude` and `N_1x_phase`, with the same signs as the measured ones.
    `N_to_critical` is the distance up to the next critical speed, and is invalid if there is none. A critical
    speed counts if its logarithmic decrement is under 1.26 and it is not purely backward. The prediction uses
    the unbalance and the loads of the rotor file, and follows only the speed.
    """

    orbit: Name
    """The `orbit` estimator, above this one, that measures the same place. The two are drawn together once
    the runout has been subtracted.
    """
    node: Annotated[int, Field(ge=0, strict=True)]
    """The number of that place in the rotor file."""
    up_to: _TopSpeed
    """The response is worked out up to this speed before the run. Above this speed it is invalid."""
    criticals_up_to: _TopSpeed | None = None
    """Critical speeds are sought up to this speed, or up to `up_to` if that is higher."""
    speed: _Speed = "speed"
    """The channel of the shaft's speed."""

    @property
    def search_limit(self) -> float:
        return max(self.up_to, self.criticals_up_to or 0.0)


class RotorForecastSettings(ForecastSettings):
    """Makes `rig check` warn of a plan that stays near a critical speed for more than 1 s."""

    speed: _Speed = "speed"
    """The channel of the shaft's speed."""
    margin: Annotated[float, in_unit(""), Field(gt=0, le=0.5)] = 0.1
    """A speed is near a critical speed if it differs by less than this share."""
