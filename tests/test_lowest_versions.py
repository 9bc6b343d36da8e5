"""The lowest versions that pyproject.toml allows work. Installing them needs the package index."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.soak, pytest.mark.timeout(1200)]

ROOT = Path(__file__).parents[1]
UV = (sys.executable, "-m", "uv")
# A command imports its libraries only when it needs them, so a run alone would miss most.
IMPORT_ALL = """
import importlib, pkgutil
for package in ("acquisition", "drivers", "models", "rig", "simulators"):
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
"""


class Environment:
    """A fresh venv with the project's wheel, and the lowest versions of what the project asks for."""

    def __init__(self, folder):
        self.folder = folder
        self.programs = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
        self.run(*UV, "venv", "--python", sys.executable, "venv")
        self.run(*UV, "build", "--wheel", "--out-dir", "dist", ROOT)

    def install(self, *extras):
        uv = (*UV, "pip", "install", "--python", "venv")
        # Asked for by the wheel, the libraries would not be direct, and uv would take their newest versions.
        options = [f"--extra={extra}" for extra in extras]
        self.run(*uv, "--resolution", "lowest-direct", "-r", ROOT / "pyproject.toml", *options)
        self.run(*uv, "--no-deps", *self.folder.glob("dist/*.whl"))

    def rig(self, *arguments):
        # What the newer libraries have left in the user's cache must not stand in for these.
        self.run(self.programs / "rig", *arguments, env=os.environ | {"XDG_CACHE_HOME": str(self.folder)})

    def run(self, *command, env=None):
        done = subprocess.run(
            command, cwd=self.folder, env=env, capture_output=True, encoding="utf-8", errors="replace"
        )
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def lowest(tmp_path):
    return Environment(tmp_path)


def test_the_demo_runs_without_any_extra(lowest):
    """.ci/run asks for this one by its name."""
    lowest.install()
    lowest.rig("demo", "--fast", "--no-browser", "--out", "demo")
    assert (lowest.folder / "demo/report.html").is_file()


def test_the_lower_bounds_import_and_run(lowest, samples):
    lowest.install("vendor-files")
    lowest.rig("--help")
    lowest.rig("check", "isothermal-ramp")
    lowest.rig("run", "isothermal-ramp", "--sim", "--fast", "--out", "run")
    lowest.rig("import", samples / "formats/electric_motor_vibration.dxd", "--out", "imported")
    for kind in ("csv", "hdf5", "mat", "parquet", "uff"):
        lowest.rig("export", "run", "--to", kind, "--channel", "load", "--out", f"exported.{kind}")
    lowest.install("camera", "dask", "opc-ua")
    lowest.run(lowest.programs / "python", "-c", IMPORT_ALL + "import asyncua, distributed, pypylon.pylon")
