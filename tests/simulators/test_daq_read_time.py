"""On the wall clock, the simulated DAQ answers for the time at which it reads a request."""

import time

import grpc

from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated
from simulators.simulation import Simulation


def test_a_request_that_came_while_the_plant_was_computed_is_not_answered_for_an_earlier_time():
    """Its driver would ask for samples that the simulator has not taken yet, and record a gap."""
    plan = load_plan({"step": [{"hold": 1}]}, "small")
    with Simulation(Simulated().scenario(plan.rig, plan.specimen)) as simulation:
        world = simulation.world
        world.start()
        with grpc.insecure_channel(simulation.addresses["daq"], [("grpc.enable_http_proxy", 0)]) as channel:
            call = channel.unary_unary("/nidaqmx_grpc.NiDAQmx/GetDeviceAttributeString")
            with world.present():
                stood_at = world.time
                time.sleep(0.05)  # as a slow step of the plant would take
                reply = call.future(b"", timeout=30)
                while not reply.done():
                    for key, _ in world.selector.select(0.01):
                        key.data()
                assert world.time >= stood_at + 0.05
