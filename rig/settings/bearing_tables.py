"""The keys of a bearing file of each kind, and the bearing that a complete file gives."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from acquisition.settings import Length, Settings, in_unit
from models.amplitude_reduction import MeasuredSurfaces
from models.bearing import (
    THRUST_ANGLE,
    BallBearing,
    CrownedProfile,
    FlatProfile,
    Kind,
    LogarithmicProfile,
    Profile,
    RollerBearing,
)
from models.equivalent_load import TAPERED_E_OVER_TANGENT
from rig.settings.measured_surface import SpectrumTable

_Roughness = Annotated[float, in_unit("m"), Field(gt=0, le=1e-4)]
_Gap = Annotated[float, in_unit("m"), Field(ge=-0.01, le=0.01)]
_Rating = Annotated[float, in_unit("N"), Field(gt=0)]
_Boundary = Annotated[Length, Field(ge=1e-4, le=20)]
_Series = Annotated[
    str, BeforeValidator(lambda given: str(given) if type(given) is int else given), Field(max_length=20)
]
_EstimatedKey = Literal[
    "elements",
    "element_diameter",
    "element_length",
    "pitch_diameter",
    "contact_angle",
    "clearance",
    "inner_osculation",
    "outer_osculation",
    "roughness",
    "dynamic_rating",
    "static_rating",
]


class _Crown(Settings):
    """The shape of a crowned roller: a cylinder in the middle, with an arc towards each end."""

    flat_length: Annotated[float, in_unit("m"), Field(ge=0)]
    """The whole length of the cylindrical middle part."""
    radius: Length
    """The radius of the two arcs."""


class _Surfaces(Settings):
    """The roughness of the raceways and the rolling elements. The film ratio λ is inversely proportional to
    it.
    """

    inner_ra: _Roughness
    """The roughness Ra of the inner raceway. In a thrust bearing, this is the shaft washer."""
    outer_ra: _Roughness
    """The roughness Ra of the outer raceway. In a thrust bearing, this is the housing washer."""
    element_ra: _Roughness
    """The roughness Ra of the balls or rollers."""
    rq_over_ra: Annotated[float, Field(ge=1, le=3)] = 1.25
    """The factor that turns each Ra into the rms roughness Rq, from which λ is calculated."""
    inner_profile: SpectrumTable | None = None
    """A measured profile of the inner raceway, as a path from the bearing file. Measure along the rolling
    direction, and state the units in the file. Trim the file to the part that counts, because only a parabola
    is removed. The results then also give `film_ratio_deformed`, which allows for the flattening of the
    roughness in the contact.
    """
    element_profile: SpectrumTable | None = None
    """A measured profile of a ball or roller, given like `inner_profile`. A surface without a profile keeps
    its whole roughness.
    """

    def measured(self) -> MeasuredSurfaces | None:
        spectra = [
            profile.build() if profile else None for profile in (self.inner_profile, self.element_profile)
        ]
        return MeasuredSurfaces(*spectra) if any(spectra) else None


class _Steel(Settings):
    """The material of the rings and the rolling elements. Both are of the same material."""

    youngs_modulus: Annotated[float, in_unit("Pa"), Field(ge=1e8)] = 210e9
    """Young's modulus. It changes the contact pressure and the film, but the stiffness of a roller is always
    that of steel.
    """
    poisson: float = 0.3
    """Poisson's ratio."""
    thermal_expansion: Annotated[float, in_unit("1/K"), Field(ge=0, le=1e-3)] = 12e-6
    """The coefficient of linear expansion. With it, an inner ring that is warmer than the outer ring reduces
    the clearance.
    """


class _BearingTable(Settings):
    """A bearing file describes a rolling bearing with a single row.

    The figures of a catalogue are enough. A key that the file leaves out is estimated, and is added to
    `estimated`.
    """

    mistaken_keys: ClassVar[Mapping[str, str]] = {
        "d": "bore",
        "D": "outer_diameter",
        "B": "width",
        "C": "dynamic_rating",
        "C0": "static_rating",
        "Z": "elements",
        "height": "width",
        "inner_diameter": "bore",
    }

    format: int = 1
    """The version of the file's format."""
    name: str = ""
    """The name that reports show. Without it, they show the name of the file."""
    kind: Kind = "roller"
    """`roller` has cylindrical rollers, and `tapered` has tapered rollers. `ball` is a deep-groove bearing,
    or an angular-contact bearing if it has a `contact_angle`. In the two thrust bearings, the shaft washer
    counts as the inner ring.
    """
    series: _Series = ""
    """The designation without its bore code, such as `"62"`, `"NU2"` or `"302"`. It chooses the constants of
    SKF's friction model. If the model does not know the series, it takes a common one and the result says so.
    """
    bore: Length
    """The bore diameter, d in a catalogue."""
    outer_diameter: _Boundary | None = None
    """The outer diameter, D in a catalogue. It is needed unless the file gives the whole internal geometry.
    """
    width: _Boundary | None = None
    """The width, or the height of a thrust bearing. It is needed unless the file gives the whole internal
    geometry.
    """
    dynamic_rating: _Rating | None = None
    """The basic dynamic load rating C. Without it, the rating is calculated from the geometry after ISO 281.
    """
    static_rating: _Rating | None = None
    """The basic static load rating C0. It improves the estimate of the balls' diameter or the rollers'
    length.
    """
    elements: Annotated[int, Field(ge=3, le=500)] | None = None
    """The number of balls or rollers. Count them if you can, because this also improves the estimate of their
    diameter.
    """
    element_diameter: Length | None = None
    """The diameter of a ball or roller. For a tapered roller, give the diameter at its middle."""
    pitch_diameter: Length | None = None
    """The diameter of the circle through the centres of the rolling elements. It is estimated as the mean of
    `bore` and `outer_diameter`.
    """
    contact_angle: Annotated[float, in_unit("rad")] | None = None
    """The contact angle without load, such as `"40 deg"`. An angular-contact ball bearing needs it, and may
    have up to 60°. For a tapered bearing, give the angle of the outer raceway, from 1° to 45°, or give `e`.
    """
    clearance: _Gap | None = None
    """The diametral clearance before mounting. For deep-groove balls and cylindrical rollers, it is estimated
    as about the middle of the normal class. In the other kinds, the mounting sets the clearance.
    """
    interference: _Gap = 0.0
    """The diametral interference of the inner ring's fit on a solid shaft. It reduces the clearance."""
    roughness: _Surfaces | None = None
    """The roughness of the surfaces. Without this table it is a guess, which may be wrong by a factor of two.
    Measure it if you can.
    """
    material: _Steel = _Steel()
    """The elastic and thermal constants of the steel."""
    estimated: list[_EstimatedKey] = Field(default=[], max_length=50)
    """The keys whose values are neither the maker's nor measured. Results name these keys, and the
    uncertainty band of λ widens. An estimated geometry is never used to name a damaged part.
    """

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.outer_diameter and self.outer_diameter <= max(self.bore, self.pitch_diameter or 0):
            raise ValueError("outer_diameter must be larger than bore and pitch_diameter")
        if (angle := self.contact_angle) is None:
            return self
        is_right_angle = math.isclose(angle, THRUST_ANGLE, rel_tol=1e-4)
        if self.kind.startswith("thrust") and not is_right_angle:
            raise ValueError("contact_angle: is 90° in a thrust bearing; leave it out")
        if is_right_angle and not self.kind.startswith("thrust"):
            raise ValueError('contact_angle: at 90°, the kind is "thrust-ball" or "thrust-roller"')
        if self.kind == "roller" and angle:
            raise ValueError('contact_angle: cylindrical rollers have none; write kind = "tapered"')
        if self.kind == "tapered" and not angle >= math.radians(1):
            raise ValueError('contact_angle: must be at least 1° in a tapered bearing, as in "14 deg"')
        return self

    @property
    def angle(self) -> float:
        """The contact angle that the file gives, or that its kind implies."""
        return THRUST_ANGLE if self.kind.startswith("thrust") else self.contact_angle or 0.0

    def _common(self) -> dict[str, Any]:
        surfaces = self.roughness
        assert surfaces is not None
        apart = {
            "format",
            "name",
            "kind",
            "e",
            "profile",
            "crown",
            "roughness",
            "material",
            "preload_classes",
        }
        return {
            **self.model_dump(exclude=apart),
            **self.material.model_dump(),
            "contact_angle": self.angle,
            "clearance": self.clearance or 0.0,
            "estimated": tuple(dict.fromkeys(self.estimated)),
            "inner_roughness": surfaces.inner_ra * surfaces.rq_over_ra,
            "outer_roughness": surfaces.outer_ra * surfaces.rq_over_ra,
            "element_roughness": surfaces.element_ra * surfaces.rq_over_ra,
        }


class RollerTable(_BearingTable):
    """The file of a bearing with rollers: the kinds `roller`, `tapered` and `thrust-roller`."""

    element_length: Length | None = None
    """The length of a roller that is in contact with the raceways."""
    e: Annotated[float, Field(ge=0.1, le=1.5)] | None = None
    """The catalogue's factor e of a tapered bearing, which is 1.5 times the tangent of the contact angle.
    Without `e` or `contact_angle`, the angle is estimated as 14°, or 29° in the series 313.
    """
    profile: Literal["flat", "logarithmic", "crowned"] | None = None
    """The shape of a roller along its length, which changes the peak pressure. Without this key, it is `flat`
    in a thrust bearing and `logarithmic` in the others.
    """
    crown: _Crown | None = None
    """The shape of the roller, if `profile` is `"crowned"`."""

    @model_validator(mode="after")
    def _has_one_angle(self) -> Self:
        if self.e is not None and self.kind != "tapered":
            raise ValueError('e: goes with kind = "tapered", and only with that')
        if self.e is not None and self.contact_angle is not None:
            raise ValueError("give either e or contact_angle")
        return self

    @property
    def angle(self) -> float:
        return math.atan(self.e / TAPERED_E_OVER_TANGENT) if self.e else super().angle

    def build(self) -> RollerBearing:
        if (self.profile == "crowned") != (self.crown is not None):
            raise ValueError('crown: goes with profile = "crowned", and only with that')
        # A thrust bearing's pressure is quoted as even over the length in contact, as ISO 76 takes it.
        usual = "flat" if self.kind == "thrust-roller" else "logarithmic"
        profile: Profile = FlatProfile() if (self.profile or usual) == "flat" else LogarithmicProfile()
        if self.crown:
            profile = CrownedProfile(self.crown.flat_length, self.crown.radius)
        return RollerBearing(**self._common(), profile=profile)


class _PreloadClass(Settings):
    """One preload class of a pair of angular-contact bearings, from the catalogue."""

    preload: Annotated[float, in_unit("N"), Field(gt=0, le=1e7)]
    """The axial preload of the pair."""
    pair_stiffness: Annotated[float, in_unit("N/m"), Field(ge=1e4, le=1e12)]
    """The axial stiffness of the pair at that preload."""


class BallTable(_BearingTable):
    """The file of a bearing with balls: the kinds `ball` and `thrust-ball`."""

    inner_osculation: float | None = None
    """The radius of the inner groove divided by the ball's diameter. It is estimated as 0.52, or 0.54 in a
    thrust bearing.
    """
    outer_osculation: float | None = None
    """The radius of the outer groove divided by the ball's diameter. It is estimated as 0.53, or 0.54 in a
    thrust bearing.
    """
    preload_classes: list[_PreloadClass] = Field(default=[], max_length=20)
    """The catalogue's preloads and stiffnesses, with which a stiffness test compares its results."""

    @model_validator(mode="after")
    def _has_the_angle_of_its_series(self) -> Self:
        if self.kind == "ball" and self.series.startswith("7") and self.contact_angle is None:
            raise ValueError(
                f"series {self.series!r} is of angular-contact bearings; "
                'give the catalogue\'s contact_angle, such as "40 deg"'
            )
        return self

    def build(self) -> BallBearing:
        classes = tuple((row.preload, row.pair_stiffness) for row in self.preload_classes)
        return BallBearing(**self._common(), preload_classes=classes)


BearingTable = RollerTable | BallTable
