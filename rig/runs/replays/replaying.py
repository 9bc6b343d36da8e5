"""One replay from end to end: the settings, the playback, its own record and the verdict."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from acquisition.errors import InputError
from acquisition.recording import Recorder, Run, check_free, open_run
from acquisition.stream import EventKind
from rig.bench.manifest import describe_run
from rig.reports import REPORT_FILE
from rig.runs.analysing import evaluate
from rig.runs.replays.comparison import compare_events
from rig.runs.replays.corrections import corrected_channels, corrected_estimators
from rig.runs.replays.in_parallel import play_in_parallel, processes_for
from rig.runs.replays.logs import is_log
from rig.runs.replays.playback import Playback
from rig.runs.replays.settings import Changes, settings_for
from rig.runs.stored_profiles import store_profiles
from rig.settings.files import Reference
from rig.settings.recording import thinned_channels

Viewer = Callable[[Playback], AbstractContextManager[object]]

_FROM_THE_RECORDER = ("format", "format_version", "id", "channels", "crc32")


@dataclass(frozen=True)
class Replay:
    """What a replay found. The attributes are also the keys that `rig replay --json` prints."""

    path: str
    """The folder of the original run."""
    simulated: bool
    """Whether the original run was simulated."""
    same: bool
    """Whether the same trips came at the same times. With the recorded settings, the computed channels must
    also be the same, unless their estimator was corrected.
    """
    recorded_status: str
    """The status of the original run."""
    status: str
    """The status with which the replay ended."""
    reason: str | None
    """Why the replay ended in this way."""
    duration_s: float
    """The replayed time in seconds."""
    trips: list[dict[str, Any]]
    """Each trip's `change`, `limit`, `cause`, `recorded_s`, `replayed_s` and `message`. The change is `same`,
    `gained`, `lost` or `moved`. It is `as_recorded` for a trip that a replay cannot repeat, such as an
    instrument's own fault.
    """
    warnings: list[dict[str, Any]]
    """The warnings, with the same keys as `trips`."""
    channels: list[dict[str, Any]]
    """Each computed channel's `name`, `unit` and `change`. The change is `identical`, `within_tolerance`,
    `differs`, `corrected`, `gained` or `lost`. A channel on both sides also has `largest_difference`
    (replayed minus recorded), `largest_at_s`, `begins_s` and `unmatched_samples`.
    """
    left_out: dict[str, str]
    """The estimators, formulas and limits that did not run, each with the reason."""
    notes: list[str]
    """Sentences on what to bear in mind about this replay."""
    problems: list[str]
    """What is damaged or missing in the original run."""
    out: str | None
    """The folder in which the replay was recorded, or None."""
    results: Mapping[str, Any]
    """The results of the replay, if it was recorded or the original is an imported file."""


def replay(
    run: Run | Reference,
    *,
    rig: Reference | None = None,
    oil: Reference | None = None,
    bearing: Reference | None = None,
    reference: Reference | None = None,
    out: Reference | None = None,
) -> Replay:
    """Put a recorded run through the estimators and limits again, and return what differs.

    The samples keep their recorded scaling and tare. A damaged run is replayed as far as it can be read.

    Args:
        run: A run, or its folder.
        rig: A rig file or preset that replaces the limits, estimators, constants, formulas and settings of
            the film model. The plan's own limits, the bearing and the oil stay.
        oil: An oil that replaces the recorded oil. Recorded oil changes still take place.
        bearing: A bearing that replaces the recorded bearing.
        reference: A reference file for the surface acoustic wave (SAW) sensor.
        out: A new folder, in which the replay is recorded as a run with results and a report.
    """
    opened = run if isinstance(run, Run) else open_run(run)
    return execute_replay(opened, Changes(rig, oil, bearing, reference), None if out is None else Path(out))


def replay_one_of_many(changes: Changes, parent: Path | None, source: Path) -> dict[str, Any]:
    return asdict(execute_replay(open_run(source), changes, parent and parent / source.name, jobs=1))


def execute_replay(
    run: Run, changes: Changes, out: Path | None, viewer: Viewer | None = None, jobs: int | None = None
) -> Replay:
    """`jobs` limits the processes. A replay that is recorded or watched needs its items in order, in one."""
    if run.status == "running":
        raise InputError(f"{run.path} is still being recorded: replay it once it has ended")
    if out is not None:
        check_free(out)
    settings = settings_for(run, changes)
    if out is None and viewer is None and (processes := processes_for(run, jobs)) > 1:
        return _verdict(play_in_parallel(run, changes, settings, processes), None, {})
    playback = Playback(run, settings)
    with ExitStack() as stack:
        folder = out
        # A log is replayed for its results, and those are worked out from a record.
        if out is None and is_log(run):
            folder = Path(stack.enter_context(TemporaryDirectory()), "replay")
        with ExitStack() as playing:
            if folder is not None:
                _record(playback, folder, playing)
            if viewer is not None:
                playing.enter_context(viewer(playback))
            try:
                playback.play()
            except BaseException as error:
                playback.stop_reason = f"the replay ended with {error!r}"
                raise
        return _verdict(playback, out, {} if folder is None else _work_out(playback, folder, out))


def difference(found: Mapping[str, Any]) -> str:
    """A `Replay`'s fields in a few lines, for a test's message."""
    lines = [f"recorded {found['recorded_status']}, replayed {found['status']}"]
    lines += (
        f"trip {trip['change']}: {trip['message']}"
        for trip in found["trips"]
        if trip["change"] not in ("same", "as_recorded")
    )
    if channels := [
        channel["name"] for channel in found["channels"] if channel["change"] in ("differs", "lost")
    ]:
        lines.append(f"channels that differ: {', '.join(channels)}")
    return "\n".join(lines)


def outcome(playback: Playback) -> tuple[str, str | None]:
    """The status and reason that the run would have ended with, as far as its record can tell."""
    run = playback.run
    if playback.stop_reason is not None:
        return "aborted", playback.stop_reason
    if trips := [trip for trip in _trips(playback) if trip["replayed_s"] is not None]:
        first = min(trips, key=lambda each: each["replayed_s"])
        if run.status != "aborted" or first["replayed_s"] < _stopped_at(run):
            return "tripped", first["message"]
    if is_log(run):
        return "completed", None
    if run.status == "tripped" and any(trip["change"] == "lost" for trip in _trips(playback)):
        return "aborted", "the record ends at a trip that these settings do not give"
    return run.status, run.reason


def _stopped_at(run: Run) -> float:
    return next((event.time for event in run.events if event.kind == EventKind.STOPPING), run.duration)


def _events(playback: Playback, *kinds: str) -> list[dict[str, Any]]:
    """An event is not lost if the plan left out the samples that it came from."""
    events, left_out = playback.comparison.events(*kinds), playback.settings.left_out
    if thinned_channels(playback.run.manifest):
        # An estimator's events name no limit, nor the estimator.
        unnamed = any(name.startswith("estimators.") for name in left_out)
        for event in events:
            if event["change"] == "lost" and (
                f"limits.{event['limit']}" in left_out if event["limit"] else unnamed
            ):
                event.update(change="as_recorded", replayed_s=event["recorded_s"])
    return events


def _trips(playback: Playback) -> list[dict[str, Any]]:
    standing = compare_events(playback.standing_trips, playback.standing_trips)
    trips = _events(playback, "trip") + [trip | {"change": "as_recorded"} for trip in standing]
    return sorted(trips, key=lambda each: each["recorded_s"] or each["replayed_s"] or 0.0)


def _channels(playback: Playback) -> list[dict[str, Any]]:
    run, settings, channels = playback.run, playback.settings, playback.comparison.channels()
    if settings.as_recorded:
        corrected = corrected_channels(run, settings.plan.rig)
        for channel in channels:
            if channel["change"] == "differs" and channel["name"] in corrected:
                channel["change"] = "corrected"
    if not thinned_channels(run.manifest):
        return channels
    not_made = {
        channel.name
        for channel in run.channels
        if f"estimators.{channel.source}" in settings.left_out
        or f"formulas.{channel.name}" in settings.left_out
    }
    return [channel for channel in channels if channel["name"] not in not_made]


def _changes_in_software(playback: Playback, channels: list[dict[str, Any]]) -> Iterator[str]:
    run, settings = playback.run, playback.settings
    if is_log(run):
        return
    if corrected := corrected_estimators(run, settings.plan.rig):
        yield f"Estimators corrected since the run, so its values may be wrong: {', '.join(corrected)}."
    if settings.as_recorded and (
        added := [channel["name"] for channel in channels if channel["change"] == "gained"]
    ):
        yield f"Channels added since the run: {', '.join(added)}."


def _record(playback: Playback, folder: Path, stack: ExitStack) -> None:
    run, settings = playback.run, playback.settings
    described = describe_run(settings.whole_plan, {}, {}, {})
    manifest = {key: value for key, value in run.manifest.items() if key not in _FROM_THE_RECORDER}
    manifest |= {key: described[key] for key in ("software", "rig", "estimator_versions", "plan", "specimen")}
    manifest.pop("specimens", None)
    manifest |= {"specimens": described["specimens"]} if "specimens" in described else {}
    manifest |= {"notes": [note.document for note in run.notes], "tags": dict(run.tags)}
    manifest["plan"]["first_step"] = run.manifest.get("plan", {}).get("first_step", 1)
    manifest["threaded_estimators"] = list(playback.late)
    manifest["replay"] = {
        "id": run.manifest["id"],
        "path": str(run.path),
        "of_log": is_log(run),
        "left_out": dict(settings.left_out),
    }
    recorder = Recorder(folder, list(playback.observer.channels.values()), manifest, block_when_full=True)
    playback.sinks.append(lambda item, now, derived: recorder.add(item, now, derived=derived))

    def close() -> None:
        status, reason = outcome(playback)
        recorder.close({"status": status, "reason": reason, "duration_s": playback.now})
        if recorder.failure:
            raise InputError(f"the replay's record is incomplete: {recorder.failure}")

    stack.callback(close)
    store_profiles(settings.whole_plan.profiles.values(), folder)


def _work_out(playback: Playback, folder: Path, out: Path | None) -> Mapping[str, Any]:
    evaluate(open_run(folder), playback.settings.plan)
    record = open_run(folder)
    if out is not None:
        from rig.runs.run_report import write_report

        write_report([record], out / REPORT_FILE, playback.settings.plan)
    return record.results


def _verdict(playback: Playback, out: Path | None, results: Mapping[str, Any]) -> Replay:
    run, settings = playback.run, playback.settings
    trips, channels = _trips(playback), _channels(playback)
    same = playback.stop_reason is None and all(trip["change"] in ("same", "as_recorded") for trip in trips)
    if settings.as_recorded and not (run.problems or is_log(run)):
        same &= not any(channel["change"] in ("differs", "lost") for channel in channels)
    status, reason = outcome(playback)
    return Replay(
        path=str(run.path),
        simulated=run.simulated,
        same=same,
        recorded_status=run.status,
        status=status,
        reason=reason,
        duration_s=playback.now,
        trips=trips,
        warnings=_events(playback, "warning", "alarm"),
        channels=channels,
        left_out=dict(settings.left_out),
        notes=[*settings.notes, *_changes_in_software(playback, channels), *_caveats(playback, trips)],
        problems=list(run.problems),
        out=None if out is None else str(out.absolute()),
        results=results,
    )


def _caveats(playback: Playback, trips: list[dict[str, Any]]) -> Iterator[str]:
    if playback.stop_reason is not None:
        yield f"The replay was stopped at {playback.now:.2f} s, so the comparison covers no more than that."
        return
    before, after = (
        min((trip[side] for trip in trips if trip[side] is not None), default=float("inf"))
        for side in ("recorded_s", "replayed_s")
    )
    if after < before:
        yield f"The rig would have stopped at {after:.2f} s. What follows is of a rig that ran on."
    elif before < after:
        yield f"The run tripped at {before:.2f} s, so it cannot show what would have followed."
    if playback.run.problems:
        yield "The record is incomplete. Its holes trip nothing, and derived channels can differ after them."
