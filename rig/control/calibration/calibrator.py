"""Carries out the operator's commands to tare a sensor and to take calibration points.

A channel has one scaling for the whole run, so a tare shifts the raw values, like the zero knob of an
amplifier. The `tare` event has `old_zero` and `new_zero`, in SI from the rig file's zero, and `raw_shift`.
Adding the latest `raw_shift` to the raw values that arrived after it gives what the instrument sent.
Calibration points are measured without these tares.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from acquisition.errors import InputError, suggest
from acquisition.stream import Block, Channel, Event, EventKind, Item, Tick
from acquisition.units import show
from rig.control.calibration.reference import read_reference
from rig.control.calibration.rest import Rest
from rig.control.calibration.sensors import Sensor, find_sensors
from rig.control.calibration.steady_reading import SteadyReading, steady_reading
from rig.control.controller import Controller, State

TARE, TAKE_POINT, UNDO_POINT = COMMANDS = ("tare", "take_point", "undo_point")
# The kinds of its events
TARED, POINT, POINT_UNDONE = "tare", "calibration_point", "point_undone"
ANALYSIS = "calibration"  # the entry point that works the points out, and the key of its result

_WINDOW, _LONGEST_WINDOW = 2.0, 30.0  # s; a slow channel needs more than the first for its samples
_LEAST_SAMPLES = 5
_MOST_POINTS = 100  # of one channel
_REFUSALS = {TARE: "no tare", TAKE_POINT: "no point", UNDO_POINT: "nothing taken back"}


@dataclass
class _Measuring:
    command: str
    sensor: Sensor
    start: float
    reference: Mapping[str, float]
    blocks: list[Block] = field(default_factory=list)


class Calibrator:
    """Owns the tares of a manual run, and the one reading that is being taken. It does no I/O.

    A channel's scaling never changes during a run, since a TDMS file holds only one. A tare therefore shifts
    the raw values, as the zero knob of an amplifier does, and its event says by how much.
    """

    def __init__(self, controller: Controller, measured: Mapping[str, Channel]) -> None:
        self.sensors = find_sensors(controller.plan, measured)
        # Other threads may look at this. It is replaced, and never changed.
        self.events: tuple[Event, ...] = ()
        self._controller = controller
        self._rest = Rest(controller.plan.rig, controller.controls, controller.observer.readings)
        self._shifts: dict[str, float] = {}
        self._points: Counter[str] = Counter()
        self._measuring: _Measuring | None = None

    @property
    def is_measuring(self) -> bool:
        return self._measuring is not None

    def tared(self, block: Block) -> Block:
        """What the run sees of a block that an instrument gave."""
        name, measuring = block.channel.name, self._measuring
        if measuring and name == measuring.sensor.channel.name and block.time >= measuring.start:
            measuring.blocks.append(block)
        if not (shift := self._shifts.get(name)):
            return block
        return Block(block.channel, block.time, block.raw - shift, block.interval, block.lost)

    def take(self, item: Item, now: float) -> Event | None:
        """The outcome of a command, once there is one."""
        if isinstance(item, Tick) and (measuring := self._measuring):
            command, channel = measuring.command, measuring.sensor.channel.name
        elif isinstance(item, Event) and item.kind == EventKind.COMMAND:
            command, channel = str(item.details.get("command")), str(item.details.get("channel"))[:64]
        else:
            return None
        if command not in COMMANDS:
            return None
        try:
            if isinstance(item, Event):
                outcome = self._begin(command, channel, item.details, now)
            else:
                outcome = self._advance(now)
        except InputError as error:
            details = {"command": command, "channel": channel}
            outcome = Event(now, EventKind.REFUSED, f"{_REFUSALS[command]}: {error}", details)
        if outcome is not None:
            # Only the newest refusal is of interest, so that refused commands cannot fill the memory.
            self.events = (*(event for event in self.events if event.kind != EventKind.REFUSED), outcome)
            if isinstance(item, Tick):
                self._measuring = None
        return outcome

    def _begin(self, command: str, name: str, typed: Mapping[str, Any], now: float) -> Event | None:
        if self._measuring is not None:
            raise InputError(f"{self._measuring.sensor.channel.name} is still being measured; wait for that")
        if name not in self.sensors:
            raise InputError(
                f"{name!r} is no measured force, torque or displacement; {suggest(name, self.sensors)}"
            )
        sensor = self.sensors[name]
        if command == UNDO_POINT:
            return self._undo(name, now)
        if command == TARE and sensor.tare_range is None:
            raise InputError(f"nothing says how much a tare of {name} may hide: give the channel a limit")
        if command == TAKE_POINT and self._points[name] >= _MOST_POINTS:
            raise InputError(f"{name} has {_MOST_POINTS} points, which is the most")
        reference = read_reference(typed, sensor.channel.unit) if command == TAKE_POINT else {}
        measuring = _Measuring(command, sensor, now, reference)
        self._check_rest(measuring, now)
        self._measuring = measuring
        return None

    def _check_rest(self, measuring: _Measuring, now: float) -> None:
        if self._controller.state is not State.RUNNING:
            raise InputError(f"the run is {self._controller.state}")
        if measuring.command == TARE:
            problems = self._rest.tare_problems(measuring.sensor.channel, now)
        else:
            problems = self._rest.shaft_problems(now)
        if problem := next(problems, None):
            raise InputError(problem)

    def _advance(self, now: float) -> Event | None:
        measuring = self._measuring
        assert measuring is not None
        self._check_rest(measuring, now)
        sensor, blocks = measuring.sensor, measuring.blocks
        if sum(len(block.raw) for block in blocks) < _LEAST_SAMPLES or (
            blocks[-1].last_time < measuring.start + _WINDOW
        ):
            if now - measuring.start > _LONGEST_WINDOW:
                raise InputError(f"{sensor.channel.name} gave too few readings in {_LONGEST_WINDOW:g} s")
            return None
        raw = np.concatenate([block.raw for block in blocks], dtype=np.float64)
        full_scale = sensor.full_scale or self._largest_known(measuring, float(sensor.scaling(raw).mean()))
        reading = steady_reading(sensor, raw, full_scale)
        details = {
            "format": 1,
            "channel": sensor.channel.name,
            "unit": sensor.channel.unit,
            "start_s": blocks[0].time,
            "duration_s": blocks[-1].last_time - blocks[0].time,
            "samples": reading.samples,
        }
        if measuring.command == TARE:
            return self._tare(sensor, reading, details, now)
        return self._point(sensor, reading, {**details, **measuring.reference}, now)

    def _largest_known(self, measuring: _Measuring, reading: float) -> float:
        """Stands in for the full scale. At a first point of zero nothing is known, and any scatter passes."""
        name = measuring.sensor.channel.name
        earlier = (e.details for e in self.events if e.kind == POINT and e.details["channel"] == name)
        largest = max(abs(point["reference"]) for point in (measuring.reference, *earlier))
        return max(largest, abs(reading)) if largest else np.inf

    def _tare(self, sensor: Sensor, reading: SteadyReading, details: dict[str, Any], now: float) -> Event:
        name, unit, scaling = sensor.channel.name, sensor.channel.unit, sensor.scaling
        zero = scaling.gain * reading.mean + sensor.file_offset
        assert sensor.tare_range is not None
        if abs(zero) > sensor.tare_range:
            raise InputError(
                f"{name} is {show(zero, unit)} from the rig file's zero, and a tare may hide "
                f"{show(sensor.tare_range, unit)} at most: take the load off, or calibrate the channel"
            )
        old_zero = scaling.gain * self._shifts.get(name, 0.0) + sensor.file_offset - scaling.offset
        self._shifts[name] = shift = reading.mean + scaling.offset / scaling.gain
        message = f"{name}: the zero moved from {show(old_zero, unit)} to {show(zero, unit)}"
        if not self._rest.measures_speed:
            message += "; this rig measures no speed"
        return Event(
            now, TARED, message, details | {"old_zero": old_zero, "new_zero": zero, "raw_shift": shift}
        )

    def _point(self, sensor: Sensor, reading: SteadyReading, details: dict[str, Any], now: float) -> Event:
        name, unit, scaling = sensor.channel.name, sensor.channel.unit, sensor.scaling
        self._points[name] += 1
        details |= {
            "device": sensor.channel.source,
            "raw_mean": reading.mean,
            "raw_scatter": reading.scatter,
            "raw_uncertainty": reading.uncertainty,
            "gain": scaling.gain,
            "offset": scaling.offset,
            "full_scale": sensor.full_scale,
        }
        message = f"{name}: point {self._points[name]} at {show(details['reference'], unit)}"
        return Event(now, POINT, message, details)

    def _undo(self, name: str, now: float) -> Event:
        if not self._points[name]:
            raise InputError(f"{name} has no point")
        message = f"{name}: point {self._points[name]} was taken back"
        self._points[name] -= 1
        return Event(now, POINT_UNDONE, message, {"format": 1, "channel": name})
