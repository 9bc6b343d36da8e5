"""The bearing models for Python programs. All values are SI, and arrays broadcast."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from acquisition.errors import InputError
from models import load_distribution
from models.arrays import Floats
from models.bearing import Bearing
from models.equivalent_load import equivalent_load
from models.kinematics import Ring
from models.oil import Oil
from models.rating_life import LEAST_KAPPA, NORMAL_CLEANLINESS, Rating, viscosity_ratio
from models.regime import Regime, classify, predict_film
from models.skf_friction import skf_assumptions, skf_friction
from rig.settings.assumptions import assumptions, induced_load_assumption
from rig.settings.files import Reference
from rig.settings.model_input import model_input
from rig.settings.specimen import FilmModel, Specimen

_REGIME_NAMES = np.array([regime.name.lower() for regime in Regime])
# These bounds are wide, and catch a value that was given in another unit.
_COLDEST, _HOTTEST = 200.0, 600.0
_MOST_RATINGS = 10
_FASTEST = 1e6


@dataclass(frozen=True, eq=False)
class RegimePrediction:
    """The oil film of the most loaded ball or roller, on the raceway where its film ratio is lower."""

    film_ratio: Floats
    """The film ratio λ, which is the minimum film divided by the combined roughness."""
    h_min: Floats
    """The minimum film thickness."""
    regime: NDArray[np.str_]
    """The lubrication regime, which is `"boundary"`, `"mixed"` or `"full_film"`."""
    kappa: Floats
    """The viscosity ratio κ of ISO 281."""
    peak_pressure: Floats
    """The peak pressure in the contact."""
    in_range: NDArray[np.bool_]
    """False where the film model is extrapolated."""
    assumptions: list[str]
    """Sentences that say what was estimated or assumed."""


@dataclass(frozen=True, eq=False)
class ElementLoads:
    """The loads on the balls or rollers of a bearing."""

    element_loads: Floats
    """The load on each element. The elements run along the last axis, starting on the line of the radial
    load.
    """
    contact_angles: Floats
    """The contact angle of each element, in radians."""
    deflection: Floats
    """The radial movement of one ring against the other."""
    axial_deflection: Floats
    """The axial movement of one ring against the other."""
    peak_pressure: Floats
    """The highest contact pressure on either raceway."""
    assumptions: list[str]
    """Sentences that say what was estimated or assumed."""


@dataclass(frozen=True, eq=False)
class FrictionPrediction:
    """The friction torque of a bearing by SKF's model."""

    torque: Floats
    """The sum of the rolling and the sliding torque."""
    rolling: Floats
    """The torque from rolling."""
    sliding: Floats
    """The torque from sliding."""
    assumptions: list[str]
    """Sentences that say what was estimated or assumed."""


@dataclass(frozen=True, eq=False)
class LifePrediction:
    """The rating lives of ISO 281, in seconds. They are infinite at rest or without load."""

    l10: Floats
    """The basic rating life, which 90 % of such bearings reach."""
    l10m: Floats
    """The life modified for lubrication and contamination. It is NaN without an oil, or where κ is below 0.1.
    """
    equivalent_load: Floats
    """The equivalent dynamic load P."""
    assumptions: list[str]
    """Sentences that say what was estimated or assumed."""


def load_bearing(source: Reference | Mapping[str, Any], *, turning_ring: Ring = "inner") -> Bearing:
    """Load a bearing from a preset's name, a bearing file, or such a file's table.

    `turning_ring` is `"inner"` or `"outer"`. Pass the result to `distribute_load` and the `predict_`
    functions. Its attributes are internal.
    """
    _require_source("bearing", source)
    if turning_ring not in get_args(Ring):
        raise InputError(f'turning_ring: must be "inner" or "outer", not {turning_ring!r}')
    bearing = Specimen(turning_ring=turning_ring).with_bearing(source).bearing
    assert bearing is not None
    return bearing


def load_oil(source: Reference | Mapping[str, Any], *, inlet_heating: bool = False) -> Oil:
    """Load an oil or a grease from a preset's name, an oil file, or such a file's table.

    With `inlet_heating`, the film model lets shear warm the oil in the contact's inlet. Pass the result to
    the `predict_` functions. Its attributes are internal.
    """
    _require_source("oil", source)
    oil = Specimen(film_model=FilmModel(inlet_heating=inlet_heating)).with_oil(source).oil
    if oil is None:
        raise InputError("a dry bearing has no oil to load; name a preset or an oil file")
    return oil


def predict_regime(
    bearing: Bearing,
    oil: Oil,
    *,
    speed: ArrayLike,
    load: ArrayLike = 0.0,
    axial_load: ArrayLike = 0.0,
    temperature: ArrayLike,
) -> RegimePrediction:
    """Predict the oil film and the lubrication regime of a bearing.

    The conditions are numbers, or arrays that broadcast together. Each result has their shape.

    ```python
    import rig

    bearing, oil = rig.load_bearing("6206"), rig.load_oil("vg46")
    film = rig.predict_regime(bearing, oil, speed=[3, 30, 300], load=2e3, temperature=333.15)
    print(film.film_ratio, film.regime, film.assumptions)
    ```

    Args:
        bearing: What `load_bearing` returns.
        oil: What `load_oil` returns.
        speed: The shaft speed in rad/s.
        load: The radial load in N.
        axial_load: The axial load in N.
        temperature: The temperature of the oil in the contact, in kelvin.

    Raises:
        InputError: A value is NaN, a load is negative or of a kind that the bearing cannot carry, or a
            temperature is outside 200 to 600 K.
    """
    _require_oil(oil)
    radial, axial, speeds, temperatures = _conditions(
        bearing, load=load, axial_load=axial_load, speed=speed, temperature=temperature
    )
    with model_input():
        film = predict_film(bearing, oil, speeds, radial, temperatures, axial_load=axial)
    if np.isnan(film.film_ratio).any():
        raise InputError("the film model gives no result for these conditions; check their units")
    return RegimePrediction(
        film_ratio=_plain(film.film_ratio),
        h_min=_plain(film.h_min),
        regime=_plain(_REGIME_NAMES[classify(np.asarray(film.film_ratio)).astype(int)]),
        kappa=_plain(viscosity_ratio(bearing, oil, speeds, temperatures)),
        peak_pressure=_plain(film.peak_pressure),
        in_range=_plain(film.in_range),
        assumptions=assumptions(bearing, oil) + induced_load_assumption(bearing, _most_radial(radial, axial)),
    )


def distribute_load(bearing: Bearing, *, load: ArrayLike = 0.0, axial_load: ArrayLike = 0.0) -> ElementLoads:
    """Work out how the balls or rollers share a radial `load` and an `axial_load`.

    The arguments are as for `predict_regime`.
    """
    radial, axial = _conditions(bearing, load=load, axial_load=axial_load)
    with model_input():
        solved = [
            load_distribution.distribute_load(bearing, float(across), axial_load=float(along))
            for across, along in zip(radial.flat, axial.flat, strict=True)
        ]
    for_each_element = (*radial.shape, bearing.elements)
    return ElementLoads(
        element_loads=np.reshape([point.element_loads for point in solved], for_each_element),
        contact_angles=np.reshape([point.contact_angles for point in solved], for_each_element),
        deflection=_plain(np.reshape([point.deflection for point in solved], radial.shape)),
        axial_deflection=_plain(np.reshape([point.axial_deflection for point in solved], radial.shape)),
        peak_pressure=_plain(
            np.reshape([max(point.inner_pressure, point.outer_pressure) for point in solved], radial.shape)
        ),
        assumptions=assumptions(bearing, None)
        + induced_load_assumption(bearing, _most_radial(radial, axial)),
    )


def predict_friction(
    bearing: Bearing,
    oil: Oil,
    *,
    speed: ArrayLike,
    load: ArrayLike = 0.0,
    axial_load: ArrayLike = 0.0,
    temperature: ArrayLike,
) -> FrictionPrediction:
    """Predict the friction torque by SKF's model, without seals and without the drag of an oil bath.

    The arguments are as for `predict_regime`.
    """
    _require_oil(oil)
    radial, axial, speeds, temperatures = _conditions(
        bearing, load=load, axial_load=axial_load, speed=speed, temperature=temperature
    )
    friction = skf_friction(bearing, oil, speeds, radial, axial, temperatures)
    return FrictionPrediction(
        torque=_plain(friction.torque),
        rolling=_plain(friction.rolling),
        sliding=_plain(friction.sliding),
        assumptions=[*assumptions(bearing, oil), *skf_assumptions(bearing, oil)],
    )


def predict_life(
    bearing: Bearing,
    oil: Oil | None = None,
    *,
    speed: ArrayLike,
    load: ArrayLike = 0.0,
    axial_load: ArrayLike = 0.0,
    temperature: ArrayLike | None = None,
    contamination: float = NORMAL_CLEANLINESS,
) -> LifePrediction:
    """Predict the rating life of ISO 281. The modified life also needs an oil and its temperature.

    `contamination` is the standard's factor, from 0 for very dirty oil to 1 for very clean oil. The other
    arguments are as for `predict_regime`.
    """
    if (oil is None) != (temperature is None):
        raise InputError("the modified life needs an oil and a temperature; give both or neither")
    of_the_oil = {} if temperature is None else {"temperature": temperature}
    radial, axial, speeds, *temperatures = _conditions(
        bearing, load=load, axial_load=axial_load, speed=speed, **of_the_oil
    )
    kappa = np.full(speeds.shape, math.nan)
    if oil is not None:
        _require_oil(oil)
        kappa = viscosity_ratio(bearing, oil, speeds, temperatures[0])
    if (cleanliness := _numbers("contamination", contamination)).ndim:
        raise InputError("contamination: must be one number between 0 and 1")
    with model_input():
        rating = Rating.of(bearing, None, float(cleanliness))

    def lives(equivalent: float, speed: float, kappa: float) -> tuple[float, float]:
        if not (rate := rating.basic_rate(equivalent, abs(speed))):
            return math.inf, math.nan if oil is None else math.inf
        return 1 / rate, rating.factor(equivalent, kappa) / rate if kappa >= LEAST_KAPPA else math.nan

    loads = equivalent_load(bearing, radial, axial)
    with np.errstate(invalid="ignore"):  # comparing a κ of NaN sets that flag
        basic, modified = np.vectorize(lives, otypes=[float, float])(loads, speeds, kappa)
    return LifePrediction(_plain(basic), _plain(modified), _plain(loads), assumptions(bearing, oil))


def _conditions(bearing: Bearing, **given: ArrayLike) -> list[Floats]:
    """The arguments in their order, checked and broadcast to one shape."""
    if not isinstance(bearing, Bearing):
        raise InputError("bearing: must be what rig.load_bearing returns")
    arrays = {name: _numbers(name, value) for name, value in given.items()}
    most_load = _MOST_RATINGS * bearing.dynamic_rating
    ranges = {
        "load": (0.0, most_load, "N"),
        "axial_load": (0.0, most_load, "N"),
        "speed": (-_FASTEST, _FASTEST, "rad/s"),
        "temperature": (_COLDEST, _HOTTEST, "K"),
    }
    for name, values in arrays.items():
        low, high, unit = ranges[name]
        if len(outside := values[~((low <= values) & (values <= high))]):
            raise InputError(f"{name}: must lie between {low:g} and {high:g} {unit}, not {outside[0]:g}")
    try:
        broadcast = [np.array(values) for values in np.broadcast_arrays(*arrays.values())]
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items() if values.shape)
        raise InputError(f"the shapes do not broadcast together: {shapes}") from None
    with model_input():
        load_distribution.require_carried(bearing, arrays["load"], arrays["axial_load"])
    return broadcast


def _most_radial(radial: Floats, axial: Floats) -> list[tuple[float, float]]:
    """The pair of loads with the least axial load for its radial load, if there is any radial load."""
    if not (loaded := radial > 0).any():
        return []
    worst = np.argmin(axial[loaded] / radial[loaded])
    return [(float(radial[loaded][worst]), float(axial[loaded][worst]))]


def _numbers(name: str, value: ArrayLike) -> Floats:
    with model_input():
        values = np.asarray(value)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{name}: must be a number or an array of numbers, in SI and without a unit")
    return values.astype(float)


def _require_oil(oil: object) -> None:
    if not isinstance(oil, Oil):
        raise InputError("oil: must be what rig.load_oil returns")


def _require_source(kind: str, source: object) -> None:
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError(f"the {kind} must be a preset's name in quotes, a path or a table, not {source!r}")


def _plain(values: ArrayLike) -> Any:
    """A number where the arguments were numbers, and an array otherwise."""
    array = np.asarray(values)
    return array if array.ndim else array.item()
