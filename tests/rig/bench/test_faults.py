"""Whole runs with faults, judged on the plant's truth."""

import errno
import os
import random
import re
import shutil

import pytest

from acquisition.errors import DeviceError
from acquisition.recording.disk import AppendOnlyFile
from acquisition.recording.folder import RESERVE
from acquisition.stream import Block
from drivers.ni_daq.outputs import Outputs
from simulators.faults import LINK_FAULTS
from tests.rig.faulted_run import MISREAD, FaultedRun, every_fault, quick_roller, random_rig, steady
from tests.rig.ideal_bench import IdealBench
from tests.rig.threaded_bench import without_probes

FAULTS = every_fault()
LINKS = [fault for fault in FAULTS if fault.split(":")[1] in LINK_FAULTS]
ONSET = 3.0  # the rig has reached its speed and load by then
# What the run's reason says when a device's link stays down.
SILENCE = {
    "daq": "is stale|lost its run enable",
    "drive": "(torque|motor_speed) is stale",
    "rtd": "ring_temperature is stale",
    "saw": "saw_time is stale|saw: no link",
    "thermostat": "bath_temperature is stale",
}
# Every other fault, with the reason of its trip, or None where the run goes on. A new one must be added.
REASONS = {
    "daq:broken-load-cell": "load is invalid",
    "daq:broken-rtd": "oil_temperature is invalid",
    "daq:cut-tachometer": "^tachometer: ",
    "daq:overflow": None,
    "daq:reversed-load-cell": "^overload: load is -",
    "daq:stuck": "^(load|oil_flow)_stuck: .*NOT CONFIRMED for speed, load",
    "daq:stuck-load-cell": "^load_stuck: .*NOT CONFIRMED for load",
    # The roller rig has no such sensors.
    **dict.fromkeys(("daq:broken-loop", "daq:broken-thermocouple", "daq:failed-transmitter")),
    "drive:factory-limits": None,  # the plan stays within both; the next start is refused
    "drive:factory-ramps": None,
    "drive:ignores-stop": None,  # its enable line stops it
    "drive:inhibited": None,
    "drive:local-mode": "local control",
    "drive:overcurrent": "2310",
    "drive:potentiometer": "^speed_error: ",
    "drive:reads-zero": "^drive_reads_zero: ",
    "drive:stuck": "^tachometer: .*NOT CONFIRMED for speed",  # unseen while the speed is steady
    "drive:run-enable-on": "run enable is always on",  # seen when the line drops at the end
    "drive:watchdog-off": None,  # the DAQ's watchdog still stands; the next start is refused
    "rtd:broken-rtd": "inner_ring_temperature is invalid",
    "rtd:slip-ring": None,
    "rtd:stuck": None,  # it takes a minute, and has a test of its own
    "saw:no-cycle-time": None,
    "saw:reboot": None,
    "saw:skip": None,
    "saw:stuck": None,
    "thermostat:stuck": "^SAFE STATE NOT CONFIRMED for oil_temperature",
    "thermostat:low-level": "reports -01",
    "thermostat:power-cut": "stopped by itself",
    "plant:blocked-jet": None,  # at this speed and load it stays within every limit
    # The preset reports bearing damage, and has no limit on it.
    **{f"plant:{part}-defect": None for part in ("inner", "outer", "roller")},
    **{f"plant:growing-{part}-defect": None for part in ("inner", "outer", "roller")},
    "plant:broken-contact-lead": None,  # the roller rig has no such channel
    "plant:broken-rtd": "inner_ring_temperature is invalid",
    "plant:emergency-stop": "^emergency_stop: ",
    "plant:guard-open": "^guard: ",
    "plant:oil-loss": "^oil_flow: ",
    "plant:seizure": "^(seizure|ring_heating): ",
    "plant:slip-ring": None,
    "plant:stuck-valve": "NOT CONFIRMED for load",
    **{f"{device}:swapped": f"{device}: came back as" for device in SILENCE},
}
# The soak command runs the faults that these leave out. Each list takes in every device and every kind.
PASSING = ("daq:late-reply", "saw:garbage", "rtd:freeze", "drive:disconnect", "thermostat:garbage")
LASTING = ("daq:freeze", "saw:disconnect", "rtd:garbage", "drive:freeze", "thermostat:late-reply")
OTHERS = [fault for fault in FAULTS if fault not in LINKS]
# Each of these takes the path of another: that of rtd:broken-rtd, or of the DAQ's and the drive's swap.
REPEATS = ("plant:broken-rtd", "saw:swapped", "rtd:swapped", "thermostat:swapped")
TRIPPING = [fault for fault in OTHERS if REASONS[fault] and fault not in REPEATS]
RIDDEN_OUT = (
    "daq:overflow", "saw:skip", "rtd:stuck", "drive:ignores-stop", "plant:blocked-jet",
    "plant:growing-outer-defect",
)  # fmt: skip


def soak_except(quick, cases):
    assert set(quick) <= set(cases)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.soak) for case in cases]


def run_with(folder, steps, faults=()):
    """The shaft's probes take time, and are left out unless the DAQ that reads them has a fault."""
    rig = quick_roller()
    if not any(fault.startswith("daq:") for fault in faults):
        rig = without_probes(rig)
    return FaultedRun(folder / "run", steps, faults, rig=rig)


@pytest.mark.parametrize("fault", soak_except(PASSING, LINKS))
def test_a_passing_link_fault_is_recovered_from(tmp_path, fault):
    # On the thermostat's poll, and over before the drive's comm-loss time.
    faulted = run_with(tmp_path, steady(2), [f"{fault}@2.95+0.2"]).go().check()
    assert faulted.run.status == "completed", faulted.reason
    for kind in ("link_lost", "link_restored"):
        assert [event.details["device"] for event in faulted.events(kind)] == [fault.split(":")[0]]


@pytest.mark.parametrize("fault", soak_except(LASTING, LINKS))
def test_a_lasting_link_fault_trips_with_its_loss_on_record(tmp_path, fault):
    faulted = run_with(tmp_path, steady(60), [f"{fault}@{ONSET}+999"]).go().check()
    assert faulted.run.status == "tripped"
    assert re.search(SILENCE[fault.split(":")[0]], faulted.reason)
    assert faulted.events("gap")


@pytest.mark.parametrize("fault", soak_except([*TRIPPING, *RIDDEN_OUT], OTHERS))
def test_every_other_fault_is_ridden_out_or_trips_for_its_reason(tmp_path, fault):
    reason = REASONS[fault]
    faults = [f"{fault}@{ONSET}"]
    if fault == "daq:swapped":  # nobody swaps a chassis without unplugging it
        faults.append(f"daq:disconnect@{ONSET}+0.2")
    seen_at_the_end = ("plant:stuck-valve", "drive:stuck", "thermostat:stuck", "drive:run-enable-on")
    hold = 3.5 if reason is None or fault in seen_at_the_end else 60
    faulted = run_with(tmp_path, steady(hold), faults).go().check()
    assert faulted.run.status == ("tripped" if reason else "completed"), faulted.reason
    assert re.search(reason or "^$", faulted.reason)
    if fault in ("daq:overflow", "saw:reboot", "saw:skip"):
        assert faulted.events("gap")


@pytest.mark.parametrize("device", ["daq", "drive"])
def test_a_device_that_returns_after_its_watchdog_restarts_nothing(tmp_path, device):
    faulted = run_with(tmp_path, steady(60), [f"{device}:disconnect@{ONSET}+2.5"]).go().check()
    assert (faulted.run.status, faulted.run.outcome["safe_state_confirmed"]) == ("tripped", True)
    assert faulted.events("link_restored")


def test_the_oil_stays_on_when_a_cut_tachometer_is_the_only_witness(tmp_path):
    faults = ["drive:disconnect@7.5", "daq:cut-tachometer@7.5"]
    assert run_with(tmp_path, steady(60, 2400, 1), faults).go().check().run.status == "tripped"


def test_a_refused_off_write_holds_up_no_other(tmp_path, monkeypatch):
    write = Outputs.write

    def refuse(outputs, values):
        if values.get("motor_enable", 1) is None:
            raise DeviceError("motor_enable is refused")
        write(outputs, values)

    monkeypatch.setattr(Outputs, "write", refuse)
    faulted = run_with(tmp_path, steady(2)).go().check()
    assert (faulted.run.status, faulted.reason) == ("tripped", "daq: motor_enable is refused")
    stop = faulted.events("stopping")[0].time
    assert not faulted.truth["heater_on"][faulted.truth["time"] > stop + 0.1].any()


def test_a_reading_dated_ahead_trips_and_confirms_nothing():
    bench = IdealBench().run(5)
    bench.readings["load"] = None
    bench.take(Block.single(bench.channels["load"], bench.now + 3600, 0.0))
    assert bench.of_kind("trip")[0].details["cause"] == "clock"
    assert "NOT CONFIRMED for load" in bench.run(60).controller.reason


@pytest.mark.parametrize("suddenly", [False, True])
def test_a_full_disk_stops_the_rig_and_the_record_opens(tmp_path, monkeypatch, suddenly):
    faulted = run_with(tmp_path, steady(600))
    world, usage, append = faulted.bench.world, shutil.disk_usage, AppendOnlyFile.write

    def dwindle(path):
        return usage(path)._replace(free=10**6) if world.time > ONSET else usage(path)

    def append_if_there_is_room(file, parts):
        # The only room left is what the recorder gives up of its reserve.
        if len(appended) > 8 and world.time > ONSET and reserve.stat().st_size == reserved[0]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        append(file, parts)
        appended.append(file)  # the recorder writes by the wall clock, and must have had its turn

    def note_reserve(item):
        reserved[:] = reserved or [reserve.stat().st_size]

    if suddenly:
        reserve, reserved, appended = tmp_path / "run" / RESERVE, [], []
        faulted.bench.engine.listeners.append(note_reserve)
        monkeypatch.setattr(AppendOnlyFile, "write", append_if_there_is_room)
    else:
        monkeypatch.setattr(shutil, "disk_usage", dwindle)
    faulted.go().check_the_plant()
    assert (faulted.run.status, faulted.run.outcome["safe_state_confirmed"]) == ("tripped", True)
    assert faulted.reason.startswith("recording failed")
    assert faulted.run.problems
    assert len(faulted.run["load"].values)


# Drawn from plain seeds: hypothesis would spend these costly runs on near copies of each other.
@pytest.mark.parametrize("seed", soak_except(range(2), range(300)))
def test_random_faults_in_random_plans(tmp_path, seed):
    draw, steps = random.Random(seed), []
    for _ in range(draw.randint(1, 3)):
        steps += steady(draw.randint(1, 3), draw.choice([60, 300, 900, 1500]), draw.randint(1, 6))
    # From the opening of the instruments until the safe state is under way.
    faults = [
        f"{fault}@{draw.uniform(0, 12):.1f}{draw.choice(['', '+0.2', '+0.8', '+3', '+99'])}"
        for fault in draw.sample(FAULTS, draw.randint(1, 4))
    ]
    print(steps, faults)
    check_unless_refused(FaultedRun(tmp_path / "run", steps, faults, seed))


@pytest.mark.parametrize("seed", soak_except(range(2), range(300)))
def test_one_random_fault_in_a_random_rig_file(tmp_path, seed):
    draw, steps, duration = random.Random(seed), [], 0
    rig = random_rig(draw)
    for _ in range(draw.randint(1, 2)):
        duration += (hold := draw.randint(3, 9))
        steps += steady(hold, draw.choice([60, 900, 3000, 3000]), draw.choice([0.5, 5, 10, 10]))
    kind = draw.choice(draw.choice([FAULTS, [*MISREAD, "plant:stuck-valve", "drive:ignores-stop"]]))
    # Before the stop: a sensor that drops to zero under a coasting shaft needs a second one beside it.
    onset = draw.uniform(0, draw.choice([2, duration]))
    fault = f"{kind}@{onset:.1f}{draw.choice(['', '', '', '+0.8', '+3', '+6'])}"
    print(steps, fault, rig.get("safe_state"), list(rig["limits"]), rig["controls"])
    check_unless_refused(FaultedRun(tmp_path / "run", steps, [fault], seed, rig))


def check_unless_refused(faulted):
    try:
        faulted.go()
    except DeviceError as error:
        assert "nothing has moved" in str(error)
        assert not any(faulted.truth[key].any() for key in ("speed", "load", "heater_on"))
    else:
        faulted.check()
