"""The colour of every film, learnt from the gap round a contact at rest."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import tomlkit
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy import interpolate, ndimage, optimize

from acquisition.analysis.film.colour_table import ColourTable
from acquisition.analysis.film.rings import BIN, Rings, brightness, find_rings, radial_profile
from acquisition.analysis.film.static_contact import Circle, Floats, Optics, hertz_gap
from acquisition.errors import InputError
from acquisition.recording.disk import write_whole
from acquisition.settings import Settings

_RANGE = 900e-9
_KNOTS = 12e-9  # wider ones cannot follow the hue through the first dark fringe
_ROWS = 2e-9
_FITTED_FRINGES = 8
_WORST_FIT = 0.25  # of the rings' contrast
_WASHED_OUT = 1.5e-6  # past this gap white light shows no fringes

_Positive = Annotated[float, Field(gt=0)]


class Calibration(Settings):
    """The colours and the optics that they hold for, as stored. Places are in pixels, and the rest in SI."""

    format: Literal[1] = 1
    """The version of the file's format."""
    simulated: bool = False
    """Whether the pictures came from a simulated run."""
    pixel_size: _Positive
    """The length on the ball that one pixel covers."""
    wavelength: _Positive
    """The wavelength of the monochromatic light."""
    ball_radius: _Positive
    """The radius of the ball."""
    modulus: _Positive
    """The reduced modulus E′ of the ball and the disc."""
    refractive_index: Annotated[float, Field(ge=1, le=2)]
    """The refractive index of the oil at ambient pressure."""
    rows: int
    """The height of the pictures."""
    columns: int
    """The width of the pictures."""
    centre: tuple[float, float]
    """The x and y of the contact's centre."""
    contact_radius: Annotated[float, Field(ge=4, le=1e4)]
    """The radius of the contact."""
    shading: tuple[float, float, float]
    """The light is 1 plus these three numbers times x, y and r², which are in contact radii."""
    lamp_beyond: _Positive
    """Beyond this many contact radii, the picture shows only the lamp's colour."""
    lamp_colour: tuple[float, float, float] | None = None
    """The lamp's red, green and blue, if the picture reaches that far."""
    colours: Annotated[list[tuple[float, float, float, float]], Field(max_length=10_000)]
    """The rows of the table, each with a film in nm and its red, green and blue."""

    @property
    def optics(self) -> Optics:
        return Optics(self.pixel_size, self.wavelength, self.ball_radius, self.modulus, self.refractive_index)

    @property
    def contact(self) -> Circle:
        return Circle(*self.centre, self.contact_radius)

    @property
    def table(self) -> ColourTable:
        rows = np.array(self.colours).reshape(-1, 4)
        return ColourTable(rows[:, 0] * 1e-9, rows[:, 1:])

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        _ = self.table
        if not (0 <= self.centre[0] < self.columns and 0 <= self.centre[1] < self.rows):
            raise ValueError("centre: lies outside the picture")
        return self

    def lamp_in(self, image: NDArray[Any], direction: int) -> Floats | None:
        """The colour far from the contact, upstream: behind it the oil cavitates."""
        step = max(1, self.columns // 160)
        x, y = self.contact.offsets(image.shape)
        x, y = x[:, ::step], y[::step]
        far = (x**2 + y**2 > self.lamp_beyond**2) & (x * direction <= 0)
        if far.sum() < 100:
            return None
        colour: Floats = (image[::step, ::step][far] / _light(self.shading, x, y)[far][:, None]).mean(axis=0)
        return colour

    def save(self, path: Path) -> None:
        document = tomlkit.item(self.model_dump(mode="json", exclude_none=True))
        document["colours"].multiline(True)
        write_whole(path, tomlkit.dumps(document).encode())


def calibrate(monochromatic: NDArray[Any], white: NDArray[Any], optics: Optics) -> Calibration:
    """From two pictures of the same flooded contact at rest."""
    if white.ndim != 3 or white.shape[:2] != monochromatic.shape[:2]:
        raise InputError("the white-light picture must be in colour, and as large as the monochromatic one")
    rings = find_rings(monochromatic)
    radius, blur, falloff = _fit_contact(rings, optics)
    contact = Circle(rings.x, rings.y, radius)
    shading = (*_tilt(brightness(monochromatic), rings, contact, falloff), falloff)
    light = _light(shading, *contact.offsets(white.shape))
    profiles = np.stack([radial_profile(white[..., rgb] / light, rings.x, rings.y) for rgb in range(3)], 1)
    if np.corrcoef(profiles.sum(axis=1), rings.profile)[0, 1] > 0.95:
        raise InputError("both pictures show the same rings: take the second in white light")
    far = np.linspace(1, 20, 2000)
    far_gaps = hertz_gap(far, 1.0, optics.ball_radius) * (radius * optics.pixel_size) ** 2
    calibration = Calibration(
        **vars(optics),
        rows=white.shape[0],
        columns=white.shape[1],
        centre=(rings.x, rings.y),
        contact_radius=radius,
        shading=shading,
        lamp_beyond=float(np.interp(_WASHED_OUT, far_gaps, far)),
        colours=_fit_colours(profiles, _gaps(len(profiles), radius, optics), blur).round(3).tolist(),
    )
    lamp = calibration.lamp_in(white, 0)
    return calibration.model_copy(update={"lamp_colour": None if lamp is None else tuple(lamp.tolist())})


def _light(shading: tuple[float, float, float], x: Floats, y: Floats) -> Floats:
    return np.maximum(1 + shading[0] * x + shading[1] * y + shading[2] * (x**2 + y**2), 0.1)


def _gaps(bins: int, radius: float, optics: Optics) -> Floats:
    size = optics.pixel_size
    return hertz_gap(np.arange(bins) * BIN * size, radius * size, optics.ball_radius)


def _fit_contact(rings: Rings, optics: Optics) -> tuple[float, float, float]:
    """The contact's radius, the blur and the light's falloff.

    Brightness is some periodic function of the gap, whose phase and shape the metals decide. Only the right
    radius makes the profile one, from the flat middle outwards.
    """
    period = optics.wavelength / (2 * optics.refractive_index)
    outermost = rings.dark[:_FITTED_FRINGES][-1]
    profile = rings.profile[: int(outermost / BIN)]
    radii = np.arange(len(profile)) * BIN
    weights = np.sqrt(radii / outermost)

    def misfit(guess: Floats) -> Floats:
        radius, blur, falloff = guess
        phases = 2 * np.pi * _gaps(len(profile) + 40, radius, optics)[:, None] / period * np.arange(4)
        waves = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
        waves = ndimage.gaussian_filter1d(waves, blur / BIN, axis=0)[: len(profile)]
        waves *= ((1 + falloff * (radii / radius) ** 2) * weights)[:, None]
        left: Floats = waves @ np.linalg.lstsq(waves, profile * weights)[0] - profile * weights
        return left

    starts = [np.array([share * rings.dark[0], 0.6, 0.0]) for share in np.linspace(0.6, 1, 21)]
    start = min(starts, key=lambda guess: float(np.sum(misfit(guess) ** 2)))
    bounds = ([0.4 * rings.dark[0], 0.1, -0.3], [1.1 * rings.dark[0], 8, 0.3])
    fit = optimize.least_squares(misfit, start, bounds=bounds, x_scale=[1, 0.3, 0.02], xtol=1e-5, max_nfev=25)
    radius, blur, falloff = map(float, fit.x)
    if radius < 4 or np.std(fit.fun) > _WORST_FIT * np.std(profile[radii > radius]):
        raise InputError(
            "the rings are not those of this ball at rest in monochromatic light: check the pixel size, "
            "the wavelength, the ball's radius and the refractive index"
        )
    return radius, blur, falloff


def _tilt(grey: Floats, rings: Rings, contact: Circle, falloff: float) -> tuple[float, float]:
    """How the light changes across the picture, from the brightness round circles of equal gap."""
    x, y = np.broadcast_arrays(*contact.offsets(grey.shape))
    distance = np.sqrt(x**2 + y**2)
    whole = min(contact.x, contact.y, grey.shape[1] - contact.x, grey.shape[0] - contact.y)
    near = distance * contact.radius < whole - 1
    mean = rings.profile[np.rint(distance[near] * contact.radius / BIN).astype(int)]
    slopes = np.stack([x[near], y[near]], 1) * (mean / (1 + falloff * distance[near] ** 2))[:, None]
    along, across = np.linalg.lstsq(slopes, grey[near] - mean)[0]
    return float(along), float(across)


def _fit_colours(profiles: Floats, gaps: Floats, blur: float) -> Floats:
    """Undo the blur: fit smooth colours that give these profiles when they are blurred."""
    reach = min(_RANGE, float(gaps[-1]) / 1.2)
    if reach < 200e-9:
        raise InputError(
            "too little of the gap round the contact is in view: lower the magnification or load"
        )
    top = 1.2 * reach
    used = gaps < top
    knots = np.pad(np.linspace(0, top, round(top / _KNOTS) + 1), 3, mode="edge")
    splines = interpolate.BSpline(knots, np.eye(len(knots) - 4), 3)
    blurred = ndimage.gaussian_filter1d(splines(np.minimum(gaps, top)), blur / BIN, axis=0)[used]
    weights = np.sqrt(np.linspace(0, 1, len(blurred)))[:, None]
    # Undoing a blur amplifies noise, which a light penalty on wiggles holds down.
    wiggles = 0.05 * np.diff(np.eye(len(knots) - 4), 4, axis=0)[2:-2]
    wanted = np.vstack([profiles[used] * weights, np.zeros((len(wiggles), 3))])
    design = np.vstack([blurred * weights, wiggles])
    # The normal equations are too small for BLAS to start threads, which stall a live run on a busy computer.
    coefficients = np.linalg.lstsq(*(np.einsum("ij,ik->jk", design, side) for side in (design, wanted)))[0]
    films = np.arange(0, reach, _ROWS)
    return np.column_stack([films * 1e9, np.maximum(splines(films) @ coefficients, 0)])
