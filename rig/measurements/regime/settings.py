"""The `[estimators.NAME]` tables of the regime's estimators."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from acquisition.analysis.saw.reference import SawReference
from acquisition.settings import Duration, Period, in_unit
from models.regime import Regime
from rig.settings.bearing_file import is_same_bearing
from rig.settings.bearing_loads import BearingLoadSettings
from rig.settings.estimators import DefaultChannel, EstimatorSettings, from_file
from rig.settings.files import inside
from rig.settings.mistakes import MistakesError
from rig.settings.scope import channel_in
from rig.settings.specimen import Specimen

REGIMES = tuple(regime.name.lower() for regime in Regime)


class BearingFilmSettings(BearingLoadSettings):
    """Predicts the oil film of the specimen's bearing from its speed, loads and temperature.

    It gives the channels `film_ratio` (λ), `film_thickness`, `regime_predicted` and `kappa` (the viscosity
    ratio of ISO 281). They are invalid while the bearing cannot carry the measured loads. While the shaft
    turns, `film_caveat` is 1 if the film is extrapolated, and 2 if the load is below 0.5 % of the dynamic
    rating. `film_ratio` then keeps its value, so a limit on it still works.

    About once a second it also gives `film_ratio_low` and `film_ratio_high`, which are the ends of the 95 %
    uncertainty band of λ. `probability_boundary`, `probability_mixed` and `probability_full_film` follow from
    that band. The band leaves out the error of the model itself. `film_extrapolated` is 1 outside the range
    of the film model. With a measured roughness profile, there is also `film_ratio_deformed`.

    A plan can `regulate` λ or the film's thickness by the speed, a load or the oil's temperature, and κ by
    the speed or the oil's temperature. This assumes that more load thins the film, which can be false under
    combined radial and axial load.
    """

    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the turning ring's speed."""
    temperature: Annotated[str, channel_in("K")] | None = None
    """One temperature channel for both rings. It stands in for `inner_ring` and `outer_ring` where these are
    not given.
    """
    inner_ring: Annotated[str, channel_in("K")] = DefaultChannel("inner_ring_temperature")
    """The channel of the inner ring's temperature. The oil in the contact is taken to have this temperature.
    """
    outer_ring: Annotated[str, channel_in("K")] = DefaultChannel("outer_ring_temperature")
    """The channel of the outer ring's temperature. The difference between the rings changes the clearance."""
    oil_temperature: str = "oil_temperature"
    """The name of the oil's temperature. It is needed only if a plan regulates the film by that temperature.
    """

    @field_validator("inner_ring", "outer_ring", mode="before")
    @classmethod
    def _one_channel_for_both_rings(cls, name: Any, info: ValidationInfo) -> Any:
        if not isinstance(name, DefaultChannel):
            return name
        if "temperature" not in info.data:
            raise MistakesError  # the mistake in `temperature` is reported already
        return info.data["temperature"] or str(name)


class SawFeaturesSettings(EstimatorSettings):
    """Cuts the transit time of a surface acoustic wave (SAW) into analysis windows, and describes each
    window.

    It gives the channels `saw_min`, `saw_max`, `saw_mean`, `saw_variance_ratio`, `saw_crest`, `saw_entropy`,
    `saw_skewness` and `saw_speed`.
    """

    signal: Annotated[str, channel_in("s")] = "saw_time"
    """The channel of the transit time. It must be evenly sampled."""
    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the shaft's speed."""
    revolutions: Annotated[float, Field(ge=0.1, le=1000)] = 2.5
    """The length of a window, in revolutions of the shaft."""
    shortest: Annotated[Period, Field(le=10)] = 0.1
    """If a window would be shorter than this time, it spans a whole multiple of `revolutions`."""
    bin_width: Annotated[float, in_unit("s"), Field(ge=1e-11, le=1e-6)] = 1e-9
    """The width of the bins of the histogram from which the entropy is calculated."""


class SawRegimeSettings(EstimatorSettings):
    """Measures the lubrication regime by comparing each window of `saw-features` with a reference ramp.

    The channel `regime_measured` is 0 in boundary lubrication, 1 in mixed lubrication, 2 with a full film and
    3 if the regime is unknown. It is unknown without a reference for this bearing, while the load changes,
    outside the reference's loads and speeds, and when the echo is lost.

    The channel `saw_dry_signature` needs no reference. It is 1 while the signal has the flat histogram of a
    dry bearing, which an oiled bearing in boundary lubrication shows too. At light loads, noise can hide it.
    """

    file_keys = ("reference",)

    reference: Annotated[SawReference | None, from_file("reference", SawReference)] = None
    """The file that `rig analyze saw --reference` wrote, as a path from the rig file's folder. It holds for
    any oil, and within 3 % of each of its loads or between two loads that differ by at most a factor of two.
    A real rig refuses a simulated reference.
    """
    load: Annotated[str, channel_in("N")] = "load"
    """The channel or constant of the radial load."""

    @property
    def rests_on_simulation(self) -> bool:
        return self.reference is not None and self.reference.simulated


class FilmAlarmSettings(EstimatorSettings):
    """Raises the alarm "film thinner than predicted" when the measured regime contradicts the predicted λ.

    It needs a `saw-regime` or an `electrical-contact` estimator, and either can raise the alarm. It sets the
    channel `film_alarm` to 1, and only a limit on that channel stops the rig. An unknown regime and a run
    that is declared dry never raise it.

    The SAW signal's dry signature is taken to mean λ ≤ 2. Electrical contact for at least 90 % of the time is
    taken to mean λ ≤ 3, so a short circuit also raises the alarm.
    """

    predicted: Annotated[str, channel_in("")] = "film_ratio"
    """The channel of the predicted λ. Its uncertainty band is not used, so compare the prediction with a
    measurement first.
    """
    delay: Duration = 2.0
    """For how long every window must contradict the prediction before the alarm is raised."""
    margin: Annotated[float, in_unit(""), Field(ge=0, lt=1)] = 0.2
    """The share that is taken off the predicted λ before it is compared with the measured regime."""


def is_for_bearing(reference: SawReference, specimen: Specimen) -> bool:
    with inside("reference", "bearing"):
        recorded = specimen.with_bearing(reference.bearing).bearing
    return is_same_bearing(recorded, specimen.bearing)
