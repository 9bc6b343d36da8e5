"""The lives of bearings, from their endurance runs.

Damage does not heal, so a life ends at the first such trip. A trip on heat or friction ends it too, unless
the bearing then ran on for more than a tenth of its life so far. On a computer without the specimen's ledger,
a run shows that an earlier run is missing, but nothing shows a later one.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.errors import InputError
from acquisition.recording import Run, open_run
from rig.measurements.life.failure import Ending, Sign, ending_of
from rig.measurements.life.result import Life
from rig.runs.campaign import find_run, with_earlier
from rig.runs.ledger import LIFE_CHANNELS, Ledger, used_before, used_by
from rig.runs.sources import SPEED, has_speed
from rig.runs.specimen_run import SpecimenRun, run_of, specimens_of

# A bearing that goes on to this multiple of its life after a trip on heat or torque had not failed then.
_RECOVERED = 1.1
_USE = LIFE_CHANNELS[0]
_REMEDY = "name every run of this bearing, or put the lives in a table"


def lives_of_runs(folders: Sequence[Path]) -> list[Life]:
    """In millions of revolutions. Runs that continue one another or share a serial number add up.

    A run with several specimens gives a life for each.
    """
    bearings: dict[str, dict[str, Run]] = {}
    for folder in folders:
        if "replay" in (run := open_run(folder)).manifest:
            raise InputError(f"{run.path} is a replay: name the run that it was made from")
        chain, missing = with_earlier(run)
        if missing:
            raise InputError(
                f"{chain[-1].path} continues {missing}, which is missing: put it beside this run"
            )
        if any(specimens_of(link) != specimens_of(run) for link in chain):
            raise InputError(f"{run.path} continues a run that has other specimens: put the lives in a table")
        for specimen in specimens_of(run) or (None,):
            links = [run_of(link, specimen) for link in chain]
            bearing = _serial(links[-1]) or f"{links[-1].manifest['id']} {specimen}"
            bearings.setdefault(bearing, {}).update({link.manifest["id"]: link for link in links})
    if len({run.simulated for runs in bearings.values() for run in runs.values()}) > 1:
        raise InputError("some of these runs are simulated and some are real: fit them apart")
    return [_life(_with_ledger(runs)) for runs in bearings.values()]


def _serial(run: Run) -> str | None:
    serial: str | None = run.manifest.get("specimen", {}).get("serial")
    return serial


def _with_ledger(named: Mapping[str, Run]) -> list[Run]:
    """These runs of one bearing and all others that its ledger lists, oldest first."""
    runs, some = dict(named), next(iter(named.values()))
    if not some.simulated and (serial := _serial(some)):
        problems: list[str] = []
        for entry in Ledger(serial).entries(problems).values():
            if entry["id"] in runs:
                continue
            if run := find_run(entry["id"], entry["folder"], some.path.parent):
                runs[entry["id"]] = run_of(run, entry.get("specimen"))
            elif not entry["used"] or any(entry["used"].values()):  # one that never turned may go
                problems.append(f"its run {entry['folder']} is no longer there")
        if problems:
            raise InputError(f"the ledger of {serial}: {problems[0]}; {_REMEDY}")
    return sorted(runs.values(), key=lambda run: str(run.manifest["started_utc"]))


def _life(runs: list[Run]) -> Life:
    """The life ends at the first failure, unless the bearing has since shown that it was none."""
    endings: list[Ending] = []
    turns, counted = [0.0], 0.0
    for run in runs:
        # On another computer there is no ledger, but each run knows what its specimen had been through.
        if used_before(run).get(_USE, 0.0) > counted * (1 + 1e-6):
            raise InputError(f"{_serial(run)} had a run before {run.path} that is not among these; {_REMEDY}")
        counted += used_by(run).get(_USE, 0.0)
        turns.append(turns[-1] + _revolutions(run))
        endings.append(ending_of(run))
        if endings[-1].sign is Sign.DAMAGE:
            break
    name = f"{runs[0].path}: {runs[0].specimen}" if isinstance(runs[0], SpecimenRun) else str(runs[0].path)
    remarks = ""
    for number, ending in enumerate(endings, 1):
        if ending.sign is Sign.NONE:
            continue
        if turns[-1] > _RECOVERED * turns[number]:
            remarks += f"; it ran on after a trip at {turns[number] / 1e6:.4g} Mrev ({ending.reason})"
            continue
        if number < len(runs):
            remarks += "; its later runs are not counted"
        return Life(name, turns[number] / 1e6, True, ending.reason + remarks, runs[0].simulated)
    return Life(name, turns[-1] / 1e6, False, endings[-1].reason + remarks, runs[0].simulated)


def _revolutions(run: Run) -> float:
    if not has_speed(run):
        raise InputError(f"{run.path} has no channel speed in rad/s: put its life in a table instead")
    if run.overview:
        return run.overview.tallies[SPEED].angle / math.tau
    angle, times, speeds = 0.0, np.empty(0), np.empty(0)
    for chunk in run.chunks(SPEED):
        valid = np.isfinite(chunk.values)
        times = np.append(times[-1:], chunk.times[valid])
        speeds = np.append(speeds[-1:], abs(chunk.values[valid]))
        angle += float(np.trapezoid(speeds, times))
    return angle / math.tau
