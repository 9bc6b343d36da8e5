"""The calibration that the demo makes for itself, on the simulated set-up that it is about to show.

As on a real rig, one ramp with another oil gives the SAW reference and the film factor.
"""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from platformdirs import user_cache_path

from acquisition.errors import InputError
from acquisition.recording.checksummed_json import read_document, write_document
from models.regime import FULL_FILM_RATIO, MIXED_RATIO
from rig.control.plans.plan import Plan
from rig.measurements.regime.film_factor_fit import Crossing, fit_factors
from rig.measurements.regime.ramps import rising_ramps
from rig.measurements.regime.reference_runs import reference_of
from rig.measurements.regime.saw_ramp import measure_ramp
from rig.measurements.regime.settings import SawFeaturesSettings
from rig.runs.experiment import execute_plan
from rig.runs.plan_file import load_plan
from rig.runs.reference import with_reference
from rig.runs.simulated.simulation import Simulated

# A reference holds for any oil. A thin one puts λ = 1 at a speed that even a quick ramp resolves.
_OIL = "vg22"
_STEPS = [
    {"set": {"oil_temperature": "40 degC", "oil_flow": "0.2 l/min", "load": "10 kN"}},
    {"settle": ["load", "oil_flow"]},
    {"ramp": {"speed": "3000 rpm", "rate": "50 rpm/s"}},
]
# The ramp leaves out the vibration and the shaft's orbit, which are much of its work. Each simulated channel
# draws its own noise, so the other channels are the same without them.
_ESTIMATORS = ("film", "saw_features", "saw_regime", "film_alarm")
_UNUSED_CHANNELS = ("vibration", "shaft_gap_x", "shaft_gap_y", "mark")
_PACKAGES = ("acquisition", "drivers", "models", "rig", "simulators")


def with_own_reference(plan: Plan, simulated: Simulated, before_recording: Callable[[], object]) -> Plan:
    """A run in lockstep always comes out the same, so its reference is cached until its inputs change."""
    rig = plan.rig.document
    ramp_rig = replace(rig, table=_for_regime_only(rig.table))
    ramp = load_plan({"name": "The demo's reference ramp", "oil": _OIL, "step": _STEPS}, ramp_rig)
    lockstep = replace(simulated, fast=True)
    path, made_from = user_cache_path("triborig") / "demo-reference.json", _fingerprint(ramp, lockstep)
    kept = read_document(path, [])
    if kept is None or kept.get("made_from") != made_from:
        before_recording()
        kept = {"made_from": made_from, **_record(ramp, lockstep)}
        with suppress(OSError):  # it is then recorded again the next time
            path.parent.mkdir(parents=True, exist_ok=True)
            write_document(path, kept)
    specimen = {**rig.table["specimen"], "film_factor": kept["film_factor"]}
    calibrated = load_plan(plan.document, replace(rig, table={**rig.table, "specimen": specimen}))
    return with_reference(calibrated, kept["reference"])


def _for_regime_only(roller: Mapping[str, Any]) -> dict[str, Any]:
    daq = roller["devices"]["daq"]
    channels = {name: table for name, table in daq["channels"].items() if name not in _UNUSED_CHANNELS}
    tasks = {
        name: {**task, "channels": used}
        for name, task in daq["tasks"].items()
        if (used := [channel for channel in task["channels"] if channel in channels])
    }
    return {
        **roller,
        "devices": {**roller["devices"], "daq": {**daq, "channels": channels, "tasks": tasks}},
        "estimators": {name: roller["estimators"][name] for name in _ESTIMATORS},
        "forecasts": {},
    }


def _fingerprint(ramp: Plan, simulated: Simulated) -> str:
    """It covers the source code too, which changes in a checkout while the version stays."""
    given = (ramp.portable_table(), ramp.rig.portable_table(), simulated, version("numpy"))
    digest = hashlib.sha256(repr(given).encode())
    for package in _PACKAGES:
        for source in sorted((Path(__file__).parents[3] / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _record(ramp: Plan, simulated: Simulated) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        run = execute_plan(ramp, simulated, Path(folder, "reference"), record_only=True).run_or_raise()
        if run.status != "completed":
            raise InputError(f"the demo's reference run was {run.status}: {run.reason}")
        saw, bearing = ramp.rig.estimators["saw_features"], ramp.specimen.bearing
        assert isinstance(saw, SawFeaturesSettings) and bearing is not None
        (run_up,) = rising_ramps(run, saw.speed)
        found = measure_ramp(run, run_up, saw, bearing)
        reference = reference_of(run, ramp, {run_up: found})
        crossings = (
            Crossing(run_up, MIXED_RATIO, found.mixed),
            Crossing(run_up, FULL_FILM_RATIO, found.full_film),
        )
        if (fit := fit_factors(run, saw.speed, crossings, ramp.specimen).film_factor) is None:
            raise InputError("the demo's reference run gives no film factor")
        return {
            "reference": reference.model_dump(mode="json", exclude_none=True),
            "film_factor": round(fit.fitted, 2),
        }
