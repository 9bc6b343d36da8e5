from pathlib import Path

import numpy as np
import pytest
import tomlkit

import rig
from rig.settings.files import PRESETS
from tests.rig.threaded_bench import bare_roller

PLAN = """
rig = "rig.toml"
parameters = { load = "1 kN" }
evaluate.held = { kind = "means", label = "held", channels = ["torque"] }
step = [
  { prompt = { text = "Fill", oil = "thick.toml" } },
  { set = { load = "$load", oil_flow = "0.2 l/min" } },
  { ramp = { speed = "600 rpm", rate = "300 rpm/s" } },
  { hold = "10 s", label = "held" },
  { ramp = { speed = "900 rpm", rate = "300 rpm/s" } },
]
"""


def test_a_tripped_run_goes_on_from_its_step_without_its_files(cli):
    Path("plan.toml").write_text(PLAN)
    Path("rig.toml").write_text(tomlkit.dumps(bare_roller()), "utf-8")
    Path("thick.toml").write_bytes((PRESETS / "oils/vg100.toml").read_bytes())
    arguments = ["--set", "load=3 kN", "--sim", "--fast", "--fault", "plant:guard-open@9", "--out", "first"]
    assert cli("run", "plan.toml", *arguments).status == 3
    for name in ("plan.toml", "rig.toml", "thick.toml"):
        Path(name).unlink()

    assert "add --yes" in cli("continue", "first", "--out", "second").err
    assert cli("continue", "first", "--out", "second", "--yes").status == 0

    first, second = rig.open_run("first"), rig.open_run("second")
    assert second.manifest["continues"] == {
        "id": first.manifest["id"],
        "path": str(first.path),
        "step": 4,
        "run_time_s": first.duration,
    }
    assert (second.simulated, second.manifest["specimen"]["oil"]["name"]) == (True, "VG 100")
    held, stopped = [event.time for event in first.events if event.kind in ("step", "stopping")][-2:]
    done = stopped - held
    steps = [event for event in second.events if event.kind == "step"]
    assert [event.message for event in steps if event.details["action"] != "settle"] == [
        "set load 3 kN, oil_flow 0.2 l/min",
        "ramp speed to 600 rpm at 300 rpm/s",
        f"hold for 10 s, of which {10 - done:.4g} s are left",
        "ramp speed to 900 rpm at 300 rpm/s",
    ]
    assert second.read("load", steps[-2].time, steps[-1].time).values == pytest.approx(3000, abs=60)
    assert steps[-1].time - steps[-2].time == pytest.approx(10 - done, abs=0.1)
    points = second.results["evaluations"]["held"]["points"]
    both = [first.read("torque", held, stopped), second.read("torque", steps[-2].time, steps[-1].time)]
    assert points["torque_N_m"] == pytest.approx([np.concatenate([part.values for part in both]).mean()])
    assert "nothing to continue" in cli("continue", "second", "--yes").err
