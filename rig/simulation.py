"""Puts simulators behind a rig file."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from acquisition.stream import Event, Item
from rig.bench.engine import Engine, Listener
from rig.settings.rig_file import Rig
from rig.settings.specimen import Specimen
from simulators.faults import Fault
from simulators.process import SimulatorProcess
from simulators.scenario import Scenario


@dataclass(frozen=True)
class Simulated:
    """How a run is to be simulated."""

    fast: bool = False
    seed: int = 0
    faults: tuple[str, ...] = ()
    truth_file: Path | None = None

    def scenario(self, rig: Rig, specimen: Specimen) -> Scenario:
        if rig.simulation is None:
            raise InputError(
                f'{rig.document.origin}: simulation: is missing; add [simulation] with plant = "roller"'
            )
        if self.seed < 0:
            raise InputError(f"the seed cannot be negative, as {self.seed} is")
        return Scenario(
            plant=rig.simulation.plant,
            specimen=specimen.parts,
            devices={name: settings.model_dump() for name, settings in rig.devices.items()},
            seed=self.seed,
            lockstep=self.fast,
            faults=tuple(Fault.parse(fault) for fault in self.faults),
            wiring=rig.simulation.wiring,
            truth=rig.simulation.truth,
            truth_file=self.truth_file,
        )

    def listener(self, engine: Engine, process: SimulatorProcess) -> Listener:
        """Keeps the simulators in step with what happens in the run."""
        return partial(follow_oil_changes, process, engine.plan.specimen)

    @property
    def answers_prompts(self) -> bool:
        """Even where somebody is watching."""
        return self.fast

    @property
    def notes(self) -> dict[str, Any]:
        return {"simulation": {"fast": self.fast, "seed": self.seed, "faults": list(self.faults)}}


def choose_simulation(
    sim: bool, fast: bool, seed: int | None, faults: Iterable[str], truth_file: Path | None = None
) -> Simulated | None:
    faults = (faults,) if isinstance(faults, str) else tuple(faults)
    if sim:
        return Simulated(fast, seed or 0, faults, truth_file)
    # Whoever gives one of these believes that nothing real will move.
    if fast or seed is not None or faults or truth_file:
        raise InputError(
            "fast, seed, faults and truth are for simulated runs: add --sim (sim=True in Python)"
        )
    return None


def follow_oil_changes(process: SimulatorProcess, specimen: Specimen, item: Item) -> None:
    """Does to the plant what the operator was asked to do to the rig."""
    if isinstance(item, Event) and item.kind == "oil_changed":
        process.refit(specimen.with_oil(item.details["oil"]).parts)
