import pytest

from tests.drivers.simulated_bench import SimulatedBench


@pytest.fixture
def simulate():
    """`simulate("drive", faults=["drive:freeze@2+1"], lockstep=False)` starts a SimulatedBench."""
    benches = []

    def start(*devices, **options):
        benches.append(SimulatedBench(*devices, **options))
        return benches[-1]

    yield start
    for bench in benches:
        bench.close()
