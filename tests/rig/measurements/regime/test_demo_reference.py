"""The demo keeps its reference, and never one that was made from something else."""

import pytest

from acquisition.analysis.saw.reference import LoadReference
from rig.measurements.regime import demo_reference
from rig.measurements.regime.reference_runs import reference_of
from rig.runs.experiment import execute_plan
from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated


def test_it_is_recorded_once_for_each_set_up(tmp_path, monkeypatch):
    plan, recordings = load_plan("isothermal-ramp"), []

    def record(ramp, simulated):
        spreads = {"mixed_below_s": 2e-8, "mixed_above_s": 5e-9}
        load = LoadReference(load_N=1e3 * len(recordings), slowest_rad_s=5, fastest_rad_s=300, **spreads)
        loads = [load.model_dump(exclude_none=True)]
        reference = {
            "format": 1,
            "simulated": True,
            "bearing": ramp.specimen.table["bearing"],
            "loads": loads,
        }
        return {"reference": reference, "film_factor": 0.9}

    def load_of(simulated):
        referenced = demo_reference.with_own_reference(plan, simulated, lambda: recordings.append(simulated))
        assert referenced.specimen.film_model.film_factor == 0.9
        return referenced.rig.estimators["saw_regime"].reference.loads[0].load_N

    monkeypatch.setattr(demo_reference, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(demo_reference, "_record", record)
    assert [load_of(each) for each in (Simulated(), Simulated(fast=True), Simulated(seed=1))] == [
        1e3,
        1e3,
        2e3,
    ]
    (kept,) = (tmp_path / "cache").iterdir()
    kept.write_bytes(kept.read_bytes().replace(b"2000", b"9000"))
    assert load_of(Simulated(seed=1)) == 3e3


@pytest.mark.soak
def test_it_is_what_the_whole_rig_and_the_usual_analysis_give(tmp_path, monkeypatch):
    monkeypatch.setattr(demo_reference, "user_cache_path", lambda _: tmp_path / "cache")
    simulated = Simulated(fast=True)
    calibrated = demo_reference.with_own_reference(load_plan("isothermal-ramp"), simulated, lambda: None)
    ramp = load_plan({"oil": demo_reference._OIL, "step": demo_reference._STEPS}, "roller")
    run = execute_plan(ramp, simulated, tmp_path / "whole").run
    assert calibrated.specimen.film_model.film_factor == round(run.results["film_factor"]["fitted"], 2)
    (ours,), (usual,) = calibrated.rig.estimators["saw_regime"].reference.loads, reference_of(run, ramp).loads
    assert ours.model_dump(exclude={"source"}) == usual.model_dump(exclude={"source"})
