"""What is on test: the `[specimen]` table, which names a bearing, an oil and a rotor, and `[specimens]`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field

from acquisition.errors import InputError
from acquisition.settings import Settings, in_unit
from acquisition.units import KELVIN_DIFFERENCE
from models.amplitude_reduction import MeasuredSurfaces
from models.bearing import (
    Bearing,
)
from models.film_band import Tolerances
from models.kinematics import Ring
from models.oil import Oil
from rig.settings.bearing_file import load_bearing_file
from rig.settings.files import Reference, validate_sound_keys
from rig.settings.mistakes import Mistakes, refuse
from rig.settings.oil_file import load_oil_file

if TYPE_CHECKING:
    from models.rotor.parts import RotorModel

DRY = "dry"
MOST_SPECIMENS = 16
_LONGEST_SERIAL = 100

ComponentSource = str | dict[str, Any]  # a preset's name, a path, or the file's own table


class TolerancesTable(Settings):
    """How uncertain the inputs of the film model are. These tolerances give the uncertainty band of λ.

    Each tolerance holds 95 % of a normal error. The defaults are assumptions.
    """

    roughness: Annotated[float, Field(ge=0, le=1)] = Tolerances.roughness
    """The relative tolerance of the roughness, where 0.2 means a factor of 1.2 either way. Running-in alone
    can take off 30 %.
    """
    pressure_viscosity: Annotated[float, Field(ge=0, le=1)] = Tolerances.pressure_viscosity
    """The relative tolerance of the oil's pressure-viscosity coefficient α."""
    temperature: Annotated[float, in_unit(KELVIN_DIFFERENCE), Field(ge=0, le=30)] = Tolerances.temperature
    """By how much the oil in the contact may differ from the temperature that the inner ring's sensor reads.
    """
    clearance: Annotated[float, in_unit("m"), Field(ge=0, le=1e-3)] = Tolerances.clearance
    """The tolerance of the bearing's diametral clearance."""

    def build(self) -> Tolerances:
        return Tolerances(**self.model_dump())


class SpecimenTable(Settings):
    """The specimen is what is on test: a bearing, its lubricant, and the rotor if it is modelled.

    A rig with several bearings on test has a `[specimens.NAME]` table for each, with the same keys.
    `[specimen]` then holds what they share.
    """

    serial: str | int | None = None
    """The serial number of this bearing. With a serial number, the life that it has used is added up over all
    its runs. Capital letters matter, and each of several specimens needs its own.
    """
    bearing: ComponentSource | None = None
    """The name of a preset, the path of a bearing file from this file's folder, or that file's keys as a
    table.
    """
    rotor: ComponentSource | None = None
    """The name of a preset, the path of a rotor file from this file's folder, or that file's keys as a table.
    """
    oil: ComponentSource | None = None
    """The name of a preset, the path of an oil file from this file's folder, or that file's keys as a table.
    `"dry"` declares a run without lubricant, and suspends the limits that have `only_oiled`.
    """
    turning_ring: Ring = "inner"
    """The ring that turns. It changes the speed of the cage, but not the loads or the film."""
    film_factor: Annotated[float, Field(ge=0.05, le=5)] = 1.0
    """Multiplies the predicted film, for contacts that run thinner than theory says. A speed ramp with a SAW
    signal fits a value, but never applies it for you.
    """
    inlet_heating: bool = False
    """Reduces the predicted film for the heat that shear produces at the inlet of a contact. This matters at
    high speed with a thick oil. No measurement has checked this correction.
    """
    tolerances: TolerancesTable = TolerancesTable()
    """The uncertainties from which the band of λ is calculated."""


@dataclass(frozen=True)
class FilmModel:
    """The film model's settings. Rig files and records keep them under `[specimen]`."""

    film_factor: float = 1.0
    inlet_heating: bool = False  # takes effect through the oils that `Specimen.with_oil` loads
    tolerances: Tolerances = field(default_factory=Tolerances)

    @property
    def table(self) -> dict[str, Any]:
        table = asdict(self)
        table["tolerances"]["temperature"] = f"{self.tolerances.temperature} K"
        return table


@dataclass(frozen=True)
class Specimen:
    """The components on test, and their history. It never changes.

    On a rig with several specimens, this is what they have in common, and `named` holds each of them. A
    bearing or an oil that is fitted to it is also fitted to those that do not name their own.
    """

    bearing: Bearing | None = None
    oil: Oil | None = None  # None if the run is dry, or its oil is not named
    film_model: FilmModel = FilmModel()
    # The files' own tables, so that a record can be read again without them.
    bearing_table: ComponentSource | None = None
    oil_table: ComponentSource = DRY
    rotor: "RotorModel | None" = None
    rotor_table: ComponentSource | None = None
    surfaces: MeasuredSurfaces | None = None  # only if the bearing file names a measured profile
    serial: str | None = None
    used_before: Mapping[str, float] = field(default_factory=dict)  # the ledger's totals, by channel
    oil_declared: bool = False  # whether an oil, or none, was named
    turning_ring: Ring = "inner"  # takes effect through the bearings that `with_bearing` loads
    named: Mapping[str, "Specimen"] = field(default_factory=dict)
    own_keys: frozenset[str] = frozenset()  # of a named specimen: those that its own table gives

    # Plug-ins for release 0.2.0 read these three from the specimen.
    @property
    def film_factor(self) -> float:
        return self.film_model.film_factor

    @property
    def inlet_heating(self) -> bool:
        return self.film_model.inlet_heating

    @property
    def tolerances(self) -> Tolerances:
        return self.film_model.tolerances

    def with_serial(self, serial: object) -> Self:
        text = str(serial).strip() if type(serial) in (str, int) else ""
        if not (0 < len(text) <= _LONGEST_SERIAL and text.isprintable()):
            raise InputError(f"should be a text of 1 to {_LONGEST_SERIAL} printable characters")
        if self.named:
            first = next(iter(self.named))
            raise InputError(
                f"each specimen of this rig has its own: give it under [specimens.{first}], "
                f"or as --set {first}.serial=..."
            )
        return replace(self, serial=text)

    def with_named(self, changed: Mapping[str, "Specimen"]) -> Self:
        """With these in place of the named specimens of the same names."""
        named = {**self.named, **changed}
        refuse(_repeated_serials(named))
        return replace(self, named=named)

    def with_history(self, manifest: Mapping[str, Any]) -> Self:
        """With the serials and the totals that the run with this manifest started with."""
        recorded, of_named = manifest.get("specimen", {}), manifest.get("specimens", {})
        named = {
            name: one.with_history({"specimen": of_named.get(name, {})}) for name, one in self.named.items()
        }
        serial, used = recorded.get("serial"), recorded.get("used_before", {})
        return replace(self, serial=serial, used_before=used, named=named)

    def with_bearing(self, reference: Reference | Mapping[str, Any], folder: Path | None = None) -> Self:
        bearing, table, surfaces = load_bearing_file(reference, folder)
        bearing = replace(bearing, turning_ring=self.turning_ring)
        shared = {name: one.with_bearing(reference, folder) for name, one in self.sharing("bearing").items()}
        return replace(self, bearing=bearing, bearing_table=table, surfaces=surfaces).with_named(shared)

    def with_rotor(self, reference: Reference | Mapping[str, Any], folder: Path | None = None) -> Self:
        from rig.settings.rotor_file import load_rotor_model  # slow to import, and few rigs need it

        rotor, table = load_rotor_model(reference, folder)
        return replace(self, rotor=rotor, rotor_table=table)

    def with_oil(self, reference: Reference | Mapping[str, Any], folder: Path | None = None) -> Self:
        shared = {name: one.with_oil(reference, folder) for name, one in self.sharing("oil").items()}
        if isinstance(reference, str) and reference.lower() == DRY:
            return replace(self, oil=None, oil_table=DRY, oil_declared=True).with_named(shared)
        oil, table = load_oil_file(reference, folder)
        if not self.film_model.inlet_heating:
            oil = replace(oil, thermal_conductivity=math.inf)
        return replace(self, oil=oil, oil_table=table, oil_declared=True).with_named(shared)

    def sharing(self, key: str) -> dict[str, "Specimen"]:
        """The named specimens that take this key from `[specimen]`."""
        return {name: one for name, one in self.named.items() if key not in one.own_keys}

    @property
    def declared_dry(self) -> bool:
        """Only `oil = "dry"` suspends all limits that need oil. Naming no oil does not."""
        if self.named:
            return all(one.declared_dry for one in self.named.values())
        return self.oil_declared and self.oil is None

    @property
    def is_greased(self) -> bool:
        """Of several specimens, only if none of them needs a flow of oil."""
        if named := self.named.values():
            return not self.declared_dry and all(one.is_greased or one.declared_dry for one in named)
        return self.oil is not None and self.oil.is_grease

    @property
    def oil_is_simulated(self) -> bool:
        tables = [one.oil_table for one in (self, *self.named.values())]
        return any(isinstance(table, dict) and table.get("simulated") for table in tables)

    @property
    def components(self) -> dict[str, Any]:
        """What a simulated plant is built from."""
        return {
            "bearing": self.bearing,
            "rotor": self.rotor,
            "oil": self.oil,
            "film_factor": self.film_model.film_factor,
        }

    @property
    def table(self) -> dict[str, Any]:
        fitted = {"bearing": self.bearing_table, "rotor": self.rotor_table}
        return {
            **{name: table for name, table in fitted.items() if table is not None},
            **({"serial": self.serial} if self.serial else {}),
            **({"used_before": dict(self.used_before)} if self.used_before else {}),
            **({"oil": self.oil_table} if self.oil_declared else {}),
            **({"turning_ring": self.turning_ring} if self.turning_ring != "inner" else {}),
            **self.film_model.table,
        }

    @property
    def own_table(self) -> dict[str, Any]:
        """Its `[specimens.NAME]` table with the files written in. What it shares stays left out."""
        table = {"turning_ring": self.turning_ring, **self.table}
        return {key: value for key, value in table.items() if key in self.own_keys}


def _repeated_serials(named: Mapping[str, Specimen]) -> Iterator[str]:
    first_with: dict[str, str] = {}
    for name, specimen in named.items():
        if specimen.serial and (first := first_with.setdefault(specimen.serial, name)) != name:
            yield f"{first} and {name} both have the serial {specimen.serial!r}; give each its own"


def load_specimens(
    shared: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]], folder: Path | None = None
) -> Specimen:
    """From a rig file's `[specimen]` table and its `[specimens.NAME]` tables."""
    specimen, mistakes, named = load_specimen(shared, folder), Mistakes(), {}
    inherited = {key: value for key, value in shared.items() if key != "serial"}
    for name, table in tables.items():
        for other in tables:
            if name.startswith(f"{other}_"):
                mistakes.add(f"specimens.{name}: its channels would pass for those of {other}; rename it")
        merged = {**inherited, **table}
        if isinstance(own := table.get("tolerances"), Mapping):
            merged["tolerances"] = {**shared.get("tolerances", {}), **own}
        with mistakes.at():
            loaded = load_specimen(merged, folder, ("specimens", name))
            named[name] = replace(loaded, own_keys=frozenset(table))
    with mistakes.at("specimens"):
        specimen = specimen.with_named(named)
    if specimen.serial:
        with mistakes.at("specimen", "serial"):
            specimen.with_serial(specimen.serial)  # refused beside named specimens
    mistakes.raise_all()
    return specimen


def load_specimen(
    given: Mapping[str, Any], folder: Path | None = None, place: tuple[str, ...] = ("specimen",)
) -> Specimen:
    """From one table of a rig file. Its mistakes are reported at `place`."""
    mistakes = Mistakes()
    table, _ = validate_sound_keys(SpecimenTable, given, mistakes, *place)
    specimen = Specimen(
        film_model=FilmModel(table.film_factor, table.inlet_heating, table.tolerances.build()),
        turning_ring=table.turning_ring,
    )
    if table.serial is not None:
        with mistakes.at(*place, "serial"):
            specimen = specimen.with_serial(table.serial)
    if table.oil is not None:
        with mistakes.at(*place, "oil"):
            specimen = specimen.with_oil(table.oil, folder)
    if table.rotor is not None:
        with mistakes.at(*place, "rotor"):
            specimen = specimen.with_rotor(table.rotor, folder)
    if table.bearing is not None:
        with mistakes.at(*place, "bearing"):
            specimen = specimen.with_bearing(table.bearing, folder)
    mistakes.raise_all()
    return specimen
