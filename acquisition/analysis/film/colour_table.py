"""Film thickness against the camera's red, green and blue."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition.analysis.film.static_contact import Floats
from acquisition.errors import InputError

THICKEST = 5e-6
_LARGEST_FILE = 2**20
_FEWEST_ROWS = 8


@dataclass(frozen=True)
class ColourTable:
    films: Floats  # rising
    colours: Floats  # a row of R, G, B for each, in the counts of the pictures

    def __post_init__(self) -> None:
        if len(self.films) < _FEWEST_ROWS or self.colours.shape != (len(self.films), 3):
            raise InputError(f"a colour table needs at least {_FEWEST_ROWS} rows of film, R, G and B")
        if not (np.isfinite(self.films).all() and ((self.colours >= 0) & (self.colours < 2**17)).all()):
            raise InputError("a colour table holds finite films, and colours in counts from 0 to 65535")
        if (np.diff(self.films) <= 0).any():
            raise InputError("a colour table lists each film once")
        if np.abs(self.films).max() > THICKEST or np.ptp(self.films) < 10e-9:
            raise InputError("a colour table spans at least 10 nm and ends by 5000 nm: give its films in nm")
        if self.colours.max(axis=0).min() <= 1 or np.ptp(self.colours, axis=0).max() < 4:
            raise InputError("the table's colours are black or hardly change: give them in camera counts")


def read_colour_table(path: Path) -> ColourTable:
    """Lines of film in nm, R, G and B after any headings, as in a PCS spacer calibration file."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path}: a colour table is at most 1 MiB; check that this is the right file")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    rows: list[list[float]] = []
    for number, line in enumerate(content.decode(encoding, errors="replace").splitlines(), 1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        cells = re.split(r"[;\s]+", line.replace(",", "."))
        if len(cells) != 4 or ", " in line:
            cells = re.split(r"[,;\s]+", line.rstrip(",;"))
        try:
            film, red, green, blue = (float(cell) for cell in cells)
        except ValueError:
            if rows or re.match(r"[-+]?\d\S*[,;\s]+\d", line):
                raise InputError(f"{path}, line {number}: expected film in nm, R, G and B") from None
        else:
            rows.append([film, red, green, blue])
    table = np.array(sorted(rows)).reshape(-1, 4)
    try:
        return ColourTable(table[:, 0] * 1e-9, table[:, 1:])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
