"""`rig replay`."""

import os
from collections import Counter
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.cli.info_command import print_estimated
from rig.options.common import Faults, Json, Junit, OtherRig, Status, new_app
from rig.options.many import Document, Jobs, Scheduler, present

if TYPE_CHECKING:
    from rig.runs.batch import Finding
    from rig.runs.replays.settings import Changes

app = new_app()

_MOST_LISTED = 20
_MOST_REASONS = 3
_UNCHANGED = ("same", "as_recorded", "identical", "within_tolerance")


@app.command()
def replay(
    sources: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Run folders, recorded or imported.")
    ],
    rig: OtherRig = None,
    oil: Annotated[str | None, typer.Option("--oil", metavar="OIL", help="Use this oil instead.")] = None,
    bearing: Annotated[
        str | None, typer.Option("--bearing", metavar="BEARING", help="Use this bearing instead.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure the regime against this SAW reference.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Record the replay here; several get a folder each.")
    ] = None,
    web: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Show the replay on a live page at this address.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Show the replay on the live page, so many times faster."),
    ] = None,
    through_simulators: Annotated[
        bool, typer.Option("--through-simulators", help="Serve the samples to the drivers, and run the plan.")
    ] = False,
    faults: Faults = None,
    junit: Junit = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Put recorded runs through the estimators and limits again.

    The exit status is 1 if a trip was gained, lost or moved. It is also 1 if no setting was changed and a
    computed channel differs, unless its estimator has been corrected since the run. It is 2 if a run cannot
    be read.

    --through-simulators cannot replay imported files, continued runs, Python plans, runs with a camera, or
    plans with a [recording] table.
    """
    from rig.reports.junit import check_junit_path
    from rig.runs.batch import for_each
    from rig.runs.replays.replaying import replay_one_of_many
    from rig.runs.replays.settings import Changes

    changes = Changes(*(_from_anywhere(name) for name in (rig, oil, bearing, reference)))
    if junit is not None:
        check_junit_path(junit)
    if faults and not through_simulators:
        raise InputError("--fault needs instruments to act on: add --through-simulators")
    if through_simulators and any(option is not None for option in (oil, bearing, reference, web, speed)):
        raise InputError(
            "--oil, --bearing, --reference, --web and --speed do not go with --through-simulators"
        )
    work = partial(replay_one_of_many, changes)
    if through_simulators:
        from rig.runs.replays.through_simulators import one_of_many_through_simulators

        work = partial(one_of_many_through_simulators, changes.rig, faults or ())
    if len(sources) == 1 and scheduler is None:
        findings = [
            _through_simulators_here(sources[0], rig, faults or [], out)
            if through_simulators
            else _replay_here(sources[0], changes, out, web, speed, jobs)
        ]
    elif web is not None or speed is not None:
        raise InputError("--web and --speed show one run, on this computer: name one, without --scheduler")
    else:
        sources = [Path(os.path.normpath(source.absolute())) for source in sources]
        names = Counter(os.path.normcase(source.name) for source in sources)
        if out is not None and names.total() > len(names):
            raise InputError(f"--out: two runs are named {names.most_common(1)[0][0]}; replay them apart")
        findings = for_each(partial(work, out and out.absolute()), sources, jobs, scheduler)
    same = all(finding.document.get("same") for finding in findings)
    if junit is not None:
        _write_junit(junit, findings)
    present(findings, as_json, _print, _row, {"same": same})
    raise typer.Exit(Status.DONE if same else Status.CHECK_FAILED)


def _from_anywhere(name: str | Path | None) -> str | Path | None:
    """A cluster's workers have folders of their own."""
    return Path(name).absolute() if name is not None and Path(name).is_file() else name


def _replay_here(
    source: Path, changes: "Changes", out: Path | None, web: str | None, speed: float | None, jobs: int | None
) -> "Finding":
    from acquisition.recording import open_run
    from rig.runs.batch import Finding
    from rig.runs.replays.replaying import execute_replay

    run = open_run(source)
    if web is None and speed is None:
        return Finding(run.path, asdict(execute_replay(run, changes, out, jobs=jobs)))
    if speed is not None and not speed >= 0.001:
        raise InputError("--speed: must be at least 0.001, as in --speed 10")
    from rig.monitor.access import DEFAULT_ADDRESS, listening
    from rig.runs.replays.watching import watch_replay

    with listening(web or DEFAULT_ADDRESS) as endpoint:
        typer.echo(endpoint.invitation, err=True)
        viewer = partial(watch_replay, endpoint, speed or 1.0)
        return Finding(run.path, asdict(execute_replay(run, changes, out, viewer)))


def _through_simulators_here(source: Path, rig: str | None, faults: list[str], out: Path | None) -> "Finding":
    from acquisition.recording import open_run
    from rig.runs.batch import Finding
    from rig.runs.replays.through_simulators import replay_through_simulators

    run = open_run(source)
    return Finding(run.path, asdict(replay_through_simulators(run, rig, faults, out)))


def _write_junit(path: Path, findings: "list[Finding]") -> None:
    from rig.reports.junit import Case, write_junit
    from rig.runs.replays.replaying import difference

    cases = [
        Case(
            finding.source.name,
            bool(finding.document.get("same")),
            finding.error or difference(finding.document),
        )
        for finding in findings
    ]
    write_junit(path, [("rig replay", cases)])


def _print(found: Document) -> None:
    from rig.reports.terminal import print_table, say, say_wrapped

    verdict = "the same outcome" if found["same"] else "THE OUTCOME DIFFERS"
    say(f"{found['path']}{' (SIMULATED)' * found['simulated']}: {verdict}", "bold")
    say(f"Recorded: {found['recorded_status']}. Replayed: {found['status']}" + _because(found["reason"]))
    for heading, events in (("trip", found["trips"]), ("warning", _changed(found["warnings"]))):
        if events:
            say("")
            rows = [
                (
                    event["message"],
                    event["change"].replace("_", " "),
                    *map(_time, (event["recorded_s"], event["replayed_s"])),
                )
                for event in events[:_MOST_LISTED]
            ]
            print_table((heading, "change", "recorded", "replayed"), rows, numbers_from=2)
        if len(events) > _MOST_LISTED:
            say(f"and {len(events) - _MOST_LISTED} more, which --json lists")
    if found["channels"]:
        _print_channels(found["channels"])
    for line in (*_left_out(found["left_out"]), *found["notes"], *found["problems"]):
        say_wrapped(line)
    print_estimated(found["results"])
    if found["out"]:
        say(f"\nRun folder: {found['out']}")


def _left_out(reasons: dict[str, str]) -> list[str]:
    if len(reasons) <= _MOST_REASONS:
        return [f"Left out: {table} ({reason})" for table, reason in reasons.items()]
    names: dict[str, list[str]] = {}
    for kind, _, name in (table.partition(".") for table in reasons):
        names.setdefault(kind, []).append(name)
    listed = "; ".join(f"the {kind} {', '.join(tables)}" for kind, tables in names.items())
    return [f"Left out: {listed}. --json says what each lacks."]


def _print_channels(channels: list[dict[str, Any]]) -> None:
    from rig.reports.terminal import print_table, say

    counts = Counter(
        channel["change"].replace("_", " ").replace("differs", "different") for channel in channels
    )
    say(f"\nDerived channels: {', '.join(f'{n} {change}' for change, n in counts.items())}")
    rows = [
        (
            channel["name"],
            "–"
            if (largest := channel.get("largest_difference")) is None
            else f"{largest:+.4g} {channel['unit']}",
            _time(channel.get("largest_at_s")),
            _time(channel.get("begins_s")),
            channel.get("unmatched_samples", "all"),
        )
        for channel in channels
        if channel["change"] in ("differs", "corrected", "lost")
    ]
    if rows:
        print_table(("channel", "largest difference", "at", "differs from", "unmatched samples"), rows)


def _row(found: Document) -> dict[str, object]:
    trips = Counter(trip["change"] for trip in _changed(found["trips"]))
    return {
        "outcome": "same" if found["same"] else "DIFFERS",
        "recorded": found["recorded_status"] + ", incomplete" * bool(found["problems"]),
        "replayed": found["status"],
        "trips": ", ".join(f"{count} {change}" for change, count in trips.items()) or "same",
        "warnings changed": len(_changed(found["warnings"])),
        "channels changed": len(_changed(found["channels"])),
        "left out": len(found["left_out"]),
    }


def _changed(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [entry for entry in entries if entry["change"] not in _UNCHANGED]


def _because(reason: str | None) -> str:
    return f" ({reason})." if reason else "."


def _time(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds:.2f} s"
