"""The transitions that the SAW signal shows on a speed ramp. Nothing here sees the predicted film."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from acquisition.analysis.roller_passes import RollerPasses, roller_passes
from acquisition.analysis.saw_knees import FEWEST_PASSES, Knee, find_zones
from models.bearing import RollerBearing
from rig.estimators.ramps import Ramp, Transition

if TYPE_CHECKING:
    from acquisition.recording import Run
    from rig.estimators.saw_features import SawFeaturesSettings


@dataclass(frozen=True)
class MeasuredRamp:
    mixed: Transition
    full_film: Transition
    dry: bool | None  # None if the signal does not tell


def measure_ramp(
    run: "Run", ramp: Ramp, settings: "SawFeaturesSettings", bearing: RollerBearing
) -> MeasuredRamp:
    speed = run.read(settings.speed, ramp.start, ramp.end)
    signal = ((chunk.times, chunk.values) for chunk in run.chunks(settings.signal, ramp.start, ramp.end))
    return measure_passes(roller_passes(signal, speed.times, speed.values, bearing))


def measure_passes(passes: RollerPasses) -> MeasuredRamp:
    if len(passes.speed) <= FEWEST_PASSES:
        return _neither(f"unresolved: only {len(passes.speed)} roller passes on the ramp", None)
    zones = find_zones(passes)
    if zones.dry:
        return _neither("not reached: the signal is a dry bearing's", True)
    if zones.dry is None:
        return _neither("unresolved: the signal shows no change with speed", None)
    resolved_from = float(passes.speed[FEWEST_PASSES])
    not_reached = Transition.not_reached(float(passes.speed.max()))

    def at(knee: Knee) -> Transition:
        if knee.speed < resolved_from:
            return Transition.unresolved(max(resolved_from, knee.speed + 2 * knee.uncertainty))
        return Transition(knee.speed, uncertainty=knee.uncertainty)

    if zones.mixed:
        mixed = at(zones.mixed)
    else:
        mixed = Transition.unresolved(max(resolved_from, zones.lifted_by)) if zones.lifted_by else not_reached
    return MeasuredRamp(mixed, at(zones.full_film) if zones.full_film else not_reached, False)


def _neither(reason: str, dry: bool | None) -> MeasuredRamp:
    return MeasuredRamp(Transition(reason=reason), Transition(reason=reason), dry)
