"""The array types that the models take and return."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# For closed forms, which give a number for a number and an array for an array.
Value = TypeVar("Value", float, Floats)
