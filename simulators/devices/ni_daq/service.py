"""The calls of NI's `nidaqmx_grpc.NiDAQmx` service that the simulated chassis answers."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages

from simulators.devices.device import SimulatedDevice
from simulators.devices.ni_daq.chassis import Chassis, Task, VirtualChannel, spelling
from simulators.devices.ni_daq.refusal import NoSessionError, RefusalError
from simulators.devices.ni_daq.sensors import Accelerometer, Contact, LoadCell, Rtd, Sensor, Transmitter

# A reply's fields, or the whole of it already encoded.
Reply = Mapping[str, Any] | bytes | None

_ATTACH_ONLY = 2
_COMMIT, _UNRESERVE = 3, 5
_RESET_TIMER = 0
_BY_CHANNEL = 0
_NO_CHANGE, _HIGH = 10160, 10192
_CHANNEL_TYPES = {"ai": 10100, "ao": 10102, "di": 10151, "do": 10153, "ci": 10131, "co": 10132}
_VERSION = {0x1272: 25, 0x1923: 5, 0x2F22: 0}
_DESCRIPTION, _EDGES_TERMINAL = 0x1926, 0x18C7


def _attribute(request: Any, getters: Mapping[int, Callable[[], Any]]) -> Reply:
    if request.attribute_raw not in getters:
        raise RefusalError(-200452, f"Property: {request.attribute_raw:#x}")
    return {"value": getters[request.attribute_raw]()}


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)


class Service:
    def __init__(self, device: SimulatedDevice, chassis: Chassis) -> None:
        self._device = device
        self._chassis = chassis
        self._serial_number = int(device.random.integers(0x1000000, 0x2000000))
        self._unnamed = 0
        task_calls: dict[str, Callable[[Task, Any], Reply]] = {
            "CreateAIVoltageChan": partial(self._add_analog_input, Transmitter),
            "CreateAIBridgeChan": partial(self._add_analog_input, LoadCell),
            "CreateAIAccelChan": partial(self._add_analog_input, Accelerometer),
            "CreateAIRTDChan": partial(self._add_analog_input, Rtd),
            "CreateCICountEdgesChan": partial(self._add_counter, "ci"),
            "CreateCOPulseChanFreq": partial(self._add_counter, "co"),
            "CreateDIChan": self._add_digital_input,
            "CreateDOChan": lambda task, r: self._add_output("do", task, r.lines, r),
            "CreateAOVoltageChan": lambda task, r: self._add_output("ao", task, r.physical_channel, r),
            "CfgSampClkTiming": self._set_sample_clock,
            "CfgImplicitTiming": lambda task, r: None,
            "CfgDigEdgeStartTrig": self._set_trigger,
            "SetBufferAttributeUInt32": lambda task, r: setattr(task, "buffer", r.value),
            "SetChanAttributeString": self._set_channel_attribute,
            "TaskControl": self._control,
            "StartTask": lambda task, r: chassis.start(task),
            "StopTask": lambda task, r: chassis.stop(task),
            "ClearTask": self._clear,
            "ReadAnalogF64": self._read_analog,
            "ReadCounterU32Ex": self._read_counter,
            "ReadDigitalLines": self._read_lines,
            "WriteAnalogF64": self._write,
            "WriteDigitalLines": self._write,
            "CfgWatchdogAOExpirStates": self._set_analog_expiry,
            "CfgWatchdogDOExpirStates": self._set_digital_expiry,
            "ControlWatchdogTask": self._control_watchdog,
            "GetWatchdogAttributeBool": lambda task, r: _attribute(r, {0x21A8: lambda: chassis.expired}),
            "GetTaskAttributeString": self._task_attribute,
            "GetTimingAttributeDouble": lambda task, r: _attribute(r, {0x1344: lambda: task.rate}),
            "GetTrigAttributeString": lambda task, r: _attribute(r, {0x2F1E: partial(self._trigger, task)}),
            **dict.fromkeys(("GetReadAttributeUInt32", "GetReadAttributeUInt64"), self._read_attribute),
            **{f"GetChanAttribute{kind}": self._channel_attribute for kind in ("Int32", "Double", "String")},
        }
        self.calls: dict[str, Callable[[Any], Reply]] = {
            "GetSystemInfoAttributeUInt32": lambda r: {"value": _VERSION.get(r.attribute_raw, 0)},
            "GetDeviceAttributeString": self._device_attribute,
            "GetDeviceAttributeUInt32": self._device_attribute,
            "CreateTask": self._create,
            "CreateWatchdogTimerTaskEx": self._create_watchdog,
            **{name: partial(self._on_task, call) for name, call in task_calls.items()},
        }

    def answer(self, method: str, encoded: bytes) -> bytes:
        reply = self.calls[method](getattr(messages, f"{method}Request").FromString(encoded))
        if isinstance(reply, bytes):
            return reply
        return bytes(getattr(messages, f"{method}Response")(**reply or {}).SerializeToString())

    def _on_task(self, call: Callable[[Task, Any], Reply], request: Any) -> Reply:
        if request.task.name not in self._chassis.tasks:
            raise RefusalError(-200088)
        return call(self._chassis.tasks[request.task.name], request)

    def _create(self, request: Any, **fields: Any) -> Reply:
        self._unnamed += not request.session_name
        name = request.session_name or f"_unnamedTask<{self._unnamed}>"
        new = name not in self._chassis.tasks
        if new and request.initialization_behavior == _ATTACH_ONLY:
            raise NoSessionError(f"There is no session {name!r} to attach to.")
        if new:
            self._chassis.tasks[name] = Task(name, **fields)
        return {"task": {"name": name}, "new_session_initialized": new}

    def _create_watchdog(self, request: Any) -> Reply:
        self._check_device(request)
        return self._create(request, kind="watchdog", timeout=request.timeout)

    def _clear(self, task: Task, request: Any) -> None:
        self._chassis.stop(task)
        del self._chassis.tasks[task.name]

    def _control(self, task: Task, request: Any) -> None:
        if request.action_raw == _COMMIT:
            self._chassis.reserve(task)
        elif request.action_raw != _UNRESERVE:
            raise RefusalError(-200077)
        elif task.running:
            raise RefusalError(-200479)
        else:
            task.resources = frozenset()
        task.committed = request.action_raw == _COMMIT

    def _add(self, kind: str, task: Task, terminal: str, request: Any) -> None:
        name = getattr(request, "name_to_assign_to_channel", "") or terminal
        if task.running:
            raise RefusalError(-200479)
        if task.kind not in ("", kind):
            raise RefusalError(-200559)
        if any(channel.name == name for channel in task.channels):
            raise RefusalError(-200489)
        task.kind = kind
        task.channels.append(VirtualChannel(name, spelling(terminal), request))

    def _sensor(self, terminal: str) -> Sensor:
        if spelling(terminal) not in self._chassis.sensors:
            raise RefusalError(-200170, f"Physical Channel Name: {terminal}")
        return self._chassis.sensors[spelling(terminal)]

    def _add_analog_input(self, kind: type[Sensor], task: Task, request: Any) -> None:
        sensor = self._sensor(request.physical_channel)
        if not isinstance(sensor, kind):
            raise RefusalError(-200431, f"Physical Channel Name: {request.physical_channel}")
        sensor.measure(request, np.empty(0))  # refuses what the module cannot do
        self._add("ai", task, request.physical_channel, request)

    def _add_digital_input(self, task: Task, request: Any) -> None:
        if not isinstance(self._sensor(request.lines), Contact):
            raise RefusalError(-200431, f"Physical Channel Name: {request.lines}")
        self._add("di", task, request.lines, request)

    def _add_counter(self, kind: str, task: Task, request: Any) -> None:
        if spelling(request.counter) not in (f"{self._chassis.name}/_ctr{number}" for number in range(4)):
            raise RefusalError(-200170, f"Physical Channel Name: {request.counter}")
        self._add(kind, task, request.counter, request)
        if kind == "co":
            task.rate = self._chassis.coerced(task, request.freq)

    def _output(self, terminal: str) -> str:
        if spelling(terminal) not in self._chassis.outputs:
            raise RefusalError(-200170, f"Physical Channel Name: {terminal}")
        return spelling(terminal)

    def _add_output(self, kind: str, task: Task, terminal: str, request: Any) -> None:
        self._output(terminal)
        self._add(kind, task, terminal, request)

    def _route(self, source: str) -> str:
        signals = r"((ai|te[01])/starttrigger|ctr[0-3]internaloutput)"
        if not re.fullmatch(f"{re.escape(self._chassis.name)}/{signals}", spelling(source)):
            raise RefusalError(-89120, f"Source Terminal: {source}")
        return spelling(source)

    def _set_sample_clock(self, task: Task, request: Any) -> None:
        if task.kind == "ci" and not request.source:
            raise RefusalError(-200303)
        task.clock_source = request.source and self._route(request.source)
        task.rate = self._chassis.coerced(task, request.rate)

    def _set_trigger(self, task: Task, request: Any) -> None:
        if task.kind not in ("ai", "co"):
            raise RefusalError(-200452, "Property: DAQmx_StartTrig_Type")
        task.trigger_source = self._route(request.trigger_source)

    def _trigger(self, task: Task) -> str:
        if not task.resources:
            raise RefusalError(-200983)
        return self._chassis.signal_of(task)

    def _check_device(self, request: Any) -> None:
        if spelling(request.device_name) != self._chassis.name:
            raise RefusalError(-200220, f"Device Specified: {request.device_name}")

    def _device_attribute(self, request: Any) -> Reply:
        self._check_device(request)
        serial_number = self._serial_number + ("swapped" in self._device.active_faults)
        return _attribute(request, {0x631: lambda: "cDAQ-9189 SIMULATED", 0x632: lambda: serial_number})

    def _task_attribute(self, task: Task, request: Any) -> Reply:
        names = ", ".join(channel.name for channel in task.channels)
        return _attribute(request, {0x1276: lambda: task.name, 0x1273: lambda: names})

    def _read_attribute(self, task: Task, request: Any) -> Reply:
        available = partial(self._chassis.available, task)
        getters = {0x1221: lambda: task.position, 0x217B: lambda: len(task.channels)}
        return _attribute(request, {0x1223: available, 0x31E8: available, **getters})

    def _channel(self, task: Task, request: Any) -> VirtualChannel:
        for channel in task.channels:
            if channel.name == request.channel:
                return channel
        raise RefusalError(-200486, f"Channel Name: {request.channel}")

    def _channel_attribute(self, task: Task, request: Any) -> Reply:
        channel = self._channel(task, request)
        if request.attribute_raw == 0x187F:
            return {"value_raw": _CHANNEL_TYPES[task.kind]}
        return _attribute(request, {_DESCRIPTION: lambda: channel.description, 0x1178: lambda: task.rate})

    def _set_channel_attribute(self, task: Task, request: Any) -> None:
        if request.attribute_raw == _DESCRIPTION:
            self._channel(task, request).description = request.value
        elif request.attribute_raw == _EDGES_TERMINAL:
            self._channel(task, request).edges_from = spelling(request.value)
        else:
            raise RefusalError(-200452)

    def _count(self, kind: str, task: Task, request: Any) -> int:
        if task.kind != kind:
            raise RefusalError(-200452)
        if request.num_samps_per_chan * len(task.channels) > request.array_size_in_samps:
            raise RefusalError(-200229)
        return int(request.num_samps_per_chan)

    def _read_analog(self, task: Task, request: Any) -> Reply:
        count = self._count("ai", task, request)
        rows = np.array(self._chassis.read_analog(task, count), "<f8")
        packed = (rows if request.fill_mode_raw == _BY_CHANNEL else rows.T).tobytes()
        # Field 2 is the packed doubles and field 3 their number; protobuf would take them one at a time.
        return b"".join([b"\x12", _varint(len(packed)), packed, b"\x18", _varint(count)])

    def _read_counter(self, task: Task, request: Any) -> Reply:
        count = self._count("ci", task, request)
        return {"read_array": self._chassis.read_counter(task, count), "samps_per_chan_read": count}

    def _read_lines(self, task: Task, request: Any) -> Reply:
        contacts = [self._chassis.sensors.get(channel.terminal) for channel in task.channels]
        levels = bytes(contact.is_high() for contact in contacts if isinstance(contact, Contact))
        return {"read_array": levels, "samps_per_chan_read": 1, "num_bytes_per_samp": 1}

    def _write(self, task: Task, request: Any) -> Reply:
        levels = [float(level) for level in request.write_array]
        if task.kind not in ("ao", "do") or len(levels) != len(task.channels):
            raise RefusalError(-200524)
        if not task.running and not request.auto_start:
            raise RefusalError(-200846)
        for channel, level in zip(task.channels, levels, strict=True):
            if task.kind == "ao" and not channel.request.min_val <= level <= channel.request.max_val:
                raise RefusalError(-200561)
        if not task.running:
            self._chassis.start(task)
            self._chassis.stop(task)
        self._chassis.write(task, levels)
        return {"samps_per_chan_written": 1}

    def _set_analog_expiry(self, task: Task, request: Any) -> None:
        self._set_expiry(task, request, list(request.expir_state_array), list(request.output_type_array))

    def _set_digital_expiry(self, task: Task, request: Any) -> None:
        states = list(request.expir_state_array)
        self._set_expiry(task, request, [float(state == _HIGH) for state in states], states)

    def _set_expiry(self, task: Task, request: Any, levels: list[float], states: list[int]) -> None:
        terminals = []
        for entry in request.channel_names.split(","):
            if span := re.fullmatch(r"(.*?)(\d+):(\d+)", entry):
                first, last = int(span[2]), int(span[3])
                step = 1 if last >= first else -1
                terminals += [self._output(f"{span[1]}{n}") for n in range(first, last + step, step)]
            else:
                terminals.append(self._output(entry))
        for terminal, level, state in zip(terminals, levels, states, strict=True):
            if state != _NO_CHANGE:
                task.expiry_levels[terminal] = level

    def _control_watchdog(self, task: Task, request: Any) -> None:
        if task.kind != "watchdog":
            raise RefusalError(-200635)
        if request.action_raw == _RESET_TIMER:
            self._chassis.feed(task)
        else:
            self._chassis.expired = False
