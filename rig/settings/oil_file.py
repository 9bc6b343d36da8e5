"""Files of oils and greases, which a specimen, a plan or a prompt names. What they leave out is estimated."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from acquisition.settings import Settings, in_unit
from models.oil import BASE_OIL_TYPES, BaseOil, Oil, density_40_from_15, viscosity_100_from_index
from rig.settings.files import Reference, inside, read, validate
from rig.settings.model_input import model_input

# At low speed, the thickener makes a grease's film thicker than its base oil's.
LEAST_STARVATION_FACTOR, MOST_STARVATION_FACTOR = 0.01, 5.0

_Viscosity = Annotated[float, in_unit("m^2/s"), Field(gt=0, le=0.1)]
_Density = Annotated[float, in_unit("kg/m^3"), Field(ge=500, le=2500)]
_AnyCase = BeforeValidator(lambda given: given.lower() if isinstance(given, str) else given)


class _OilFile(Settings):
    """An oil file describes an oil or a grease with the figures of its data sheet.

    For a grease, give the figures of its base oil. Results list what was estimated under `assumptions`.
    """

    mistaken_keys: ClassVar[Mapping[str, str]] = {
        "alpha": "pressure_viscosity",
        "grease": "kind",
        "is_grease": "kind",
        "type": "kind",
        "vi": "viscosity_index",
    }

    format: int = 1
    """The version of the file's format."""
    name: str = ""
    """The name that reports show. Without it, they show the name of the file."""
    simulated: bool = False
    """Marks a file that was fitted to a simulated run, and so says nothing of a real oil. A real rig
    refuses it.
    """
    kind: Annotated[Literal["oil", "grease"], _AnyCase] = "oil"
    """A grease is modelled as its base oil. No oil flows through a greased bearing, so a limit that has
    `only_oiled` and watches a flow is suspended. All other limits stay active.
    """
    base_oil: Annotated[BaseOil, _AnyCase] = "mineral"
    """The type of oil, from which a missing density or `pressure_viscosity` is estimated. `pao` is a
    polyalphaolefin, and `pag` is a polyglycol. SKF's friction model also uses the type.
    """
    viscosity_40: _Viscosity
    """The kinematic viscosity at 40 °C."""
    viscosity_100: _Viscosity | None = None
    """The kinematic viscosity at 100 °C. Give either this key or `viscosity_index`."""
    viscosity_index: float | None = None
    """The viscosity index of ASTM D2270, from which the viscosity at 100 °C is calculated."""
    density: _Density | None = None
    """The density at 40 °C. Without this key or `density_15`, the density is estimated."""
    density_15: _Density | None = None
    """The density at 15 °C, as a data sheet gives it."""
    pressure_viscosity: Annotated[float, in_unit("1/Pa"), Field(gt=0, le=1e-7)] | None = None
    """The pressure-viscosity coefficient α. A value that you give is used at every temperature. Without it, α
    is estimated from the viscosity at the running temperature by Gold's law.
    """
    thermal_conductivity: Annotated[float, in_unit("W/m/K"), Field(ge=0.01, le=10)] = 0.13
    """The oil's thermal conductivity. It is used only with `inlet_heating` under `[specimen]`."""
    starvation_factor: Annotated[float, Field(ge=LEAST_STARVATION_FACTOR, le=MOST_STARVATION_FACTOR)] = 1.0
    """The real film divided by the film of a flooded contact. One number stands for all speeds, so fit it
    near your test's conditions. `rig model starvation` fits it, and so does a speed ramp with a SAW signal.
    """

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if (self.viscosity_100 is None) == (self.viscosity_index is None):
            raise ValueError("give either viscosity_100 or viscosity_index")
        if self.density and self.density_15:
            raise ValueError("give either density, which is at 40 °C, or density_15")
        return self

    def build(self) -> Oil:
        usual = BASE_OIL_TYPES[self.base_oil]
        hot = self.viscosity_100 or viscosity_100_from_index(self.viscosity_40, self.viscosity_index or 0)
        return Oil(
            self.viscosity_40,
            hot,
            self.density or density_40_from_15(self.density_15 or usual.density_15),
            self.pressure_viscosity or usual.pressure_viscosity(self.viscosity_40),
            self.thermal_conductivity,
            base_oil=self.base_oil,
            is_grease=self.kind == "grease",
            starvation_factor=self.starvation_factor,
            estimated=self._estimated_keys(),
            pressure_viscosity_exponent=0.0 if self.pressure_viscosity else usual.gold_exponent,
        )

    def _estimated_keys(self) -> tuple[str, ...]:
        given = {"pressure_viscosity": self.pressure_viscosity, "density": self.density or self.density_15}
        missing = tuple(key for key, value in given.items() if value is None)
        return ("base_oil", *missing) if missing and "base_oil" not in self.model_fields_set else missing


def load_oil_file(
    reference: Reference | Mapping[str, Any], folder: Path | None = None
) -> tuple[Oil, dict[str, Any]]:
    """The oil, and a table that gives it again without any other file."""
    document = read("oil", reference, folder)
    with inside(document.origin):
        file = validate(_OilFile, document.table)
        with model_input():
            return file.build(), {"name": Path(document.origin).stem, **document.table}
