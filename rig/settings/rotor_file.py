"""Rotor files: a shaft, what it carries, and its bearings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from acquisition.errors import InputError, suggest
from acquisition.settings import Settings, Temperature, in_unit
from acquisition.units import KELVIN_DIFFERENCE
from models.rotor.film_bearings import (
    GAUGING_TEMPERATURE,
    FloatingRingBearing,
    JournalBearing,
    OilFilm,
    RingTemperatures,
    VogelLaw,
)
from models.rotor.parts import (
    Disc,
    LinearBearing,
    Material,
    RollingBearing,
    RotorModel,
    ShaftElement,
    Support,
    Unbalance,
)
from models.rotor.rotor import Rotor
from rig.settings.bearing_file import load_bearing_file
from rig.settings.files import Reference, inside, read, validate
from rig.settings.model_input import model_input

_MOST_ELEMENTS, _MOST_COMPONENTS, _MOST_BEARINGS = 200, 200, 20

_Node = Annotated[int, Field(strict=True)]
_Size = Annotated[float, in_unit("m"), Field(ge=1e-5, le=100)]
_Width = Annotated[float, in_unit("m"), Field(ge=0, le=100)]
_Gap = Annotated[float, in_unit("m"), Field(ge=1e-10, le=0.1)]
_Mass = Annotated[float, in_unit("kg"), Field(ge=0, le=1e7)]
_Inertia = Annotated[float, in_unit("kg*m^2"), Field(ge=0, le=1e8)]
_Stiffness = Annotated[float, in_unit("N/m"), Field(ge=-1e16, le=1e16)]
_Damping = Annotated[float, in_unit("N*s/m"), Field(ge=-1e12, le=1e12)]
_Viscosity = Annotated[float, in_unit("Pa*s"), Field(ge=1e-6, le=1e3)]
_Expansion = Annotated[float, in_unit("1/K"), Field(ge=0, le=1e-3)]


class _Material(Settings):
    """The material of the shaft."""

    density: Annotated[float, in_unit("kg/m^3"), Field(ge=1e-3, le=1e5)]
    """The density of the material."""
    youngs_modulus: Annotated[float, in_unit("Pa"), Field(ge=1e6, le=1e15)]
    """Young's modulus of the material."""
    poisson: Annotated[float, Field(ge=0, le=0.5)]
    """Poisson's ratio of the material."""


class _Element(Settings):
    """One cylindrical piece of the shaft. Element k joins the nodes k and k + 1, counted from 0."""

    length: _Size
    """The length of the element."""
    outer_diameter: _Size
    """The outer diameter of the element."""
    inner_diameter: _Width = 0.0
    """The diameter of the bore, if the shaft is hollow."""


class _Disc(Settings):
    """A rigid body on the shaft, such as a wheel."""

    node: _Node
    """The number of the node, counted from 0."""
    mass: _Mass
    """The mass of the disc."""
    transverse_inertia: _Inertia
    """The moment of inertia about a diameter through the centre of mass."""
    polar_inertia: _Inertia
    """The moment of inertia about the shaft's axis."""
    offset: Annotated[float, in_unit("m"), Field(ge=-100, le=100)] = 0.0
    """The distance from the node to the centre of mass. It is positive towards the higher nodes."""


class _Unbalance(Settings):
    """An unbalance. At the speed ω, it pulls with the force `magnitude`·ω²."""

    node: _Node
    """The number of the node, counted from 0."""
    magnitude: Annotated[float, in_unit("kg*m"), Field(ge=0, le=1e4)]
    """The mass times its radius, such as `"50 g*mm"`."""
    phase: Annotated[float, in_unit("rad")] = 0.0
    """The angle from x towards y at which the unbalance points at time 0. A bare number is in radians."""


class _ShaftDamping(Settings):
    """A damping of αM + βK, where M and K are the mass and stiffness of the shaft without its discs."""

    mass: Annotated[float, in_unit("1/s"), Field(ge=0, le=1e6)] = 0.0
    """The factor α."""
    stiffness: Annotated[float, in_unit("s"), Field(ge=0, le=1)] = 0.0
    """The factor β."""


class _Bearing(Settings):
    """A bearing in a rigid housing."""

    node: _Node
    """The number of the node, counted from 0."""
    kind: str = "linear"
    """The kind is `linear`, `rolling`, `journal` or `floating-ring`. It decides which other keys apply."""


class _Linear(_Bearing):
    """A bearing with a constant stiffness K and damping C. Its force is −K·[x, y] − C·[ẋ, ẏ]."""

    stiffness: tuple[tuple[_Stiffness, _Stiffness], tuple[_Stiffness, _Stiffness]]
    """The matrix K, as `[[xx, xy], [yx, yy]]`."""
    damping: tuple[tuple[_Damping, _Damping], tuple[_Damping, _Damping]] = ((0.0, 0.0), (0.0, 0.0))
    """The matrix C, as `[[xx, xy], [yx, yy]]`."""

    @field_validator("stiffness", "damping", mode="before")
    @classmethod
    def _is_two_by_two(cls, rows: Any) -> Any:
        def is_pair(value: object) -> bool:
            return isinstance(value, list | tuple) and len(value) == 2

        if not (is_pair(rows) and all(map(is_pair, rows))):
            raise ValueError("should be [[xx, xy], [yx, yy]]")
        return rows

    def build(self) -> LinearBearing:
        return LinearBearing(self.stiffness, self.damping)


class _Rolling(_Bearing):
    """A rolling bearing, whose stiffness follows from its geometry and its static load.

    This holds while the rotating force is well below the static load. The bearing carries no moment.
    """

    bearing: str | dict[str, Any]
    """The name of a bearing preset, or the path of a bearing file."""
    load: Annotated[float, in_unit("N"), Field(ge=-1e8, le=1e8)] = 0.0
    """A static load along −y, which adds to the rotor's weight."""
    damping: Annotated[_Damping, Field(ge=0)] = 0.0
    """The damping, which is the same in x and y."""

    def build(self) -> RollingBearing:
        with inside("bearing"):
            bearing = load_bearing_file(self.bearing)[0]
        return RollingBearing(bearing, self.load, self.damping)


class _Film(Settings):
    """The oil film between a journal and its bearing."""

    radius: _Size
    """The radius of the journal."""
    length: _Size
    """The film's length along the shaft, with any groove. A land may be at most two diameters long."""
    radial_clearance: _Gap
    """The radial clearance. If the bearing has `temperatures`, give the clearance at 20 °C."""
    viscosity: _Viscosity | None = None
    """The dynamic viscosity of the oil. Leave it out if the bearing has `temperatures`."""
    groove_width: _Width = 0.0
    """The width of a central groove, which splits the film into two lands."""
    roughness: _Gap = OilFilm.roughness
    """The combined RMS roughness of the two surfaces."""

    def build(self, key: str, oil: VogelLaw | None = None) -> OilFilm:
        with inside(key), model_input():
            viscosity = oil.viscosity(GAUGING_TEMPERATURE) if oil else self.viscosity
            if viscosity is None:
                raise ValueError("viscosity: is missing")
            if oil and self.viscosity:
                raise ValueError("viscosity: follows from the bearing's temperatures; leave it out")
            return OilFilm(
                self.radius, self.length, self.radial_clearance, viscosity, self.groove_width, self.roughness
            )


class _Journal(_Bearing):
    """A plain journal bearing."""

    film: _Film
    """The bearing's oil film."""

    def build(self) -> JournalBearing:
        return JournalBearing(self.film.build("film"))


class _Vogel(Settings):
    """Vogel's law gives the viscosity at the temperature T as `scale`·exp(`slope`/(T − `pole`))."""

    scale: _Viscosity
    """The viscosity that the law approaches at a very high temperature."""
    slope: Annotated[float, in_unit(KELVIN_DIFFERENCE), Field(gt=0, le=5000)]
    """The numerator of the exponent."""
    pole: Annotated[Temperature, Field(le=250)]
    """The temperature at which the law's viscosity becomes infinite."""


class _Temperatures(Settings):
    """The temperatures of a floating-ring bearing against the speed. They set its clearances and viscosities.

    There is no heat balance. The ring has the mean temperature of its two films.
    """

    speeds: tuple[Annotated[float, in_unit("rad/s"), Field(ge=0)], ...]
    """The shaft's speeds, in rising order. Outside these speeds, the temperatures stay constant."""
    journal: tuple[Temperature, ...]
    """The journal's temperature at each speed."""
    housing: tuple[Temperature, ...]
    """The housing's temperature at each speed."""
    inner_film: tuple[Annotated[Temperature, Field(ge=260)], ...]
    """The inner film's temperature at each speed."""
    outer_film: tuple[Annotated[Temperature, Field(ge=260)], ...]
    """The outer film's temperature at each speed."""
    oil: _Vogel
    """The oil's viscosity against its temperature."""
    journal_expansion: _Expansion = RingTemperatures.journal_expansion
    """The journal's coefficient of thermal expansion. The default is that of steel."""
    ring_expansion: _Expansion = RingTemperatures.ring_expansion
    """The ring's coefficient of thermal expansion. The default is that of bronze."""
    housing_expansion: _Expansion = RingTemperatures.housing_expansion
    """The housing's coefficient of thermal expansion. The default is that of cast iron."""

    def build(self) -> RingTemperatures:
        with inside("temperatures"), model_input():
            return RingTemperatures(**self.model_dump(exclude={"oil"}), oil=VogelLaw(**self.oil.model_dump()))


class _FloatingRing(_Bearing):
    """A bearing with a free ring between the journal and the housing."""

    inner_film: _Film
    """The film between the journal and the ring."""
    outer_film: _Film
    """The film between the ring and the housing."""
    ring_mass: _Mass
    """The mass of the ring."""
    ring_inertia: _Inertia
    """The ring's moment of inertia about its axis."""
    temperatures: _Temperatures | None = None
    """The temperatures against the speed. Without this table, each film needs a `viscosity`."""

    def build(self) -> FloatingRingBearing:
        temperatures = self.temperatures.build() if self.temperatures else None
        oil = temperatures.oil if temperatures else None
        inner, outer = self.inner_film.build("inner_film", oil), self.outer_film.build("outer_film", oil)
        return FloatingRingBearing(inner, outer, self.ring_mass, self.ring_inertia, temperatures)


_KINDS: dict[str, type[_Linear | _Rolling | _Journal | _FloatingRing]] = {
    "linear": _Linear,
    "rolling": _Rolling,
    "journal": _Journal,
    "floating-ring": _FloatingRing,
}


class _RotorFile(Settings):
    """A rotor file describes a shaft, its discs and its bearings.

    A positive speed turns x towards y, and gravity acts along −y.
    """

    format: int = 1
    """The version of the file's format."""
    name: str = ""
    """Any text that names the rotor."""
    beam: Literal["timoshenko", "rayleigh"] = "timoshenko"
    """A `timoshenko` beam deforms in shear, with Cowper's coefficient. A `rayleigh` beam does not."""
    material: _Material
    """The material of the shaft."""
    shaft_damping: _ShaftDamping = _ShaftDamping()
    """The damping of the shaft."""
    shaft: Annotated[list[_Element], Field(min_length=1, max_length=_MOST_ELEMENTS)]
    """The elements of the shaft, in order from node 0."""
    disc: Annotated[tuple[_Disc, ...], Field(max_length=_MOST_COMPONENTS)] = ()
    """The rigid bodies on the shaft."""
    bearing: Annotated[list[dict[str, Any]], Field(max_length=_MOST_BEARINGS)]
    """The bearings. They must stand at two or more different nodes."""
    unbalance: Annotated[tuple[_Unbalance, ...], Field(max_length=_MOST_COMPONENTS)] = ()
    """The unbalances that excite the rotor."""


def load_rotor(source: Reference | Mapping[str, Any]) -> Rotor:
    """Load a rotor from a preset's name, a rotor file, or such a file's table.

    A bad file raises `InputError`.
    """
    return Rotor(load_rotor_model(source)[0])


def load_rotor_model(
    reference: Reference | Mapping[str, Any], folder: Path | None = None
) -> tuple[RotorModel, dict[str, Any]]:
    """The model, and a table that gives it again without any other file."""
    document = read("rotor", reference, folder)
    with inside(document.origin), model_input():
        file = validate(_RotorFile, document.table)
        shaft = []
        for index, element in enumerate(file.shaft):
            with inside("shaft", index), model_input():
                shaft.append(ShaftElement(**element.model_dump()))
        bearings = [_with_its_file(table, index, document.folder) for index, table in enumerate(file.bearing)]
        model = RotorModel(
            material=Material(**file.material.model_dump()),
            shaft=tuple(shaft),
            discs=tuple(Disc(**disc.model_dump()) for disc in file.disc),
            supports=tuple(_support(table, index) for index, table in enumerate(bearings)),
            unbalances=tuple(Unbalance(**unbalance.model_dump()) for unbalance in file.unbalance),
            beam=file.beam,
            mass_damping=file.shaft_damping.mass,
            stiffness_damping=file.shaft_damping.stiffness,
        )
    return model, {**document.table, "bearing": bearings}


def _with_its_file(table: dict[str, Any], index: int, folder: Path | None) -> dict[str, Any]:
    """A rolling bearing's table, holding the bearing file that it names."""
    if table.get("kind") != "rolling" or not isinstance(table.get("bearing"), str):
        return table
    with inside("bearing", index, "bearing"):
        return table | {"bearing": load_bearing_file(table["bearing"], folder)[1]}


def _support(table: dict[str, Any], index: int) -> Support:
    kind = str(table.get("kind", "linear"))
    if kind not in _KINDS:
        raise InputError(f"bearing[{index + 1}].kind: is unknown; {suggest(kind, list(_KINDS))}")
    settings = validate(_KINDS[kind], table, "bearing", index)
    with inside("bearing", index), model_input():
        return Support(settings.node, settings.build())
