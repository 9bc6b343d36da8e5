"""Fills numba's cache in another process, while this one is still importing its libraries."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module


@contextmanager
def compiling_ahead(*modules: str) -> Iterator[None]:
    """Compile the kernels of these modules meanwhile. Leaving the block waits until that is done.

    A process that calls one of them earlier waits for it. If the other process fails, the caller compiles
    the kernel as usual and meets the error itself, so nothing is reported here.
    """
    # -P keeps a models.py in the user's folder from shadowing ours.
    command, nothing = [sys.executable, "-P", "-m", __name__, *modules], subprocess.DEVNULL
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # idle BLAS threads spin
    with subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing, env=environment):
        yield


def compile_kernels(module: str) -> None:
    """Those that the module defines or imports, in this process."""
    from models.kernels import Kernel

    # Callers mostly stand last. Starting with them keeps a waiting process from repeating part of their work.
    for member in reversed(list(vars(import_module(module)).values())):
        if isinstance(member, Kernel):
            _ = member.compiled


if __name__ == "__main__":
    gc.disable()
    for name in sys.argv[1:]:
        compile_kernels(name)
    os._exit(0)  # the cache is written, and nobody need wait for the libraries to unload
