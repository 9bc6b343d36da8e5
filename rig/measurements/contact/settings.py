"""The `[estimators.NAME]` table of `electrical-contact`."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from acquisition.analysis.contact.windows import Levels
from acquisition.settings import Period, in_unit
from models.bearing import Bearing
from rig.settings.bearing_loads import BearingLoadSettings
from rig.settings.estimators import DefaultChannel
from rig.settings.names import channel_in, names_of

SHORTEST_WINDOW, LONGEST_WINDOW = 0.01, 1.0  # s

_Volts = Annotated[float, in_unit("V")]
_LEAST_LOAD = 0.01  # of the dynamic rating, which is well above a load cell's noise
_LEAST_LOAD_OF_ANY_BEARING = 100.0  # N


class ElectricalContactSettings(BearingLoadSettings):
    """Measures the share of time for which a bearing is in metallic contact, from a voltage across it.

    It gives the channel `contact_share`, from 0 to 1. `contact_regime` is 1 (in contact) above a share of
    0.1, otherwise 2 (full film), and 3 (unknown) while the circuit is in doubt. The regime is also given as
    `regime_measured`, unless the rig has a `saw-regime` estimator.

    `contact_circuit` is 0 once the circuit has been seen both open and closed. It is 1 if the circuit has
    never opened, 2 if it has never closed, and 3 if many samples lie between the two levels. The share is
    invalid in state 4 (open at rest under load) and in state 5 (out of range). A limit on `contact_circuit`
    with `above = 3.5` stops the rig in these two states.
    """

    signal: Annotated[str, channel_in("V")] = "contact_voltage"
    """The channel of the voltage, with at least 1000 samples a second. Do not give that channel an `average`.
    """
    speed: Annotated[str, channel_in("rad/s")] | None = DefaultChannel("speed")
    """The channel of the shaft's speed. Without one, the circuit is not checked at rest and no lift-off is
    found. The check also needs a load above 1 % of the dynamic rating, and an unknown load counts as present.
    """
    open_circuit: _Volts = 0.05
    """The voltage while the film separates the surfaces. Keep it at some tens of millivolts, far below the
    voltage at which a film breaks down.
    """
    full_contact: _Volts = 0.0
    """The voltage in metallic contact. If you measure across a shunt in series with the bearing, this is the
    higher level, and `open_circuit` is 0 V.
    """
    threshold: _Volts | None = None
    """A sample on the contact's side of this voltage counts as contact. Without this key it lies halfway
    between the two levels, which is farthest from the noise of both.
    """
    window: Annotated[Period, Field(ge=SHORTEST_WINDOW, le=LONGEST_WINDOW)] = 0.1
    """The length of an analysis window. It must hold at least 55 samples."""

    @field_validator("speed", "load", mode="before")
    @classmethod
    def _none_if_the_rig_lacks_it(cls, name: Any, info: ValidationInfo) -> Any:
        if not isinstance(name, DefaultChannel):
            return name
        names = names_of(info)
        return str(name) if name in names.channels or name in names.broken else None

    @model_validator(mode="after")
    def _levels_fit_together(self) -> Self:
        self.levels()
        return self

    def levels(self) -> Levels:
        halfway = (self.open_circuit + self.full_contact) / 2
        return Levels(
            self.open_circuit, self.full_contact, halfway if self.threshold is None else self.threshold
        )

    def is_loaded(self, value_of: Callable[[str], float], bearing: Bearing | None) -> bool:
        """A load that is not known counts as present, since a needless doubt is the lesser harm."""
        least = _LEAST_LOAD * bearing.dynamic_rating if bearing else _LEAST_LOAD_OF_ANY_BEARING
        return not (self.load_channels and math.hypot(*self.loads(value_of)) < least)
