"""Each published observation of the SAW signal (Chmelař 2019, 7.2 and 7.3), at the thesis's film factor."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from tests.simulators.roller_rig import CELSIUS, OILS, RPM, Rig

PASSES_PER_TURN = 12 * (1 - 10.984 / 51.525) / 2


class Window(NamedTuple):
    rpm: float
    film_ratio: float
    minimum: float
    maximum: float
    mean: float
    variance: float
    crest: float
    entropy: float
    histogram: np.ndarray


def window(rig, seconds):
    nanoseconds = rig.last("saw_time", seconds) * 1e9
    counts = np.bincount((nanoseconds - np.floor(nanoseconds.min())).astype(int))
    shares = counts[counts > 0] / counts.sum()
    return Window(
        rig["speed"] / RPM,
        rig.film_ratio,
        nanoseconds.min(),
        nanoseconds.max(),
        nanoseconds.mean(),
        nanoseconds.var() / nanoseconds.mean(),
        np.ptp(nanoseconds) / nanoseconds.mean(),
        -(shares * np.log(shares)).sum(),
        counts / counts.sum(),
    )


def steady(rig, rpm):
    """Five turns at a steady speed: two of the cage, and too short to warm the ring."""
    seconds = 5 * 60 / rpm
    return window(rig.set(motor=rpm * RPM).run(seconds + 0.3), seconds)


@cache
def sweep(oil, seed=1):
    rig = Rig(oil, seed).start()
    return [steady(rig, rpm) for rpm in (50, *range(150, 3001, 150))]


def column(windows, name):
    return np.array([getattr(each, name) for each in windows])


def between(low, high):
    windows = [each for each in sweep("vg46") if low < each.film_ratio < high]
    assert len(windows) >= 3
    return windows


def static_dips(rig, loads):
    means = np.array([window(rig.set(load_valve=load).run(6), 0.2).mean for load in loads])
    return means[0] - means


def test_noise_at_rest():
    rig = Rig(saw_noise_scale=1, saw_offset=0).run(10)
    time, amplitude = rig.last("saw_time", 10), rig.last("saw_amplitude", 10)
    assert time.mean() == pytest.approx(5e-6, abs=1e-10)
    assert (time * 1e9).var() == pytest.approx(0.91, rel=0.03)
    assert amplitude.var() == pytest.approx(1.8e-5, rel=0.03)
    assert np.abs(time - time.mean()).max() < 5e-9
    assert np.abs(amplitude - amplitude.mean()).max() < 15.5e-3  # the clamp creeps 0.1 mV meanwhile


def test_the_minimum_is_a_roller_in_the_path_and_the_maximum_is_none():
    rig = Rig("dry", start_temperature=CELSIUS + 22)
    free = window(rig.run(1), 1).mean
    under_roller = window(rig.start(), 0.5).mean
    turning = steady(rig, 50)
    assert turning.minimum == pytest.approx(under_roller, abs=10)
    assert turning.maximum == pytest.approx(free, abs=4)


def test_boundary_lubrication_gives_a_wide_flat_histogram():
    for each in between(0, 1):
        assert each.histogram.size > 80
        middle = each.histogram[15:-5]
        assert middle.max() < 1.5 * middle.min()
        assert each.entropy > 0.97 * np.log(each.histogram.size)
        assert each.variance > 10 * sweep("vg46")[-1].variance


def test_in_mixed_lubrication_the_minimum_rises_linearly_and_the_spread_falls():
    mixed = between(1, 3)
    assert np.corrcoef(column(mixed, "rpm"), column(mixed, "minimum"))[0, 1] > 0.995
    assert np.all(np.diff(column(mixed, "variance")) < 0)
    assert np.all(np.diff(column(mixed, "entropy")) < 0)


@pytest.mark.parametrize("feature", ["minimum", "variance", "crest", "entropy"])
def test_a_full_film_levels_the_features_off(feature):
    assert np.ptp(column(between(3.2, 99), feature)) < 0.06 * np.ptp(column(between(1, 3), feature))


def test_a_full_film_puts_the_histograms_peak_at_its_upper_edge():
    for each in between(3.2, 99):
        assert each.histogram.size - each.histogram.argmax() <= 6  # the noise reaches 5 ns
        peak = each.histogram.argmax()
        assert each.histogram[peak - 2 :].sum() > 1 / 3  # no roller is in the path for 10° of every 30°


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_vg46_rises_25_ns_by_600_rpm_and_90_in_all(seed):
    minimum = {round(each.rpm): each.minimum for each in sweep("vg46", seed)}
    assert minimum[600] - minimum[50] == pytest.approx(25, abs=4)
    assert minimum[3000] - minimum[50] == pytest.approx(90, abs=9)


def test_the_thesis_ramp_shows_the_same_rise():
    rig = Rig().start()
    resting = window(rig, 0.5).minimum
    minima = [window(rig, 0.3).minimum for rpm in rig.ramp() if round(rpm) in (2100, 3000)]
    assert np.subtract(minima, resting) == pytest.approx([90, 90], abs=9)


@pytest.mark.parametrize("oil", ["vg22", "vg46", "vg100"])
def test_the_maximum_rises_slightly_and_linearly_whatever_the_film(oil):
    rpm, maximum = column(sweep(oil), "rpm"), column(sweep(oil), "maximum")
    line = np.polyfit(rpm, maximum, 1)
    assert 1 < line[0] * 3000 < 8
    assert np.std(maximum - np.polyval(line, rpm)) < 1


def test_vg22_does_not_level_off():
    minimum = column(sweep("vg22"), "minimum")
    assert minimum[-1] - minimum[-5] > 0.7 * (minimum[12] - minimum[8]) > 5


def test_a_dry_bearings_minimum_falls_and_its_variance_grows():
    slow, fast = sweep("dry")[:4], sweep("dry")[-4:]

    def change(name):
        return column(fast, name).mean() - column(slow, name).mean()

    assert change("minimum") < -5
    assert change("variance") > 0.1 * slow[0].variance
    assert abs(change("entropy")) < 0.03 * slow[0].entropy
    assert abs(change("maximum")) < 2


def test_oiled_and_dry_agree_at_rest_and_part_within_boundary_lubrication():
    oiled, dry = Rig("vg22").start(), Rig("dry").start()
    assert oiled.film_ratio == 0
    assert window(oiled, 0.5).mean == pytest.approx(window(dry, 0.5).mean, abs=0.1)
    lifted = steady(oiled, 500)
    assert lifted.film_ratio < 1
    assert lifted.minimum > steady(dry, 500).minimum + 8


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_static_load_shortens_the_time_linearly_in_the_middle_and_repeats(seed):
    rig = Rig("dry", seed, start_temperature=CELSIUS + 22)
    loads = np.arange(0, 10001, 1000.0)
    first, second = static_dips(rig, loads), static_dips(rig, loads)
    assert first[-1] == pytest.approx(100, abs=12)
    off_line = first - np.polyval(np.polyfit(loads[3:9], first[3:9], 1), loads)
    assert np.abs(off_line[3:9]).max() < 0.2
    assert off_line[0] < -5
    assert off_line[-1] < -1
    assert 0.1 < np.abs(first - second).max() < 7


def test_ring_temperature_alone_has_no_effect():
    cool, hot = (steady(Rig("dry", start_temperature=CELSIUS + t).start(), 600) for t in (45, 70))
    assert (cool.minimum, cool.mean) == pytest.approx((hot.minimum, hot.mean), abs=0.5)


def test_one_window_does_not_tell_the_regime():
    light, heavy = (steady(Rig("vg22").start(load=load), 200) for load in (300, 2000))
    full_film = steady(Rig("vg100").start(), 2000)
    assert heavy.film_ratio < light.film_ratio < 1 < 3 < full_film.film_ratio
    assert light.variance < full_film.variance < heavy.variance
    assert light.minimum > full_film.minimum > heavy.minimum


def test_the_signal_follows_the_film_and_not_the_speed():
    thin, thick = steady(Rig(film_factor=0.62).start(), 1200), steady(Rig(film_factor=1.0).start(), 600)
    assert thin.film_ratio == pytest.approx(thick.film_ratio, rel=0.03)
    assert thin.minimum == pytest.approx(thick.minimum, abs=3)


def test_warming_thins_the_film_and_the_signal_shows_it():
    rig = Rig().start()
    cool = steady(rig, 2500)
    warm = window(rig.run(300), 0.12)
    assert warm.film_ratio < 2.5 < 3 < cool.film_ratio
    assert warm.minimum < cool.minimum - 20


@pytest.mark.parametrize("oil", ["vg10", "vg100"])
def test_the_mean_rises_with_speed_and_falls_with_load(oil):
    light, heavy = ([steady(Rig(oil).start(load=f), n).mean for n in (500, 3000)] for f in (1200, 10e3))
    assert light[1] > light[0] > heavy[0]
    assert light[1] > heavy[1] > heavy[0]


@pytest.mark.parametrize("rpm", [300, 3000])
def test_the_spectrum_peaks_at_bpfo_with_its_double_and_the_shaft(rpm):
    rig = Rig().start(rpm).run(4)
    values = rig.last("saw_time", 4)
    spectrum = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(values.size)))
    frequencies = np.fft.rfftfreq(values.size, 1e-4)
    bpfo = rpm / 60 * PASSES_PER_TURN * (1 - rig.plant.parameters.cage_slip)
    assert frequencies[spectrum.argmax()] == pytest.approx(bpfo, abs=0.25)
    for line in (2 * bpfo, rpm / 60):
        assert spectrum[np.abs(frequencies - line) < 0.3].max() > 8 * np.median(spectrum)


def test_the_amplitude_dips_with_the_time_and_stays_in_range():
    rig = Rig("dry", saw_scale=5).start(300).run(1)
    amplitude = rig.last("saw_amplitude", 1)
    assert 0 < amplitude.min() < amplitude.max() < 5
    assert np.corrcoef(amplitude, rig.last("saw_time", 1))[0, 1] > 0.95


def test_the_rollers_make_a_pattern_of_twelve():
    rig = Rig(cage_slip=0).start(300).run(10)
    per_pass = 100
    rate = per_pass * 5 * PASSES_PER_TURN
    depths = -rig.last("saw_time", 10, rate)[: 19 * 12 * per_pass] * 1e9
    first_gap = depths[:per_pass].argmin()
    peaks = depths[first_gap : first_gap + 18 * 12 * per_pass].reshape(18, 12, per_pass).max(axis=2)
    assert np.ptp(peaks.mean(axis=0)) > 2
    assert np.corrcoef(peaks[:9].mean(axis=0), peaks[9:].mean(axis=0))[0, 1] > 0.8


def test_reseating_shifts_the_time_by_up_to_20_ns_and_changes_the_amplitude():
    rig = Rig()
    times, amplitudes = [], []
    for _ in range(20):
        times.append(window(rig.run(0.2), 0.1).mean)
        amplitudes.append(rig.last("saw_amplitude", 0.1).mean())
        rig.plant.refit({"oil": OILS["vg22"]})
    assert 8 < np.abs(np.diff(times)).max() < 20
    assert np.ptp(amplitudes) > 0.05


def test_a_blocked_jet_shows_in_the_signal():
    rig = Rig().start()
    healthy = steady(rig, 3000)
    starved = window(rig.fail("blocked-jet").run(3), 0.1)
    assert starved.minimum < healthy.minimum - 70
