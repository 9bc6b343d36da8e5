import pytest

from tests.drivers.simulated_bench import Recording


@pytest.mark.parametrize("device", ["saw", "rtd", "drive", "thermostat"])
def test_another_unit_on_the_same_cable_has_another_identity(simulate, device):
    bench = simulate(device, faults=[f"{device}:swapped@1"])
    recording = Recording(bench.driver(device))
    bench.run(recording.poll(4))
    assert len(recording.link_errors) == 1
    assert len(set(recording.identities)) == 2
