"""Speed ramps of the plant, driven directly, with its hidden truth beside what the SAW signal gives."""

from typing import NamedTuple

import numpy as np

from acquisition.analysis.saw.roller_passes import RollerPasses, roller_passes
from simulators.plants.plant import STEP
from simulators.plants.roller_saw import SawForm
from tests.rig.threaded_bench import light_roller
from tests.simulators.roller_rig import N306, RPM, Rig

RATE = 10_000


class Ramped(NamedTuple):
    passes: RollerPasses
    true_speeds: list  # where λ first passed 1 and 3, or None


def saw_roller():
    """The roller rig without its shaft probes, damage verdict and life, which cost a third of a run."""
    table = light_roller()
    daq = table["devices"]["daq"]
    for channel in daq["tasks"].pop("probes")["channels"]:
        del daq["channels"][channel]
    for estimator in ("shaft", "shaft_model", "bearing_damage", "life"):
        del table["estimators"][estimator]
    return table


def varied(seed):
    """Far wider than the plant's own draws: size ±7 %, offset ±20 ns, noise ±5 %, rounding up to 0.06."""
    random = np.random.default_rng([seed, 4])
    return {
        "film_factor": random.uniform(0.6, 1.1),
        "saw_scale": random.uniform(0.5, 1.5),
        "saw_offset": random.uniform(-100e-9, 100e-9),
        "saw_noise_scale": random.uniform(0.5, 3),
        "knee_rounding": random.uniform(0.01, 0.15),
    }


def varied_form(seed):
    """A form of the signal that Chmelař's observations (2019, 7.3) allow as well as the plant's own.

    The ranges were fixed before any ramp was scored. Do not narrow one to improve a score.
    """
    random = np.random.default_rng([seed, 5])
    # The minimum rises "about 90 ns" of a dip of "about 100 ns". Only its first 25 ns are tied to a speed.
    whole_lift, boundary_lift = random.uniform(0.7, 0.95), random.uniform(0.05, 0.25)
    return SawForm(
        boundary_lift=boundary_lift,
        mixed_lift=whole_lift - boundary_lift,
        # Nothing is published below λ = 1. The range is from about the root of λ to in proportion to speed.
        boundary_exponent=random.uniform(0.6, 1.45),
        # The rise is "about linear" in speed. The range is from linear in λ² to linear in λ.
        film_exponent=random.uniform(0.5, 1.0),
        s_bend=random.uniform(-0.4, 0.4),
        # The maximum rises "slightly".
        oiled_rise=random.uniform(1e-9, 6e-9),
        # The histogram goes from flat to peaked at its upper edge, but how far and how soon is not published.
        full_film_width=random.uniform(0.5, 0.85),
        narrowing_exponent=1.5 ** random.uniform(-1, 1),
        approach=random.uniform(0.2, 0.5),
        dip_roundness=random.uniform(0, 1),
    )


def ramp(oil, seed=1, rate=10, top=3000, start=0, form=None, **truth):
    rig = Rig(oil, seed, **truth)
    rig.plant.saw.form = form or SawForm()
    rig.start(start)
    times, speeds, ratios, signal = [], [], [], []
    for step, rpm in enumerate(np.arange(start, top, rate * STEP), 1):
        rig.set(motor=rpm * RPM).run(STEP)
        times.append(rig.time)
        speeds.append(rig["speed"])
        ratios.append(rig.film_ratio)
        if step % round(1 / STEP) == 0:
            signal.append((rig.time - np.arange(RATE, 0, -1) / RATE, rig.last("saw_time", 1)))
    speeds, ratios = np.array(speeds), np.array(ratios)
    true_speeds = [speeds[np.argmax(ratios > level)] if ratios.max() > level else None for level in (1, 3)]
    return Ramped(roller_passes(signal, np.array(times), speeds, N306), true_speeds)
