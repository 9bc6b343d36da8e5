"""Run bearing test rigs, and read what they measured.

The public names are those of `rig`, `rig.testing` and `rig.instruments`. Programs that use them keep working
in later releases. All other modules are internal, and so are the packages `models`, `acquisition`, `drivers`
and `simulators`.

All numbers are in SI units, so shaft speeds are in rad/s and temperatures are in kelvin.
"""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from acquisition.errors import DeviceError, InputError
    from acquisition.recording import Run, Series, open_run
    from models.line_contact import ConvergenceError, solve_line_contact
    from models.point_ehl.solver import solve_point_contact
    from rig.control.plans.python_steps import Steps
    from rig.predictions import (
        distribute_load,
        load_bearing,
        load_oil,
        predict_friction,
        predict_life,
        predict_regime,
    )
    from rig.runs.experiment import run_plan
    from rig.runs.importing import import_file
    from rig.runs.replays.replaying import replay
    from rig.settings.rotor_file import load_rotor

# Loaded on first use, so that `rig --help` waits for neither NumPy nor numba.
_HOMES = {
    "ConvergenceError": "models.line_contact",
    "DeviceError": "acquisition.errors",
    "InputError": "acquisition.errors",
    "Run": "acquisition.recording",
    "Series": "acquisition.recording",
    "Steps": "rig.control.plans.python_steps",
    "distribute_load": "rig.predictions",
    "import_file": "rig.runs.importing",
    "load_bearing": "rig.predictions",
    "load_oil": "rig.predictions",
    "load_rotor": "rig.settings.rotor_file",
    "open_run": "acquisition.recording",
    "predict_friction": "rig.predictions",
    "predict_life": "rig.predictions",
    "predict_regime": "rig.predictions",
    "replay": "rig.runs.replays.replaying",
    "run_plan": "rig.runs.experiment",
    "solve_line_contact": "models.line_contact",
    "solve_point_contact": "models.point_ehl.solver",
}
__all__ = [
    "ConvergenceError",
    "DeviceError",
    "InputError",
    "Run",
    "Series",
    "Steps",
    "distribute_load",
    "import_file",
    "load_bearing",
    "load_oil",
    "load_rotor",
    "open_run",
    "predict_friction",
    "predict_life",
    "predict_regime",
    "replay",
    "run_plan",
    "solve_line_contact",
    "solve_point_contact",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("triborig")
    if name not in _HOMES:
        raise AttributeError(f"module 'rig' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


def _refuse_shadows() -> None:
    home = Path(__file__).resolve().parent.parent
    for package in ("acquisition", "drivers", "models", "simulators"):
        found = importlib.util.find_spec(package)
        if found and found.origin and Path(found.origin).resolve().parent != home / package:
            raise ImportError(
                f"{found.origin} shadows triborig's own package {package!r}: "
                "rename it, or run from another folder"
            )


_refuse_shadows()
