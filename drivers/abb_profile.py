"""The words and parameters of an ACS580 or ACS880 on its embedded fieldbus, in the ABB Drives profile.

Only the pages on these subjects were read. What remains assumed is listed in `DriveSettings`.

- ACS880 firmware manuals: registers 400001 to 400006, status bits 8 to 12, scaling by 46.01, 46.03 and 46.06,
  the codes of 58.14 (Fault always) and 58.15, and the 30 s after power-up.
- ACS580: scaling. ACQ580: the codes of 58.25. ACH550: the DCU profile's control bits.
- ACS850 and FENA-01: the 16-bit and 32-bit addresses of parameters.
- ACH580: exception codes, the other addressing mode, and the frequency reference of scalar control.
- FPBA-01: control bit 10, status bits 0 to 6, and negative references.
"""

from contextlib import suppress
from enum import IntEnum, IntFlag

from acquisition.errors import DeviceError
from acquisition.units import RPM
from drivers.abb_limits import Limits
from drivers.modbus import ModbusUnit, RefusedError

CONTROL_WORD = 0  # followed by the speed reference
STATUS_WORD = 3  # followed by the actual speed and torque
FULL_SPEED = 20000
FULL_TORQUE = 10000
COMM_LOSS_FAULT = 0x6681

_LONGEST_COMM_LOSS = 1.0  # s
_FAULT_NAMES = {0x2310: "overcurrent", 0x5091: "safe torque off", COMM_LOSS_FAULT: "communication loss"}
_TRIPPING_ACTIONS = (1, 4)  # of 58.14: "Fault" and "Fault always"
_FED_BY_COMMANDS = 2  # of 58.15: "Cw / Ref1 / Ref2"
_ABB_DRIVES = 0  # of 58.25
_ALWAYS_ON = 1  # of 20.12: "Selected"
_TORQUE_TYPE, _SPEED_TYPE = 3, 4  # of 58.26 to 58.29


class Command(IntEnum):
    STOP = 0x0476  # OFF1
    SWITCH_ON = 0x0477
    RUN = 0x047F
    RESET = 0x04F6


class Status(IntFlag):
    READY_TO_SWITCH_ON = 1 << 0
    READY_TO_OPERATE = 1 << 1
    OPERATING = 1 << 2
    FAULT = 1 << 3
    REMOTE = 1 << 9
    RUN_ENABLE = 1 << 12


class Parameters:
    """Reads the drive's set-up. Nothing here changes it."""

    def __init__(self, unit: ModbusUnit) -> None:
        self._unit = unit

    async def identity(self) -> str:
        # No other reply is this long, so a late one cannot pass for it.
        try:
            rating, firmware, version = await self._wide(7, 3, 3)
        except RefusedError as error:
            raise DeviceError(
                f"{error}: an ACS580 or ACS880 is needed, with parameter 58.33 set to Mode 0"
            ) from error
        return f"ABB drive, rating {rating}, firmware {firmware:08X} version {version:08X}"

    async def scaling(self, *, commanded: bool = True) -> tuple[float, float]:
        """The speed at FULL_SPEED, and the fraction of the motor's rated torque at FULL_TORQUE.

        A drive that is only read, and not `commanded`, may take its commands in any form.
        """
        control_profile, reference, _, first, second = await self._narrow(58, 25, 5)
        # In the DCU profile, our word for stop has the start bit set.
        if commanded and control_profile != _ABB_DRIVES:
            raise DeviceError("set the drive's parameter 58.25 to ABB Drives, then refresh with 58.06")
        if commanded and reference != _SPEED_TYPE:
            raise DeviceError("set the drive's parameter 58.26 to Speed, then refresh with 58.06")
        if (first, second) != (_SPEED_TYPE, _TORQUE_TYPE):
            raise DeviceError("set the drive's parameters 58.28 to Speed and 58.29 to Torque")
        rpm, _, permille = await self._narrow(46, 1, 3)
        if not rpm or not permille:
            raise DeviceError("the drive's scaling parameters 46.01 and 46.03 must not be zero")
        return rpm * RPM, permille / 1000

    async def check_speed_control(self) -> None:
        if any(await self._narrow(99, 4, 1)):
            raise DeviceError(
                "set the drive's parameter 99.04 to Vector or DTC: in Scalar it follows a frequency"
            )
        with suppress(RefusedError):  # not every firmware has this parameter
            if any(await self._narrow(46, 6, 1)):
                raise DeviceError("set the drive's parameter 46.06 to 0, or a setpoint of 0 turns the shaft")

    async def limits(self) -> Limits:
        full_speed, _ = await self.scaling()
        lowest, highest = await self._signed(30, 11, 2)  # in hundredths of an rpm
        up, down = await self._signed(23, 12, 2)  # in ms
        locked = False
        with suppress(RefusedError):  # not every firmware has this parameter
            locked = any(await self._narrow(20, 21, 1))
        return Limits(lowest / 100 * RPM, highest / 100 * RPM, up / 1000, down / 1000, full_speed, locked)

    async def always_enabled(self) -> bool:
        """Whether the run enable is set to ignore every input, as it is when the drive is delivered."""
        with suppress(RefusedError):
            return await self._signed(20, 12, 1) == [_ALWAYS_ON]
        return False

    async def comm_loss_time(self) -> float:
        """How long the drive runs on unfed; DeviceError if that would not protect a run."""
        action, mode = await self._narrow(58, 14, 2)
        (wide,) = await self._wide(58, 16, 1)
        tenths = wide >> 16 or wide  # it fits one word, so the word order (58.34) does not matter
        if action not in _TRIPPING_ACTIONS:
            remedy = "is off: set parameter 58.14 to Fault"
        elif mode != _FED_BY_COMMANDS:
            remedy = "is reset by mere reads: set parameter 58.15 to Cw / Ref1 / Ref2"
        elif not 0 < tenths / 10 <= _LONGEST_COMM_LOSS:
            remedy = f"takes {tenths / 10:g} s: set parameter 58.16 to {_LONGEST_COMM_LOSS:g} s"
        else:
            return tenths / 10
        raise DeviceError(f"the drive's communication-loss watchdog {remedy}, then refresh with 58.06")

    async def fault(self) -> int:
        (code,) = await self._narrow(4, 1, 1)
        return code

    async def _narrow(self, group: int, index: int, count: int) -> list[int]:
        return await self._unit.read(100 * group + index - 1, count)

    async def _signed(self, group: int, index: int, count: int) -> list[int]:
        """32-bit parameters in either word order (58.34), which shows in one whose value is known."""
        swapped = await self._wide(58, 28, 1) != [_SPEED_TYPE]
        values = await self._wide(group, index, count)
        if swapped:
            values = [value >> 16 | (value & 0xFFFF) << 16 for value in values]
        return [value - 2**32 if value >= 2**31 else value for value in values]

    async def _wide(self, group: int, index: int, count: int) -> list[int]:
        words = await self._unit.read(20000 + 200 * group + 2 * index - 1, 2 * count)
        return [low | high << 16 for low, high in zip(words[::2], words[1::2], strict=True)]


def describe_fault(code: int) -> str:
    return f"fault {code:04X}" + (f" ({_FAULT_NAMES[code]})" if code in _FAULT_NAMES else "")
