"""A bearing file's measured surface. Its record holds the spectrum, so a replay needs no file."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from acquisition.errors import InputError
from acquisition.settings import Settings
from models.amplitude_reduction import Spectrum
from rig.settings.files import inside

SURFACE_KEYS = ("inner_profile", "element_profile")
# The commands that read a bearing file have no options for how its profile is read.
_ADVICE_OF_AN_OPTION = re.compile(r"[:;] [^:;]* --[a-z]")


class SpectrumTable(Settings):
    """The roughness spectrum of a measured surface.

    You give the path of the measured file. A run's record holds this table in place of the path.
    """

    source: str = ""
    """The name of the measured file."""
    wavelengths_m: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=1, max_length=500)]
    """The wavelength of each band of the spectrum, in metres."""
    rq_m: tuple[Annotated[float, Field(gt=0, le=1e-3)], ...]
    """The rms roughness in each band, in metres."""

    @model_validator(mode="after")
    def _pairs_up(self) -> Self:
        if len(self.wavelengths_m) != len(self.rq_m):
            raise ValueError("wavelengths_m and rq_m must be equally long")
        return self

    def build(self) -> Spectrum:
        return Spectrum(self.wavelengths_m, self.rq_m)


def with_spectra(bearing: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """The bearing's table, with each surface that it names replaced by that surface's spectrum."""
    for key in SURFACE_KEYS:
        roughness = bearing.get("roughness")
        if isinstance(roughness, dict) and isinstance(name := roughness.get(key), str):
            with inside("roughness", key):
                table = _measure((folder or Path()) / Path(name.replace("\\", "/")).expanduser())
            bearing = bearing | {"roughness": roughness | {key: table}}
    return bearing


def _measure(path: Path) -> dict[str, Any]:
    from acquisition.analysis.surface.roughness import spectrum, without_form
    from acquisition.formats.columns import Options
    from acquisition.formats.surfaces import read_surface

    try:
        surface = read_surface(path, Options())
    except InputError as error:
        if not (advice := _ADVICE_OF_AN_OPTION.search(str(error))):
            raise
        raise InputError(
            f"{str(error)[: advice.start()]}: save it as UTF-8 with decimal points, in two columns "
            "with headings such as 'x [um]' and 'z [um]'"
        ) from None
    # Raceways and rolling elements are curved along the rolling direction.
    found = spectrum(without_form(surface, curved=True))
    return {"source": path.name, "wavelengths_m": list(found.wavelengths), "rq_m": list(found.rq)}
