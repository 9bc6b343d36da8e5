"""The tables of the `film-map` and `point-film` estimators, and of the `film-sweep` evaluation."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from acquisition.analysis.film.calibration import Calibration
from acquisition.analysis.film.static_contact import Optics
from acquisition.analysis.film.sweep import THINNEST_FITTED
from acquisition.settings import Length, Period, in_unit
from acquisition.stream import Channel
from models.point_contact import PointContact
from rig.measurements.film.ball_on_disc import FitFormula, Formula
from rig.settings.estimators import EstimatorSettings, from_file
from rig.settings.evaluations import EvaluationSettings
from rig.settings.scope import ChannelName, channel_in


class FilmMapSettings(EstimatorSettings):
    """Reads the oil film between a ball and a glass disc from the colours of each frame.

    To calibrate, keep the loaded and flooded contact at rest for two frames in monochromatic light, and then
    for two in white light. The event `film_unread` says why frames give no film. The channels are:

    - `film_quality` is the share of the contact's pixels that are good.
    - `film_central` is the median within 0.3 contact radii. It is invalid unless most pixels there are good.
    - `film_minimum` is the lowest mean of a patch 0.05 radii wide. It is invalid below a quality of 0.5.
    """

    file_keys = ("calibration",)

    image: ChannelName = "image"
    """The channel of the colour camera. Switch the camera's gamma off."""
    lamp: ChannelName = "lamp"
    """The channel that is 1 in monochromatic light and 0 in white light."""
    speed: Annotated[str, channel_in("m/s")] = "speed"
    """The channel of the entrainment speed. It is positive when the oil flows to the right of the picture."""
    load: Annotated[str, channel_in("N")] | None = None
    """The channel of the load, for the computed film that is shown beside the measured film. Without this
    key, `load` is used if the rig has it.
    """
    temperature: Annotated[str, channel_in("K")] | None = None
    """The channel of the oil's temperature at the inlet, for the computed film. Without this key,
    `oil_temperature` is used if the rig has it.
    """
    pixel_size: Length
    """The length on the ball that one pixel covers."""
    wavelength: Length
    """The wavelength of the monochromatic light."""
    ball_radius: Length
    """The radius of the ball."""
    modulus: Annotated[float, in_unit("Pa"), Field(gt=0)]
    """The reduced modulus E′ of the ball and the disc."""
    refractive_index: Annotated[float, Field(ge=1, le=2)]
    """The refractive index of the oil at ambient pressure."""
    calibration: Annotated[Calibration | None, from_file("film calibration", Calibration)] = None
    """A file from `rig analyze film --save-calibration`, which is then used for the whole run. It holds only
    for the same load, exposure and position of the camera.
    """

    @property
    def optics(self) -> Optics:
        return Optics(self.pixel_size, self.wavelength, self.ball_radius, self.modulus, self.refractive_index)

    @property
    def contact(self) -> PointContact:
        return PointContact(self.ball_radius, self.ball_radius, self.modulus)

    def load_and_temperature(self, known: Mapping[str, Channel]) -> tuple[str | None, str | None]:
        """The names of their channels, or None where the rig has none."""

        def usual(name: str, unit: str) -> str | None:
            return name if name in known and known[name].unit == unit else None

        return self.load or usual("load", "N"), self.temperature or usual("oil_temperature", "K")

    @property
    def rests_on_simulation(self) -> bool:
        return self.calibration is not None and self.calibration.simulated

    @model_validator(mode="after")
    def _matches_its_calibration(self) -> Self:
        for key, value in vars(self.optics).items():
            if self.calibration and not math.isclose(made := getattr(self.calibration, key), value):
                raise ValueError(f"calibration: was made with {key} = {made:g}, not {value:g}; make it again")
        return self


class PointFilmSettings(EstimatorSettings):
    """Predicts the film between a ball and a flat from the measured speed, load and temperature.

    It gives `film_central_predicted` and `film_minimum_predicted`. The minimum comes from a table of solved
    contacts. Outside that table it follows Hamrock and Dowson, and `film_minimum_caveat` reads
    `extrapolated`.
    """

    speed: Annotated[str, channel_in("m/s")] = "speed"
    """The channel of the entrainment speed, which is the mean speed of the two surfaces."""
    load: Annotated[str, channel_in("N")] = "load"
    """The channel of the load on the ball."""
    temperature: Annotated[str, channel_in("K")] = "temperature"
    """The channel of the oil's temperature at the inlet."""
    ball_radius: Length
    """The radius of the ball."""
    reduced_modulus: Annotated[float, in_unit("Pa"), Field(ge=1e8)]
    """The reduced modulus E′ of the ball and the disc."""
    formula: Formula = "hamrock-dowson"
    """The formula for the central film."""

    @property
    def contact(self) -> PointContact:
        return PointContact(self.ball_radius, self.ball_radius, self.reduced_modulus)


class FilmSweepSettings(EvaluationSettings):
    """Compares the measured with the predicted film over steps of speed.

    It averages the film in each labelled step, and fits the log-log slope and the oil's pressure-viscosity
    coefficient α. The standard errors cover only the scatter of the points.
    """

    measured: Annotated[str, channel_in("m")] = "film_central"
    """The channel of the measured central film."""
    predicted: Annotated[str, channel_in("m")] = "film_central_predicted"
    """The channel of the predicted central film, from a `point-film` estimator."""
    thinnest: Annotated[float, in_unit("m"), Field(ge=0)] = THINNEST_FITTED
    """Only thicker films than this enter the fit."""
    formula: FitFormula | None = None
    """The formula with which α is fitted. Without this key, the estimator's formula is used. `solver` solves
    the contact numerically, which takes some seconds, and leaves out points that do not converge.
    """
    last: Period | None = None
    """Only this last part of each step is averaged. Without this key, the whole step is averaged."""
