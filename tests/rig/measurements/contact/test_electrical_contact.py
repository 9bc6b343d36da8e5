"""The estimator, the alarm and the command, on a small rig and on files."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from acquisition.errors import InputError
from acquisition.recording import open_run
from acquisition.stream import Block, Event
from rig.control.observer import Observer
from rig.runs.rig_file import load_rig
from rig.settings.files import read

RIG = (Path(__file__).parent / "contact-rig.toml").read_text("utf-8")


def contact_rig(**contact):
    table = tomllib.loads(RIG)
    table["estimators"]["contact"] |= contact
    return table


def roller_rig_with_contact():
    """The contact is listed before the SAW's estimators."""
    table = read("rig", "roller").table
    table["devices"]["log"] = {
        "driver": "file",
        "address": "contact.csv",
        "rate": "10 kHz",
        "channels": {"contact_voltage": {"column": 1, "unit": "mV"}},
    }
    table["estimators"] = {"contact": {"estimator": "electrical-contact"}, **table["estimators"]}
    return table


class Bench:
    """Feeds a rig's estimators a contact voltage, and a predicted λ of the test's choice."""

    def __init__(self, table):
        rig = load_rig(table)
        self.observer = Observer(rig, rig.specimen, {}, rig.scope.channels)
        self.time, self.events = 0.0, []

    def feed(self, share, seconds, film_ratio, **others):
        channels = self.observer.channels
        volts = np.where(np.arange(1000) < 1000 * share, 0.0, 0.05)
        for _ in range(round(10 * seconds)):
            readings = {"film_ratio": film_ratio, **others}
            blocks = [Block.single(channels[name], self.time, value) for name, value in readings.items()]
            signal = Block(channels["contact_voltage"], self.time + 5e-5, volts, 1e-4)
            signal.values = volts
            self.time += 0.1
            for block in [*blocks, signal]:
                self.events += [x for x in self.observer.take(block, self.time) if isinstance(x, Event)]
        return self.observer.readings.value("film_alarm", self.time)


@pytest.mark.parametrize("table", [contact_rig, roller_rig_with_contact])
def test_only_steady_contact_against_a_thick_predicted_film_raises_the_alarm(table):
    bench = Bench(table())
    assert bench.feed(1.0, 4, film_ratio=3.7) == 0
    assert bench.feed(0.8, 4, film_ratio=8) == 0
    assert bench.feed(1.0, 1.5, film_ratio=8) == 0
    assert bench.feed(1.0, 1.5, film_ratio=8) == 1
    assert bench.feed(0.0, 1, film_ratio=8) == 0
    assert [event.kind for event in bench.events] == ["alarm", "alarm_cleared"]


def test_beside_saw_the_regime_stays_the_saws_and_neither_signal_clears_the_others_alarm():
    bench = Bench(roller_rig_with_contact())
    assert bench.observer.channels["regime_measured"].source == "saw_regime"
    assert bench.feed(1.0, 3, film_ratio=8, regime_measured=2) == 1
    assert bench.feed(0.0, 1, film_ratio=8, regime_measured=2) == 0
    assert bench.feed(0.0, 3, film_ratio=8, regime_measured=0) == 1


def test_a_wrong_open_circuit_voltage_warns_and_raises_no_alarm():
    bench = Bench(contact_rig(open_circuit="150 mV"))
    assert bench.feed(0.0, 5, film_ratio=8) == 0
    assert [(event.kind, "between" in event.message) for event in bench.events] == [("warning", True)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"open_circuit": "0 V"}, "must differ"),
        ({"threshold": "60 mV"}, "between the circuit's two levels"),
        ({"signal": "speed"}, "needs a channel in V"),
        ({"speed": "tacho"}, "no channel 'tacho'"),
    ],
)
def test_mistakes_in_the_table_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_rig(contact_rig(**keys))


def test_a_channel_that_is_averaged_down_to_a_slow_rate_is_refused():
    table = contact_rig()
    table["devices"]["daq"]["channels"]["contact_voltage"]["average"] = 100
    with pytest.raises(InputError, match=r"100 samples a second.*do not average"):
        load_rig(table)


def write_ramps(*, closed=0, opened=50, broken_from=np.inf, shorted=False):
    """Up to 1000 rpm and back. Lift-off is at 400 rpm, and contact returns at 300 rpm."""
    times = np.arange(14_000) / 1000
    speeds = np.interp(times, [1, 6, 7, 12], [0, 1000, 1000, 0])
    share = 0.5 - 0.5 * np.tanh((speeds - np.where(times < 6.5, 400, 300)) / 60)
    touching = (np.random.default_rng(0).random(len(times)) < share) & (times < broken_from)
    table = np.column_stack([times, speeds, np.where(touching | shorted, closed, opened)])
    np.savetxt("ramps.csv", table, "%.3f", ",", header="time [s],Speed [rpm],ECR [mV]", comments="")


def analysed(cli, *options):
    done = cli("analyze", "contact", *options, "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_a_file_from_a_shunt_circuit_gives_lift_off_up_and_down(cli):
    write_ramps(closed=20, opened=0)
    options = ("ramps.csv", "--open-circuit", "0 V", "--full-contact", "20 mV")
    found = analysed(cli, *options, "--plot", "contact.html")
    assert [(ramp["direction"], ramp["lift_off_rpm"]) for ramp in found["ramps"]] == [
        ("up", pytest.approx(400, abs=10)),
        ("down", pytest.approx(300, abs=10)),
    ]
    assert found["warnings"] == []
    assert "no real recording" in Path("contact.html").read_text("utf-8")
    assert "no real recording" in cli("analyze", "contact", *options).out


@pytest.mark.parametrize(
    ("fault", "reason", "warning"),
    [({"broken_from": 2}, "check at rest", "broken lead"), ({"shorted": True}, "still in", "short circuit")],
)
def test_a_fault_of_the_circuit_is_not_taken_for_lift_off(cli, fault, reason, warning):
    write_ramps(**fault)
    found = analysed(cli, "ramps.csv")
    assert found["lift_off_rpm"] is None
    assert reason in found["reason"]
    assert warning in found["warnings"][0]


def test_a_lift_off_after_which_the_circuit_never_closes_is_doubted(cli):
    write_ramps(broken_from=2)
    Path("cut.csv").write_text("\n".join(Path("ramps.csv").read_text("utf-8").splitlines()[:7000]), "utf-8")
    assert "did not return" in analysed(cli, "cut.csv")["warnings"][0]


def simulate(cli, seed, steps, *options):
    """The run, and the plant's true times, speeds and λ."""
    Path("contact-rig.toml").write_text(RIG, "utf-8")
    Path("plan.toml").write_text(f'rig = "contact-rig.toml"\nstep = [{steps}]', "utf-8")
    out = f"run-{len(list(Path().glob('*.jsonl')))}"
    simulated = ("--sim", "--fast", "--seed", seed, "--truth", f"{out}.jsonl")
    done = cli("run", "plan.toml", *simulated, "--out", out, *options)
    assert done.status == 0, done.err
    lines = [json.loads(line) for line in Path(f"{out}.jsonl").read_text("utf-8").splitlines()]
    truth = [np.array([line[key] for line in lines]) for key in ("time_s", "speed_rpm", "film_ratio")]
    return open_run(out), *truth


def lose_oil(cli, seed):
    """The seconds from the true λ falling below 3, and below 1, to the alarm."""
    steps = '{ ramp = { speed = "900 rpm", rate = "300 rpm/s" } }, { hold = "11 s" }'
    run, times, _, ratios = simulate(cli, seed, steps, "--fault", "plant:oil-loss@6")
    (alarm,) = (event for event in run.events if event.kind == "alarm")
    return run, *(alarm.time - times[(times > 6) & (ratios < level)][0] for level in (3, 1))


def test_oil_loss_raises_the_alarm_and_the_run_replays(cli):
    run, after_full_film, _ = lose_oil(cli, 1)
    assert 2 < after_full_film < 5
    stored = run.results["electrical_contact"]
    assert 1 < stored["ramps"][0]["film_ratio"] < 3
    again = analysed(cli, run.path, "--threshold", "25 mV")
    assert again["lift_off_rpm"] == pytest.approx(stored["lift_off_rpm"])
    assert cli("replay", run.path).status == 0


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(101, 107))
def test_against_the_plants_true_film(cli, capfd, seed):
    ramps = (f'{{ ramp = {{ speed = "{speed} rpm", rate = "50 rpm/s" }} }}' for speed in (700, 0))
    run, times, speeds, ratios = simulate(
        cli, seed, ", ".join(['{ hold = "2 s" }', *ramps, '{ hold = "2 s" }'])
    )
    found = run.results["electrical_contact"]
    assert not [event for event in run.events if event.kind in ("alarm", "warning")]
    lines = []
    for ramp in found["ramps"]:
        on_ramp = np.flatnonzero((times > ramp["start_s"]) & (times < ramp["end_s"]))
        on_ramp = on_ramp[np.argsort(speeds[on_ramp])]
        true = np.interp(ramp["lift_off_rpm"], speeds[on_ramp], ratios[on_ramp])
        assert 1 < true < 3.5
        speed = f"{ramp['lift_off_rpm']:.0f} ± {ramp['lift_off_uncertainty_rpm']:.0f} rpm"
        lines.append(f"{ramp['direction']} {speed}, true λ {true:.2f}, model's {ramp['film_ratio']:.2f}")
    regime = run["regime_measured"]
    true = np.interp(regime.times, times, ratios)
    mixed, full = true[regime.values == 1], true[regime.values == 2]
    lines.append(f"contact up to λ {mixed.max():.2f}, full film from {full.min():.2f}")
    _, after_full_film, after_mixed = lose_oil(cli, seed)
    assert 2 < after_full_film < 5
    lines.append(f"alarm {after_full_film:.1f} s after λ = 3, {after_mixed:.1f} s after λ = 1")
    with capfd.disabled():
        print(f"\nseed {seed}:", "; ".join(lines))
