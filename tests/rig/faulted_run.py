"""A whole run with faults, and what must hold on the plant's truth whatever they were."""

from unittest.mock import patch

import numpy as np

from acquisition.plugins import load_plugin
from simulators.faults import COMMON_FAULTS, PLANT
from simulators.plants.roller import RollerPlant
from tests.rig.threaded_bench import ThreadedBench, bare_roller, light_roller

RPM = np.pi / 30
# How far a valid sample may be from what the plant did within 60 ms of it.
TOLERANCES = {
    "speed": 3 * RPM, "motor_speed": 1 * RPM, "load": 40, "torque": 0.02, "oil_flow": 2e-7,
    "inner_ring_temperature": 0.15, "outer_ring_temperature": 0.15, "oil_temperature": 0.15,
    "bath_temperature": 0.15,
}  # fmt: skip

# The faults under which valid samples of these channels are wrong. The trip is what tells of them.
MISREAD = {
    "daq:cut-tachometer": {"speed"},
    "daq:stuck": {"speed", "load", "oil_flow", "oil_temperature"},
    "daq:stuck-load-cell": {"load"},
    "daq:reversed-load-cell": {"load"},
    "drive:stuck": {"motor_speed", "torque"},
    "drive:potentiometer": {"motor_speed"},
    "drive:reads-zero": {"motor_speed"},
    "rtd:stuck": {"inner_ring_temperature", "outer_ring_temperature"},
    "thermostat:stuck": {"bath_temperature"},
}
# The preset's limits, with the 10 % for speed and the 10 K for temperatures that one fault may add.
HIGHEST = {
    "load": 11e3, "speed": 1.1 * 3200 * RPM, "inner_ring_temperature": 373.15,
    "outer_ring_temperature": 368.15, "oil_temperature": 368.15, "bath_temperature": 373.15,
}  # fmt: skip


def every_fault():
    """`DEVICE:KIND`, as the simulators declare them."""
    table = light_roller()
    simulators = {name: load_plugin("simulators", each["driver"]) for name, each in table["devices"].items()}
    kinds = {name: COMMON_FAULTS | simulator.faults for name, simulator in simulators.items()}
    plant = load_plugin("plants", table["simulation"]["plant"])
    kinds[PLANT] = plant.faults.union(*(simulator.plant_faults for simulator in simulators.values()))
    return [f"{device}:{kind}" for device in kinds for kind in sorted(kinds[device])]


def steady(hold, speed=600, load=2):
    setpoints = {"oil_flow": "0.3 l/min", "oil_temperature": "45 degC", "load": f"{load} kN"}
    return [{"set": setpoints | {"speed": f"{speed} rpm"}}, {"hold": hold}]


def quick_roller(timeouts=(5, 4, 3, 3)):
    """The time-outs are ample for moderate speeds and loads, and quicker to sit out than the preset's."""
    rig = light_roller()
    for stage, timeout in zip(rig["safe_state"], timeouts, strict=True):
        stage["timeout"] = f"{timeout} s"
    return rig


def quick_bare_roller():
    """For tests that look at no estimate."""
    return bare_roller() | {"safe_state": quick_roller()["safe_state"]}


def without_cross_checks(rig):
    """With only the limits and the one-sided confirmations that the preset had in release 0.2.0."""
    added = ("motor_overspeed", "drive_reads_zero", "speed_mismatch")
    limits = {
        name: limit for name, limit in rig["limits"].items() if name not in added and "stuck" not in name
    }
    del limits["overload"]["below"]
    for stage in rig["safe_state"]:
        for condition in stage.get("confirm", ()):
            condition.pop("above", None)
    return rig | {"limits": limits}


def random_rig(draw):
    """The roller rig with other enable lines, another order of its safe state, and tables left out."""
    rig = quick_roller((10, 6, 3, 3))
    if draw.random() < 0.3:
        rig = without_cross_checks(rig)
    if draw.random() < 0.2:
        rig["limits"] = {name: x for name, x in rig["limits"].items() if not name.endswith("_error")}
    for number, control in enumerate(("oil_flow", "load"), start=3):
        if draw.random() < 0.5:
            add_enable_line(rig, control, number)
    stages = rig["safe_state"]
    draw.shuffle(stages)
    speed, oil = (next(x for x in stages if x["off"] == name) for name in ("speed", "oil_flow"))
    first, second = sorted(map(stages.index, (speed, oil)))
    stages[first], stages[second] = speed, oil  # as only_after demands
    for stage in stages:
        if draw.random() < 0.3:
            del stage["confirm"]
    if draw.random() < 0.2:
        del rig["safe_state"]
    return rig


def add_enable_line(rig, control, number):
    line = f"{control}_enable"
    rig["devices"]["daq"]["outputs"][line] = {"kind": "digital", "terminal": f"cDAQ1Mod6/port0/line{number}"}
    rig["controls"][control]["enable"] = line
    if control == "oil_flow":
        rig["devices"]["daq"]["outputs"][line]["on_expiry"] = "hold"


class GatedRollerPlant(RollerPlant):
    """The pump and the load valve can each have an enable line, without which they are unpowered."""

    GATES = (("oil_flow_enable", "pump"), ("load_enable", "load_valve"))
    inputs = RollerPlant.inputs | {line for line, _ in GATES}
    wired = ()

    def step(self, faults):
        demands = self._demands
        self._demands = demands | {
            output: None for line, output in self.GATES if line in self.wired and not demands[line]
        }
        super().step(faults)
        self._demands = demands


class FaultedRun:
    def __init__(self, folder, steps, faults=(), seed=0, rig=None):
        rig = rig or quick_roller()
        with patch("simulators.world.load_plugin", return_value=GatedRollerPlant):
            self.bench = ThreadedBench({"step": steps}, folder, faults, seed, rig)
        self.bench.world.plant.wired = rig["devices"]["daq"]["outputs"].keys()
        self._kinds = [fault.partition("@")[0] for fault in faults]
        self.faults = " ".join(faults)
        self._states = []
        self.bench.world.on_step.append(self._note_truth)

    def go(self):
        try:
            self.run = self.bench.run(afterwards=5)
        finally:
            self.truth = {key: np.array([each[key] for each in self._states]) for key in self._states[0]}
        self.reason = self.run.reason or ""
        return self

    def events(self, kind):
        return [event for event in self.run.events if event.kind == kind]

    def check(self):
        assert self.run.status in ("completed", "tripped"), self.reason
        assert self.run.problems == ()
        assert not [event for event in self.events("trip") if "failed with" in event.message]
        self.check_the_plant()
        self._check_values()
        self._check_gaps()
        return self

    def check_the_plant(self):
        truth = self.truth
        if len(self._kinds) <= 1:
            for name, highest in HIGHEST.items():
                assert truth[name].max() < highest, name
        time, turning = truth["time"], truth["speed"] > 30 * RPM
        assert np.count_nonzero(np.diff(truth["drive_enabled"].astype(int)) > 0) <= 1 or (
            "emergency-stop" in self.faults  # one too short to be polled is the plant's own affair
        )
        stop = self.events("stopping")[0].time
        # With the drive's and the DAQ's links both down, it takes a watchdog.
        assert not truth["drive_enabled"][time > stop + 1.3].any()
        if "oil-loss" not in self.faults:
            assert (truth["oil_flow"][turning & (time > time[turning.argmax()] + 1)] > 0.05 / 60e3).all()
        assert (truth["speed"][-1], truth["heater_on"][-1]) == (0, False)
        assert truth["load"][-1] < 50 or "stuck-valve" in self.faults
        doubted = {event.details["control"] for event in self.events("unconfirmed")}
        assert bool(doubted) == ("SAFE STATE NOT CONFIRMED" in self.reason)
        assert bool(doubted) != self.run.outcome["safe_state_confirmed"]
        most = {"speed": ("speed", 10 * RPM), "load": ("load", 80), "oil_flow": ("oil_flow", 0.03 / 60e3)}
        most["oil_temperature"] = ("heater_on", 1)
        for event in self.events("safe"):
            if (control := event.details["control"]) in most:
                signal, bound = most[control]
                assert truth[signal][time >= event.time].max() < bound, event

    def _check_values(self):
        for name, tolerance in TOLERANCES.items():
            if any(name in MISREAD.get(kind, ()) for kind in self._kinds):
                continue
            series = self.run[name]
            around = series.times + np.linspace(-0.06, 0.06, 13)[:, None]
            true = np.interp(around, self.truth["time"], self.truth[name])
            wrong = (series.values < true.min(0) - tolerance) | (series.values > true.max(0) + tolerance)
            assert not wrong.any(), (name, series.times[wrong], series.values[wrong], true[6][wrong])

    def _check_gaps(self):
        """Every stretch with no samples, up to the end of the run, is on record."""
        finish = max(event.time for event in self.events("safe") + self.events("unconfirmed"))
        for channel in self.run.channels:
            if channel.source not in self.bench.simulation.devices:
                continue
            times = np.append(self.run[channel.name].times, finish)
            gaps = [e.details for e in self.events("gap") if e.details["channel"] == channel.name]
            slack = 2.5 / channel.rate
            for index in np.flatnonzero(np.diff(times) > slack):
                start, end = times[index : index + 2]
                if end == finish and end - start < slack + 0.3:
                    continue  # the last poll, and an exchange that was still under way
                drift = 50e-6 * (end - start)  # a gap is counted back in the instrument's own samples
                assert any(
                    abs(gap["start_s"] - start) < slack + drift
                    and abs(gap["duration_s"] - (end - start)) < slack + 0.01
                    for gap in gaps
                ), (channel.name, start, end, gaps)

    def _note_truth(self):
        world = self.bench.world
        levels = {name: world.plant.level(name) for name in TOLERANCES}
        self._states.append({"time": world.time, **world.plant.truth(), **levels})
