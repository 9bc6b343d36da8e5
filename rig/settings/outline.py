"""The plain values at the top of rig and plan files."""

from typing import Annotated, Any

from pydantic import Field, StringConstraints

from acquisition.settings import Name, Settings

Title = Annotated[str, StringConstraints(min_length=1, max_length=200)]
Tables = dict[Name, dict[str, Any]]


class SimulationSettings(Settings):
    """Chooses the simulated machine, called the plant, that stands behind the simulated instruments."""

    plant: str | None = None
    """The plant's name, such as `"roller"`. Without this key, triborig infers a general plant from the rig
    file.
    """
    wiring: dict[Name, Name] = Field(default_factory=dict)
    """Maps your names of channels and outputs to the plant's names, where the plant guesses wrongly.

    A channel can show `speed`, `torque`, `load`, `axial_load`, `friction_force`, `oil_flow`,
    `inner_ring_temperature`, `outer_ring_temperature`, `oil_temperature`, `bath_temperature`,
    `ambient_temperature`, `vibration`, `vibration_level`, `vibration_velocity`, `mark`, `contact_voltage`,
    `emergency_stop` or `guard_open`. It can also follow one of your outputs, or be `held` at a made-up value.
    An output can be `motor`, `load_valve`, `axial_valve`, `pump` or `bath`.
    """
    truth: dict[Name, float] = Field(default_factory=dict)
    """Fixes true parameters of the plant, in SI. The seed draws the other parameters.

    For a bearing, the most useful are `film_factor`, `friction_scale`, `roughness_scale`,
    `start_temperature`, `ambient_temperature` and the contact circuit's `open_voltage`. `bearing_fitted = 0`
    takes the bearing out for a tare run. A prefix chooses one of several specimens, as in
    `front_friction_scale`.

    On the general plant, a channel's name holds that channel at the value. `speed`, `load`, `axial_load` and
    `oil_flow` set these quantities if no control does.
    """


Key = tuple[str, str]  # a section of the rig file and a name in it, such as ("formulas", "friction")
