"""A simulation that takes over another's process cannot be told from one in a new process."""

import pytest

import rig
from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated
from simulators import child_process
from simulators.process import SimulatorProcess
from simulators.served_addresses import is_served

PLAN = {"rig": "small", "step": [{"set": {"speed": "300 rpm"}}, {"hold": "0.5 s"}]}


@pytest.fixture
def children(monkeypatch):
    """The processes that are started, under a sharing of this test's own."""
    started, sharing, start = [], type(child_process.shared_process)(), child_process.ChildProcess
    monkeypatch.setattr("simulators.process.shared_process", sharing)
    monkeypatch.setattr(child_process, "ChildProcess", lambda one: started.append(start(one)) or started[-1])
    with sharing():
        yield started
    assert all(child.process.poll() is not None for child in started)


def samples(run):
    return {name: (series.times.tobytes(), series.raw.tobytes()) for name, series in run.items()}


def test_a_used_process_gives_the_samples_of_a_new_one_and_a_dead_one_is_replaced(children, tmp_path):
    def run(name, seed, *faults):
        return rig.run_plan(PLAN, sim=True, fast=True, seed=seed, faults=faults, out=tmp_path / name)

    first = run("first", 1)
    assert samples(run("other", 2, "plant:seizure@0")) != samples(first)
    assert samples(run("again", 1)) == samples(first)
    assert len(children) == 1
    children[0].process.kill()
    children[0].process.wait()
    assert samples(run("new", 1)) == samples(first)
    assert len(children) == 2


def test_an_idle_process_serves_no_address():
    plan = load_plan(PLAN)
    with SimulatorProcess(Simulated(fast=True).scenario(plan.rig, plan.specimen)) as process:
        assert all(map(is_served, process.addresses.values()))
    assert not any(map(is_served, process.addresses.values()))
