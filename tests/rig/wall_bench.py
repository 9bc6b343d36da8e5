"""`rig sim` and `rig run` in processes of their own, on the wall clock, and the plant's truth about them."""

import json
import time
from datetime import datetime

import numpy as np
import tomlkit

import rig

PLAN = """
format = 1
name = "At speed and under load"
rig = "roller"
report = { plots = [] }
step = [
  { set = { oil_flow = "0.2 l/min", oil_temperature = "60 degC", load = "3 kN", speed = "600 rpm" } },
  { hold = "%s s" },
]
"""
# The same as a script, whose first argument is a statement to carry out once the file `go` exists.
SCRIPT = """
import pathlib, sys, time
import rig

async def plan(steps):
    await steps.set(oil_flow="0.2 l/min", oil_temperature="60 degC", load="3 kN", speed="600 rpm")
    while not pathlib.Path("go").exists():
        await steps.hold(0.1)
    exec(sys.argv[1])

rig.run_plan(plan, rig="rig.toml", out="run")
"""


def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"{condition} did not come true"
        time.sleep(0.05)
    return result


class Truth:
    def __init__(self, file):
        self.file = file

    def lines(self):
        return self.file.read_text(encoding="utf-8").split("\n")[:-1] if self.file.exists() else []

    def since(self, moment=0.0):
        rows = [row for row in map(json.loads, self.lines()) if row["unix_s"] >= moment]
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def _now(self, holds):
        return any(holds(json.loads(line)) for line in self.lines()[-1:])

    def loaded(self):
        return self._now(lambda now: now["speed_rpm"] > 550 and now["load_N"] > 2500 and now["heater_on"])

    def safe(self):
        return self._now(
            lambda now: (
                now["speed_rpm"] < 2 and now["load_N"] < 50 and not (now["heater_on"] or now["drive_enabled"])
            )
        )

    def stop_delay(self, moment):
        """Until the first line, of ten a second, that shows the drive without power."""
        after = self.since(moment)
        return after["unix_s"][~after["drive_enabled"]][0] - moment

    def assert_went_safe(self, moment):
        until(self.safe)
        after = self.since(moment)
        assert after["speed_rpm"][0] > 500
        assert after["oil_flow_m3_s"][after["speed_rpm"] > 2].min() > 0.15e-3 / 60
        for powered in (after["drive_enabled"], after["heater_on"]):
            assert not powered[np.argmin(powered) :].any()


class WallBench:
    def __init__(self, spawn, folder, table=None):
        """`table` is a rig in place of the roller preset."""
        self.folder, self._spawn = folder, spawn
        self.truth = Truth(folder / "truth.jsonl")
        self.rig_file = folder / "rig.toml"
        source = "roller"
        if table is not None:
            (source := folder / "source.toml").write_text(tomlkit.dumps(table), encoding="utf-8")
        self.simulators = spawn("sim", source, "--write-rig", self.rig_file, "--truth", self.truth.file)
        until(self.truth.lines)

    def start(self, name="run", *options, hold=600, **popen):
        plan = self.folder / f"{name}.toml"
        plan.write_text(PLAN % hold, encoding="utf-8")
        return self._spawn(
            "run", plan, "--rig", self.rig_file, "--out", self.folder / name, *options, **popen
        )

    def under_load(self, process):
        """The moment at which the rig is at speed and under load, with the heater on."""
        until(lambda: self.truth.loaded() or process.poll() is not None)
        assert process.poll() is None, process.log.read_text("utf-8")
        return time.time()

    def record(self, name="run"):
        return rig.open_run(self.folder / name)


def assert_true_up_to_the_kill(run, truth, killed):
    """Returns the seconds that are missing at the end of the streamed channels."""
    assert run.status == "interrupted"
    origin = datetime.fromisoformat(run.manifest["started_utc"]).timestamp()
    plant = truth.since(origin)
    for name, unit, key, noise in (
        ("speed", "rpm", "speed_rpm", 10),
        ("load", "N", "load_N", 60),
        ("outer_ring_temperature", "K", "outer_ring_temperature_K", 0.3),
    ):
        series = run[name]
        # The truth has ten lines a second, so a sample lies among its neighbours in time.
        near = [np.interp(origin + series.times + lag, plant["unix_s"], plant[key]) for lag in (-0.1, 0, 0.1)]
        values = series.to(unit)
        wrong = (values < np.min(near, axis=0) - noise) | (values > np.max(near, axis=0) + noise)
        assert not wrong.any(), (name, series.times[wrong], values[wrong])
        assert np.isfinite(values[-1])
    missing = 0.0
    for name in ("vibration", "load", "speed", "saw_time"):
        assert not run[name].gaps
        missing = max(missing, killed - origin - run[name].times[-1])
    assert missing <= 0.5
    return missing
