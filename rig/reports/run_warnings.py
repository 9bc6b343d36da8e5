"""What a record itself gives as reasons to doubt its result."""

from collections.abc import Iterator

from acquisition.recording import Run
from acquisition.stream import EventKind
from rig.control.safety.caveats import is_wholly_simulated, software_watchdog_caveat
from rig.reports.record_scan import RecordScan
from rig.reports.run_time import format_duration

_MOST_NAMED = 4
_OVERRIDES = {
    "force": "The run was started with --force or force=True, so no problem in its check could stop it",
    "yes": "The run was started with --yes, so nobody was asked first",
}
_INTERRUPTIONS = {
    EventKind.LINK_LOST: "The link to an instrument was lost",
    EventKind.RESTART: "An instrument restarted",
    EventKind.STALL: "The computer stalled",
    EventKind.ESTIMATOR_SKIPPED: "An estimator skipped samples",
    EventKind.PAUSED: "The run was paused",
}


def record_warnings(run: Run, scan: RecordScan) -> Iterator[str]:
    manifest = run.manifest
    if run.simulated and not is_wholly_simulated(manifest):
        real = ", ".join(manifest["treated_as_real"])
        yield f"A mix of simulated and real. These instruments may have been real: {real}"
    if failed := [name for name, x in run.results.get("expectations", {}).items() if not x["passed"]]:
        yield f"Expectations FAILED: {', '.join(failed)}"
    if problems := run.known_problems:
        yield f"The record is incomplete or damaged: {_listed(list(problems), '; ')}"
    overrides = list(manifest.get("overrides", ()))
    if overruled := manifest.get("overruled_problems"):
        yield f"Started with --force, against its check: {'; '.join(overruled)}"
        overrides = [option for option in overrides if option != "force"]
    yield from (_OVERRIDES[option] for option in overrides if option in _OVERRIDES)
    if faults := (manifest.get("simulation") or {}).get("faults"):
        yield f"Faults were put into the simulation: {', '.join(faults)}"
    yield from _lost_data(run, scan)
    yield from _raised_during(run)
    if watched := manifest.get("software_watchdog"):
        yield f"In this run {software_watchdog_caveat(watched['controls'])}"


def _lost_data(run: Run, scan: RecordScan) -> Iterator[str]:
    losses = {name: scan.losses[name] for name in scan.instrument_channels}
    if lost := [f"{name} ({loss.duration:.3g} s)" for name, loss in losses.items() if loss.gaps]:
        yield f"Samples were lost of {_listed(lost)}"
    tallies = {name: scan.tallies[name] for name in losses}
    if invalid := [f"{name} ({x.invalid} of {x.samples})" for name, x in tallies.items() if x.invalid]:
        yield f"Readings were invalid of {_listed(invalid)}"
    for kind, words in _INTERRUPTIONS.items():
        if times := [event.time for event in run.events if event.kind == kind]:
            yield f"{words} {_when(times)}"


def _raised_during(run: Run) -> Iterator[str]:
    """Each limit or alarm once, in its first words. The trip that ended the run is its reason already."""
    kinds = (EventKind.TRIP, EventKind.ERROR, EventKind.ALARM, EventKind.DEVICE_FAULT, EventKind.WARNING)
    raised: dict[tuple[str, str], tuple[str, list[float]]] = {}
    for kind in kinds:
        for event in run.events:
            if event.kind == kind and event.message not in (run.reason or ""):
                source = str(event.details.get("limit") or event.message)
                raised.setdefault((kind, source), (event.message, []))[1].append(event.time)
    for (name, _), (message, times) in list(raised.items())[:_MOST_NAMED]:
        yield f"{name.replace('_', ' ').capitalize()} {_when(times)}: {message}"
    if len(raised) > _MOST_NAMED:
        yield f"{len(raised) - _MOST_NAMED} more warnings or alarms are among the events in the appendix"


def _when(times: list[float]) -> str:
    first = f"at {format_duration(times[0])}"
    return first if len(times) == 1 else f"{len(times)} times, first {first}"


def _listed(names: list[str], separator: str = ", ") -> str:
    more = len(names) - _MOST_NAMED
    return separator.join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
