"""Commands that read run folders."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import on_one_line
from rig.options.common import Json, RunFolder, new_app
from rig.options.reading import say_what_was_read
from rig.reports import REPORT_FILE

if TYPE_CHECKING:
    from acquisition.recording import Run
    from rig.results.channel_display import ChannelDisplay
    from rig.results.what_was_read import WhatWasRead

app = new_app()
_MOST_EVENTS = 30


@app.command()
def info(
    folder: RunFolder,
    as_json: Json = False,
    verify: Annotated[bool, typer.Option("--verify", help="Check every byte, even in a long run.")] = False,
) -> None:
    """Summarise a run: its outcome, channels, events and results."""
    from acquisition.recording import open_run

    run = open_run(folder)
    if verify:
        _ = run.problems  # what this finds is known from then on
    print_run(run, as_json, whole=True)


def print_run(run: "Run", as_json: bool, *, whole: bool) -> None:
    from acquisition.recording.summary_store import LONG_RUN
    from rig.control.safety.caveats import NOTHING_SWITCHED_OFF, simulation_mark, switched_nothing_off
    from rig.options.output import print_json
    from rig.reports.run_time import format_duration
    from rig.reports.terminal import say

    read = _what_was_imported(run)
    if as_json:
        print_json({**run.summary(), "path": str(run.path), **({"read": read} if read else {})})
        if read:
            say_what_was_read(read, as_json)
        return
    name = run.manifest.get("plan", {}).get("name", run.path.name)
    duration = format_duration(run.duration) if run.duration >= LONG_RUN else f"{run.duration:.1f} s"
    outcome = f"{run.status} after {duration}" + (f": {run.reason}" if run.reason else "")
    good = run.status in ("completed", "imported")
    say(f"{name}{simulation_mark(run.manifest)}: {outcome}", "bold" if good else "bold red")
    if switched_nothing_off(run):
        say(f"Only the recording has stopped. {NOTHING_SWITCHED_OFF}.", "bold red")
    if link := run.manifest.get("continues"):
        say(f"It continues {link['path']} from step {link['step']}.")
    if recording := run.manifest.get("recording"):
        say(f"The plan kept only stretches of {', '.join(recording['channels'])}; the rest shows as gaps.")
    if run.tags:
        say(on_one_line(f"Tags: {', '.join(f'{name}={value}' for name, value in run.tags.items())}"))
    if whole:
        _print_contents(run)
        _print_notes(run)
    if read:
        say_what_was_read(read, as_json)
    if whole and run.files_not_read:
        say(f"{run.files_not_read} data files are known from their summaries; --verify checks every byte.")
    for problem in run.known_problems:
        say(f"Damage: {problem}", "yellow")
    # An imported run has no results as a rule, and what prints them is slow to load.
    if run.results or run.status != "imported":
        _print_results(run)
    say(f"\nRun folder: {run.path}")
    if (report := run.path / REPORT_FILE).is_file():
        say(f"Report: {report}")


def _print_notes(run: "Run") -> None:
    from rig.reports.terminal import say

    if run.notes:
        say("\nNotes", "bold")
    for note in run.notes:
        when = f"{note.utc[:16].replace('T', ' ')} UTC" if note.time is None else f"{note.time:.1f} s"
        # Every line is indented, so that none can pass for a line of the summary.
        for number, line in enumerate(note.text.splitlines()):
            say(f"{'' if number else when:>22}  {on_one_line(line)}")
    for problem in run.note_problems:
        say(f"Damage: {problem}", "yellow")


def _what_was_imported(run: "Run") -> "WhatWasRead | None":
    if "imported" not in run.manifest:
        return None
    from rig.runs.inputs import read_from

    return read_from(run)


def _print_results(run: "Run") -> None:
    from rig.reports.terminal import print_section, say, say_wrapped
    from rig.runs.expectations.verdicts import wording
    from rig.runs.headline import evaluated, specimens_section

    if (specimens := specimens_section(run)).tables:
        print_section(replace(specimens, heading=""))
    print_estimated(run.results, run)
    for section in evaluated(run):
        say("")
        print_section(section)
    if verdicts := run.results.get("expectations", {}):
        say("")
    for name, verdict in verdicts.items():
        mark, style = ("passed", "") if verdict["passed"] else ("FAILED", "bold red")
        say_wrapped(f"{mark} {name}: {wording(verdict)}", style)


def print_estimated(results: Mapping[str, Any], run: "Run | None" = None) -> None:
    from rig.reports.result_text import outline
    from rig.reports.terminal import print_section, print_table, say
    from rig.results.key_endings import name_and_unit
    from rig.results.section import Section, Table
    from rig.runs.headline import estimated

    sections, rest = estimated(results, run)
    if rows := [row for section in sections for table in section.tables for row in table.rows]:
        say("")
        print_section(Section("", tables=[Table("", ("", ""), rows)]))
    if rest:
        say("")
        print_table(("", ""), outline(rest, name_and_unit), numbers_from=2)
    for specimen, found in results.get("specimens", {}).items():
        if any(found.values()):
            say(f"\nSpecimen {specimen}", "bold")
            print_estimated(found, run)


def _extremes(figures: Mapping[str, Any], display: "ChannelDisplay") -> list[str]:
    """The least and the greatest reading, and the one unit that both are in."""
    if None in (ends := [figures["min"], figures["max"]]):
        return ["", "", ""]
    return [*map(display.number, ends), display.unit.symbol]


def _print_contents(run: "Run") -> None:
    from rig.reports.terminal import event_line, is_notable, print_table, say
    from rig.results.channel_display import displays_of

    summary = run.summary()
    sizes = {one["name"]: max(abs(one["min"] or 0.0), abs(one["max"] or 0.0)) for one in summary["channels"]}
    displays = displays_of(run, sizes)
    say("")
    print_table(
        ("channel", "rate, Hz", "samples", "gaps", "min", "max", "unit"),
        (
            [
                channel["name"],
                f"{channel['rate_Hz']:g}" if channel["rate_Hz"] else "",
                channel["samples"],
                channel["gaps"],
                *_extremes(channel, displays[channel["name"]]),
            ]
            for channel in summary["channels"]
        ),
    )
    events = [event for event in summary["events"] if event["kind"] != "checkpoint"]
    if len(events) > _MOST_EVENTS:
        notable = [event for event in events if is_notable(event["kind"]) or event["kind"] == "stopping"]
        events = notable[-_MOST_EVENTS:]
    say("")
    for event in events:
        say(event_line(event["time_s"], event["kind"], event["message"]))
    if left_out := len(summary["events"]) - len(events):
        say(f"{left_out} more events are in --json.")
