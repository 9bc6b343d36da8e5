"""The pytest plugin. It stands outside `rig`, so that a session imports nothing of ours until it asks.

pytest loads it in every project, also in one whose own `models.py` would make `import rig` refuse.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from rig.testing import SimulatedBench


@pytest.fixture(scope="session")
def _shared_simulator_process() -> Iterator[None]:
    import rig  # noqa: F401  # it explains a project's module that shadows one of ours
    from simulators.child_process import shared_process

    with shared_process():
        yield


@pytest.fixture
def simulated_bench(tmp_path: Path, _shared_simulator_process: None) -> "SimulatedBench":
    """triborig's simulators in lockstep: `run` a plan, see the plant's `truth`, `replay` a recorded run."""
    from rig.testing import SimulatedBench

    return SimulatedBench(tmp_path / "runs")
