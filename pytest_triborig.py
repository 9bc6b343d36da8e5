"""The pytest plugin. It stands outside `rig`, so that a session imports nothing of ours until it asks."""

from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from rig.testing import SimulatedBench


@pytest.fixture
def simulated_bench(tmp_path: Path) -> "SimulatedBench":
    """triborig's simulators in lockstep: `run` a plan, see the plant's `truth`, `replay` a recorded run."""
    from rig.testing import SimulatedBench

    return SimulatedBench(tmp_path / "runs")
