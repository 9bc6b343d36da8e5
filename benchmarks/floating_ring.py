"""The example turbocharger's speed against real time, and its whirl frequencies against a 5 µs step.

Run from the checkout: python benchmarks/floating_ring.py
"""

import math
import time
from itertools import pairwise

import numpy as np

import rig
from models.rotor.nonlinear import Motion, NonlinearRotor
from models.rotor.parts import RotorModel

BASELINE_STEP, STEPS = 5e-6, (10e-6, 20e-6)
SETTLING, WATCHED = 0.16, 0.2
PLANT_STEP = 0.02


def largest_line(motion: Motion, column: int, low: float, high: float) -> float:
    orbit = motion.x[:, column] + 1j * motion.y[:, column]
    points = round(10 / (motion.times[1] - motion.times[0]))  # lines 0.1 Hz apart
    radii = abs(np.fft.fft((orbit - orbit.mean()) * np.hanning(len(orbit)), points))
    frequencies = np.arange(points) / 10
    return float(frequencies[np.argmax(radii * (frequencies > low) * (frequencies < high))])


def hold(model: RotorModel, hertz: float, step: float) -> tuple[float, list[float]]:
    """Simulated over processor time, and the inner and outer films' whirl frequencies."""
    speed = math.tau * hertz
    rotor = NonlinearRotor(model, step, nodes=[support.node for support in model.supports], speed=speed)
    rotor.advance(SETTLING, speed, speed)
    start = time.thread_time()
    motion = rotor.advance(WATCHED, speed, speed)
    pace = WATCHED / (time.thread_time() - start)
    return pace, [largest_line(motion, 1, 0.4 * hertz, 0.8 * hertz), largest_line(motion, 0, 50, 0.3 * hertz)]


def run_up(model: RotorModel, step: float) -> None:
    rotor = NonlinearRotor(model, step)
    speeds = math.tau * 2500 * (1 - abs(np.linspace(-1, 1, 501)))
    start = time.thread_time()
    closest = max(rotor.advance(PLANT_STEP, *ends).eccentricities.max() for ends in pairwise(speeds))
    print(
        f"0 to 2500 Hz and back in {rotor.time:.0f} s, {step * 1e6:.0f} µs: "
        f"{rotor.time / (time.thread_time() - start):.1f} × real time, "
        f"eccentricity up to {closest:.2f}, {rotor.unconverged_steps} steps unconverged"
    )


if __name__ == "__main__":
    turbocharger = rig.load_rotor("turbocharger").model
    for hertz in (833, 1500, 2000, 2500):
        pace, baseline = hold(turbocharger, hertz, BASELINE_STEP)
        print(f"{hertz} Hz, 5 µs: {pace:.1f} × real time, whirl at {baseline[0]} and {baseline[1]} Hz")
        for step in STEPS:
            pace, lines = hold(turbocharger, hertz, step)
            error = max(abs(line / exact - 1) for line, exact in zip(lines, baseline, strict=True))
            print(f"  {step * 1e6:.0f} µs: {pace:.1f} × real time, frequencies within {error:.2%}")
    run_up(turbocharger, STEPS[0])
