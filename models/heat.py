"""A lumped thermal network of the bearing's rings, its sump and the oil bath.

Each lump follows C·dT/dt = P + Σ G·(T_other − T). Each ring takes half of the friction's heat, the bath takes
the thermostat's power, and the oil flow joins sump and bath. The defaults were chosen to give the warm-up
that Chmelař (2019) reports, so agreeing with that validates nothing.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from models.checks import require_non_negative, require_positive

OIL_HEAT_CAPACITY = 1.7e6  # J/(m³·K), typical of mineral oils


class Temperatures(NamedTuple):
    inner_ring: float
    outer_ring: float
    sump: float
    bath: float


@dataclass(frozen=True)
class ThermalNetwork:
    """Capacities in J/K, conductances in W/K and the thermostat's powers in W.

    The defaults are effective values for an N306 on a 10 l bath, chosen to give that rig's published warm-up.
    """

    inner_capacity: float = 220.0
    outer_capacity: float = 220.0
    sump_capacity: float = 50.0
    bath_capacity: float = 0.010 * OIL_HEAT_CAPACITY
    inner_to_outer: float = 0.5
    inner_to_sump: float = 2.1
    outer_to_sump: float = 4.0
    inner_to_ambient: float = 0.05
    outer_to_ambient: float = 0.15
    bath_to_ambient: float = 2.0
    heater_power: float = 800.0
    cooler_power: float = 400.0

    def __post_init__(self) -> None:
        require_positive(**vars(self))

    def advance(
        self,
        temperatures: Temperatures,
        duration: float,
        *,
        friction_power: float,
        oil_flow: float,
        bath_power: float,
        ambient: float,
    ) -> Temperatures:
        """The temperatures after `duration` of steady inputs. Each ring takes half of the friction's heat."""
        require_non_negative(duration=duration, oil_flow=oil_flow)
        sump_to_bath = oil_flow * OIL_HEAT_CAPACITY
        fastest_rate = max(
            (self.inner_to_outer + self.inner_to_sump + self.inner_to_ambient) / self.inner_capacity,
            (self.inner_to_outer + self.outer_to_sump + self.outer_to_ambient) / self.outer_capacity,
            (self.inner_to_sump + self.outer_to_sump + sump_to_bath) / self.sump_capacity,
            (sump_to_bath + self.bath_to_ambient) / self.bath_capacity,
        )
        # Euler's method is stable and accurate in steps well below the shortest time constant.
        steps = 1 + math.floor(4 * duration * fastest_rate)
        step = duration / steps
        inner, outer, sump, bath = temperatures
        for _ in range(steps):
            across = self.inner_to_outer * (inner - outer)
            from_inner = self.inner_to_sump * (inner - sump)
            from_outer = self.outer_to_sump * (outer - sump)
            carried = sump_to_bath * (sump - bath)
            into_inner = friction_power / 2 - across - from_inner - self.inner_to_ambient * (inner - ambient)
            into_outer = friction_power / 2 + across - from_outer - self.outer_to_ambient * (outer - ambient)
            into_bath = bath_power + carried - self.bath_to_ambient * (bath - ambient)
            inner += step * into_inner / self.inner_capacity
            outer += step * into_outer / self.outer_capacity
            sump += step * (from_inner + from_outer - carried) / self.sump_capacity
            bath += step * into_bath / self.bath_capacity
        return Temperatures(inner, outer, sump, bath)
