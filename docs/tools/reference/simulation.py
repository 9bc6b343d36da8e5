"""The simulated plants and the faults, as a part of the page on rig files."""

import sys
from dataclasses import fields, is_dataclass
from typing import Any

from docs.tools.reference.page import Page, code_list, escaped
from docs.tools.reference.quantities import number
from docs.tools.reference.source import attribute_docstrings, own_plugins
from simulators.faults import COMMON_FAULTS


def write_simulation(page: Page) -> None:
    page.heading(2, "Simulated plants")
    page.add(
        "A plant is the simulated machine behind the simulated instruments. "
        "The page on [the simulators](../background/simulators.md) says what the plants model."
    )
    for name, plant in own_plugins("plants").items():
        page.heading(3, f'`[simulation]` with `plant = "{name}"`')
        is_general = not hasattr(plant, "inputs")
        if is_general:
            page.add("This plant is built from your rig file, so its inputs and signals have your own names.")
        facts = {
            "Inputs, for `wiring`": getattr(plant, "inputs", ()),
            "Signals, for `wiring`": getattr(plant, "signals", ()),
            "Faults, for `--fault plant:KIND@SECONDS`": plant.faults,
        }
        page.add("\n".join(f"- {what}: {code_list(names)}." for what, names in facts.items() if names))
        if not is_general:
            _write_true_parameters(page, plant)
    page.heading(2, "Faults of simulated instruments")
    page.add(
        "Give a fault as `--fault DEVICE:KIND@SECONDS`, where `DEVICE` is your name for the device. "
        f"Every instrument takes {code_list(COMMON_FAULTS)}."
    )
    simulators = own_plugins("simulators").items()
    rows = [(f"`{name}`", code_list(simulator.faults)) for name, simulator in simulators if simulator.faults]
    page.table(("Driver", "Further faults"), rows)


def _write_true_parameters(page: Page, plant: type) -> None:
    parameters: Any = getattr(sys.modules[plant.__module__], plant.__name__.replace("Plant", "Parameters"))
    assert is_dataclass(parameters) and isinstance(parameters, type)
    words = attribute_docstrings(parameters)
    rows = [
        (
            f"`{field.name}`",
            " to ".join(map(number, field.metadata["limits"])),
            escaped(words.get(field.name, "")),
        )
        for field in fields(parameters)
    ]
    headings = ("Key of `[simulation.truth]`", "Range, in SI units", "Meaning")[: 3 if words else 2]
    page.table(headings, [row[: len(headings)] for row in rows])
