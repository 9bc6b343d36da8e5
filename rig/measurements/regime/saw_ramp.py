"""The transitions that the SAW signal shows on a speed ramp. Nothing here sees the predicted film."""

from dataclasses import dataclass

from acquisition.analysis.saw.knees import Knee, find_zones
from acquisition.analysis.saw.roller_passes import FEWEST_PASSES, RollerPasses, roller_passes
from acquisition.recording import Run
from models.arrays import Floats
from models.bearing import Bearing
from rig.measurements.regime.ramps import Ramp
from rig.measurements.regime.result import Transition
from rig.measurements.regime.settings import SawFeaturesSettings


@dataclass(frozen=True)
class MeasuredRamp:
    mixed: Transition
    full_film: Transition
    dry: bool | None  # None if the signal does not tell


def measure_ramp(run: Run, ramp: Ramp, settings: SawFeaturesSettings, bearing: Bearing) -> MeasuredRamp:
    times, speeds = shaft_speed(run, settings.speed, ramp.start, ramp.end)
    signal = ((chunk.times, chunk.values) for chunk in run.chunks(settings.signal, ramp.start, ramp.end))
    return measure_passes(roller_passes(signal, times, speeds, bearing))


def shaft_speed(run: Run, channel: str, start: float, end: float) -> tuple[Floats, Floats]:
    """A speed sample is the mean since the one before, so it belongs halfway between the two."""
    speed = run.read(channel, start, end)
    return speed.times - (0.5 / speed.rate if speed.rate else 0.0), speed.values


def measure_passes(passes: RollerPasses) -> MeasuredRamp:
    if len(passes.speed) <= FEWEST_PASSES:
        return _neither(f"unresolved: only {len(passes.speed)} roller passes on the ramp", None)
    zones = find_zones(passes)
    if zones.dry:
        return _neither("not reached: the signal is a dry bearing's", True)
    if zones.dry is None:
        return _neither("unresolved: the signal shows no change with speed", None)
    resolved_from = float(passes.speed[FEWEST_PASSES])
    top = float(passes.speed.max())

    def at(knee: Knee, passed_by: float) -> Transition:
        if knee.speed < resolved_from:
            return Transition.unresolved(max(resolved_from, passed_by))
        return Transition(knee.speed, uncertainty=knee.uncertainty)

    def not_reached_by(speed: float) -> Transition:
        if speed >= top:
            return Transition.not_reached(top)
        if speed < resolved_from:
            return Transition(reason="unresolved: the signal changes too little on this ramp")
        return Transition(reason=f"{Transition.not_reached(speed).reason}, unresolved above")

    if zones.lifted_by is None:
        mixed = not_reached_by(zones.boundary_until)
    elif zones.mixed:
        # So few rollers can shift this slight bend by many times the fit's uncertainty, so it gives no bound.
        mixed = at(zones.mixed, zones.lifted_by)
    else:
        mixed = Transition.unresolved(max(resolved_from, zones.lifted_by))
    if full := zones.full_film:
        return MeasuredRamp(mixed, at(full, full.speed + 2 * full.uncertainty), False)
    return MeasuredRamp(mixed, not_reached_by(zones.below_full_until), False)


def _neither(reason: str, dry: bool | None) -> MeasuredRamp:
    return MeasuredRamp(Transition(reason=reason), Transition(reason=reason), dry)
