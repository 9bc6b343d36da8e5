"""Image files as arrays of counts."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from acquisition.errors import InputError

_MOST_PIXELS = 25_000_000
_SHORTEST_SIDE = 32
_FORMATS = ("PNG", "BMP", "TIFF", "JPEG")


def read_picture(path: Path) -> NDArray[Any]:
    """Rows and columns, with R, G and B of 8 bits unless the picture is grey."""
    too_large = InputError(f"{path}: has more than {_MOST_PIXELS // 10**6} million pixels; crop it")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as picture:
            if picture.width * picture.height > _MOST_PIXELS:
                raise too_large
            if min(picture.size) < _SHORTEST_SIDE:
                raise InputError(
                    f"{path}: is under {_SHORTEST_SIDE} pixels a side, too small to show fringes"
                )
            grey = picture.mode in ("L", "I", "F") or picture.mode.startswith("I;16")
            counts = np.array(picture if grey else picture.convert("RGB"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or "is damaged, or is no PNG, BMP, TIFF or JPEG picture"
        raise InputError(f"{path}: {reason}") from None
    if not np.isfinite(counts).all():
        raise InputError(f"{path}: holds pixels that are not numbers; save it in whole counts")
    return counts
