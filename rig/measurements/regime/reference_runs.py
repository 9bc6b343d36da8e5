"""Makes the SAW reference of a run's speed ramps, and writes it to a file."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import numpy as np
import tomlkit

from acquisition.analysis.saw.features import spread_of
from acquisition.analysis.saw.reference import (
    LOAD_TOLERANCE,
    LoadReference,
    SawReference,
    bands_of_ramp,
    same_load,
)
from acquisition.errors import InputError
from acquisition.recording import Run
from acquisition.recording.disk import write_whole
from rig.control.plans.plan import Plan
from rig.control.rig import Rig
from rig.measurements.regime.ramps import Ramp, rising_ramps
from rig.measurements.regime.saw_ramp import MeasuredRamp, measure_ramp
from rig.measurements.regime.settings import SawFeaturesSettings, SawRegimeSettings, is_for_bearing
from rig.runs.recorded import recorded_plan
from rig.settings.estimators import EstimatorSettings
from rig.settings.files import FORMAT, inside, read, validate

S = TypeVar("S", bound=EstimatorSettings)

_HEADING = (
    "# A SAW reference, for rig run --reference. Spreads are standard deviations of the transit time.\n"
)


def write_reference(run: Run, path: Path) -> SawReference:
    """Make a reference from a run's ramps. A file that exists gains their loads."""
    plan = recorded_plan(run)
    reference = reference_of(run, plan)
    if path.exists():
        stored = read("reference", path)
        with inside(path):
            new, reference = reference, validate(SawReference, stored.table)
            if reference.simulated != new.simulated:
                raise InputError("simulated and real runs cannot share a reference; choose another file")
            if not is_for_bearing(reference, plan.specimen):
                raise InputError("is the reference of another bearing; choose another file")
            for load in new.loads:
                reference = reference.with_load(load)
    text = _HEADING + tomlkit.dumps(reference.model_dump(mode="json", exclude_none=True))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    return reference


def reference_of(run: Run, plan: Plan, measured: Mapping[Ramp, MeasuredRamp] | None = None) -> SawReference:
    """For each load, from the longest ramp that shows a transition. `measured` holds those known already."""
    features = _estimator(plan.rig, SawFeaturesSettings, "saw-features")
    ramps = sorted(rising_ramps(run, features.speed), key=lambda ramp: ramp.start - ramp.end)
    loads: list[LoadReference] = []
    refusals = []
    for ramp in ramps:
        try:
            load = _load_reference(run, plan, ramp, features, (measured or {}).get(ramp))
        except InputError as error:
            refusals.append(f"step {ramp.step}: {error}")
            continue
        if not any(same_load(other.load_N, load.load_N) for other in loads):
            loads.append(load)
    if not loads:
        why = "; ".join(refusals[:3]) or "it has no rising speed ramp"
        raise InputError(f"{run.path} gives no reference ({why}). Record one with the plan reference-ramp")
    return SawReference(
        format=FORMAT,
        simulated=run.simulated,
        bearing=plan.specimen.table["bearing"],
        loads=tuple(sorted(loads, key=lambda load: load.load_N)),
    )


def _load_reference(
    run: Run, plan: Plan, ramp: Ramp, features: SawFeaturesSettings, measured: MeasuredRamp | None
) -> LoadReference:
    if plan.specimen.bearing is None:
        raise InputError("no bearing is named under [specimen]")
    measured = measured or measure_ramp(run, ramp, features, plan.specimen.bearing)
    mixed, full_film = measured.mixed.speed, measured.full_film.speed
    if measured.dry:
        raise InputError("the signal is that of a dry bearing")
    if mixed is None and full_film is None:
        raise InputError(f"λ = 1: {measured.mixed.reason}, λ = 3: {measured.full_film.reason}")
    windows, *moments = (run[f"saw_{name}"] for name in ("speed", "min", "mean", "variance_ratio"))
    if any(len(moment) != len(windows) for moment in moments):
        raise InputError("the record of the SAW features is damaged")
    spreads = spread_of(*(moment.values for moment in moments))
    force = run[_estimator(plan.rig, SawRegimeSettings, "saw-regime").load]
    loads = np.interp(windows.times, force.times, force.values)
    valid = np.isfinite(spreads + loads) & (windows.values > 0)
    on_ramp = valid & (windows.times >= ramp.start) & (windows.times < ramp.end)
    load = float(np.median(loads[on_ramp]))
    at_load = valid & (abs(loads - load) < LOAD_TOLERANCE * load)
    if at_load[on_ramp].mean() < 0.95:
        raise InputError("the load was not steady")
    on_ramp &= at_load
    speeds = windows.values[on_ramp]
    return LoadReference(
        **bands_of_ramp(speeds, spreads[on_ramp], mixed, full_film).model_dump(),
        load_N=load,
        slowest_rad_s=speeds.min(),
        fastest_rad_s=windows.values[at_load].max(),
        source={
            "run": run.manifest["id"],
            "started_utc": run.manifest["started_utc"],
            "step": ramp.step,
            "rig": plan.rig.name,
            "plan": plan.name,
            "triborig": version("triborig"),
        }
        | {key: x for key, x in (("mixed_rad_s", mixed), ("full_film_rad_s", full_film)) if x is not None},
    )


def _estimator(rig: Rig, settings_type: type[S], kind: str) -> S:
    for settings in rig.estimators.values():
        if isinstance(settings, settings_type):
            return settings
    raise InputError(f'{rig.document.origin}: a reference needs an estimator = "{kind}" under [estimators]')
