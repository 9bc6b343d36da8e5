"""ROSS's side of `rotor`."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import ross
from ross.utils import convert_6dof_to_4dof


def build(table: dict[str, Any]) -> Any:
    material = table["material"]
    steel = ross.Material(
        "steel", rho=material["density"], E=material["youngs_modulus"], Poisson=material["poisson"]
    )
    shaft = [
        ross.ShaftElement(each["length"], 0, each["outer_diameter"], material=steel)
        for each in table["shaft"]
    ]
    discs = [
        ross.DiskElement(each["node"], each["mass"], each["transverse_inertia"], each["polar_inertia"])
        for each in table["disc"]
    ]
    bearings = []
    for each in table["bearing"]:
        (kxx, kyy), (cxx, cyy) = (np.diag(each[key]).astype(float) for key in ("stiffness", "damping"))
        bearings.append(ross.BearingElement(each["node"], kxx=kxx, kyy=kyy, cxx=cxx, cyy=cyy))
    return convert_6dof_to_4dof(ross.Rotor(shaft, discs, bearings))


def on_modes(rotor: Any, modes: int, speed: float, force: Any, times: Any) -> Any:
    """The time response by modal reduction and Newmark steps."""
    # The reduction looks for the bearings at their places among six degrees of freedom, only to remove
    # cross-coupling, which these do not have. The converted matrices still include the bearings.
    rotor.bearing_elements = []
    # The steps start from no acceleration, and so lose half a step of the first force. Without this
    # correction the response is some per cent off.
    force = force.copy()
    force[1] += force[0] / 2
    return rotor.run_time_response(
        speed, force, times, method="newmark", model_reduction={"num_modes": modes}
    )


def answer(question: dict[str, Any]) -> dict[str, tuple[float, list[Any]]]:
    """Each analysis's least CPU time, and its result."""
    table, speed, modes = question["rotor"], question["speed"], question["time_modes"]
    campbell_speeds, unbalance_speeds = (
        np.array(question[f"{name}_speeds"]) for name in ("campbell", "unbalance")
    )
    node, magnitude = table["unbalance"][0]["node"], table["unbalance"][0]["magnitude"]
    sample, times = build(table), np.arange(question["steps"] + 1) / question["rate"]
    x = node * sample.number_dof
    force = np.zeros((len(times), sample.ndof))
    force[:, x : x + 2] = magnitude * speed**2 * np.c_[np.cos(speed * times), np.sin(speed * times)]
    analyses: dict[str, Callable[[Any], Any]] = {
        "campbell": lambda rotor: rotor.run_campbell(campbell_speeds, question["campbell_modes"]).wd,
        "unbalance": lambda rotor: rotor.run_unbalance_response(
            [node], [magnitude], [0.0], unbalance_speeds
        ).forced_resp[x],
        "time": lambda rotor: rotor.run_time_response(speed, force, times).yout[:, x],
        "time_on_modes": lambda rotor: on_modes(rotor, modes, speed, force, times).yout[:, x],
    }
    # ROSS compiles on first use, which is not timed.
    sample.run_campbell(campbell_speeds[:2])
    on_modes(sample, modes, speed, force[:3], times[:3])
    answers = {}
    for name, analysis in analyses.items():
        least = math.inf
        for _ in range(question["repeats"]):
            rotor, start = build(table), time.process_time()
            result = analysis(rotor)
            least = min(least, time.process_time() - start)
        answers[name] = least, result.tolist()
    return answers
