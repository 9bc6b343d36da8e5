"""The simulators' own process. `simulators.process` starts it and is its only client."""

import gc
import os
import pickle
import selectors
import socket
import sys
import tempfile
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection

from acquisition.errors import InputError
from models.compile_progress import COMPILE_PROGRESS
from simulators.devices.device import LOOPBACK
from simulators.scenario import Scenario
from simulators.simulation import Simulation
from simulators.world import World


class _EndedError(Exception):
    """The controller has ended this simulation, and keeps the process for another."""


def _obey(world: World, control: Connection) -> None:
    command, argument = control.recv()
    answer = None
    match command:
        case "start":
            world.start()
        case "advance":
            # A request that has no reply may still be unread, and belongs to the time it was sent at.
            while ready := [key for key, _ in world.selector.select(0) if key.fileobj is not control]:
                for key in ready:
                    key.data()
        case "withheld":
            answer = argument in world.withheld
            world.withheld.discard(argument)
        case "refit":
            world.plant.refit(argument)
        case "align":
            world.align(*argument)
        case "end":
            raise _EndedError
    control.send(answer)
    if command == "advance":
        # The controller prepares its next request meanwhile, which nothing reads until this is done.
        world.advance(argument)


def _simulate(scenario: Scenario, control: Connection) -> None:
    # Loading makes hundreds of thousands of objects that stay. Each search through them stops the plant.
    gc.disable()
    COMPILE_PROGRESS.forward = partial(control.send, "compiling")
    try:
        simulation = Simulation(scenario)
    except InputError as error:
        control.send(error)
        return
    with simulation, suppress(_EndedError):
        gc.freeze()
        gc.enable()
        COMPILE_PROGRESS.forward = lambda: None  # from here on, the controller expects only answers
        control.send(simulation.addresses)
        world = simulation.world
        world.selector.register(control, selectors.EVENT_READ, partial(_obey, world, control))
        while True:
            simulation.serve()


def main() -> None:
    gc.disable()
    scenario, port, secret = pickle.load(sys.stdin.buffer)
    peer = socket.create_connection((LOOPBACK, port))
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    peer.sendall(secret)
    with Connection(peer.detach()) as control, suppress(EOFError, ConnectionError):  # the controller has gone
        while True:
            _simulate(scenario, control)
            os.chdir(tempfile.gettempdir())  # Windows cannot delete a folder that a process is in
            control.send("ended")
            gc.unfreeze()
            gc.collect()
            scenario, folder = control.recv()
            os.chdir(folder)


main()
os._exit(0)  # all is closed, and the controller need not wait for the libraries to unload
