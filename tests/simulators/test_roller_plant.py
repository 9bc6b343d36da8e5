import json
import math
import tracemalloc
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.errors import InputError
from models.regime import predict_film
from simulators.plants.plant import STEP
from simulators.plants.roller import RollerPlant
from tests.simulators.roller_rig import CELSIUS, FLOW, N306, OILS, RPM, Rig

SPECIMEN = {"bearing": N306, "oil": OILS["vg46"], "film_factor": 0.8}


def test_it_starts_at_rest_unloaded_and_warm():
    truth = json.loads(json.dumps(Rig().plant.truth()))
    assert truth["speed_rpm"] == truth["load_N"] == truth["oil_flow_m3_s"] == truth["film_ratio"] == 0
    assert truth["drive_enabled"] is truth["heater_on"] is False
    assert truth["inner_ring_temperature_K"] == truth["bath_temperature_K"] == CELSIUS + 40


def test_the_seed_decides_every_signal():
    def record(seed):
        rig = Rig(seed=seed).start(1000)
        return {name: rig.last(name, 1) for name in sorted(RollerPlant.signals)}

    first, again, other = record(4), record(4), record(5)
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not any(np.array_equal(first[name], other[name]) for name in ("saw_time", "vibration", "torque"))


def test_true_parameters_are_drawn_near_the_nominal_ones():
    drawn = [RollerPlant(SPECIMEN, seed, {}).parameters for seed in range(20)]
    factors = np.array([each.film_factor for each in drawn]) / 0.8
    assert 0.04 < np.abs(factors - 1).max() <= 0.07
    assert all(0.03 <= abs(each.valve_gain - 1) <= 0.07 for each in drawn)


def test_any_parameter_can_be_fixed_without_moving_the_others():
    own, other = (RollerPlant(SPECIMEN, seed, {}).parameters for seed in (1, 2))
    for field in fields(own):
        fixed = {field.name: getattr(other, field.name)}
        assert vars(RollerPlant(SPECIMEN, 1, fixed).parameters) == vars(own) | fixed


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"film_facter": 1.0}, "did you mean 'film_factor'"),
        ({"film_factor": math.nan}, "film_factor cannot be nan"),
        ({"start_temperature": 40}, "temperatures in K"),
        ({"saw_scale": "big"}, "give a number"),
    ],
)
def test_bad_truth_is_refused(truth, message):
    with pytest.raises(InputError, match=message):
        RollerPlant(SPECIMEN, 1, truth)


def test_bad_names_and_values_are_refused():
    rig = Rig()
    with pytest.raises(InputError, match="did you mean 'pump'"):
        rig.set(pomp=1)
    with pytest.raises(InputError, match="finite"):
        rig.set(motor=math.inf)
    with pytest.raises(InputError, match="did you mean 'speed'"):
        rig["sped"]
    with pytest.raises(InputError, match="needs a bearing"):
        RollerPlant({}, 1, {})


@pytest.mark.parametrize(("oil", "limit"), [("vg46", 3.0), ("dry", 3.5)])
def test_the_shaft_follows_the_ramp_within_its_torque(oil, limit):
    rig = Rig(oil).start()
    for rpm in rig.ramp():
        assert rig["speed"] == rig["motor_speed"] == pytest.approx(rpm * RPM)
        assert 0 < rig["torque"] < limit
    accelerating = rig["torque"]
    assert accelerating - rig.run(STEP)["torque"] == pytest.approx(0.005 * 150 * RPM, rel=0.02)


def test_the_drive_limits_its_torque_in_both_directions():
    rig = Rig().start()
    assert rig.set(motor=3000 * RPM).run(0.1)["torque"] == 7
    assert rig.set(motor=-3000 * RPM).run(0.1)["torque"] == -7
    assert rig.run(1)["speed"] == pytest.approx(-3000 * RPM)
    assert rig.film_ratio > 3
    assert rig.set(motor=0).run(1)["speed"] == 0


@pytest.mark.parametrize("load", [0, 10e3])
@pytest.mark.parametrize("cut", [{"motor": None}, {"motor_enable": 0}, {"motor_enable": None}])
def test_without_torque_the_shaft_coasts_to_a_stop(cut, load):
    rig = Rig().start(3000, load)
    assert rig.plant.truth()["drive_enabled"] is True
    assert rig.set(**cut).run(1)["speed"] > 1000 * RPM
    assert rig["torque"] == 0
    assert rig.plant.truth()["drive_enabled"] is False
    assert rig.run(5)["speed"] == 0


def test_the_load_lags_errs_and_bleeds_away():
    rig = Rig(valve_gain=0.95, valve_hysteresis=40).set(load_valve=5000)
    early, rising = rig.run(0.5)["load"], rig.run(8)["load"]
    assert early / rising == pytest.approx(1 - 1 / math.e, abs=0.001)
    assert rising == pytest.approx(0.95 * 5000, rel=0.01)
    falling = rig.set(load_valve=9000).run(5).set(load_valve=5000).run(8)["load"]
    assert falling - rising == pytest.approx(0.95 * 40, abs=0.1)
    assert rig.set(load_valve=None).run(4)["load"] < 10
    assert rig.set(load_valve=5000).run(2).set(load_valve=0).run(6)["load"] < 1


def test_the_film_ratio_is_the_models_throughout_a_ramp_and_a_change_of_load():
    rig = Rig(roughness_scale=1.25).start()
    for rpm in rig.ramp():
        rig.set(load_valve=10e3 - 3 * rpm)
        inner, outer = rig["inner_ring_temperature"], rig["outer_ring_temperature"]
        film = predict_film(N306, OILS["vg46"], rig["speed"], rig["load"], inner, inner - outer, 0.62)
        assert rig.film_ratio == pytest.approx(film.film_ratio / 1.25, rel=0.005)


def test_the_ramp_warms_the_inner_ring_by_about_one_and_a_half_kelvin():
    rig = Rig().start()
    inner = [rig["inner_ring_temperature"] for _ in rig.ramp()]
    assert inner[-1] - inner[0] == pytest.approx(1.5, abs=0.3)


def test_the_hardest_test_reaches_about_65_degrees_and_is_steady_after_400_s():
    rig = Rig("vg100", friction_scale=1, conductance_scale=1).start(3000)
    bath = [rig.run(10)["bath_temperature"] for _ in range(40)]
    at_400 = rig["inner_ring_temperature"] - CELSIUS
    at_600 = rig.run(200)["inner_ring_temperature"] - CELSIUS
    assert at_600 == pytest.approx(65, abs=1.5)
    assert at_600 - at_400 < 0.05 * (at_600 - 40)
    assert bath == pytest.approx([CELSIUS + 40] * 40, abs=0.1)
    assert rig["oil_temperature"] == pytest.approx(CELSIUS + 40, abs=0.5)
    assert rig["oil_temperature"] < rig["outer_ring_temperature"] < rig["inner_ring_temperature"]
    assert rig["bath_power"] < 0


@pytest.mark.parametrize("oil", [pytest.param("vg10", marks=pytest.mark.soak), "vg100"])
def test_the_hottest_rig_that_a_seed_can_draw_stays_under_70_degrees(oil):
    rig = Rig(oil, friction_scale=1.06, conductance_scale=0.94).start(3000).run(900)
    assert 60 < rig["inner_ring_temperature"] - CELSIUS < 70


@pytest.mark.parametrize(("setpoint", "watts"), [(60, 800), (20, -400)])
def test_the_bath_heats_and_cools_ten_litres_at_full_power(setpoint, watts):
    rig = Rig(ambient_temperature=CELSIUS + 40).set(bath=CELSIUS + setpoint, heater_enable=1).run(20)
    assert rig["bath_power"] == np.sign(watts)
    # 8.6 kg of oil at about 2 kJ/(kg·K)
    assert rig["bath_temperature"] - CELSIUS - 40 == pytest.approx(watts * 20 / 17.2e3, rel=0.03)


def test_the_bath_settles_after_a_step():
    rig = Rig().set(bath=CELSIUS + 43, heater_enable=1).run(80)
    assert [rig.run(5)["bath_temperature"] for _ in range(20)] == pytest.approx([CELSIUS + 43] * 20, abs=0.1)


@pytest.mark.parametrize("cut", [{"heater_enable": 0}, {"bath": None}])
def test_the_heater_needs_both_its_line_and_the_thermostat(cut):
    rig = Rig().set(bath=CELSIUS + 60, heater_enable=1).run(1)
    assert rig.plant.truth()["heater_on"] is True
    before = rig["bath_temperature"]
    assert rig.set(**cut).run(5)["bath_temperature"] < before
    assert rig["bath_power"] == 0
    assert rig.plant.truth()["heater_on"] is False


def test_vibration_has_shaft_orders_and_noise_that_grows_with_speed_and_contact():
    def spectrum(oil, rpm):
        return np.abs(np.fft.rfft(Rig(oil).start(rpm).run(1).last("vibration", 1, 25_600)))

    resting, slow, fast, dry = (
        spectrum(*case) for case in [("vg46", 0), ("vg46", 1800), ("vg46", 3000), ("dry", 3000)]
    )
    assert list(np.argsort(fast)[-2:]) == [100, 50]
    assert np.all(np.diff(np.log([np.median(each) for each in (resting, slow, fast, dry)])) > 0.4)


def test_oil_loss_stops_the_flow_and_later_starves_the_film():
    rig = Rig().start(3000).fail("oil-loss").run(3)
    assert rig["oil_flow"] < 0.001 * FLOW
    assert rig.film_ratio > 3
    assert rig.run(15).film_ratio < 1


def test_a_blocked_jet_starves_the_film_unseen_by_the_flow_meter():
    rig = Rig("vg100", film_factor=1.1).start(3000)
    assert rig.film_ratio > 10
    assert rig.fail("blocked-jet").run(3).film_ratio < 1
    assert rig["oil_flow"] == pytest.approx(FLOW)
    assert rig["inner_ring_temperature"] < CELSIUS + 45
    rig.faults.clear()
    assert rig.run(3).film_ratio > 3


def test_a_starved_bearing_that_nobody_stops_still_gives_numbers():
    rig = Rig("vg10", friction_scale=4).start(3000).fail("blocked-jet").run(200)
    assert rig["inner_ring_temperature"] > CELSIUS + 400
    assert all(math.isfinite(rig[name]) for name in RollerPlant.signals)


def test_a_seizure_heats_the_ring_and_stalls_the_drive():
    rig = Rig().start(3000)
    before = rig["inner_ring_temperature"]
    assert rig.fail("seizure").run(1)["torque"] < 1
    assert rig.run(3)["torque"] > 4
    assert rig.run(3)["torque"] == 7
    assert rig["speed"] == 0
    assert rig["inner_ring_temperature"] > before + 5


def test_a_stuck_valve_holds_the_load_even_when_switched_off():
    rig = Rig().start()
    held = rig["load"]
    assert rig.fail("stuck-valve").set(load_valve=None).run(10)["load"] == held > 9900


def test_the_emergency_stop_removes_torque_and_the_guard_only_signals():
    rig = Rig().start(1000).fail("guard-open").run(1)
    assert (rig["guard_open"], rig["emergency_stop"]) == (1, 0)
    assert rig["speed"] == pytest.approx(1000 * RPM)
    rig.fail("emergency-stop").run(3)
    assert (rig["emergency_stop"], rig["speed"], rig["torque"]) == (1, 0, 0)
    assert list(rig.plant.sample("emergency_stop", rig.time - 3 + np.array([-0.001, 0.001]))) == [0, 1]


def test_refit_changes_the_oil():
    rig = Rig("vg22").start(1000)
    thin = rig.film_ratio
    rig.plant.refit({**SPECIMEN, "oil": OILS["vg100"]})
    assert rig.run(STEP).film_ratio / thin == pytest.approx((99.0 * 879 / 20.23 / 862) ** 0.7, rel=0.08)
    rig.plant.refit({**SPECIMEN, "oil": None})
    assert rig.run(STEP).film_ratio == 0


def test_the_last_half_minute_can_always_be_sampled():
    rig = Rig("dry").start(load=0)
    began = rig.time
    for second in range(140):
        for _ in range(50):
            rig.set(motor=rig.time + STEP - began).run(STEP)
        times = np.linspace(max(rig.time - 30, began), rig.time, 77)
        assert rig.plant.sample("speed", times) == pytest.approx(times - began, abs=1e-6), second
    assert rig.plant.sample("saw_time", np.empty(0)).size == 0


def test_memory_stays_level():
    rig = Rig("dry").start(100).run(1)
    tracemalloc.start()
    try:
        rig.run(66)
        before, _ = tracemalloc.get_traced_memory()
        rig.run(66)
        after, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert after - before < 10_000


_SCALES = {"motor": 400, "load_valve": 12e3, "pump": 2e-5, "bath": 400, "motor_enable": 1, "heater_enable": 1}
_INPUTS = st.fixed_dictionaries(
    {name: st.none() | st.floats(-scale, scale) for name, scale in _SCALES.items()}
)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.tuples(_INPUTS, st.sets(st.sampled_from(sorted(RollerPlant.faults)))), max_size=5))
def test_any_inputs_and_faults_give_finite_signals(stages):
    rig = Rig().start(500)
    for inputs, faults in stages:
        rig.faults = dict.fromkeys(faults, rig.time - 3)
        rig.set(**inputs).run(0.6)
        assert all(np.isfinite(rig.last(name, 0.6, 100)).all() for name in RollerPlant.signals)
        assert abs(rig["torque"]) <= 7
        assert rig["load"] >= 0
        json.dumps(rig.plant.truth(), allow_nan=False)
