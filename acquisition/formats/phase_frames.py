"""A folder of five phase-shifted interferograms."""

import re
from pathlib import Path

import numpy as np
from PIL import Image

from acquisition.errors import InputError
from acquisition.formats.columns import Floats

MOST_PIXELS = 2**23
_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".pgm")


def read_phase_frames(folder: Path) -> Floats:
    """Grey values, in the order of the numbers in the files' names."""
    images = (path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES and path.name[0] != ".")
    paths = sorted(images, key=lambda path: ([int(n) for n in re.findall(r"\d+", path.stem)], path.name))
    if len(paths) != 5:
        raise InputError(f"holds {len(paths)} PNG, TIFF, BMP or PGM images, and phase shifting takes five")
    frames = [_grey(path) for path in paths]
    if len({frame.shape for frame in frames}) > 1:
        raise InputError("the five images differ in size: record them with one region")
    return np.array(frames)


def _grey(path: Path) -> Floats:
    try:
        with Image.open(path, formats=("PNG", "TIFF", "BMP", "PPM")) as image:
            if image.width * image.height > MOST_PIXELS:
                raise InputError(f"{path.name} has more than the limit of {MOST_PIXELS} pixels: crop it")
            return np.asarray(image.convert("F"), dtype=np.float64)
    except (OSError, Image.DecompressionBombError) as error:
        raise InputError(f"{path.name} is no readable image ({error})") from None
