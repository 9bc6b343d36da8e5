"""Loops compiled by numba: once, for the argument types that their annotations name.

Left to itself, numba compiles again for an int in the place of a float, or for a read-only or strided array.
That takes seconds, and could happen while a shaft turns. A kernel converts numbers instead, and raises
TypeError for any array that is not contiguous and writable, so a model passes only arrays of its own making.

The compiled code is kept beside the package, or in the user's cache folder if that is read-only, until
triborig or numba is upgraded. numba imports its compiler even to read that cache.

numba's cache watches only a kernel's own file. After editing one, touch the files of those that call it.
"""

from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from importlib import import_module
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats

# An array's annotation gives its element type and its number of dimensions.
Vector = Annotated[Floats, "float64", 1]
Matrix = Annotated[Floats, "float64", 2]
Indices = Annotated[NDArray[np.int64], "int64", 1]
Flags = Annotated[NDArray[np.bool_], "boolean", 1]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile at the first call, or load from the cache. It releases the GIL, and divides as NumPy does."""
    return cast(_Function, update_wrapper(Kernel(function), function))


class Kernel:
    """Owns a function's compiled form. numba is imported at the first call, and never compiles it again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        import numba  # here, so that a command which calls no kernel does not wait for it

        from models.kernel_cache import load_or_compile

        dispatcher: Any = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})(
            self._function
        )
        if dispatcher is not self._function:  # as it is under NUMBA_DISABLE_JIT
            _let_kernels_call_kernels()
            load_or_compile(dispatcher, _numba_types(self._function))
            dispatcher.disable_compile()
        return dispatcher


@cache
def _let_kernels_call_kernels() -> None:
    numba, extending = import_module("numba"), import_module("numba.extending")
    extending.typeof_impl.register(Kernel, lambda called, _context: numba.typeof(called.compiled))


def _numba_types(annotated: Any) -> tuple[Any, ...]:
    """Of a function's arguments, or a named tuple's fields."""
    hints = get_type_hints(annotated, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    types = import_module("numba").types
    if get_origin(hint) is Annotated:
        _, element, dimensions = get_args(hint)
        return types.Array(getattr(types, element), dimensions, "C")
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(member) for member in get_args(hint)])
    if issubclass(hint, tuple):
        return types.BaseTuple.from_types(_numba_types(hint), hint)
    return {float: types.float64, int: types.int64}[hint]
