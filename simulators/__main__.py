"""The simulators' own process. `simulators.process` starts it and is its only client."""

import pickle
import selectors
import socket
import sys
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from acquisition.errors import InputError
from simulators.devices.device import LOOPBACK
from simulators.plants.playback import PlaybackPlant
from simulators.simulation import Simulation


def _obey(simulation: Simulation, control: Connection, command: str, argument: Any) -> Any:
    world = simulation.world
    match command:
        case "start":
            world.start()
        case "advance":
            # A command that has no reply may still be unread, and belongs to the time it was sent at.
            while ready := [key for key, _ in world.selector.select(0) if key.fileobj is not control]:
                for key in ready:
                    key.data()
            world.advance(argument)
        case "withheld":
            withheld = argument in world.withheld
            world.withheld.discard(argument)
            return withheld
        case "refit":
            world.plant.refit(argument)
        case "align":
            assert isinstance(world.plant, PlaybackPlant)
            world.plant.lead, faults = argument
            world.faults.add(faults)
        case "truth":
            return {"time_s": world.time, **world.plant.truth()}
    return None


def _answer(simulation: Simulation, control: Connection) -> None:
    control.send(_obey(simulation, control, *control.recv()))


def main() -> None:
    scenario, port, secret = pickle.load(sys.stdin.buffer)
    peer = socket.create_connection((LOOPBACK, port))
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    peer.sendall(secret)
    with Connection(peer.detach()) as control:
        try:
            simulation = Simulation(scenario)
        except InputError as error:
            control.send(error)
            return
        with simulation:
            control.send(simulation.addresses)
            simulation.world.selector.register(
                control, selectors.EVENT_READ, partial(_answer, simulation, control)
            )
            try:
                while True:
                    simulation.serve()
            except (EOFError, ConnectionError):
                return  # the controller has gone


main()
