"""The estimators `orbit`, `pulse-speed` and `rotor-response`, with their panels on the live page."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import numpy as np

from acquisition.analysis.rotor.orbit import (
    FEWEST_SAMPLES,
    LONGEST_WINDOW,
    SHORTEST_WINDOW,
    Motion,
    OrbitTracker,
    window_duration,
)
from acquisition.analysis.rotor.pulses import pulse_speed, rising_edges
from acquisition.errors import InputError
from acquisition.stream import Block, Channel, Event
from acquisition.units import RPM, show
from models.arrays import Floats
from rig.control.estimator import Estimator
from rig.control.panels import Chart, Drawing, Panel, Recent, Tile
from rig.control.readings import Readings
from rig.measurements.rotor.live_windows import SampleWindow, SpeedHistory
from rig.measurements.rotor.orbit_record import shared_rate, shown_spectrum
from rig.measurements.rotor.response_charts import amplitude_chart, phase_chart, predicted_orbit
from rig.measurements.rotor.response_table import ResponseTable, response_table
from rig.measurements.rotor.sections import orbit_chart, spectrum_chart
from rig.measurements.rotor.settings import OrbitSettings, PulseSpeedSettings, RotorResponseSettings
from rig.reports.figures import Figure, live_figure
from rig.settings.specimen import Specimen


class Orbit(Estimator[OrbitSettings]):
    """Turns each analysis window of a station into readings, which limits may watch.

    It owns the newest samples and speeds, and the slow-roll runout. A probe out of range makes all its
    readings invalid.
    """

    settings_type = OrbitSettings
    version = 2
    gives = (
        "{name}_1x_amplitude",
        "{name}_1x_phase",
        "{name}_1x_runout",
        "{name}_amplitude",
        "{name}_centre_x",
        "{name}_centre_y",
        "{name}_sub_frequency",
        "{name}_sub_amplitude",
        "{name}_clearance_used",
        "{name}_film_ratio",
    )

    def __init__(
        self, name: str, settings: OrbitSettings, specimen: Specimen, known: Mapping[str, Channel]
    ) -> None:
        super().__init__(name, settings, specimen, known)
        self.inputs = settings.signals
        self._window = SampleWindow(self.inputs, shared_rate(self.inputs, known), settings.every)
        self._tracker = settings.tracker()
        self._speeds = SpeedHistory(settings.speed)
        for quantity, (_, unit) in self._quantities(Motion(math.nan)).items():
            self._declare(f"{name}_{quantity}", unit)

    def take(self, block: Block, readings: Readings) -> list[Block | Event]:
        now = block.last_time
        self._speeds.update(readings, now)
        # A short slow roll could pass between two windows that are far apart.
        is_learning = self._tracker.is_learning_runout(readings.last_valid(self.settings.speed, now))
        self._window.every = SHORTEST_WINDOW if is_learning else self.settings.every
        if not (waited := self._window.add(block)):
            return []
        # Unless `every` spaces the windows out, they must cover all the time, so that limits miss nothing.
        unseen = waited if self.settings.every == SHORTEST_WINDOW else 0.0
        had_runout = self._tracker.runout is not None
        motion = self._measure(
            self._tracker, self._window, lambda before: self._speeds.at(now - before), unseen
        )
        if motion is None:
            return []
        found: list[Block | Event] = [
            Block.single(self.channels[f"{self.name}_{quantity}"], now, value)
            for quantity, (value, _) in self._quantities(motion).items()
        ]
        if not had_runout and motion.compensated:
            size = motion.runout
            message = f"{self.name}: subtracting the slow-roll runout from now on, {show(size, 'm')} at 1X"
            found.append(Event(now, "runout", message, {"1x_m": size, "speed_rpm": motion.speed / RPM}))
        return found

    def panels(self) -> list[Panel]:
        name, title = self.name, _title(self.name)
        panels: list[Panel] = [
            Drawing(f"{title}: orbit, with runout", self._draw_orbit),
            Drawing(f"{title}: full spectrum, with runout", self._draw_spectrum),
            Chart(f"{title}: amplitudes", tuple(f"{name}_{kind}amplitude" for kind in ("", "1x_", "sub_"))),
        ]
        if self.settings.clearance:
            panels.append(Tile(f"{title}: clearance used", f"{name}_clearance_used"))
        return panels

    def _draw_orbit(self, recent: Recent) -> Figure | None:
        motion = self._newest_motion(recent)
        return None if motion.path is None else live_figure(orbit_chart("", motion))

    def _draw_spectrum(self, recent: Recent) -> Figure | None:
        motion = self._newest_motion(recent)
        if motion.spectrum is None:
            return None
        return live_figure(spectrum_chart("", *shown_spectrum(motion.spectrum, motion.speed), motion.speed))

    def _newest_motion(self, recent: Recent) -> Motion:
        """For the live page, which cannot use the tracker and its runout: they are another thread's."""
        names, speed = self.settings.signals, recent.value(self.settings.speed)
        streams = [recent.blocks.get(name, ()) for name in names]
        if not all(streams):
            return Motion(speed)
        if recent.now - (end := min(blocks[-1].last_time for blocks in streams)) > LONGEST_WINDOW:
            return Motion(speed)
        window, aligned = SampleWindow(names, self._window.rate), False
        for block in (block for blocks in streams for block in blocks if block.time <= end):
            aligned = bool(window.add(block))
        motion = self._measure(OrbitTracker(self.settings.pair), window, lambda _: speed) if aligned else None
        return motion or Motion(speed)

    def _measure(
        self,
        tracker: OrbitTracker,
        window: SampleWindow,
        speed_before: Callable[[float], float],
        at_least: float = 0.0,
    ) -> Motion | None:
        """`speed_before` takes the seconds before the window's end."""
        speed = speed_before(0.0)
        duration = window_duration(speed, speed_before(window_duration(speed)))
        first, second, *keyphasor = window.newest(max(duration, at_least))
        if len(first) < FEWEST_SAMPLES:
            return None
        pulses = rising_edges(keyphasor[0], window.rate) if keyphasor else np.empty(0)
        return tracker.measure(
            first, second, pulses, window.rate, speed, speed_before(len(first) / window.rate)
        )

    def _quantities(self, motion: Motion) -> dict[str, tuple[float, str]]:
        no_line = math.nan if math.isnan(motion.amplitude) else 0.0
        found = {
            "1x_amplitude": (abs(motion.x), "m"),
            "1x_phase": (motion.phase, "rad"),
            "1x_runout": (motion.runout, "m"),
            "amplitude": (motion.amplitude, "m"),
            "centre_x": (motion.centre.real, "m"),
            "centre_y": (motion.centre.imag, "m"),
            "sub_frequency": (motion.sub.frequency if motion.sub else math.nan, "Hz"),
            "sub_amplitude": (motion.sub.radius if motion.sub else no_line, "m"),
        }
        if self.settings.clearance:
            found["clearance_used"] = (self.settings.clearance_used(motion), "")
        if self.settings.roughness:
            found["film_ratio"] = (self.settings.film_ratio(motion), "")
        return found


class PulseSpeed(Estimator[PulseSpeedSettings]):
    """The speed of a floating ring, or of anything else that the shaft drags past a switch."""

    settings_type = PulseSpeedSettings
    gives = ("{name}",)

    def __init__(
        self, name: str, settings: PulseSpeedSettings, specimen: Specimen, known: Mapping[str, Channel]
    ) -> None:
        super().__init__(name, settings, specimen, known)
        self.inputs = (settings.signal,)
        self._window = SampleWindow(self.inputs, shared_rate(self.inputs, known), SHORTEST_WINDOW)
        self._speed = self._declare(name, "rad/s")

    def take(self, block: Block, readings: Readings) -> Iterator[Block]:
        if self._window.add(block):
            shaft = readings.last_valid(self.settings.speed, block.last_time)
            # A ring makes about a quarter of the shaft's turns.
            (signal,) = self._window.newest(max(window_duration(shaft / 4), window_duration(shaft)))
            edges = rising_edges(signal, self._window.rate)
            speed = pulse_speed(edges, self.settings.pulses_per_revolution, shaft)
            yield Block.single(self._speed, block.last_time, speed)

    def panels(self) -> list[Panel]:
        return [Chart(_title(self.name), (self.name,))]


class RotorResponse(Estimator[RotorResponseSettings]):
    """The 1X motion that the rotor's linear model predicts at the measured speed. It only reads a table."""

    settings_type = RotorResponseSettings
    version = 2  # its samples have the times of the orbit's windows, so it rises with `Orbit.version`
    gives = ("{name}_1x_amplitude", "{name}_1x_phase", "{name}_to_critical")

    def __init__(
        self, name: str, settings: RotorResponseSettings, specimen: Specimen, known: Mapping[str, Channel]
    ) -> None:
        super().__init__(name, settings, specimen, known)
        if specimen.rotor is None:
            raise InputError("needs a rotor under [specimen]")
        self._model = specimen.rotor
        if settings.node >= self._model.nodes:
            raise InputError(f"node: the rotor has nodes 0 to {self._model.nodes - 1}, not {settings.node}")
        self._measured = tuple(f"{settings.orbit}_1x_{part}" for part in ("amplitude", "phase", "runout"))
        if not set(self._measured) <= known.keys():
            raise InputError(f"orbit: {settings.orbit!r} is no orbit estimator that stands before this one")
        self.inputs = self._measured[:1]
        self._amplitude = self._declare(f"{name}_1x_amplitude", "m")
        self._phase = self._declare(f"{name}_1x_phase", "rad")
        self._distance = self._declare(f"{name}_to_critical", "rad/s")

    def warm_up(self) -> None:
        self._table.at(0.0)

    def take(self, block: Block, readings: Readings) -> list[Block]:
        table = self._table
        speed = readings.last_valid(self.settings.speed, block.last_time)
        distance = next((critical - speed for critical in table.criticals if critical >= speed), math.nan)
        return [
            Block.single(channel, block.last_time, value)
            for channel, value in zip(self.channels.values(), (*table.at(speed), distance), strict=True)
        ]

    def panels(self) -> list[Panel]:
        place = _title(self.settings.orbit)
        return [
            Tile(f"{place} 1X, predicted", self._amplitude.name, place="list"),
            Tile("To the next critical speed", self._distance.name, place="list"),
            Drawing(f"{place}: 1X amplitude, beside the model", self._draw_amplitude),
            Drawing(f"{place}: 1X phase, beside the model", self._draw_phase),
            Drawing(f"{place}: 1X orbit, predicted", self._draw_orbit),
        ]

    @cached_property
    def _table(self) -> ResponseTable:
        return response_table(self.name, self.settings, self._model)

    def _draw_amplitude(self, recent: Recent) -> Figure:
        return live_figure(amplitude_chart("", self._table, self._newest(recent, self._measured[0])))

    def _draw_phase(self, recent: Recent) -> Figure:
        return live_figure(phase_chart("", self._table, self._newest(recent, self._measured[1])))

    def _newest(self, recent: Recent, channel: str) -> tuple[Floats, Floats] | None:
        """The speed and the reading. None if the reading includes runout, which the model has not."""
        if math.isnan(recent.value(self._measured[2])):
            return None
        return np.array([recent.value(self.settings.speed)]), np.array([recent.value(channel)])

    def _draw_orbit(self, recent: Recent) -> Figure | None:
        table, speed = self._table, recent.value(self.settings.speed)
        return live_figure(predicted_orbit(table, speed)) if 0 < speed <= table.speeds[-1] else None


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()
