"""The outputs, and the watchdog that puts them off when the controller cannot.

Arming clears an old expiry, puts every output off and starts the watchdog. NI starts a watchdog only on an
idle chassis, so arming restarts the inputs. Nothing can be switched on before arming or after an expiry, but
switching off always works. Opening, closing and reconnecting change no output, and neither feed nor stop the
watchdog. The driver never resets a chassis.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from nidaqmx import constants as ni
from nidaqmx.error_codes import DAQmxErrors
from nidaqmx.errors import DaqError
from nidaqmx.stream_writers import AnalogMultiChannelWriter, DigitalMultiChannelWriter

from acquisition.errors import DeviceError, suggest
from drivers.driver import Output
from drivers.ni_daq.channel_settings import OUTPUT_RANGE, Bridge, DigitalOutput, OutputSettings, VoltageOutput
from drivers.ni_daq.claim import Claim
from drivers.ni_daq.connection import Connection
from drivers.ni_daq.errors import EXPIRED, UNREACHABLE, explained
from drivers.ni_daq.settings import NiDaqSettings
from drivers.ni_daq.watchdog import set_expiry_states

_DAC_STEP = 2 * OUTPUT_RANGE / 2**16
_HAS_EXPIRED = "the watchdog has expired and has put the outputs off"
_IS_GONE = "the watchdog is gone: the server was restarted, or another run took over"
_ARE_GONE = "the outputs' tasks are gone: the server was restarted, or another run took over"
_NOT_ARMED = "the outputs are not armed"


def describe_output(output: OutputSettings, watched: bool) -> Output:
    on_expiry = output.on_expiry if watched else None
    if isinstance(output, DigitalOutput):
        return Output("", 0.0, 1.0, on_expiry)
    low, high = sorted(value for _, value in output.points)
    return Output(output.si_unit, low, high, on_expiry)


def with_shunts(settings: NiDaqSettings) -> dict[str, OutputSettings]:
    shunts = {
        f"shunt-{name}": DigitalOutput(kind="digital", terminal=channel.shunt.line)
        for name, channel in settings.channels.items()
        if isinstance(channel, Bridge) and channel.shunt
    }
    return {**settings.outputs, **shunts}


def output_roles(settings: NiDaqSettings) -> list[str]:
    return [f"out-{name}" for name in with_shunts(settings)]


class Outputs:
    """Each has a task of its own, so that writing one never touches another. Every method blocks.

    A level is in volts, or 0 or 1 for a line. Level 0 is off.
    """

    def __init__(self, connection: Connection, claim: Claim, settings: NiDaqSettings) -> None:
        self._connection = connection
        self._claim = claim
        self._settings = settings
        self._outputs = with_shunts(settings)
        self._tasks: dict[str, Any] = {}
        self._running: set[str] = set()
        self._levels: dict[str, float] = {}  # those that the hardware is known to have
        self._watchdog: Any = None  # kept through a reconnect
        self._covered: Collection[str] = ()
        self._refusal: str | None = _NOT_ARMED  # why nothing may be switched on

    def open(self, tasks_kept: bool) -> None:
        """Makes the tasks, which neither reserves nor changes anything."""
        if not tasks_kept:
            self._refusal = self._refusal or (_ARE_GONE if self._watchdog is None else _IS_GONE)
        self._running, self._levels = set(), {}
        for name, output in self._outputs.items():
            task = self._tasks[name] = self._connection.task(f"out-{name}")
            with explained(f"{name} on {output.terminal}"):
                if isinstance(output, VoltageOutput):
                    task.ao_channels.add_ao_voltage_chan(
                        output.terminal, "", *output.span, ni.VoltageUnits.VOLTS
                    )
                else:
                    task.do_channels.add_do_chan(output.terminal, "", ni.LineGrouping.CHAN_PER_LINE)

    def arm(self, covered: Collection[str]) -> None:
        """Starts the watchdog for the `covered` outputs, if there are any. No other task may be running."""
        self.disarm()
        self._levels.clear()
        for name in self._outputs:
            self._put(name, 0.0)
        while self._running:
            self._tasks[self._running.pop()].stop()
        if covered and (timeout := self._settings.watchdog_timeout):
            self._watchdog = self._connection.watchdog(self._claim.watchdog, timeout)
            set_expiry_states(self._watchdog, [self._outputs[name] for name in covered])
            self._watchdog.start()
        self._covered = covered
        self._claim.note(armed=True)
        self._refusal = None

    def feed(self) -> None:
        if self._refusal:
            raise DeviceError(self._refusal)
        if self._watchdog is None:
            return
        try:
            self._watchdog.reset_timer()
        except DaqError as error:
            if error.error_code == DAQmxErrors.INVALID_TASK:
                self._refusal = _IS_GONE
            elif error.error_code in EXPIRED:
                self._note_expiry()
            else:
                raise
            raise DeviceError(self._refusal) from None

    def disarm(self) -> None:
        """Stops the watchdog and clears its expiry, even an earlier run's. The outputs stay as they are."""
        self._claim.confirm()
        self._refusal = self._refusal or _NOT_ARMED
        was_watched, self._watchdog = self._watchdog is not None, None
        try:
            self._connection.clear_watchdog(self._claim.watchdog)
        except DaqError as error:
            # A device that has no watchdog refuses. If one has stayed expired, the next write says so.
            if was_watched or error.error_code in UNREACHABLE:
                raise
        self._claim.note(armed=False)

    def write(self, values: Mapping[str, float | None]) -> None:
        # Whatever is wrong with the other values, those that switch off go through.
        for name, value in sorted(values.items(), key=lambda item: bool(item[1])):
            level = self._level(name, value)
            if level == 0.0:
                self._put_past_expiry(name, level)
            elif not self._has(name, level):
                self._switch_on(name, level)

    def shunt(self, channel: str, on: bool) -> None:
        self._put_past_expiry(f"shunt-{channel}", float(on))

    def _level(self, name: str, value: float | None) -> float:
        if name not in self._settings.outputs:
            raise DeviceError(f"there is no output {name!r}; {suggest(name, self._settings.outputs)}")
        if value is None:
            return 0.0
        output = self._outputs[name]
        if isinstance(output, DigitalOutput):
            if value not in (0, 1):
                raise DeviceError(f"{name} takes 0 or 1, not {value:g}")
            return float(value)
        low, high = sorted(volts for volts, _ in output.points)
        volts = (value - output.scaling.offset) / output.scaling.gain
        if math.isnan(volts) or not low - _DAC_STEP <= volts <= high + _DAC_STEP:
            raise DeviceError(f"{name} cannot be {value:g} {output.si_unit}: that is outside its two points")
        return min(max(volts, low), high)

    def _switch_on(self, name: str, level: float) -> None:
        if self._refusal is None:
            try:
                self._put(name, level)
            except DaqError as error:
                if error.error_code not in EXPIRED:
                    raise
                self._note_expiry()
        if self._refusal:
            raise DeviceError(f"{name} was not set: {self._refusal}")

    def _put_past_expiry(self, name: str, level: float) -> None:
        try:
            self._put(name, level)
        except DaqError as error:
            if error.error_code not in EXPIRED:
                raise
            if self._watchdog is not None:
                self._note_expiry()
            if not self._has(name, level):
                self.disarm()
                self._put(name, level)

    def _note_expiry(self) -> None:
        self._refusal = _HAS_EXPIRED
        self._levels |= {name: 0.0 for name in self._covered if self._outputs[name].on_expiry == "off"}

    def _has(self, name: str, level: float) -> bool:
        known = self._levels.get(name)
        return known is not None and round(known / _DAC_STEP) == round(level / _DAC_STEP)

    def _put(self, name: str, level: float) -> None:
        if self._has(name, level):
            return
        self._levels.pop(name, None)  # unknown, should the write fail
        task = self._tasks[name]
        if name not in self._running:
            task.start()
            self._running.add(name)
        analog = isinstance(self._outputs[name], VoltageOutput)
        writer = (AnalogMultiChannelWriter if analog else DigitalMultiChannelWriter)(task.out_stream, False)
        writer.verify_array_shape = False
        if analog:
            writer.write_one_sample(np.array([level]), self._settings.timeout)
        else:
            writer.write_one_sample_one_line(np.array([bool(level)]), self._settings.timeout)
        self._levels[name] = level
