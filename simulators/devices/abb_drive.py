"""An ACS580 that turns the plant's shaft: the ABB Drives state machine, its ramp and its comm-loss timer.

Its ramp times are 0.1 s, but like a drive at its torque limit it takes at least 3 s to reach `max_speed`. It
has these faults beside those of every device:

- `overcurrent`: it trips on fault 2310 and coasts.
- `potentiometer`: it reports its setpoint as its speed, and runs at half of its top speed.
- `reads-zero`: it reports a speed of zero while the shaft turns.
- `ignores-stop`: it acknowledges a stop and runs on, until its run enable drops or it trips.
- `watchdog-off`: 58.14 is No action.
- `run-enable-on`: 20.12 is always on.
- `factory-ramps`: 23.12 and 23.13 are 20 s, which is assumed to be the factory value.
- `factory-limits`: 30.11 and 30.12 are ∓1500 rpm, which is assumed too.
- `inhibited`: the firmware reports "switch-on inhibited" while the run enable is off.
- `local-mode`: the panel takes control, and the motor coasts.
- `swapped`: another drive answers.
"""

import math
from enum import Enum, auto

from simulators.devices.modbus_device import ModbusDevice
from simulators.faults import DRIVE_FAULTS, POTENTIOMETER_SETTING
from simulators.plants.plant import STEP

# The least time between standstill and the motor's top speed, in s. However short the ramp times are set,
# a drive stretches a ramp that needs more torque than it may give.
RAMP_TIME = 3.0
# The faults that put parameters back to values that do not suit a test rig.
_UNCOMMISSIONED = {
    "watchdog-off": {5814: 0},
    "run-enable-on": {2012: 1},
    "factory-ramps": {2312: 20_000, 2313: 20_000},
    "factory-limits": {3011: -150_000, 3012: 150_000},
}
_FAULT_OF = {number: kind for kind, values in _UNCOMMISSIONED.items() for number in values}
_OVERCURRENT, _COMM_LOSS = 0x2310, 0x6681
_RAD_S_PER_RPM = math.pi / 30


class State(Enum):
    INHIBITED = auto()
    READY_TO_SWITCH_ON = auto()
    READY_TO_OPERATE = auto()
    OPERATING = auto()
    RAMPING_DOWN = auto()  # OFF1
    EMERGENCY_RAMP = auto()  # OFF3
    FAULT = auto()


_STATE_BITS = {
    State.INHIBITED: 0x40,
    State.READY_TO_SWITCH_ON: 0x01,
    State.READY_TO_OPERATE: 0x03,
    State.OPERATING: 0x07,
    State.RAMPING_DOWN: 0x01,
    State.EMERGENCY_RAMP: 0x00,
    State.FAULT: 0x08,
}
_POWERED = (State.OPERATING, State.RAMPING_DOWN, State.EMERGENCY_RAMP)


class AbbDriveSimulator(ModbusDevice):
    faults = frozenset({"swapped", "overcurrent", "local-mode", "inhibited", *_UNCOMMISSIONED, *DRIVE_FAULTS})

    def set_up(self) -> None:
        settings, world = self.settings, self.world
        self._turn = self.actuator(settings["output"])
        self._enable = world.signal(f"{settings['output']}_enable")
        self._speed = world.signal(settings["channels"]["speed"])
        self._torque = world.signal(settings["channels"]["torque"])
        self.baud_rate, self.station = settings["baud_rate"], settings["station"]
        self._top_speed = max(settings["max_speed"], -settings["min_speed"])
        # By 100 * group + index. The scalings are not the obvious ones, so that a driver has to read them.
        self.parameters: dict[int, int] = {
            401: 0,  # tripping fault
            703: 412,  # rating
            704: int.from_bytes(b"SIMU", "big"),
            705: 0x02130000,
            2012: 7,  # the run enable comes from DI6; 1 is always on
            2021: 0,  # the direction is the reference's; 1 is forward only
            2312: 100,  # ms from standstill up to the speed of 46.01,
            2313: 100,  # and down again
            3011: math.floor(100 * settings["min_speed"] / _RAD_S_PER_RPM + 1e-6),  # hundredths of an rpm
            3012: math.ceil(100 * settings["max_speed"] / _RAD_S_PER_RPM - 1e-6),
            4601: min(round(1.2 * self._top_speed / _RAD_S_PER_RPM), 30000),
            4602: 50,
            4603: 2000,  # tenths of a percent
            4606: 0,  # rpm at a reference of zero
            5814: 1,  # comm loss: fault,
            5815: 2,  # unless a control word or reference comes
            5816: 10,  # within this many tenths of a second
            5825: 0,  # the ABB Drives profile
            5826: 4,
            5827: 3,
            5828: 4,
            5829: 3,
            5833: 0,  # registers by 100 * group + index; 1 is by 256 * group + index
            5834: 1,  # the low word first
            9904: 0,  # vector control
        }
        self.state = State.INHIBITED
        self._commands = [0, 0, 0]  # control word and two references
        self._ramp = 0.0
        self._last_running_speed: float | None = None
        self._fed: float | None = None  # the timer starts with the first message

    def step(self) -> None:
        super().step()
        if self.strikes("overcurrent"):
            self._trip(_OVERCURRENT)
        unfed = 0.0 if self._fed is None else self.time - self._fed
        if unfed > self.parameters[5816] / 10 and self._parameter(5814) in (1, 4):
            self._trip(_COMM_LOSS)
        self._settle()
        if self.state in _POWERED:
            change = self._ramp_input() - self._ramp
            ramp_time = max(self._parameter(2313 if change * self._ramp < 0 else 2312), 1) / 1000
            most = STEP * min(self._full_speed / ramp_time, self._top_speed / RAMP_TIME)
            self._ramp += min(max(change, -most), most)
        if self.state is State.OPERATING:
            self._last_running_speed = self._ramp
        elif self.state is State.FAULT or not self._enabled or not self.strikes("ignores-stop"):
            self._last_running_speed = None
        commanded = self._ramp if self.state in _POWERED else None
        self._turn(commanded if self._last_running_speed is None else self._last_running_speed)

    def read_register(self, address: int) -> int:
        if self.parameters[5815] == 1:
            self._fed = self.time
        match address:
            case 0 | 1 | 2:
                return self._commands[address]
            case 3:
                return self._status_word()
            case 4:
                return _saturate(20000 * self._reported_speed() / self._full_speed)
            case 5:
                full_torque = self.settings["rated_torque"] * self.parameters[4603] / 1000
                return _saturate(10000 * self.measure(self._torque) / full_torque)
        register = address + 1
        if self.parameters[5833] == 1:
            group, index = divmod(register, 256)
            if index > 99:
                raise KeyError(address)
            register = 100 * group + index
        elif register >= 20000:
            number, second = divmod(register - 20000, 2)
            return self._parameter(number) >> 16 * (second == self.parameters[5834])
        return self._parameter(register) // (10 if register == 5816 else 1)

    def write_registers(self, address: int, values: tuple[int, ...]) -> None:
        if address + len(values) > len(self._commands):
            raise KeyError(address)
        before = self._commands[0]
        self._commands[address : address + len(values)] = values
        self._fed = self.time
        if not self._commands[0] & 0x400:  # without fieldbus control only the three OFF bits get through
            self._commands[0] = before & ~0x07 | self._commands[0] & 0x07
        if self.state is State.FAULT and self._commands[0] & ~before & 0x80 and self._remote:
            self.state, self.parameters[401] = State.INHIBITED, 0
        self._settle()

    @property
    def _remote(self) -> bool:
        return not self.strikes("local-mode")

    @property
    def _enabled(self) -> bool:
        return self._parameter(2012) == 1 or self.world.plant.level(self._enable) > 0.5

    @property
    def _full_speed(self) -> float:
        return self.parameters[4601] * _RAD_S_PER_RPM

    def _reported_speed(self) -> float:
        if self.strikes("potentiometer"):
            return self._reference() if self.state is State.OPERATING else 0.0
        return 0.0 if self.strikes("reads-zero") else self.measure(self._speed)

    def _parameter(self, number: int) -> int:
        if number in _FAULT_OF and self.strikes(_FAULT_OF[number]):
            return _UNCOMMISSIONED[_FAULT_OF[number]][number]
        return self.parameters[number] + (number == 703 and self.swapped)

    def _trip(self, code: int) -> None:
        if self.state is not State.FAULT:
            self.state, self.parameters[401] = State.FAULT, code

    def _settle(self) -> None:
        while (state := self._next_state()) is not self.state:
            if self.state not in _POWERED:
                self._ramp = self.world.plant.level(self._speed)  # a flying start
            self.state = state

    def _next_state(self) -> State:
        state, word = self.state, self._commands[0]
        on, no_coast, no_emergency, operate = word & 1, word & 2, word & 4, word & 8
        ramping = state in _POWERED and self._ramp != 0 and self._enabled
        if state is State.FAULT:
            return state
        if not self._remote or not no_coast or (self.strikes("inhibited") and not self._enabled):
            return State.INHIBITED
        if not no_emergency or state is State.EMERGENCY_RAMP:
            return State.EMERGENCY_RAMP if ramping else State.INHIBITED
        if state is State.INHIBITED:
            return state if on else State.READY_TO_SWITCH_ON
        if not on or state is State.RAMPING_DOWN:
            return State.RAMPING_DOWN if ramping else State.READY_TO_SWITCH_ON
        # The enable acts by level: under a standing run command, its return starts the motor again.
        return State.OPERATING if operate and self._enabled else State.READY_TO_OPERATE

    def _ramp_input(self) -> float:
        word = self._commands[0]
        if self.state is not State.OPERATING or word & 0x50 != 0x50:
            return 0.0
        if not word & 0x20:
            return self._ramp
        return POTENTIOMETER_SETTING * self._top_speed if self.strikes("potentiometer") else self._reference()

    def _reference(self) -> float:
        share = ((self._commands[1] ^ 0x8000) - 0x8000) / 20000
        lowest = self.parameters.get(4606, 0) * _RAD_S_PER_RPM
        demand = math.copysign(lowest, share) + share * (self._full_speed - lowest)
        if self.parameters.get(2021) == 1:
            demand = max(demand, 0.0)
        slowest, fastest = (self._parameter(number) / 100 * _RAD_S_PER_RPM for number in (3011, 3012))
        return min(max(demand, slowest), fastest)

    def _status_word(self) -> int:
        self._settle()
        at_setpoint = self.state is State.OPERATING and abs(self._ramp_input() - self._ramp) < 1e-6
        off_bits = (self._commands[0] & 0x06) << 3
        return _STATE_BITS[self.state] | off_bits | at_setpoint << 8 | self._remote << 9 | self._enabled << 12


def _saturate(counts: float) -> int:
    return min(max(round(counts), -32768), 32767)
