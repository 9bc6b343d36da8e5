"""The nominal friction, heat and film of a bearing on a rig that feeds it from an oil bath."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from acquisition.errors import InputError, suggest
from acquisition.settings import in_unit
from acquisition.units import show
from models.equivalent_load import equivalent_load
from models.friction import BearingFriction
from models.heat import OIL_HEAT_CAPACITY, Temperatures, ThermalNetwork
from models.skf_friction import skf_friction
from rig.check.forecast import Finding
from rig.measurements.regime.forecast.bearing_duty import BearingDutyForecast, Duty
from rig.results.result import Quantity
from rig.settings.bearing_loads import LoadChannels
from rig.settings.forecasts import ForecastSettings
from rig.settings.scope import ControlName, channel_in
from rig.settings.specimen import Specimen

_KELVIN_PER_TIME_STEP = 0.5
_FRICTION_HELD = 30.0  # s; short beside the rings' time constant
# A longer time step is only taken when nothing moves any more, so the rest of it need not be integrated.
_LONGEST_INTEGRATED = 1800.0
_THERMOSTAT_LAG = 10.0


def _known_to_network(values: dict[str, float]) -> dict[str, float]:
    known = vars(ThermalNetwork())
    for name in values.keys() - known.keys():
        raise InputError(f"{name}: unknown key; {suggest(name, known)}")
    return values


_Temperature = Annotated[float, in_unit("K"), Field(ge=230, le=430)]
_Network = Annotated[dict[str, Annotated[float, Field(ge=0.01, le=1e7)]], AfterValidator(_known_to_network)]


class RollerForecastSettings(ForecastSettings, LoadChannels):
    """Lets `rig check` predict the temperatures and the film of a bearing that is fed from an oil bath.

    The defaults describe an N306 on a bath of 10 l, up to 3000 rpm and 10 kN. For another rig, set `heat`.
    The bath does not cool a greased bearing, which therefore also needs its own `heat`.
    """

    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the shaft's speed."""
    oil_flow: Annotated[str, channel_in("m^3/s")] = "oil_flow"
    """The channel of the oil flow through the bearing."""
    oil_temperature: Annotated[str, channel_in("K")] = "oil_temperature"
    """The channel of the oil's temperature at the bearing's inlet."""
    inner_ring: Annotated[str, channel_in("K")] = "inner_ring_temperature"
    """The channel of the inner ring's temperature."""
    outer_ring: Annotated[str, channel_in("K")] = "outer_ring_temperature"
    """The channel of the outer ring's temperature."""
    bath: Annotated[str, channel_in("K")] | None = None
    """The channel of the bath's temperature, if the rig has one."""
    bath_power: Annotated[str, channel_in("")] | None = None
    """The channel of the thermostat's power as a share of its maximum, if the rig has one. It is negative
    while the thermostat cools.
    """
    motor_speed: Annotated[str, channel_in("rad/s")] | None = None
    """The channel of the speed that the drive reports, if the rig has one."""
    thermostat: ControlName = "oil_temperature"
    """The control whose setpoint the bath follows."""
    ambient: _Temperature | None = None
    """The temperature of the room. Without it, 22 °C is assumed."""
    start_temperature: _Temperature | None = None
    """The temperature of the bath and the bearing at the start. Without it, they start at the room's
    temperature.
    """
    heat: _Network = Field(default_factory=dict)
    """Your own values for the thermal model, as plain numbers. The heat capacities in J/K are
    `inner_capacity`, `outer_capacity`, `sump_capacity` and `bath_capacity`, and the powers in W are
    `heater_power` and `cooler_power`. The conductances in W/K are `inner_to_outer`, `inner_to_sump`,
    `outer_to_sump`, `inner_to_ambient`, `outer_to_ambient` and `bath_to_ambient`.
    """


class RollerForecast(BearingDutyForecast[RollerForecastSettings]):
    """The forecast `roller`. It adds the temperatures of the rings and the oil, from a thermal network.

    No oil flows through a greased bearing, so the bath neither warms nor cools it.
    """

    settings_type = RollerForecastSettings

    def __init__(self, settings: RollerForecastSettings, specimen: Specimen) -> None:
        super().__init__(settings, specimen, settings)
        self._network = ThermalNetwork(**settings.heat)
        self._friction = BearingFriction()
        self._ambient = settings.ambient or 295.15
        self._inlet = settings.start_temperature or self._ambient
        self._temperatures = Temperatures(*[self._inlet] * 4)
        self._film_ratio = self._power = 0.0
        self._least_clearance = math.inf
        self._pumps_into_grease = False

    def advance(self, readings: dict[str, float], duration: float) -> None:
        settings = self.settings
        duty, flow = self._read_duty(readings, settings.speed, 0.0), readings.get(settings.oil_flow, 0.0)
        speed, oil = duty.speed, self.specimen.oil
        self._pumps_into_grease |= flow > 0 and oil is not None and oil.is_grease
        if duration > 0:
            self._warm(duration, duty, flow, readings[f"{settings.thermostat}_setpoint"])
        inner, outer, _, bath = self._temperatures
        film = self._predict_film(duty, inner, inner - outer)
        self._count_load(film, duty, duration)
        predicted = self._count_regime(film, speed, inner, duration)
        self._film_ratio = predicted.get("film_ratio", 0.0)
        self._least_clearance = min(self._least_clearance, self._bearing.operating_clearance(inner - outer))
        if flow > 0:
            self._inlet = bath
        readings |= {
            settings.inner_ring: inner,
            settings.outer_ring: outer,
            settings.oil_temperature: self._inlet,
            **predicted,
        }
        most = self._network.heater_power if self._power > 0 else self._network.cooler_power
        optional = {settings.bath: bath, settings.bath_power: self._power / most, settings.motor_speed: speed}
        readings |= {name: value for name, value in optional.items() if name is not None}

    def figures(self) -> dict[str, Any]:
        if self._bearing.contact_angle:  # the mounting sets its clearance
            return super().figures()
        return super().figures() | {"least_clearance": Quantity(self._least_clearance, "m")}

    def findings(self) -> Iterator[Finding]:
        yield from super().findings()
        if self._pumps_into_grease:
            yield Finding(
                "oil_into_grease",
                "the plan pumps oil while the bearing is greased. That washes the grease out, "
                "and the forecast counts no cooling by it: leave the oil flow off",
            )
        closes = self._least_clearance <= 0 < self._bearing.operating_clearance(0.0)
        if closes and not self._bearing.contact_angle:
            yield Finding(
                "clearance",
                f"the warm inner ring closes the clearance, to {show(self._least_clearance, 'm')}: "
                "lower the speed, or give more oil",
                serious=True,
            )

    def _warm(self, duration: float, duty: Duty, flow: float, setpoint: float) -> None:
        oil, before = self.specimen.oil, self._temperatures
        if oil is None or oil.is_grease:
            flow = 0.0
        span = min(duration, _LONGEST_INTEGRATED)
        substeps = math.ceil(span / _FRICTION_HELD)
        for _ in range(substeps):
            self._power = self._bath_power(setpoint, flow, span / substeps)
            self._temperatures = self._network.advance(
                self._temperatures,
                span / substeps,
                friction_power=self._torque(duty) * abs(duty.speed),
                oil_flow=flow,
                bath_power=self._power,
                ambient=self._ambient,
            )
        change = max(abs(now - then) for now, then in zip(self._temperatures, before, strict=True))
        self.longest_time_step = duration * _KELVIN_PER_TIME_STEP / change if change else math.inf

    def _torque(self, duty: Duty) -> float:
        """Palmgren's for cylindrical rollers, to which the network was fitted, and for a dry bearing."""
        bearing, oil, temperature = self._bearing, self.specimen.oil, self._temperatures.inner_ring
        if math.isnan(duty.load):  # which is a serious finding already
            return 0.0
        if oil and bearing.kind != "roller":
            return float(skf_friction(bearing, oil, *duty, temperature).torque)
        load = float(equivalent_load(bearing, duty.load, duty.axial_load))
        viscosity, supply = (float(oil.kinematic_viscosity(temperature)), 1.0) if oil else (0.0, 0.0)
        return self._friction.torque(
            bearing.pitch_diameter, duty.speed, load, viscosity, self._film_ratio, supply
        )

    def _bath_power(self, setpoint: float, flow: float, duration: float) -> float:
        """A thermostat that makes straight for its setpoint, as far as its heater and cooler allow."""
        if math.isnan(setpoint):
            return 0.0
        network, (_, _, sump, bath) = self._network, self._temperatures
        holding = network.bath_to_ambient * (bath - self._ambient) - flow * OIL_HEAT_CAPACITY * (sump - bath)
        closing = network.bath_capacity * (setpoint - bath) / max(duration, _THERMOSTAT_LAG)
        return min(max(holding + closing, -network.cooler_power), network.heater_power)
