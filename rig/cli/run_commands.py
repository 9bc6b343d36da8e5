"""Commands that run plans, or record a rig without one."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from acquisition.errors import InputError
from rig.cli.monitor_commands import BrokerCa, BrokerUrl, RemoteStop, publishing
from rig.cli.plan_queue import PlanQueue, load_queue
from rig.cli.running import ask_before_start, check_before_start, page_address, run_and_report
from rig.options.common import (
    Assignments,
    Faults,
    Json,
    Junit,
    OtherRig,
    Out,
    PlanName,
    RigName,
    RunFolder,
    Seed,
    Status,
    Truth,
    assignments,
    new_app,
    positive,
)
from rig.options.notes import Note, Tag, notes_and_tags

app = new_app()

Sim = Annotated[bool, typer.Option("--sim", help="Run against simulators.")]
Fast = Annotated[bool, typer.Option("--fast", help="Simulate as fast as possible, and repeatably.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Start without asking.")]
Force = Annotated[bool, typer.Option("--force", help="Start although the check finds a problem.")]
Web = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Serve the live page here, and not on a free loopback port."),
]
NoWeb = Annotated[bool, typer.Option("--no-web", help="Serve no live page.")]


@app.command()
def check(plan: PlanName, rig: OtherRig = None, settings: Assignments = None, as_json: Json = False) -> None:
    """Predict a run, and list what would trip or harm. Nothing moves.

    The exit status is 1 if the check finds a problem. Warnings and missing protections do not change the
    status. The duration leaves out the operator's time at prompts, the start-up and the safe state.
    """
    from acquisition.units import LAB_UNITS
    from rig.check.check_result import check_plan
    from rig.options.output import print_json
    from rig.reports.terminal import say
    from rig.runs.plan_file import load_plan

    result = check_plan(load_plan(plan, rig, assignments(settings), LAB_UNITS))
    if as_json:
        print_json(result.document)
    else:
        say("\n".join(result.lines(brief=False)))
    raise typer.Exit(Status.CHECK_FAILED if result.problems else Status.DONE)


@app.command()
def run(
    plans: Annotated[
        list[str],
        typer.Argument(
            metavar="PLAN...", help="A preset's name, a plan file, or a Python file. Several form a queue."
        ),
    ],
    rig: OtherRig = None,
    settings: Assignments = None,
    out: Out = None,
    yes: Yes = False,
    force: Force = False,
    sim: Sim = False,
    fast: Fast = False,
    seed: Seed = None,
    faults: Faults = None,
    truth: Truth = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure the regime against this SAW reference.")
    ] = None,
    web: Web = None,
    no_web: NoWeb = False,
    broker: BrokerUrl = None,
    broker_ca: BrokerCa = None,
    remote_stop: RemoteStop = False,
    junit: Junit = None,
    note: Note = None,
    tag: Tag = None,
    as_json: Json = False,
) -> None:
    """Run a plan and record it.

    Several plans are all checked first, and then run in turn, each into its own folder under --out. Any
    ending but `completed` ends the queue.
    """
    from acquisition.units import LAB_UNITS
    from rig.reports.junit import check_junit_path
    from rig.runs.plan_file import load_plan
    from rig.runs.reference import with_reference
    from rig.runs.simulated.simulation import choose_simulation, real_instruments

    described = notes_and_tags(note, tag)
    if junit is not None:
        check_junit_path(junit)
    simulated = choose_simulation(sim, fast, seed, faults or (), truth)
    address = page_address(web, no_web, simulated)
    mqtt = publishing(broker, broker_ca, remote_stop)
    if len(plans) > 1:
        queued = load_queue(plans, rig, assignments(settings))
        if reference is not None:
            queued = [with_reference(plan, reference) for plan in queued]
        queue = PlanQueue(queued, simulated, out)
        queue.check(force=force, yes=yes, has_page=address is not None)
        publish = partial(publishing, broker, broker_ca, remote_stop)
        queue.run(as_json=as_json, web=address, mqtt=publish, notes=described, junit=junit)
    loaded = load_plan(plans[0], rig, assignments(settings), LAB_UNITS)
    if reference is not None:
        loaded = with_reference(loaded, reference)
    notes = check_before_start(loaded, simulated, out, force=force, yes=yes) | described
    if not yes and real_instruments(loaded.rig, simulated):
        ask_before_start(loaded, f"This moves the rig {loaded.rig.name}. Run {loaded.name}?")
    run_and_report(loaded, simulated, out, as_json=as_json, web=address, mqtt=mqtt, notes=notes, junit=junit)


@app.command()
def record(
    rig: RigName,
    length: Annotated[
        str | None,
        typer.Option("--for", metavar="DURATION", help='Such as 90 or "2 h". Without it, Ctrl-C ends it.'),
    ] = None,
    settings: Assignments = None,
    out: Out = None,
    sim: Sim = False,
    fast: Fast = False,
    seed: Seed = None,
    faults: Faults = None,
    truth: Truth = None,
    web: Web = None,
    no_web: NoWeb = False,
    broker: BrokerUrl = None,
    broker_ca: BrokerCa = None,
    note: Note = None,
    tag: Tag = None,
    as_json: Json = False,
) -> None:
    """Record a rig with no plan, with its estimators and limits. Commands nothing.

    A limit that trips ends the recording with exit status 3, but does not stop the rig. A load cell is not
    tared, because it may be under load.
    """
    from rig.runs.read_only import recording_plan
    from rig.runs.simulated.simulation import choose_simulation

    simulated = choose_simulation(sim, fast, seed, faults or (), truth)
    if fast and length is None:
        raise InputError("--fast needs --for, or the recording would fill the disk")
    address = page_address(web, no_web, simulated)
    mqtt = publishing(broker, broker_ca, remote_stop=False)
    notes = notes_and_tags(note, tag)
    plan = recording_plan(rig, positive("for", length, "s"), assignments(settings))
    run_and_report(plan, simulated, out, as_json=as_json, web=address, mqtt=mqtt, notes=notes)


@app.command("continue")
def continue_run(
    folder: RunFolder,
    finish: Annotated[
        bool,
        typer.Option("--finish", help="Switch nothing on: skip to the closing prompts, such as weighings."),
    ] = False,
    rig: OtherRig = None,
    out: Out = None,
    yes: Yes = False,
    force: Force = False,
    faults: Faults = None,
    web: Web = None,
    no_web: NoWeb = False,
    broker: BrokerUrl = None,
    broker_ca: BrokerCa = None,
    remote_stop: RemoteStop = False,
    note: Note = None,
    tag: Tag = None,
    as_json: Json = False,
) -> None:
    """Go on with a run that was cut short, with what is left of it, in a new run.

    The new run uses the recorded rig, unless --rig names a corrected one, and the oil that was last filled
    in. Estimators keep what they have learned. The rig first comes back up to the interrupted step, without
    the earlier holds and prompts. A ramp with a rate that had run for less than a minute is done again whole.
    """
    from acquisition.recording import open_run
    from rig.control.safety.caveats import is_wholly_simulated
    from rig.runs.campaign import chain_duration
    from rig.runs.recorded import continuation
    from rig.runs.simulated.simulation import Simulated, real_instruments

    earlier = open_run(folder)
    described = notes_and_tags(note, tag, inherited=earlier.tags)
    # A test that has been given up is not started again: its bearings may be out of the rig by now.
    finish |= earlier.manifest.get("continues", {}).get("finish", False)
    plan = continuation(earlier, rig, finish=finish)
    settings = earlier.manifest.get("simulation")
    if faults and not settings:
        raise InputError(f"--fault is for simulated runs, and {folder} was not started with --sim")
    simulated = Simulated(settings["fast"], settings["seed"], tuple(faults or ())) if settings else None
    if is_wholly_simulated(earlier.manifest) and (real := real_instruments(plan.rig, simulated)):
        raise InputError(
            f"{folder} was simulated, and cannot go on with a rig that is not: no running simulator serves "
            f"{', '.join(real)}. Start rig sim, and give the file that it writes with --rig"
        )
    address = page_address(web, no_web, simulated)
    mqtt = publishing(broker, broker_ca, remote_stop)
    notes = check_before_start(plan, simulated, out, force=force, yes=yes) | described
    if not yes:
        step = plan.steps[plan.first_step - 1].describe(plan.rig.scope, plan.done_before)
        question = (
            f"Step {plan.first_step} is: {step}.\n"
            f"Is the cause dealt with? This moves the rig {plan.rig.name}, from step {plan.first_step} on."
        )
        if finish:
            question = f"End the test here, and go on from step {plan.first_step} with everything off?"
        ask_before_start(plan, f"{plan.name} was {earlier.status}: {earlier.reason}\n{question}")
    notes["continues"] = {"id": earlier.manifest["id"], "path": str(earlier.path), "step": plan.first_step}
    notes["continues"]["run_time_s"] = chain_duration(earlier)
    notes["continues"] |= {"finish": True} if finish else {}
    run_and_report(plan, simulated, out, as_json=as_json, web=address, mqtt=mqtt, notes=notes)
