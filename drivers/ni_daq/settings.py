"""The `[devices.NAME]` table of an NI device or chassis."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from acquisition.errors import InputError, suggest
from acquisition.settings import Name, Period, Settings, in_unit
from drivers.driver import DeviceSettings
from drivers.ni_daq.channel_settings import (
    BUILT_IN,
    AnalogSettings,
    Bridge,
    ChannelSettings,
    CounterName,
    CurrentLoop,
    DigitalInput,
    OutputSettings,
    Rtd,
    Tachometer,
    Thermocouple,
    TwoPoints,
    device_of,
)

LOCAL = "local"
_MOST_SAMPLES_PER_SECOND = 4e6
_TIMING_ENGINES = 3
_LONGEST_POLL = 0.5  # s; other controllers tell a live run by its reading
_DEFAULT_RATE = 1000.0
_SLOW_SENSOR_MEAN = 0.1  # s; a whole number of mains cycles at both 50 and 60 Hz

Rate = Annotated[float, in_unit("Hz"), Field(ge=1)]


class TaskSettings(Settings):
    """A task is a group of channels that are sampled at one rate, by one clock of the device."""

    rate: Rate
    """The sample rate. A module may round it, and the record holds the rate that the module reports. A slow
    module, such as the NI 9217, repeats its last reading in a task that is faster than it converts."""
    channels: tuple[Name, ...] = Field(min_length=1)
    """The names of the task's analog inputs, or of one tachometer."""
    clock: CounterName | None = None
    """For a tachometer, a spare counter that gives the sample clock, such as `"cDAQ1/_ctr1"` or
    `"Dev1/ctr1"`."""


class NiDaqSettings(DeviceSettings):
    """The `ni-daq` driver runs an NI multifunction device (USB-600x, M Series, X Series) or a CompactDAQ
    chassis.

    `address` is `"local"` for NI-DAQmx on this computer, or `"HOST:PORT"` for NI's gRPC device server, which
    is not encrypted. As shipped, that server listens on IPv6 only, so write `localhost:31763` and not
    `127.0.0.1:31763`. `poll_interval` may be 0.5 s at most. Only one run can use a device at a time.

    The driver asks the device what it can do, and `rig doctor` names what does not fit. The device's buffers
    hold 5 s. An overflow or a reconnection restarts all tasks, and is recorded as a gap. No mean and no speed
    is computed across a gap.

    **After its watchdog has expired, a CompactDAQ chassis may need a reset.** NI-DAQmx's manual says that
    clearing the expiry is enough, and the driver tries that. The cDAQ-9185's manual says that the chassis
    does nothing until it is reset. In that case the run trips with its safe state unconfirmed, and you must
    reset the chassis in NI MAX. Do so with the shaft at rest and the drive switched off. A reset drops the
    outputs that hold, and the outputs of an NI 9269 or 9474 may glitch.

    The driver has run only against our simulator, and never with NI's own library. It assumes these points:

    - The watchdog keeps running after its process has ended. Try this with the motor uncoupled.
    - Clearing an expiry leaves the outputs in their expiry states.
    - Expiry states may be given for only some lines of a digital module. `hold` keeps the last value, and can
      share a module with `off`. If a module refuses this, arming fails and says what to change.
    - Each digital line can have its own task. An output keeps its value when its task is stopped or cleared.
    - The watchdog can be fed from a second thread while a slow module starts, and committed tasks restart
      quickly.
    - A device refuses a watchdog that it lacks when the task is set up. If it refuses only at the start,
      `rig doctor` passes and arming fails. The USB models of the X Series may have no watchdog at all.
    - A device describes its terminals, ranges and rates as NI-DAQmx's reference says. A device without a
      current input lists no current ranges.
    - A task's first sample is taken when its start returns, and samples reach the computer within half of
      `timeout`. A read brings the count of available samples up to date. The filter delay of a delta-sigma
      module, 1 to 2 ms at 25.6 kHz, is not corrected.
    - The error numbers for a lost link and for lost samples were chosen by their names and texts. Any other
      error trips the run.
    - An open bridge, RTD or thermocouple reads out of range on its module, and a current module reads beyond
      21 mA. The modules accept the default ranges and excitations.
    """

    chassis: str = ""
    """The name of the device or chassis in NI MAX. You need this key only if the modules have been renamed.
    Reserve a network chassis in NI MAX first."""
    simulated_model: str | None = None
    """The model that the simulator acts as, such as `"USB-6001"`, `"USB-6211"` or `"cDAQ-9189"`. Without this
    key, the simulator takes the first model that fits the table. The key has no effect on hardware."""
    watchdog_timeout: Period | None = None
    """The device's watchdog switches the outputs off if triborig is silent for this time, from 0.5 s to
    1.2 s. Without this key, the watchdog is not used. After a reconnection, a module that takes longer than
    this time to start trips the run."""
    rate: Rate | None = None
    """The sample rate of all analog inputs, if there are no `tasks`. Without this key it is 1 kHz. On a
    device with one converter, the rate times the number of channels must stay within the device's highest
    rate."""
    tasks: Mapping[Name, TaskSettings] = {}
    """Gives the channels of a chassis different rates. Every analog input then belongs to one task, and so
    does each module. There can be three analog tasks, with 4 million samples a second in all.

    The fastest analog task keeps the time, so give it 10 Hz or more if a limit watches a tachometer. In a
    chassis older than the cDAQ-9185, tasks can be apart by 50 ms and one sample. Put channels that must agree
    more closely in one task.
    """
    channels: Mapping[Name, Annotated[ChannelSettings, Field(discriminator="kind")]] = {}
    """The inputs, each under the name of its channel. The key `kind` says which sensor each input has."""
    outputs: Mapping[Name, Annotated[OutputSettings, Field(discriminator="kind")]] = {}
    """The outputs, by name. Off is 0 V or a low line, so wire each actuator to be safe there. An output keeps
    its value when triborig ends or dies, unless a watchdog switches it off."""

    @field_validator("address")
    @classmethod
    def _local_or_server(cls, address: str) -> str:
        server = re.fullmatch(r"(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", address, re.ASCII)
        if address != LOCAL and not (server and 0 < int(server[1]) < 65536):
            raise InputError(f'expected "{LOCAL}", or HOST:PORT of NI\'s gRPC device server')
        return address

    @field_validator("chassis")
    @classmethod
    def _one_name(cls, chassis: str) -> str:
        if not re.fullmatch(r"[\w-]{1,64}", chassis):
            raise InputError('expected the name that NI MAX shows, such as "Dev1" or "cDAQ1"')
        return chassis

    @model_validator(mode="after")
    def _completed(self) -> Self:
        if not self.channels and not self.outputs:
            raise InputError("needs channels or outputs")
        if self.tasks and self.rate is not None:
            raise InputError("give either one rate for all channels, or tasks with a rate each")
        tasks = self.tasks or self._single_task()
        channels = dict(self.channels)
        for task in tasks.values():
            for name in task.channels:
                sensor = channels.get(name)
                if (
                    isinstance(sensor, Thermocouple | CurrentLoop)
                    and "average" not in sensor.model_fields_set
                ):
                    average = max(round(task.rate * _SLOW_SENSOR_MEAN), 1)
                    channels[name] = sensor.model_copy(update={"average": average})
        chassis = self.chassis or self._chassis_of_terminals()
        completed = self.model_copy(update={"chassis": chassis, "tasks": tasks, "channels": channels})
        completed._check_tasks()
        completed._check_wiring()
        return completed

    @property
    def polled_tachometers(self) -> dict[str, Tachometer]:
        """Those in no task, whose counts are timed by this computer."""
        clocked = {name for task in self.tasks.values() for name in task.channels}
        return {n: c for n, c in self.channels.items() if isinstance(c, Tachometer) and n not in clocked}

    @property
    def terminals(self) -> list[str]:
        ends = [channel.terminal for channel in self.channels.values()]
        ends += [output.terminal for output in self.outputs.values()]
        ends += [task.clock for task in self.tasks.values() if task.clock]
        ends += [c.counter for c in self.channels.values() if isinstance(c, Tachometer) and c.counter]
        return ends + [c.shunt.line for c in self.channels.values() if isinstance(c, Bridge) and c.shunt]

    def _single_task(self) -> dict[str, TaskSettings]:
        analog = tuple(name for name, sensor in self.channels.items() if isinstance(sensor, AnalogSettings))
        return {"analog": TaskSettings(rate=self.rate or _DEFAULT_RATE, channels=analog)} if analog else {}

    def _chassis_of_terminals(self) -> str:
        names = [re.sub(r"(?i)(?<=.)mod\d+$", "", device_of(end)) for end in self.terminals]
        if other := next((name for name in names if name.lower() != names[0].lower()), None):
            raise InputError(
                f"the terminals are on {names[0]} and on {other}: give each device a table of its own, "
                'or, if these are renamed modules, name their chassis, such as chassis = "cDAQ1"'
            )
        return names[0]

    def _check_tasks(self) -> None:
        for name, task in self.tasks.items():
            self._check_task(name, task)
        uses = Counter(channel for task in self.tasks.values() for channel in task.channels)
        for name, channel in self.channels.items():
            if uses[name] > 1 or (isinstance(channel, AnalogSettings) and not uses[name]):
                raise InputError(
                    f"the channel {name} must be listed once under tasks, not {uses[name]} times"
                )
        if self.tasks and all(task.clock for task in self.tasks.values()):
            raise InputError("tasks needs one with analog inputs, which keeps the chassis's time")
        if sum(task.clock is None for task in self.tasks.values()) > _TIMING_ENGINES:
            raise InputError(
                f"a chassis runs {_TIMING_ENGINES} tasks of analog inputs at most: join two, "
                "and use average to give a channel a lower rate"
            )
        if sum(task.rate * len(task.channels) for task in self.tasks.values()) > _MOST_SAMPLES_PER_SECOND:
            raise InputError(f"the tasks add up to over {_MOST_SAMPLES_PER_SECOND:,.0f} samples a second")
        if self.poll_interval > _LONGEST_POLL:
            raise InputError(f"poll_interval must be at most {_LONGEST_POLL:g} s")

    def _check_task(self, name: str, task: TaskSettings) -> None:
        for channel in task.channels:
            if channel not in self.channels:
                raise InputError(
                    f"tasks.{name} has no channel {channel!r}; {suggest(channel, self.channels)}"
                )
            if isinstance(self.channels[channel], DigitalInput):
                raise InputError(
                    f"{channel} is a digital input, which is polled: take it out of tasks.{name}"
                )
            self._check_cold_junction(channel, task)
        counts = any(isinstance(self.channels[channel], Tachometer) for channel in task.channels)
        if counts and (len(task.channels) > 1 or task.clock is None):
            raise InputError(
                f"tasks.{name} must hold its tachometer alone, and name a spare counter to pace it, "
                'such as clock = "Dev1/ctr1" or "cDAQ1/_ctr1"; a tachometer that is in no task needs none'
            )
        if task.clock and not counts:
            raise InputError(f"tasks.{name} has no tachometer, so it takes no clock")

    def _check_cold_junction(self, name: str, task: TaskSettings) -> None:
        sensor = self.channels[name]
        if not isinstance(sensor, Thermocouple) or not isinstance(sensor.cold_junction, str):
            return
        thermometers = [other for other in task.channels if _is_thermometer(self.channels.get(other))]
        if sensor.cold_junction not in (BUILT_IN, *thermometers):
            raise InputError(
                f'channels.{name}.cold_junction must be "{BUILT_IN}", a temperature, or a channel of the '
                f"same task that measures one; {suggest(sensor.cold_junction, [BUILT_IN, *thermometers])}"
            )

    def _check_wiring(self) -> None:
        ends = self.terminals
        spelled = [end.lower().lstrip("/") for end in ends]
        for end, spelling in zip(ends, spelled, strict=True):
            if spelled.count(spelling) > 1:
                raise InputError(f"{end} is used twice")
        task_of_module: dict[str, str] = {}
        for name, task in self.tasks.items():
            for channel in task.channels if task.clock is None else ():
                module = device_of(self.channels[channel].terminal)
                if (other := task_of_module.setdefault(module.lower(), name)) != name:
                    raise InputError(
                        f"{module} can be in one task only, not in {other} and {name}; "
                        "use average to give a channel a lower rate"
                    )


def _is_thermometer(sensor: ChannelSettings | None) -> bool:
    """Whether it gives a temperature without the help of another channel."""
    if isinstance(sensor, Thermocouple):
        return not sensor.read_as_voltage
    return isinstance(sensor, Rtd) or (isinstance(sensor, TwoPoints) and sensor.si_unit == "K")
