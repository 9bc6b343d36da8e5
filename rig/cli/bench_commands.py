"""Commands that set a bench up: its files, its instruments, or simulators in their place."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from acquisition.errors import InputError
from rig.options.common import Faults, Json, RigName, Seed, Status, Truth, new_app

app = new_app()

_LONGEST_TRIAL = 600.0  # s; a longer plan is shortened for the first try


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")],
    rig: Annotated[
        str,
        typer.Option(
            metavar="PRESET",
            help="The rig to start from: roller, small, monitor, friction, fe8, rotor, optical or axial.",
        ),
    ] = "roller",
    as_json: Json = False,
) -> None:
    """Make editable copies of a rig file and its plans."""
    from acquisition.units import to_si
    from rig.options.output import print_json
    from rig.reports.terminal import say
    from rig.runs.copies import copy_presets
    from rig.settings.files import read

    files = copy_presets(rig, folder)
    if as_json:
        print_json({"files": [str(file) for file in files]})
        return
    for file in files:
        say(file)
    rig_file, plan = (f'"{file}"' if " " in str(file) else file for file in (files[0], files[-1]))
    if files[-1].parent.name == "plans":
        duration = read("plan", files[-1]).table.get("parameters", {}).get("duration", 0)
        shorter = ' --set "duration=10 s"' if to_si(duration, "s") > _LONGEST_TRIAL else ""
        say(f"\nTry one:  rig run {plan} --sim --fast{shorter}")
    else:
        say(f"\nTry it:  rig record {rig_file} --sim --fast --for 20")
    say(f"Then put your instruments' addresses into {rig_file}, and check them:  rig doctor {rig_file}")


@app.command()
def doctor(
    rig: RigName,
    sim: Annotated[bool, typer.Option("--sim", help="Examine simulators instead.")] = False,
    faults: Faults = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save traces here, such as the SAW burst.")
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send a test to each URL of the rig file.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show each instrument's identity, readings and watchdog. Moves nothing."""
    from acquisition.recording import check_free
    from rig.bench.doctor import examine, save_traces
    from rig.bench.notifications.doctor import examine_targets
    from rig.control.safety.caveats import software_watchdog_caveat
    from rig.options.output import print_json
    from rig.reports.terminal import print_table, say
    from rig.runs.rig_file import load_rig
    from rig.runs.simulated.simulation import choose_simulation, mix_warning, real_instruments

    if out is not None:
        check_free(out)
    loaded = load_rig(rig)
    if notify and not (loaded.notify and loaded.notify.urls):
        raise InputError(f'--notify: {rig} has nobody to notify; add [notify] with urls = ["$NAME"]')
    caveats = [software_watchdog_caveat(loaded.software_watched)] if loaded.software_watched else []
    simulation = choose_simulation(sim, sim, None, faults or ())
    real = real_instruments(loaded, simulation)
    if mix := mix_warning(loaded, real):
        caveats.append(mix)
    findings = examine(loaded, simulation.scenario(loaded, loaded.specimen) if simulation else None)
    saved = save_traces(findings, out) if out else []
    simulated = len(real) < len(loaded.devices) or loaded.simulated
    simulated |= any("SIMULATED" in (device.identity or "") for device in findings)
    targets = examine_targets(loaded, send_test=notify, simulated=simulated)
    healthy = not any(device.problems for device in findings) and not any(one.problem for one in targets)
    if as_json:
        devices = [device.document() for device in findings]
        found = {"ok": healthy, "simulated": simulated, "devices": devices, "warnings": caveats}
        print_json(found | {"notify": [asdict(target) for target in targets]})
    else:
        if simulated and not mix:
            say("SIMULATED: this says nothing of the real instruments.", "bold")
        for device in findings:
            say(f"{device.name} at {device.address}: {device.identity or 'NO CONTACT'}", "bold")
            if rows := device.rows():
                print_table(("", ""), ((f"  {name}", text) for name, text in rows), numbers_from=2)
            for problem in device.problems:
                say(f"  PROBLEM: {problem}", "red")
        for target in targets:
            sent = "the test was delivered" if target.delivered else "nothing was sent; --notify sends a test"
            say(f"Notifications to {target.name}" + ("" if target.problem else f": {sent}"), "bold")
            if target.problem:
                say(f"  PROBLEM: {target.problem}", "red")
        for caveat in caveats:
            say(f"warning: {caveat}", "yellow")
        for file in saved:
            say(f"Saved {file}")
    if not healthy:
        raise typer.Exit(
            Status.STOPPED if any(device.identity is None for device in findings) else Status.CHECK_FAILED
        )


@app.command()
def sim(
    rig: RigName,
    write_rig: Annotated[Path, typer.Option(metavar="FILE", help="The rig file to write, pointing at them.")],
    truth: Truth = None,
    oil: Annotated[
        str | None, typer.Option("--oil", metavar="OIL", help="Fill the plant with this oil.")
    ] = None,
    seed: Seed = None,
    faults: Faults = None,
) -> None:
    """Run a rig's simulators alone, on the wall clock, until stopped.

    These simulators outlive a controller that is killed, so you can rehearse the watchdogs with them.
    """
    from rig.bench import signals
    from rig.reports.terminal import tell
    from rig.runs.copies import write_simulated_rig
    from rig.runs.rig_file import load_rig
    from rig.runs.simulated.simulation import Simulated
    from simulators.simulation import Simulation

    loaded = load_rig(rig)
    specimen = loaded.specimen if oil is None else loaded.specimen.with_oil(oil)
    scenario = Simulated(False, seed or 0, tuple(faults or ()), truth).scenario(loaded, specimen)
    with Simulation(scenario) as simulation, signals.caught(lambda name: None) as received:
        write_simulated_rig(loaded, specimen, simulation.addresses, write_rig)
        simulation.world.start()
        tell(f"Simulating {loaded.name} until Ctrl-C. In another terminal:  rig run PLAN --rig {write_rig}")
        while not received:
            simulation.serve()
