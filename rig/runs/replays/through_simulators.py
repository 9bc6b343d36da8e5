"""Runs a recorded plan again, with the recorded samples served at the wire to the real drivers.

The simulated instruments add no noise, offset or clock error. Each sample is the recorded one nearest in
time. A gap comes through as a lost link, an overflow or skipped samples. The two runs are aligned at their
`armed` events, and a fault's time counts on the new run's clock. The samples do not respond to the
controller, so after an earlier trip the safe state may stay unconfirmed. An instrument's own alarm is not in
the samples, and must be given again with `--fault`.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from acquisition.errors import InputError
from acquisition.recording import Run, open_run
from acquisition.stream import Block, Event, EventKind, Item, Tick
from rig.bench.engine import Engine, Listener
from rig.control.calibration.calibrator import TARE
from rig.control.controller import TICK
from rig.control.rig import Rig
from rig.runs.experiment import execute_plan
from rig.runs.manual import MANUAL, as_manual
from rig.runs.plan_file import RigSource
from rig.runs.recorded import recorded_plan
from rig.runs.replays.comparison import compare_events
from rig.runs.replays.logs import is_log
from rig.runs.replays.replaying import Replay
from rig.runs.simulated.simulation import Simulated
from rig.settings.specimen import Specimen
from simulators.faults import Fault
from simulators.plants.plant import SHAFT_SPEED
from simulators.process import SimulatorProcess
from simulators.scenario import Playback, Scenario

_INSTANT = 0.04  # s: two steps of the simulators, and less than any poll
_LONGEST_OVERFLOW = 0.35  # s; a longer gap is played back as a lost link
_SERIAL_OPENING = 0.2  # s that a polled instrument takes from its link's return to its first reading
_SAME_TRIP = 2.0  # s; the two runs' slowest polls need not fall together


def replay_through_simulators(
    recording: Run, rig: RigSource | None, faults: Iterable[str], out: Path | None
) -> Replay:
    with TemporaryDirectory() as scratch:
        again = play_back(recording, out or Path(scratch, "replay"), rig, faults)
        lead = _armed_at(recording) - _armed_at(again)
        before, after = _events(recording, "trip"), _events(again, "trip", lead)
        # Later trips are the first one's consequences.
        first = compare_events(before[:1], after[:1])
        expected = recording.status
        if expected == "interrupted":  # the new run is stopped where the record ends
            expected = "tripped" if before else "aborted"
        same = again.status == expected and all(
            event["change"] in ("same", "moved")
            and abs(event["replayed_s"] - event["recorded_s"]) <= _SAME_TRIP
            for event in first
        )
        return Replay(
            path=str(recording.path),
            simulated=True,
            same=same,
            recorded_status=recording.status,
            status=again.status,
            reason=again.reason,
            duration_s=again.duration,
            trips=compare_events(before, after),
            warnings=compare_events(_events(recording, "warning"), _events(again, "warning", lead)),
            channels=[],
            left_out={},
            notes=[]
            if same
            else ["Recorded samples do not respond to what the controller does differently."],
            problems=list(recording.problems),
            out=None if out is None else str(out.absolute()),
            results=again.results,
        )


def one_of_many_through_simulators(
    rig: RigSource | None, faults: Iterable[str], parent: Path | None, source: Path
) -> dict[str, Any]:
    return asdict(replay_through_simulators(open_run(source), rig, faults, parent and parent / source.name))


def _events(run: Run, kind: str, lead: float = 0.0) -> list[Event]:
    return [replace(event, time=event.time + lead) for event in run.events if event.kind == kind]


def _armed_at(run: Run) -> float:
    return next((event.time for event in run.events if event.kind == EventKind.ARMED), 0.0)


def play_back(recording: Run, out: Path, rig: RigSource | None = None, faults: Iterable[str] = ()) -> Run:
    if recording.status == "running":
        raise InputError(f"{recording.path} is still being recorded: replay it once it has ended")
    if is_log(recording):
        reason = "was imported, and has no plan to run again"
    elif recording.manifest["plan"]["steps"] is None:
        reason = "ran a Python function, which its record does not hold"
    elif any(channel.frames and not channel.derived for channel in recording.channels):
        reason = "holds a camera's frames, which the simulators cannot play back"
    elif "recording" in recording.manifest:
        reason = "holds only stretches of its fast channels"
    elif "continues" in recording.manifest:
        reason = "continues another run"
    elif not any(event.kind == EventKind.ARMED for event in recording.events):
        reason = "ended before its instruments were ready"
    else:
        simulated = _PlayedBack(fast=True, faults=tuple(faults), recording=recording)
        plan, notes = recorded_plan(recording, rig), {}
        if MANUAL in recording.manifest:
            plan, notes = as_manual(plan), {MANUAL: recording.manifest[MANUAL]}
        return execute_plan(plan, simulated, out, attended=True, notes=notes).run_or_raise()
    raise InputError(f"{recording.path} {reason}: replay it without --through-simulators")


@dataclass(frozen=True, kw_only=True)
class _PlayedBack(Simulated):
    recording: Run

    def scenario(self, rig: Rig, specimen: Specimen) -> Scenario:
        measured = {
            name: channel for name, channel in rig.scope.channels.items() if channel.source in rig.devices
        }
        for name in measured.keys() - self.recording.keys():
            raise InputError(
                f"{rig.document.origin}: measures {name}, which {self.recording.path} does not hold; "
                "take that channel out of the rig file"
            )
        enables = {f"{control.output}_enable": control.enable for control in rig.scope.controls.values()}
        wiring = {signal: line for signal, line in enables.items() if line}
        speeds = [name for name, channel in measured.items() if channel.unit == "rad/s"]
        if speeds and SHAFT_SPEED not in measured:
            wiring[SHAFT_SPEED] = speeds[0]
        outputs = frozenset(rig.scope.outputs)
        always_on = frozenset(f"{output}_enable" for output in outputs).difference(wiring, outputs)
        return Scenario(
            plant="playback",
            specimen={},
            devices={name: settings.model_dump() for name, settings in rig.devices.items()},
            lockstep=True,
            faults=tuple(Fault.parse(fault) for fault in self.faults),
            wiring=wiring,
            playback=Playback(self.recording.path, frozenset(measured), outputs, always_on),
        )

    def listener(self, engine: Engine, process: SimulatorProcess) -> Listener:
        return _RecordedSession(self.recording, engine, process).take

    @property
    def answers_prompts(self) -> bool:
        return False

    @property
    def notes(self) -> dict[str, Any]:
        return super().notes | {
            "plays_back": {"id": self.recording.manifest["id"], "path": str(self.recording.path)}
        }


class _RecordedSession:
    """Does again what the operator and the links did, each at its time."""

    def __init__(self, recording: Run, engine: Engine, process: SimulatorProcess) -> None:
        self._engine, self._process = engine, process
        self._armed = _armed_at(recording)
        self._end = recording.duration
        # The recorded values are tared already, and a second tare would take the zero off twice.
        self._commands = deque(
            event
            for event in recording.events
            if event.kind == EventKind.COMMAND and event.details.get("command") != TARE
        )
        self._interruptions = list(_interruptions(recording))
        self._lead = 0.0
        self._asked = 0  # the last step that has prompted

    def take(self, item: Item) -> None:
        if isinstance(item, Tick):
            self._command(item.time + self._lead)
        elif isinstance(item, Event) and item.kind == EventKind.PROMPT:
            self._asked = item.details["step"]
            self._command(item.time + self._lead)
        elif isinstance(item, Event) and item.kind == EventKind.ARMED:
            # Real instruments take their own time to connect, so the two runs are laid together here.
            self._lead = lead = self._armed - item.time
            self._process.align(
                lead, [replace(fault, start=fault.start - lead) for fault in self._interruptions]
            )

    def _command(self, now: float) -> None:
        # The engine obeys at its next tick.
        while self._commands and self._commands[0].time < now + 1.5 * TICK:
            details = self._commands[0].details
            if details["command"] == "answer" and (details.get("step") or 0) > self._asked:
                break
            self._commands.popleft()
            self._engine.command(by="the recorded operator", **details)
        if now > self._end:
            self._engine.command("stop", by="the end of the recording")


def _interruptions(recording: Run) -> Iterator[Fault]:
    """The faults that give the record's gaps. One that a device does not have does nothing."""
    streaming = {channel.source for channel in recording.channels if channel.clocked}
    heard: dict[str, float] = {}  # when each device last gave a block
    heard_before: dict[str, float] = {}
    lost: dict[str, float] = {}
    explained: dict[str, float] = {}  # until when a device's gaps have their fault
    for arrival, item in recording.stream(derived=False):
        if isinstance(item, Event) and item.kind == EventKind.LINK_LOST:
            # A silent instrument is only given up after its time-out.
            device = item.details["device"]
            lost[device] = min(heard.get(device, arrival) + TICK, arrival) - _INSTANT / 4
        elif (
            isinstance(item, Event)
            and item.kind == EventKind.LINK_RESTORED
            and item.details["device"] in lost
        ):
            device = item.details["device"]
            start, explained[device] = lost.pop(device), arrival + 1.0
            back = arrival - (_INSTANT if device in streaming else _SERIAL_OPENING)
            yield Fault(device, "disconnect", start, max(back - start, _INSTANT))
        elif isinstance(item, Block):
            device = item.channel.source
            if arrival - heard.get(device, -math.inf) > _INSTANT:
                heard_before[device] = heard.get(device, arrival)
            heard[device] = arrival
            if item.lost and arrival > explained.get(device, -math.inf):
                start, explained[device] = heard_before[device] + _INSTANT / 2, arrival + 1.0
                if item.channel.clocked and arrival - start < _LONGEST_OVERFLOW:
                    yield Fault(device, "overflow", start, _INSTANT)
                else:
                    yield Fault(device, "disconnect", start, arrival - _INSTANT - start)
    yield from (Fault(device, "disconnect", start) for device, start in lost.items())
