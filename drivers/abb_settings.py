"""An ABB drive's table in the rig file."""

from typing import Annotated

from pydantic import Field

from acquisition.settings import Name, Period, Settings, in_unit
from drivers.serial_line import BaudRate, SerialSettings


class DriveChannels(Settings):
    """The names under which the drive's readings are recorded."""

    torque: Name
    """The name of the channel for the motor's torque, as the drive estimates it."""
    speed: Name
    """The name of the channel for the motor's speed, as the drive reports it."""


class DriveSettings(SerialSettings):
    """The `abb-drive` driver sets the speed of an ABB ACS580 or ACS880 over Modbus RTU.

    `address` is a port such as `"COM3"` or `"/dev/ttyUSB0"`, or `"socket://HOST:PORT"` for a serial device
    server.

    On the drive, make the embedded fieldbus the source of the start command and of the speed reference. Leave
    the register map (58.101 to 58.106) as it is delivered. Keep ramp set 1 selected (23.11), because the
    driver reads no other set. The driver reads the following parameters and refuses a wrong value. It changes
    none of them.

    | Parameter | Value |
    |---|---|
    | 99.04 motor control mode | Vector or DTC |
    | 58.25 control profile | ABB Drives |
    | 58.33 addressing mode | Mode 0 |
    | 58.14 communication loss action | Fault, or Fault always |
    | 58.15 communication loss mode | Cw / Ref1 / Ref2 |
    | 58.16 communication loss time | 1 s. A longer time is refused. |
    | 58.26 reference 1, 58.28 actual 1, 58.29 actual 2 | Speed, Speed, Torque |
    | 20.12 run enable source | The digital input of the control's `enable` line, if it has one |
    | 20.21 direction | Request, if the control can go negative and the firmware has this parameter |
    | 23.12, 23.13 ramp times | At most 46.01 divided by the control's `max_rate`, if it has one |
    | 30.11, 30.12 speed limits | Wide enough for `min_speed` and `max_speed`, or for the control's range |
    | 46.01 speed scaling | At least the magnitudes of `min_speed` and `max_speed` |
    | 46.03 torque scaling | Any value. A torque beyond 3.27 times this value is an invalid reading. |
    | 46.06 speed at a zero reference | 0, if the firmware has this parameter |

    Changes to group 58 act only after a refresh with 58.06. **The drive does not supervise the link for 30 s
    after power-up.** The driver can see neither of these states. `rig doctor` shows the scalings, limits and
    times as it read them, so compare them with the drive's panel once.

    The parameters 58.14 to 58.16 are needed even with an enable line. They are free only if no control sets
    the drive, or if the control has `watchdog = "software"` and no enable line. `rig record` writes nothing,
    and needs only 58.28, 58.29, 58.33 and the scalings. If 58.15 is "any message", the reads of `rig record`
    keep another program's watchdog from expiring.

    A drive as delivered ignores its run enable input, so an enable line would not stop it. If the control has
    an `enable` line, a run is refused while 20.12 is always on. The run trips if the drive's run enable does
    not follow the line within `start_timeout`. This is checked before the first step, at each start, and
    while the speed is off. `rig doctor` switches no line, so it cannot show that the line works.

    A fault, local control, a lost run enable or a stop that was not commanded trips the run. The driver then
    holds the stop command until the next run. If a lost link returns before the drive has stopped, the run
    goes on. Every run leaves fault 6681 (communication loss) on the panel. The next run resets that fault and
    no other, and does not begin while the shaft turns.

    The driver has never run with a real drive. No manual that was read confirms these assumptions:

    - Mode 0 of 58.33 is the addressing of the ACS850, and 04.01 holds the fault.
    - The counts per unit of 23.12, 23.13, 30.11, 30.12, 46.01, 46.03 and 58.16 are right, and the ramp times
      refer to 46.01.
    - Code 1 of 58.14 is Fault, and the codes of 20.12, 20.21, 58.26 to 58.29 and 99.04 are right.
    - Status bit 12 shows the input that 20.12 selects.
    - The drive refuses to read a parameter that its firmware lacks.
    - Fault 6681 can be reset over the link.

    The identity (07.03 to 07.05) is the same for two drives of one type and firmware.
    """

    # Short enough for a lost reply, the silence after it and a new start to fit in the comm-loss time.
    timeout: Period = 0.3
    """The longest wait for one reply."""
    baud_rate: BaudRate = 19200
    """The speed of the serial line, as it is set on the drive."""
    station: Annotated[int, Field(ge=1, le=247)] = 1
    """The drive's Modbus address."""
    output: Name
    """The name of the speed setpoint, for a control's `output`. Switching it off ramps the motor to a stop
    (OFF1)."""
    min_speed: Annotated[float, in_unit("rad/s"), Field(le=0)] = 0.0
    """The lowest setpoint. A negative speed, such as `"-1500 rpm"`, lets the drive reverse."""
    max_speed: Annotated[float, in_unit("rad/s"), Field(gt=0)]
    """The highest setpoint."""
    rated_torque: Annotated[float, in_unit("N*m"), Field(gt=0)]
    """The motor's rated torque, which the drive reports as 100 %."""
    start_timeout: Period = 2.0
    """How long the drive's run enable may take to follow the enable line."""
    channels: DriveChannels
    """The names of the speed and torque channels."""
